"""Tables with a row for each locus and sample: our own, PyClone-VI's, PyClone's and CONIPHER's."""

import pandas as pd

from sifa_cli.readers.problems import check_size
from sifa_cli.readers.reading import FileCounts, Reading
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet
from sifa_cli.readers.tables.columns import (
    LOCUS_KEYS,
    Keys,
    absent_locus_columns,
    find_columns,
    parse_loci,
    parse_reads,
    require,
)
from sifa_cli.readers.tables.copies import copy_columns, parse_copies
from sifa_cli.readers.tables.evidence import evidence_columns, parse_orientation, parse_population
from sifa_cli.readers.tables.patients import PATIENT_KEYS, keep_one_patient

KEYS: Keys = {
    **LOCUS_KEYS,
    "sample_id": ("sampleid", "sample", "samplename"),
    "ref_counts": ("refcounts", "refcount", "refreads", "trefcount", "wtcount"),
    "alt_counts": (
        "altcounts", "altcount", "altreads", "varcounts", "varcount", "varreads", "taltcount",
        "mutcount",
    ),
    "total": ("totalcounts", "totalreads", "depth", "tdepth"),
    "normal_alt": ("normalalt", "normalaltcounts", "normalaltcount"),
    "uncalled": ("uncalled",),
    "patient": PATIENT_KEYS,
}  # fmt: skip
_LAYOUT = (
    "A counts table has the columns mutation_id, chrom, pos, sample_id, ref_counts and alt_counts."
)


def read_long_table(
    sheet: Sheet, reading: Reading, sample: str | None = None, keys: Keys = KEYS
) -> FileCounts:
    """`sample` names the one sample of a table that has no column for it, as PyClone's."""
    columns = find_columns(sheet, keys)
    is_pyclone = sample is not None or sheet.column("majorcn") is not None
    if is_pyclone and "mutation_id" in columns and not {"chrom", "pos"} <= columns.keys():
        # PyClone's formats allow any other column, so a lone chrom is no mistake there.
        columns = {name: at for name, at in columns.items() if name not in ("chrom", "pos")}
    needed = ["sample_id"] * (sample is None) + ["ref_counts"] * ("total" not in columns)
    absent = [name for name in (*needed, "alt_counts") if name not in columns]
    require(sheet, absent_locus_columns(sheet, columns) + absent, _LAYOUT)

    copies = copy_columns(sheet, reading)
    wanted = [*columns.values(), *copies.values(), *evidence_columns(sheet)]
    rows = Rows(sheet, wanted, reading.problems)
    if sample is None:
        keep_one_patient(rows, columns["sample_id"], columns.get("patient"), None, reading)
    if reading.settings.samples is None:
        locus = columns["mutation_id" if "mutation_id" in columns else "pos"]
        check_size(sheet.path, rows.n_distinct(locus), 1)  # before the time goes into parsing
    table = pd.DataFrame(parse_loci(rows, columns) | parse_copies(rows, copies))
    table["sample_id"] = sample or rows.parse(columns["sample_id"], cells.name)
    table["ref_counts"], table["alt_counts"] = parse_reads(
        rows, columns["alt_counts"], columns.get("ref_counts"), columns.get("total")
    )
    table = table.assign(**parse_population(rows), **parse_orientation(rows))
    if "normal_alt" in columns:
        _add_normal_alt(table, rows, columns["normal_alt"], reading)
    if "uncalled" in columns:
        table["uncalled"] = rows.parse(columns["uncalled"], cells.flag).astype(bool)
        rows.refuse(
            (table["uncalled"] & (table["ref_counts"] + table["alt_counts"] > 0)).to_numpy(),
            "uncalled is true, but there are reads. Write false, or NA for both counts.",
        )
    return FileCounts(sheet.path, table[rows.valid])


def _add_normal_alt(table: pd.DataFrame, rows: Rows, column: int, reading: Reading) -> None:
    heading = rows.sheet.header[column]
    if "normal_depth" not in table:
        reading.notes.append(f"{rows.sheet.path} has no normal_depth, so {heading} is not used.")
        return
    table["normal_alt"] = rows.numbers(column, cells.read_count)
    rows.refuse(
        (table["normal_alt"] > table["normal_depth"]).to_numpy(),
        f"{heading} is greater than normal_depth, which counts the reads of both alleles.",
    )
