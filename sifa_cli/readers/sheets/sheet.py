"""Finding the table in a text file or workbook, however it was saved."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from sifa_cli.aliases import PathLike
from sifa_cli.errors import SifaError
from sifa_cli.readers.sheets.workbook import Grid, read_workbook
from sifa_cli.text.decoding import local_file, open_bytes, read_loosely

HeaderTest = Callable[[list[str]], bool]  # is given a row's cells

_DELIMITERS = "\t,; "
_LINES_SEARCHED = 100
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_PADDING = re.compile(r"^[\s\ufeff\u200b]+|(?<![\s\ufeff\u200b])[\s\ufeff\u200b]+$")

# CNVkit lists every gene of a segment in one cell, far beyond the default of 131,072 characters.
csv.field_size_limit(max(csv.field_size_limit(), 2**31 - 1))


def trimmed(cell: str) -> str:
    return cell.strip() if cell.isascii() else _PADDING.sub("", cell)


def column_key(heading: str) -> str:
    """The same for "ref_counts", "Ref Counts" and "REF.COUNTS"."""
    return re.sub(r"[\W_]+", "", heading).lower()


@dataclass(frozen=True)
class Sheet:
    path: Path
    content: str | Grid
    delimiter: str = "\t"
    header: tuple[str, ...] = ()  # empty when no row looks like one
    header_line: int = 0
    unit: str = "line"  # what messages call a row

    def column(self, *keys: str) -> int | None:
        """The index of the column with the first of `keys` that the header has."""
        own = [column_key(heading) for heading in self.header]
        for key in keys:
            if own.count(key) > 1:
                raise SifaError(
                    f"{self.path}, line {self.header_line}: two columns are called "
                    f"{self.header[own.index(key)]}. Rename or remove one."
                )
            if key in own:
                return own.index(key)
        return None

    def records(self, *, quoted: bool = True) -> Iterator[tuple[int, list[str]]]:
        """Each row below the header that is not blank, and the line that it starts on."""
        rows = (
            self._split(self.content, quoted)
            if isinstance(self.content, str)
            else enumerate(map(self._under_header, self.content), 1)
        )
        for line, row in rows:
            if line > self.header_line and any(map(trimmed, row)):
                yield line, row

    def _under_header(self, row: list[str]) -> list[str]:
        """A workbook's cells cannot slip sideways, so a row may be of any length."""
        width = len(self.header) or len(row)
        return row[:width] + [""] * (width - len(row))

    def _split(self, text: str, quoted: bool) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(
            islice(_lines(text), self.header_line, None),
            delimiter=self.delimiter,
            quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
            skipinitialspace=True,
            strict=True,
        )
        line = self.header_line + 1
        try:
            for row in reader:
                yield line, row
                line = self.header_line + reader.line_num + 1
        except csv.Error as error:
            raise QuotingError(
                f"{self.path}, line {line}: a quotation mark is misplaced or never closed. "
                "Correct that line."
            ) from error


class QuotingError(SifaError):
    pass


def open_sheet(
    path: PathLike,
    tests: Sequence[HeaderTest],
    encoding: str | None = None,
    title: str | None = None,
) -> Sheet:
    """The table whose header passes the earliest of `tests` that any row near the top passes."""
    file = local_file(path)
    contents = _contents(file, encoding, title)
    for test in tests:
        found = {
            name: sheet
            for name, content in contents.items()
            if (sheet := _with_header(Sheet(file, content), test))
        }
        if len(found) > 1:
            raise SifaError(
                f"{file} has a table in each of the sheets {', '.join(found)}. Save the one you "
                "mean as a file of its own or, for read counts, name it with --sheet."
            )
        if found:
            return next(iter(found.values()))
    sheet = Sheet(file, next(iter(contents.values())))
    if isinstance(sheet.content, str):
        top = "".join(text for _, text in _top_lines(sheet.content) if not text.startswith("#"))
        return replace(sheet, delimiter=next((mark for mark in _DELIMITERS if mark in top), "\t"))
    return sheet


def _contents(path: Path, encoding: str | None, title: str | None) -> dict[str, str | Grid]:
    with open_bytes(path) as stream:
        start = stream.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise SifaError(f"{path} is an old .xls or a locked workbook. Save it as plain .xlsx.")
    contents: dict[str, str | Grid]
    if start == b"PK\x03\x04":
        contents = {name: rows for name, rows in read_workbook(path).items() if any(map(any, rows))}
        if title is not None:
            if title not in contents:
                raise SifaError(f"{path} has no sheet {title!r}, only: {', '.join(contents)}.")
            contents = {title: contents[title]}
    else:
        text = read_loosely(path, encoding)
        contents = {"": text} if text and not text.isspace() else {}
    if not contents:
        raise SifaError(f"{path} is empty. Check the step that wrote it.")
    return contents


def _with_header(sheet: Sheet, test: HeaderTest) -> Sheet | None:
    above: list[tuple[int, str, list[str]]] = []
    for line, delimiter, row in _top_rows(sheet.content):
        if not test(row):
            above.append((line, delimiter, row))
            continue
        for earlier, mark, cells in above:
            is_data = sum(map(bool, cells)) >= sum(map(bool, row)) > 2 and (
                sum(map(str.isdigit, cells)) > 1 and not cells[0].startswith("#")
            )
            if earlier < line and mark == delimiter and is_data:
                raise SifaError(
                    f"{sheet.path}, line {earlier}: data stands above the header, which is on "
                    f"line {line}. Move the header to the top."
                )
        return replace(sheet, delimiter=delimiter, header=tuple(row), header_line=line)
    return None


def _top_rows(content: str | Grid) -> Iterator[tuple[int, str, list[str]]]:
    if not isinstance(content, str):
        for line, row in enumerate(content[:_LINES_SEARCHED], 1):
            yield line, "\t", [trimmed(cell) for cell in row]
        return
    for line, text in _top_lines(content):
        delimiters = [mark for mark in _DELIMITERS if mark in text] or ["\t"]
        # Spaces part the columns only when nothing else does.
        for delimiter in delimiters[:1] if delimiters[0] == " " else "".join(delimiters).strip(" "):
            try:
                row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                continue
            yield line, delimiter, [trimmed(cell) for cell in row]


def _top_lines(text: str) -> list[tuple[int, str]]:
    """The first lines, then the last comment above them, which may be a header like "#chrom"."""
    lines: list[tuple[int, str]] = []
    comment = []
    for number, line in enumerate(_lines(text), 1):
        if not line.startswith("#"):
            lines += [(number, line)] if line.strip() else []
        elif not lines:
            comment = [(number, line)]
        if len(lines) == _LINES_SEARCHED:
            break
    return lines + comment


def _lines(text: str) -> Iterator[str]:
    return map(re.Match.group, _LINE.finditer(text))
