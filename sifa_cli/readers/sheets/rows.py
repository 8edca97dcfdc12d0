"""The wanted columns of a sheet, parsed, with a line number for whatever is wrong."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import count, islice
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sifa_cli.errors import SifaError
from sifa_cli.limits import MAX_CELLS
from sifa_cli.readers.problems import Problems
from sifa_cli.readers.sheets.cells import BadCell, shown
from sifa_cli.readers.sheets.sheet import QuotingError, Sheet, trimmed

_CHUNK = 200  # rows; few enough to be gone before the garbage collector would visit them
_TOTALS = {"Total", "TOTAL", "total", "Totals", "Grand Total", "Sum", "SUM"}


class Rows:
    """A column is held as its distinct values and a code per row, so each is parsed only once."""

    lines: NDArray[np.int64]
    valid: NDArray[np.bool_]  # false once a problem is reported in the row
    _codes: dict[int, NDArray[np.int32]]

    def __init__(self, sheet: Sheet, columns: Iterable[int | None], problems: Problems) -> None:
        self.sheet = sheet
        self._problems = problems
        self._wanted = {column for column in columns if column is not None}
        if isinstance(sheet.content, str) and sheet.content.count("\n") > 2 * MAX_CELLS:
            raise SifaError(
                f"{sheet.path} has far more rows than the limit of {MAX_CELLS:,} loci times "
                "samples. Give only the somatic calls of one patient."
            )
        try:
            misfits = self._read(quoted=True)
        except QuotingError:
            # Annotators write quotation marks into tab-separated files without escaping them.
            if sheet.delimiter != "\t":
                raise
            misfits = self._read(quoted=False)
            if any(value.startswith('"') for values in self._values.values() for value in values):
                raise
        for line, text in misfits:
            self._report(line, "layout", text)
        if not len(self.lines) and not misfits:
            raise SifaError(f"{sheet.path} has a header but no rows. Check the step that wrote it.")
        self.valid = np.ones(len(self.lines), dtype=bool)

    def keep(self, mask: NDArray[np.bool_]) -> None:
        """Forget the other rows, and with them whatever is wrong in their unparsed cells."""
        self.lines, self.valid = self.lines[mask], self.valid[mask]
        self._codes = {column: codes[mask] for column, codes in self._codes.items()}

    def n_distinct(self, column: int) -> int:
        return int(np.count_nonzero(np.bincount(self._codes[column])))

    def parse(self, column: int, parser: Callable[[str], Any] = str) -> NDArray[np.object_]:
        """The column's values. A bad cell gives None and marks its row as not valid."""
        codes, texts = self._codes[column], self._values[column]
        values = np.empty(len(texts), dtype=object)
        faults: dict[int, tuple[str, str]] = {}
        for code in np.flatnonzero(np.bincount(codes)).tolist():
            text = trimmed(texts[code])
            try:
                values[code] = parser(text)
            except BadCell as fault:
                heading = self.sheet.header[column]
                faults[code] = (f"{heading} {fault}", f"{heading} {shown(text)} {fault}")
        if faults:
            bad = np.isin(codes, list(faults))
            for line, code in zip(self.lines[bad].tolist(), codes[bad].tolist(), strict=True):
                self._report(line, *faults[code])
            self.valid &= ~bad
        return values[codes]

    def numbers(self, column: int, parser: Callable[[str], float | None]) -> NDArray[np.float64]:
        """As `parse`, with NaN for None."""
        return self.parse(column, parser).astype(np.float64)

    def refuse(self, mask: NDArray[np.bool_] | np.bool_, text: str) -> None:
        """Report a problem in those of the masked rows that have none so far."""
        for line in self.lines[mask & self.valid].tolist():
            self._report(line, text, text)
        self.valid &= ~mask

    def _report(self, line: int, kind: str, text: str) -> None:
        self._problems.add(kind, self.sheet.path, line, text, self.sheet.unit)

    def _read(self, *, quoted: bool) -> list[tuple[int, str]]:
        misfits: list[tuple[int, str]] = []
        lines = array("q")
        codes = {column: array("i") for column in self._wanted}
        seen: dict[int, dict[str, int]] = {
            column: defaultdict(count().__next__) for column in codes
        }
        records = _aligned(self.sheet, quoted, misfits)
        while chunk := list(islice(records, _CHUNK)):
            numbers, rows = zip(*chunk, strict=True)
            lines.extend(numbers)
            for column, code in seen.items():
                codes[column].extend(map(code.__getitem__, map(itemgetter(column), rows)))
        self.lines = np.array(lines)
        self._codes = {column: np.array(codes[column]) for column in codes}
        self._values = {column: list(seen[column]) for column in seen}
        return misfits


def _aligned(
    sheet: Sheet, quoted: bool, misfits: list[tuple[int, str]]
) -> Iterator[tuple[int, list[str]]]:
    """The rows whose cells line up with the header. The others are added to `misfits`."""
    header = list(sheet.header)
    width = max(index for index, heading in enumerate(header, 1) if heading)
    # R's write.table puts a name before each row, and nothing above it.
    top = [row for _, row in islice(sheet.records(quoted=quoted), 200)]
    row_names = all(len(row) == len(header) + 1 for row in top) and any(
        row[width].strip() for row in top
    )
    for line, cells in sheet.records(quoted=quoted):
        row = cells[1:] if row_names else cells
        if len(row) == len(header) or (len(row) >= width and not "".join(row[width:]).strip()):
            if row[0] in _TOTALS:
                misfits.append((line, "this is a row of totals. Remove it."))
            elif row != header:  # files joined with cat repeat it
                yield line, row
        elif not cells[0].startswith(("#", "```")):
            fault = "Is the file truncated?" if len(row) < width else "Is a separator out of place?"
            misfits.append(
                (line, f"the header has {width} cells, but this row {len(row)}. {fault}")
            )
