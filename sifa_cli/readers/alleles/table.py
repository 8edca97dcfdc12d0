"""Columns of a table that may have millions of rows, however it was saved."""

import csv
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.limits import MAX_ALLELE_ROWS, MAX_READS
from sifa_cli.readers.problems import Problems
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet, column_key, trimmed
from sifa_cli.readers.sheets.workbook import read_workbook
from sifa_cli.text.decoding import open_bytes, open_text, read_loosely

_TOP = 2**20  # characters; GATK's header lists thousands of contigs
_ROWS_SEARCHED = 100
_ROWS_AT_A_TIME = 250_000
_MISSING = ["NA", "NaN", "nan", "Inf", "-Inf", "inf", "-inf"]
_DECIMAL = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)


class Kind(NamedTuple):
    """What a column holds. Text has no bounds."""

    parser: Callable[[str], Any]
    low: float | None = None
    high: float = np.inf
    is_whole: bool = False
    is_required: bool = True


def number(low: float = -np.inf, high: float = np.inf, *, is_required: bool = True) -> Kind:
    def parse(text: str) -> float | None:
        if cells.is_missing(text) or text in _MISSING:
            return None
        if not _DECIMAL.fullmatch(text := text.replace("\N{MINUS SIGN}", "-")):
            raise cells.BadCell("is not a number. Give the file as its tool wrote it.")
        if not low <= (value := float(text.replace(",", "."))) <= high:
            limit = f"below {low:g}" if value < low else f"above {high:g}"
            raise cells.BadCell(f"is {limit}. Give the file as its tool wrote it.")
        return value

    return Kind(parse, low, high, is_required=is_required)


TEXT = Kind(str)
NAME = Kind(cells.name)
CHROMOSOME = Kind(cells.chromosome)
POSITION = Kind(cells.position, 1, cells.MAX_POSITION, is_whole=True)
COORDINATE = Kind(cells.coordinate, 0, cells.MAX_POSITION, is_whole=True)
READS = Kind(cells.read_count, 0, MAX_READS, is_whole=True)
BIN_READS = Kind(cells.whole_number, 0, is_whole=True)


@dataclass(frozen=True)
class Table:
    path: Path
    encoding: str | None
    top: str  # the first lines
    is_whole: bool  # whether `top` is all of it
    delimiter: str = "\t"
    header: tuple[str, ...] = ()
    header_line: int = 0

    @property
    def keys(self) -> list[str]:
        return [column_key(heading) for heading in self.header]

    def candidates(self) -> Iterator["Table"]:
        """The table as it would be with each row near the top for its header."""
        lines = [
            (line, text)
            for line, text in enumerate(self.top.split("\n"), 1)
            if text.strip() and not text.startswith(("@", "##"))
        ]
        for line, text in lines[:_ROWS_SEARCHED]:
            for delimiter in [mark for mark in "\t;," if mark in text] or [" "]:
                try:
                    row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
                except csv.Error:
                    continue
                header = tuple(map(trimmed, row))
                yield replace(self, delimiter=delimiter, header=header, header_line=line)

    def headed(self, header: Sequence[str]) -> "Table":
        """For a format without a header, where the row taken for one is the first of the data."""
        padded = (*header, *[""] * (len(self.header) - len(header)))
        above = self.top.split("\n")[: self.header_line - 1]
        # A faulty row above it is data too, to be reported and not passed over as a title.
        while above and above[-1].split(self.delimiter)[0].strip(' "') == self.header[0]:
            above.pop()
        return replace(self, header=padded, header_line=len(above))

    def columns(self, kinds: Mapping[str, Kind]) -> pd.DataFrame:
        """The columns whose headings have these keys. Text is categorical."""
        sheet = Sheet(self.path, "", self.delimiter, self.header, self.header_line)
        places = {key: sheet.column(key) for key in kinds}
        if absent := [key for key, place in places.items() if place is None]:
            raise SifaError(
                f"{self.path}, line {self.header_line}: the header has no column {absent[0]}. "
                "Give the file as its tool wrote it."
            )
        table = self.columns_at({self.keys.index(key): kinds[key] for key in kinds})
        return table.set_axis(list(kinds), axis=1)

    def columns_at(self, kinds: Mapping[int, Kind]) -> pd.DataFrame:
        if not self.is_whole:
            try:
                return self._parse_quickly(kinds)
            except (ValueError, OverflowError, Warning):
                pass  # an unusual spelling or a fault: the slower parser knows which, and where
        return self._parse_by_cell(kinds)

    def _parse_quickly(self, kinds: Mapping[int, Kind]) -> pd.DataFrame:
        last = len(self.header) - 1
        numeric = [place for place, kind in kinds.items() if kind.low is not None]
        types = dict.fromkeys(kinds, "object") | dict.fromkeys(numeric, "float64")
        parts: dict[int, list[Any]] = {place: [] for place in kinds}
        with open_text(self.path, self.encoding) as stream, warnings.catch_warnings():
            warnings.simplefilter("error")
            for _ in range(self.header_line):
                stream.readline()
            for chunk in pd.read_csv(
                stream,
                sep=self.delimiter,
                names=range(last + 1),
                dtype=types,
                keep_default_na=False,
                na_values=dict.fromkeys(numeric, _MISSING),
                chunksize=_ROWS_AT_A_TIME,
                low_memory=False,
            ):
                if chunk[last].eq("").any():
                    raise ValueError("a row may be cut short")
                for place, kind in kinds.items():
                    parts[place].append(_checked(chunk[place], kind))
                self._check_size(sum(map(len, parts[place])))
        columns = {}
        for place in kinds:
            join = np.concatenate if place in numeric else pd.api.types.union_categoricals
            columns[place] = join(parts.pop(place))
        return pd.DataFrame(columns, copy=False)

    def _parse_by_cell(self, kinds: Mapping[int, Kind]) -> pd.DataFrame:
        text = self.top if self.is_whole else read_loosely(self.path, self.encoding)
        self._check_size(text.count("\n"))
        problems = Problems()
        sheet = Sheet(self.path, text, self.delimiter, self.header, self.header_line)
        rows = Rows(sheet, kinds, problems)
        columns = {place: rows.parse(place, kind.parser) for place, kind in kinds.items()}
        for place, kind in kinds.items():
            if kind.is_required:
                missing = f"{self.header[place]} is missing. Fill it in, or remove the row."
                rows.refuse(pd.isna(columns[place]), missing)
        problems.raise_any()
        return pd.DataFrame(
            {
                place: pd.Categorical(values) if kinds[place].low is None else values.astype(float)
                for place, values in columns.items()
            }
        )

    def _check_size(self, n_rows: int) -> None:
        if n_rows > MAX_ALLELE_ROWS:
            raise SifaError(
                f"{self.path} has more than the limit of {MAX_ALLELE_ROWS:,} rows. Keep only "
                "common SNPs, or use wider bins."
            )


def _checked(column: pd.Series, kind: Kind) -> Any:
    if kind.low is None:
        own, texts = pd.factorize(column, use_na_sentinel=False)
        parsed = [kind.parser(trimmed(text)) if isinstance(text, str) else None for text in texts]
        if None in parsed:
            raise ValueError("missing")
        codes, distinct = pd.factorize(np.array(parsed, dtype=object))
        return pd.Categorical.from_codes(codes[own], distinct)
    values = column.to_numpy(copy=True)
    known = values if kind.is_required else values[~np.isnan(values)]
    is_valid = np.isfinite(known) & (known >= kind.low) & (known <= kind.high)
    if not is_valid.all() or (kind.is_whole and (known % 1).any()):
        raise ValueError("out of range")
    return values.astype(np.float32) if kind.high == MAX_READS else values


def open_table(path: Path, encoding: str | None) -> Table:
    """With no header yet: one of its `candidates` has it."""
    with open_bytes(path) as stream:
        is_workbook = stream.read(4) == b"PK\3\4"
    if is_workbook:
        grids = [rows for rows in read_workbook(path).values() if any(map(any, rows))]
        if len(grids) > 1:
            raise SifaError(f"{path} has several sheets. Save the table as a file of its own.")
        rows = grids[0] if grids else []
        width = max(map(len, rows), default=0)
        top = "".join("\t".join(row + [""] * (width - len(row))) + "\n" for row in rows)
    else:
        with open_text(path, encoding) as text:
            top = text.read(_TOP)
    if not top.strip():
        raise SifaError(f"{path} is empty. Check the step that wrote it.")
    return Table(path, encoding, top, is_workbook or len(top) < _TOP)
