"""Purity from a file."""

from collections.abc import Sequence
from pathlib import Path

from sifa_cli.errors import SifaError
from sifa_cli.readers.problems import Problems
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import column_key, open_sheet


def read_purity(path: Path, samples: Sequence[str]) -> dict[str, float]:
    """The purity of those of `samples` that the file has."""
    sheet = open_sheet(path, [lambda row: "purity" in map(column_key, row)])
    names, values = sheet.column("sampleid", "sample"), sheet.column("purity")
    if names is None or values is None:
        raise SifaError(f"{path} needs a header with sample_id and purity.")
    problems = Problems()
    rows = Rows(sheet, [names, values], problems)
    found = dict(zip(rows.parse(names, cells.name), rows.parse(values, float), strict=True))
    problems.raise_any()
    return {name: found[name] for name in samples if name in found}
