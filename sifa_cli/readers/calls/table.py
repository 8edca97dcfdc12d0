"""Tables of segments, with or without copy numbers."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.readers.calls import callers
from sifa_cli.readers.calls.columns import Columns
from sifa_cli.readers.calls.file import UNNAMED, CallsFile
from sifa_cli.readers.calls.solution.estimates import estimates_in_columns
from sifa_cli.readers.reading import columns_not_used
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.sheet import Sheet, column_key, open_sheet, trimmed
from sifa_cli.text.words import listed

_RANGE_KEYS = {
    "chrom": ("chrom", "chromosome", "chr", "seqnames", "contig"),
    "start": (
        "start", "startpos", "startposition", "startpositionbp", "startbp", "locstart",
        "chromstart",
    ),
    "end": ("end", "endpos", "endposition", "endpositionbp", "endbp", "locend", "chromend", "stop"),
}  # fmt: skip
# ascatNgs writes these without a header.
_ASCAT_NGS = (
    "segment", *_RANGE_KEYS, "normal_total_cn", "normal_minor_cn", "tumour_total_cn",
    "tumour_minor_cn",
)  # fmt: skip
_ASCAT_NGS_ROW = re.compile(r"\d+\t\w+(\t\d[\d.e+]*){2}\t[012]\t[01]\t\d+\t\d+")
# And Control-FREEC these, the last two only if it had B-allele frequencies.
_FREEC = (*_RANGE_KEYS, "copy number", "status", "genotype", "uncertainty")
_FREEC_ROW = re.compile(r"\w+(\t\d+){3}\t(gain|loss|neutral|normal)(\t.*)?")


def read_table(path: Path, *, with_copies: bool) -> CallsFile:
    sheet = open_table(path)
    columns = {name: sheet.column(*keys) for name, keys in _RANGE_KEYS.items()}
    chrom_column, start_column, end_column = columns.values()
    if chrom_column is None or start_column is None or end_column is None:
        absent = [name for name, column in columns.items() if column is None]
        raise SifaError(
            f"{path} has no column {listed(absent)}. "
            "A table of segments needs a header with chrom, start and end."
        )
    table = Columns(sheet)
    is_bare_freec = sheet.header[:5] == _FREEC[:5]
    caller = callers.FREEC if is_bare_freec else callers.caller_of(table.keys)
    rows = pd.DataFrame(
        {
            "line": table.rows.lines,
            "sample": table.samples(UNNAMED),
            "chrom": table.rows.parse(chrom_column, cells.chromosome),
            "start": table.rows.numbers(start_column, cells.coordinate),
            "end": table.rows.numbers(end_column, cells.coordinate),
        }
    )
    table.rows.refuse(rows["chrom"].isna().to_numpy(), "the chromosome is missing.")
    if caller.counts_from_zero or _is_bed(path) or sheet.column("chromstart") == start_column:
        rows["start"] += 1
    elif not caller.name and _seems_to_count_from_zero(rows):
        rows["start"] += 1
        table.notes.append(
            f"In {path} segments start where others end, so its starts were read as counting "
            "from 0."
        )
    table.rows.refuse(
        (rows["start"] > rows["end"]).to_numpy(), "the segment ends before it starts."
    )
    file = CallsFile(path, caller.name, rows, sheet.unit, callers.has_copies(table))
    file.lists_states = table.has("fraction") or caller is callers.PHYLOWGS
    if with_copies and file.has_copies:
        rows["total"], rows["minor"], rows["share"] = caller.states(table)
        file.estimates = estimates_in_columns(table)
        if overlooked := callers.overlooked_columns(table):
            file.warnings.append(columns_not_used(path, overlooked))
    elif with_copies:
        _refuse_unknown_copies(table)
    table.problems.raise_any()
    file.notes = table.notes
    return file


def _refuse_unknown_copies(table: Columns) -> None:
    """So that a table with copies under other headings is not said to have only log ratios."""
    pattern = re.compile(r"copy(?!ratio)|copies|cn$|major|minor(?!allelefraction)")
    if headings := [name for name in table.sheet.header if pattern.search(column_key(name))]:
        raise SifaError(
            f"{table.sheet.path}, {table.sheet.unit} {table.sheet.header_line}: sifa does not know "
            f"the columns {listed(headings)}. Head one sample's copies major_cn and minor_cn, or "
            "total_cn."
        )


def open_table(path: Path) -> Sheet:
    sheet = open_sheet(path, [is_header, lambda row: _range_columns(row) > 0])
    if is_header(list(sheet.header)):
        return sheet
    # GATK's header can lie below thousands of @ lines; BED and ascatNgs have none.
    for line, row in replace(sheet, header=(), header_line=0).records(quoted=False):
        row = [trimmed(cell).strip('"') for cell in row]
        if row[0].startswith(("#", "@", "track", "browser")):
            continue
        if is_header(row):
            return replace(sheet, header=tuple(row), header_line=line)
        if _is_bed(path) and not sheet.header:
            header = (*_RANGE_KEYS, *["other"] * (len(row) - 3))
            return replace(sheet, header=header, header_line=line - 1)
        if _ASCAT_NGS_ROW.fullmatch("\t".join(row)):
            return replace(sheet, header=_ASCAT_NGS, header_line=line - 1)
        if _FREEC_ROW.fullmatch("\t".join(row)):
            header = (*_FREEC, *["other"] * len(row))[: len(row)]
            return replace(sheet, header=header, header_line=line - 1)
        break
    return sheet


def is_header(row: list[str]) -> bool:
    return _range_columns(row) == len(_RANGE_KEYS)


def _range_columns(row: list[str]) -> int:
    own = set(map(column_key, row))
    return sum(not own.isdisjoint(keys) for keys in _RANGE_KEYS.values())


def _is_bed(path: Path) -> bool:
    return ".bed" in (suffix.lower() for suffix in path.suffixes)


def _seems_to_count_from_zero(rows: pd.DataFrame) -> bool:
    """Neighbours share a number, as in BED. One such pair alone may be a slip."""
    ordered = rows.sort_values("start")
    steps = ordered["start"] - ordered.groupby(["sample", "chrom"])["end"].shift()
    shared = int((steps == 0).sum())
    return not (steps == 1).any() and shared > (0 if (rows["start"] == 0).any() else 1)
