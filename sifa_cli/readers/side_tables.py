"""The small files that go with the counts: segments and driver genes."""

import re
from dataclasses import replace

from sifa_cli.aliases import PathLike
from sifa_cli.errors import SifaError
from sifa_cli.readers.calls.file import CallsFile
from sifa_cli.readers.calls.formats import check_overlaps, read_boundaries
from sifa_cli.readers.problems import Problems
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet, column_key, open_sheet, trimmed
from sifa_cli.text.decoding import local_file

_GENE_COLUMNS = (
    "hugosymbol", "genesymbol", "hgncsymbol", "symbol", "gene", "genes", "genename", "driver",
    "drivers", "drivergene", "drivergenes",
)  # fmt: skip
_DEFAULT_HEADERS = (["x"], ["V1"], ["0"])  # what R and pandas call an unnamed column
_SYMBOL = re.compile(r"\w[\w.@/-]*")


def read_segments(path: PathLike) -> CallsFile:
    """The boundaries in a table of segments or in a caller's file, for one sample or several."""
    file = read_boundaries(local_file(path))
    fix = (
        "Give each sample one set of segments, 1-based and inclusive, named in a column sample_id."
    )
    check_overlaps(file.rows.assign(file=0), [file], fix)
    return file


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
