"""A caller's table, whose columns are asked for by any of their headings."""

import re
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

# Headings of subclonal shares, of corrected copies, and of a second state or one allele's copies.
_CHANGES_THE_CALL = re.compile(
    r"(?<!allele)(?<!allelic)frac|prevalence|cellularfreq|ccf|clonal|^cf(em)?$|proportion"
    r"|(corrected|adjusted|rescaled|expected).*(cn|cop|maj|min)|(cn|cop).*(corrected|adjusted)"
    r"|(maj|min)(or)?(allele)?(cn|cop|2)|^(lcn|mcn|n[ab]|cn[12ab])$"
)


class Columns:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.problems = sheet, Problems()
        self.keys = set(map(column_key, sheet.header))
        headed = [index for index, heading in enumerate(sheet.header) if heading]
        self.rows = Rows(sheet, headed, self.problems)
        self.notes: list[str] = []
        self._read: set[int] = set()

    def has(self, *keys: str) -> bool:
        return not self.keys.isdisjoint(keys)

    def numbers(self, *keys: str, parser: Callable[[str], float | None] = cells.copies) -> Array:
        """The column with the first of `keys` that the table has, or else NaN."""
        if (column := self.sheet.column(*keys)) is None:
            return np.full(len(self.rows.lines), np.nan)
        self._read.add(column)
        return self.rows.parse(column, parser).astype(np.float64)

    def shares(self, *keys: str) -> Array:
        return self.numbers(*keys, parser=cells.share)

    def overlooked(self) -> list[str]:
        """The headings of columns that were not read, but look as if they change the calls."""
        return [
            heading
            for column, heading in enumerate(self.sheet.header)
            if column not in self._read
            and _CHANGES_THE_CALL.search(column_key(heading))
            and not column_key(heading).startswith("normal")
            and not self.rows.parse(column, cells.is_missing).all()
        ]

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
