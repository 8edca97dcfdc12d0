"""Mutation Annotation Format."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.config.inputs import ANY_FILTER
from sifa_cli.readers.filters import FAILED_FILTER, NOT_SOMATIC, passes
from sifa_cli.readers.genomes.builds import build_named
from sifa_cli.readers.loci import TWO_ALLELES
from sifa_cli.readers.reading import FileCounts, Reading
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet
from sifa_cli.readers.tables.columns import Columns, Keys, find_columns, parse_loci, require
from sifa_cli.readers.tables.evidence import evidence_columns, parse_orientation, parse_population
from sifa_cli.readers.tables.patients import PATIENT_KEYS, keep_one_patient

_KEYS: Keys = {
    "chrom": ("chromosome", "chrom", "chr"),
    "pos": ("startposition", "start", "position", "pos"),
    "ref": ("referenceallele",),
    "alt": ("tumorseqallele2", "tumourseqallele2"),
    "allele1": ("tumorseqallele1", "tumourseqallele1"),
    "gene": ("hugosymbol",),
    "sample_id": ("tumorsamplebarcode", "tumoursamplebarcode"),
    "ref_counts": ("trefcount", "refalleledepth", "itrefcount", "tumorrefcount", "refcount"),
    "alt_counts": ("taltcount", "altalleledepth", "italtcount", "tumoraltcount", "altcount"),
    "total": ("tdepth", "tumordepth"),
    "normal": ("matchednormsamplebarcode",),
    "normal_ref": ("nrefcount",),
    "normal_alt": ("naltcount",),
    "normal_total": ("ndepth",),
    "filter": ("filter",),
    "status": ("mutationstatus",),
    "validation": ("validationstatus",),
    "build": ("ncbibuild",),
    "patient": PATIENT_KEYS,
}
SAMPLE_KEYS = _KEYS["sample_id"]
_REQUIRED = {
    "chrom": "Chromosome",
    "pos": "Start_Position",
    "ref": "Reference_Allele",
    "alt": "Tumor_Seq_Allele2",
    "sample_id": "Tumor_Sample_Barcode",
}
_NOT_SOMATIC = {"germline", "loh", "wildtype", "none", "post-transcriptional modification"}
_DISPROVED = {"invalid", "redacted"}


def read_maf(sheet: Sheet, reading: Reading) -> FileCounts:
    columns = find_columns(sheet, _KEYS)
    absent = ["t_ref_count"] * columns.keys().isdisjoint({"ref_counts", "total"})
    absent += ["t_alt_count"] * ("alt_counts" not in columns)
    require(sheet, absent, "For a MAF without read counts, get them with `sifa count`.")

    rows, table = read_calls(sheet, reading)
    table["ref_counts"], table["alt_counts"] = _tumour_reads(rows, columns)
    table = table.assign(**parse_orientation(rows))
    normal_alt = _reads(rows, columns, "normal_alt")
    counted = _reads(rows, columns, "normal_ref") + normal_alt
    depth = np.where(np.isnan(counted), _reads(rows, columns, "normal_total"), counted)
    normals: tuple[str, ...] = ()
    if (depth > 0).any():
        table["normal_depth"] = depth
        table["normal_alt"] = np.where(normal_alt <= depth, normal_alt, np.nan)
        if "normal" in columns:
            chosen = table["sample_id"].isin(reading.settings.samples or table["sample_id"])
            barcodes = rows.parse(columns["normal"], _barcode)[chosen]
            normals = tuple(dict.fromkeys(filter(None, barcodes)))
    return FileCounts(sheet.path, table[rows.valid], normals, only_calls=True)


def read_calls(sheet: Sheet, reading: Reading) -> tuple[Rows, pd.DataFrame]:
    """One patient's calls, without their counts."""
    columns = find_columns(sheet, _KEYS)
    absent = [heading for name, heading in _REQUIRED.items() if name not in columns]
    require(sheet, absent, "A MAF needs them to say which mutation is in which sample.")
    rows = Rows(sheet, [*columns.values(), *evidence_columns(sheet)], reading.problems)
    keep_one_patient(
        rows, columns["sample_id"], columns.get("patient"), columns.get("normal"), reading
    )
    # cBioPortal makes the position optional, and its studies list fusions without one.
    placed = ~rows.parse(columns["pos"], cells.is_missing).astype(bool)
    reading.leave_out("rows without a position", np.count_nonzero(~placed))
    rows.keep(placed)
    table = pd.DataFrame(parse_loci(rows, columns) | parse_population(rows))
    table["sample_id"] = rows.parse(columns["sample_id"], cells.name)
    if "build" in columns:
        chosen = table["sample_id"].isin(reading.settings.samples or table["sample_id"])
        for build in filter(None, dict.fromkeys(rows.parse(columns["build"], build_named)[chosen])):
            reading.builds.add_name(sheet.path, build)
    table["rejected"] = _rejections(rows, columns, reading)
    if "allele1" in columns:
        _choose_allele(table, pd.Series(rows.parse(columns["allele1"], cells.allele), dtype=object))
    rows.refuse(
        (table["alt"].isna() | table["ref"].isna() | (table["alt"] == table["ref"])).to_numpy(),
        "no tumour allele differs from Reference_Allele, or one of them is missing.",
    )
    return rows, table


def _choose_allele(table: pd.DataFrame, first: pd.Series) -> None:
    """The mutant allele is the one that differs. As in cBioPortal, bases go before a "-"."""
    ref, second = table["ref"].astype(object), table["alt"].astype(object)
    first_differs, second_differs = (one.notna() & (one != ref) for one in (first, second))
    table["alt"] = second.mask(first_differs & (~second_differs | (second == "-")), first)
    both = first_differs & second_differs & (first != second) & (first != "-") & (second != "-")
    table.loc[both & table["rejected"].isna(), "rejected"] = TWO_ALLELES


def _rejections(rows: Rows, columns: Columns, reading: Reading) -> NDArray[np.object_]:
    settings = reading.settings
    reasons = np.full(len(rows.lines), None, dtype=object)
    if "status" in columns and settings.somatic_only:
        other = rows.parse(columns["status"], lambda text: text.lower() in _NOT_SOMATIC)
        reasons[other.astype(bool)] = NOT_SOMATIC
    if "validation" in columns and ANY_FILTER not in map(str.lower, settings.filters):
        disproved = rows.parse(columns["validation"], lambda text: text.lower() in _DISPROVED)
        reasons[disproved.astype(bool)] = "calls that failed validation"
    if "filter" in columns:
        passed = rows.parse(
            columns["filter"],
            lambda text: cells.is_missing(text) or passes(re.split("[;,]", text), settings),
        )
        reasons[~passed.astype(bool)] = FAILED_FILTER
    return reasons


def _tumour_reads(rows: Rows, columns: Columns) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A cell is missing unless both counts are known; MAFs often leave one of them blank."""
    alt_reads = _reads(rows, columns, "alt_counts")
    ref_reads = _reads(rows, columns, "ref_counts")
    ref_reads = np.where(np.isnan(ref_reads), _reads(rows, columns, "total") - alt_reads, ref_reads)
    rows.refuse(ref_reads < 0, "t_alt_count is greater than t_depth.")
    missing = np.isnan(ref_reads + alt_reads)
    return np.where(missing, np.nan, ref_reads), np.where(missing, np.nan, alt_reads)


def _reads(rows: Rows, columns: Columns, name: str) -> NDArray[np.float64]:
    if name not in columns:
        return np.full(len(rows.lines), np.nan)
    # cBioPortal stores a missing count as -1.
    return rows.numbers(
        columns[name], lambda text: None if text == "-1" else cells.read_count(text)
    )


def _barcode(text: str) -> str | None:
    return None if cells.is_missing(text) else cells.name(text)
