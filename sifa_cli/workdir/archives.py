"""NPZ files: arrays, a format version and a JSON description, with nothing pickled."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sifa_cli.errors import SifaError
from sifa_cli.workdir.files import replacing
from sifa_cli.workdir.paths import FORMAT_VERSION


def write_archive(path: Path, arrays: Mapping[str, Any], about: Mapping[str, Any]) -> None:
    """The same content gives the same bytes, which `numpy.savez` does not promise."""
    members = {**arrays, "format_version": FORMAT_VERSION, "about": json.dumps(about)}
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, value in members.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as stream:
                np.lib.format.write_array(stream, np.asarray(value), allow_pickle=False)


def read_archive(path: Path, remedy: str) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """The arrays and the description. `remedy` ends the message for a damaged file."""
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as archive:
            arrays = dict(archive)
        check_format(path, int(arrays.pop("format_version")))
        return arrays, dict(json.loads(str(arrays.pop("about"))))
    except (
        ValueError, KeyError, TypeError, EOFError, OSError, NotImplementedError, RuntimeError,
        zipfile.BadZipFile, zlib.error,
    ) as error:  # fmt: skip
        raise SifaError(f"{path} is damaged or incomplete. {remedy}") from error


def check_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise SifaError(
            f"{path} has format version {version}, and this sifa reads up to {FORMAT_VERSION}. "
            "Upgrade sifa."
        )
