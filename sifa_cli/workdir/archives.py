"""NPZ files: arrays, a format version and a JSON description, with nothing pickled."""

import json
import zipfile
import zlib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sifa_cli.atomic import replacing
from sifa_cli.errors import SifaError
from sifa_cli.workdir.paths import FORMAT_VERSION


def write_archive(
    path: Path,
    arrays: Mapping[str, Any],
    about: Mapping[str, Any],
    compressed: Collection[str] = (),
) -> None:
    """The same content gives the same bytes, which `numpy.savez` does not promise."""
    members = {**arrays, "format_version": FORMAT_VERSION, "about": json.dumps(about)}
    with (
        replacing(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, value in members.items():
            # A member that is opened by name takes the archive's compression. Neither has a date.
            member = f"{name}.npy" if name in compressed else zipfile.ZipInfo(f"{name}.npy")
            with archive.open(member, "w", force_zip64=True) as stream:
                np.lib.format.write_array(stream, np.asarray(value), allow_pickle=False)


def read_archive(
    path: Path, remedy: str, names: Sequence[str] | None = None
) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """The arrays, or those of `names`, and the description.

    `remedy` ends the message for a damaged file.
    """
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as archive:
            check_format(path, int(archive["format_version"]))
            wanted = names or [name for name in archive if name not in ("format_version", "about")]
            return {name: archive[name] for name in wanted}, dict(json.loads(str(archive["about"])))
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
