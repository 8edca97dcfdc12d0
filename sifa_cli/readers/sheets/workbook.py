"""The cells of an .xlsx workbook, as text."""

import io
import warnings
from pathlib import Path
from typing import Any

from sifa_cli.errors import SifaError
from sifa_cli.text.decoding import open_bytes

Grid = list[list[str]]


def read_workbook(path: Path) -> dict[str, Grid]:
    """Each visible sheet's rows. A row ends at its last cell."""
    with open_bytes(path) as stream:
        content = stream.read()
    sheets = _read(path, content, formulas=True)
    cells = (cell for rows in sheets.values() for row in rows for cell in row)
    if any(cell.startswith("=") for cell in cells):
        # A formula that was never computed stays as text, so it cannot pass for an empty cell.
        for title, rows in _read(path, content, formulas=False).items():
            for row, results in zip(sheets[title], rows, strict=True):
                row[:] = [result or cell for cell, result in zip(row, results, strict=True)]
    return sheets


def _read(path: Path, content: bytes, *, formulas: bool) -> dict[str, Grid]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=not formulas
            )
            sheets = {}
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some programs record a wrong size
                    sheets[sheet.title] = [[_text(cell) for cell in row] for row in sheet.rows]
            book.close()
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise SifaError(
            f"{path} is a zip archive but not a readable .xlsx workbook ({error}). "
            "Unpack it, or save the table again as .xlsx or as tab-separated text."
        ) from error
    return sheets


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool) and value % 1 == 0:
        # A sample shown as 01 is stored as 1, with the format 00.
        zeros = cell.number_format or ""
        return str(int(value)).zfill(0 if zeros.strip("0") else len(zeros))
    return str(value).removesuffix(" 00:00:00")  # a date is stored as its midnight
