"""A caller's table, whose columns are asked for by any of their headings."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sifa_cli.model.arrays import Array
from sifa_cli.readers.problems import Problems
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet, column_key

_SAMPLE_KEYS = (
    "sampleid", "sample", "samplename", "tumorsamplebarcode", "tumoursample", "tumorsample",
    "gdcaliquot",
)  # fmt: skip


class Columns:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.problems = sheet, Problems()
        self.keys = set(map(column_key, sheet.header))
        headed = [index for index, heading in enumerate(sheet.header) if heading]
        self.rows = Rows(sheet, headed, self.problems)
        self.notes: list[str] = []

    def has(self, *keys: str) -> bool:
        return not self.keys.isdisjoint(keys)

    def numbers(self, *keys: str, parser: Callable[[str], float | None] = cells.copies) -> Array:
        """The column with the first of `keys` that the table has, or else NaN."""
        if (column := self.sheet.column(*keys)) is None:
            return np.full(len(self.rows.lines), np.nan)
        return self.rows.parse(column, parser).astype(np.float64)

    def shares(self, *keys: str) -> Array:
        return self.numbers(*keys, parser=cells.share)

    def samples(self, unnamed: str) -> NDArray[np.object_]:
        column = self.sheet.column(*_SAMPLE_KEYS)
        # IGV and DNAcopy head the sample "ID", but elsewhere an id may be a segment's own.
        if column is None and (ids := self.sheet.column("id")) is not None:
            column = ids if self.rows.n_distinct(ids) < len(self.rows.lines) else None
        if column is None:
            return np.full(len(self.rows.lines), unnamed, dtype=object)
        return self.rows.parse(column, cells.name)


def copies_from_zero(text: str) -> float | None:
    """Copies worked out from noisy depth can fall below zero, which means none."""
    value = cells.copies(text.removeprefix("-"))
    return 0.0 if value and text.startswith("-") else value
