"""The small files that go with the counts: segments and driver genes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from sifa_cli.aliases import PathLike
from sifa_cli.errors import SifaError
from sifa_cli.readers.genome import numbered_sex_chromosomes
from sifa_cli.readers.problems import Problems
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet, column_key, open_sheet, trimmed
from sifa_cli.text.words import listed

_SEGMENT_COLUMNS = {
    "chrom": ("chrom", "chromosome", "chr", "seqnames", "contig"),
    "start": ("start", "startpos", "startposition", "locstart", "chromstart"),
    "end": ("end", "endpos", "endposition", "locend", "chromend", "stop"),
}
_GENE_COLUMNS = (
    "hugosymbol", "genesymbol", "hgncsymbol", "symbol", "gene", "genes", "genename", "driver",
    "drivers", "drivergene", "drivergenes",
)  # fmt: skip
_DEFAULT_HEADERS = (["x"], ["V1"], ["0"])  # what R and pandas call an unnamed column
_SYMBOL = re.compile(r"\w[\w.@/-]*")


def read_segments(path: PathLike) -> pd.DataFrame:
    """The columns chrom, start and end (1-based, inclusive), in file order.

    A .bed file, or one with UCSC's column chromStart, counts from 0 and is converted.
    """
    sheet = open_sheet(path, [lambda row: _segment_columns(row) == 3, _segment_columns_in_part])
    is_bed = ".bed" in (suffix.lower() for suffix in sheet.path.suffixes)
    if is_bed and not sheet.header:
        sheet = _with_bed_header(sheet)
    columns = {name: sheet.column(*keys) for name, keys in _SEGMENT_COLUMNS.items()}
    chrom_column, start_column, end_column = columns.values()
    if chrom_column is None or start_column is None or end_column is None:
        absent = [name for name, column in columns.items() if column is None]
        raise SifaError(
            f"{path} has no column {listed(absent)}. "
            "A table of segments needs a header with chrom, start and end."
        )
    problems = Problems()
    rows = Rows(sheet, columns.values(), problems)
    chrom = pd.Series(rows.parse(chrom_column, cells.chromosome))
    start = rows.numbers(start_column, cells.coordinate)
    end = rows.numbers(end_column, cells.coordinate)
    if is_bed or sheet.column("chromstart") == start_column:
        start += 1
    rows.refuse(chrom.isna().to_numpy(), "the chromosome is missing.")
    rows.refuse(start > end, "the segment ends before it starts.")
    problems.raise_any()
    chrom = chrom.replace(numbered_sex_chromosomes(chrom.unique()))
    # Callers such as CNVkit and ASCAT start a chromosome's first segment at 0.
    start = np.maximum(start, 1)
    return pd.DataFrame({"chrom": chrom, "start": start.astype(int), "end": end.astype(int)})


def read_drivers(path: PathLike) -> frozenset[str]:
    """Upper-cased gene symbols, from a plain list or from a table's gene column."""
    sheet = open_sheet(path, [lambda row: any(column_key(cell) in _GENE_COLUMNS for cell in row)])
    problems = Problems()
    if len(sheet.header) > 1 and (column := sheet.column(*_GENE_COLUMNS)) is not None:
        rows = Rows(sheet, [column], problems)
        entries = list(zip(rows.lines.tolist(), rows.parse(column), strict=True))
    else:
        entries = _list_entries(sheet)
    genes = set()
    for line, text in entries:
        try:
            gene = cells.gene(text)
            if cells.is_date(text):
                raise cells.BadCell("is a date, as a spreadsheet makes of SEPT2. Restore the gene.")
            if gene and not _SYMBOL.fullmatch(gene):
                raise cells.BadCell("is not a gene symbol. Remove it, or start the line with #.")
            genes.add(gene)
        except cells.BadCell as fault:
            problems.add(str(fault), sheet.path, line, f"{cells.shown(text)} {fault}")
    problems.raise_any()
    if not any(genes):
        raise SifaError(f"{path} names no gene. Write one symbol on each line.")
    return frozenset(gene.upper() for gene in genes if gene)


def _segment_columns(row: list[str]) -> int:
    own = set(map(column_key, row))
    return sum(not own.isdisjoint(keys) for keys in _SEGMENT_COLUMNS.values())


def _segment_columns_in_part(row: list[str]) -> bool:
    return _segment_columns(row) > 0


def _with_bed_header(sheet: Sheet) -> Sheet:
    for line, row in sheet.records(quoted=False):
        if not row[0].startswith(("#", "track", "browser")):
            header = (*_SEGMENT_COLUMNS, *["other"] * (len(row) - 3))
            return replace(sheet, header=header, header_line=line - 1)
    return sheet


def _list_entries(sheet: Sheet) -> list[tuple[int, str]]:
    """One symbol on each line, or all of them on one line."""
    if isinstance(sheet.content, str):
        text = re.sub(r"(?m)#.*|^```.*|\Asep=.", "", sheet.content)
        text = re.sub(r'[,;]|(?<=") (?=")', "\t", text)
        sheet = replace(sheet, content=text, delimiter="\t")
    records = [
        (line, [text for text in map(trimmed, row) if text])
        for line, row in sheet.records()
        if not row[0].startswith("#")
    ]
    if records and records[0][1] in _DEFAULT_HEADERS:
        del records[0]
    if all(len(row) == 2 and row[0].isdigit() for _, row in records):  # R's or pandas' index
        records = [(line, row[1:]) for line, row in records]
    for line, row in records:
        if len(row) > 1 and len(records) > 1:
            raise SifaError(
                f"{sheet.path}, line {line}: several columns, and none is headed gene. "
                "Add such a header, or write one symbol on each line."
            )
    return [(line, text) for line, row in records for text in row if [text] != list(sheet.header)]
