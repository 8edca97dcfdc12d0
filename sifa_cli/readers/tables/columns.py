"""The headings that tables use for each thing, and the parsing that all tables share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sifa_cli.errors import SifaError
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet
from sifa_cli.text.words import listed

Keys = Mapping[str, tuple[str, ...]]  # our name for a column: its headings, the best first
Columns = dict[str, int]

LOCUS_KEYS: Keys = {
    "mutation_id": ("mutationid", "mutid", "variantid"),
    "chrom": ("chrom", "chromosome", "chr", "contig"),
    "pos": ("pos", "position", "startposition", "start"),
    "ref": ("ref", "referenceallele", "refallele"),
    "alt": ("alt", "altallele", "variantallele"),
    "gene": ("gene", "hugosymbol", "genesymbol", "symbol", "genename"),
    "normal_depth": ("normaldepth",),
}
_PARSERS = {
    "mutation_id": cells.name,
    "chrom": cells.chromosome,
    "ref": cells.allele,
    "alt": cells.allele,
    "gene": cells.gene,
}


def find_columns(sheet: Sheet, keys: Keys) -> Columns:
    found = {name: sheet.column(*headings) for name, headings in keys.items()}
    return {name: column for name, column in found.items() if column is not None}


def require(sheet: Sheet, absent: list[str], layout: str) -> None:
    if absent:
        has = f"Its columns are {listed([name for name in sheet.header if name], most=12)}. "
        raise SifaError(
            f"{sheet.path} has no column {listed(absent)}. {has if sheet.header else ''}{layout}"
        )


def absent_locus_columns(sheet: Sheet, columns: Columns) -> list[str]:
    """A locus needs an id, or a chromosome and a position. A plain `id` is the last resort."""
    absent = [name for name in ("chrom", "pos") if name not in columns]
    if len(absent) < 2:
        return absent
    if "mutation_id" not in columns and (fallback := sheet.column("id", "mutation")) is not None:
        columns["mutation_id"] = fallback
    return [] if "mutation_id" in columns else ["mutation_id"]


def parse_loci(rows: Rows, columns: Columns) -> dict[str, NDArray[Any]]:
    """Those columns of `FileCounts.rows` that describe the locus."""
    loci: dict[str, NDArray[Any]] = {"line": rows.lines}
    for name, parser in _PARSERS.items():
        if name in columns:
            loci[name] = rows.parse(columns[name], parser)
    for name, number in (("pos", cells.position), ("normal_depth", cells.read_count)):
        if name in columns:
            loci[name] = rows.numbers(columns[name], number)
    return loci


def parse_reads(
    rows: Rows, alt: int, ref: int | None, total: int | None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Reference and mutant reads, from the column `ref` if there is one, or else from `total`."""
    other = ref if ref is not None else total
    assert other is not None
    alt_reads = rows.numbers(alt, cells.read_count)
    ref_reads = rows.numbers(other, cells.read_count)
    alt_heading, other_heading = rows.sheet.header[alt], rows.sheet.header[other]
    rows.refuse(
        np.isnan(alt_reads) != np.isnan(ref_reads),
        f"only one of {other_heading} and {alt_heading} is given. Write NA in both for no data.",
    )
    if ref is None:
        ref_reads -= alt_reads
        rows.refuse(ref_reads < 0, f"{alt_heading} is greater than {other_heading}.")
    return ref_reads, alt_reads
