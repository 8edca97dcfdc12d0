"""Population annotations and read orientation in the columns of a table or a MAF."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sifa_cli.readers.genomes.population import (
    FrequencyParser,
    dbsnp_membership,
    frequency_parser,
    has_rs_number,
)
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet, column_key
from sifa_cli.readers.tables.columns import Keys, find_columns

_RS_KEYS = ("dbsnprs", "dbsnp", "dbsnpid", "rsid", "existingvariation")
_OWN_KEYS: Keys = {"population_af": ("populationaf",), "in_dbsnp": ("indbsnp",)}
# Ours, Oncotator's, and what vcf2maf makes of Mutect2's FORMAT fields.
_ORIENTATION_KEYS: Keys = {
    f"alt_{pair}": (f"alt{pair}", f"talt{pair}", f"italt{pair}", f"t{pair}")
    for pair in ("f1r2", "f2r1")
}


def evidence_columns(sheet: Sheet) -> list[int]:
    """The columns that `parse_population` and `parse_orientation` read."""
    named = find_columns(sheet, {**_OWN_KEYS, **_ORIENTATION_KEYS})
    return [*named.values(), *_frequency_columns(sheet), *_rs_columns(sheet)]


def parse_population(rows: Rows) -> dict[str, NDArray[Any]]:
    """`population_af` and `in_dbsnp`, from the columns of those names or from an annotator's."""
    sheet, values = rows.sheet, {}
    own = find_columns(sheet, _OWN_KEYS)
    if "population_af" in own:
        values["population_af"] = rows.numbers(own["population_af"], cells.share)
    elif parsers := _frequency_columns(sheet):
        values["population_af"] = np.fmax.reduce([rows.numbers(*one) for one in parsers.items()])
    if "in_dbsnp" in own:
        values["in_dbsnp"] = rows.numbers(own["in_dbsnp"], _flag_or_missing)
    elif columns := _rs_columns(sheet):
        listed = [rows.parse(column, has_rs_number).astype(bool) for column in columns]
        values["in_dbsnp"] = dbsnp_membership(np.logical_or.reduce(listed))
    return values


def parse_orientation(rows: Rows) -> dict[str, NDArray[Any]]:
    """`alt_f1r2` and `alt_f2r1`, where the table has them."""
    values = {}
    for name, column in find_columns(rows.sheet, _ORIENTATION_KEYS).items():
        is_alt_only = "alt" in rows.sheet.header[column].lower()
        values[name] = rows.numbers(column, cells.read_count if is_alt_only else _second_count)
    return values


def _frequency_columns(sheet: Sheet) -> dict[int, FrequencyParser]:
    parsers = (frequency_parser(heading, sheet.header) for heading in sheet.header)
    return {column: parser for column, parser in enumerate(parsers) if parser}


def _rs_columns(sheet: Sheet) -> list[int]:
    keys = map(column_key, sheet.header)
    return [at for at, key in enumerate(keys) if key in _RS_KEYS or key.startswith("avsnp")]


def _flag_or_missing(text: str) -> bool | None:
    return None if cells.is_missing(text) else cells.flag(text)


def _second_count(text: str) -> int | None:
    """t_F1R2 holds the reads of each allele. With more than two, the mutant's is not known."""
    counts = text.split(",")
    return cells.read_count(counts[1]) if len(counts) == 2 else None
