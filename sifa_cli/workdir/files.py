"""Writing our own tables and reading them back, and checksums."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.atomic import replacing
from sifa_cli.errors import SifaError

_ROWS_AT_A_TIME = 4096
_NEEDS_QUOTES = re.compile(r'["\t\n\r]')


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
    """Tab-separated UTF-8, with NA for a missing value and booleans as true and false.

    As `to_csv` writes it, but each distinct value is spelt once, which is several times as fast.
    """
    columns = [_spelt(column) for _, column in table.items()]
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as stream:
        stream.write("\t".join(_quoted(str(name)) for name in table) + "\n")
        for start in range(0, len(table), _ROWS_AT_A_TIME):
            cells = (texts[codes[start:][:_ROWS_AT_A_TIME]].tolist() for codes, texts in columns)
            stream.write("\n".join(map("\t".join, zip(*cells, strict=True))) + "\n")


def _spelt(column: pd.Series) -> tuple[NDArray[np.int32], NDArray[np.object_]]:
    """Each row's place among the column's distinct texts, and those texts."""
    codes, distinct = pd.factorize(column.astype("string") if column.dtype == object else column)
    if pd.api.types.is_bool_dtype(column):
        texts = [str(value).lower() for value in distinct]
    elif pd.api.types.is_numeric_dtype(column):
        texts = distinct.to_numpy().astype(str).tolist()
    else:
        texts = [_quoted(str(value)) for value in distinct.tolist()]
    return codes.astype(np.int32), np.array([*texts, "NA"], object)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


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
