"""Writing our own tables and reading them back, and checksums."""

import hashlib
import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sifa_cli.atomic import replacing
from sifa_cli.errors import SifaError


def require_writable(path: Path) -> None:
    """Fail before long work whose result could not be kept."""
    folder = next(folder for folder in path.absolute().parents if folder.exists())
    if not os.access(folder, os.W_OK):
        raise SifaError(f"Cannot write {path}: {folder} is read-only. Choose a writable folder.")


def copy_file(source: Path, copy: Path) -> None:
    with replacing(copy) as temporary:
        shutil.copyfile(source, temporary)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Tab-separated UTF-8, with NA for a missing value and booleans as true and false."""
    flags = {
        name: table[name].map({True: "true", False: "false"})
        for name in table.select_dtypes("bool")
    }
    numbers = {name: _as_text(table[name]) for name in table if table[name].dtype == np.float64}
    with replacing(path) as temporary:
        table.assign(**flags, **numbers).to_csv(
            temporary, sep="\t", index=False, na_rep="NA", lineterminator="\n", compression=None
        )


def _as_text(column: pd.Series) -> pd.Series:
    """Each distinct number is spelt once, which takes most of the time in a large table."""
    codes, distinct = pd.factorize(column.to_numpy())
    return pd.Series(
        np.append(distinct.astype(str), "NA").astype(object)[codes], column.index, object
    )


def read_table(path: Path, columns: Mapping[str, type], remedy: str) -> pd.DataFrame:
    """A table that `write_table` wrote, which must have `columns` of these types.

    Text stays as it is, even `NA` or `01`, and only a float column may have missing values.
    `remedy` ends the message for a missing or damaged file.
    """
    if not path.exists():
        raise SifaError(f"{path} does not exist. {remedy}")
    numbers = {name: ["NA"] for name, kind in columns.items() if kind is float}
    try:
        table = pd.read_csv(
            path, sep="\t", dtype=dict(columns), keep_default_na=False, na_values=numbers
        )
    except (ValueError, TypeError, OverflowError) as error:
        raise SifaError(f"{path} is damaged. {remedy}") from error
    if missing := [name for name in columns if name not in table]:
        raise SifaError(f"{path} is damaged: it has no column {missing[0]}. {remedy}")
    return table


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
