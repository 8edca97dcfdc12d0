"""The rows of the page's tables, capped so that the page stays small."""

from typing import Any

import numpy as np
import pandas as pd

from sifa_cli.report.figures.sheet import evenly
from sifa_cli.results.patient import Floats, Patient, floats

MOST_MUTATIONS = 10_000
MOST_MUTATION_CELLS = 40_000  # mutations times samples
MOST_CNVS = 500
_FLAG_NOTES = {"outlier": "outlier", "complex_segment": "complex segment"}

Row = dict[str, Any]


def records(table: pd.DataFrame | None) -> list[Row]:
    """With None for every kind of missing value."""
    if table is None:
        return []
    return table.astype(object).where(table.notna(), None).to_dict("records")


def clone_rows(patient: Patient) -> list[Row]:
    """By sample, then by clone."""
    rows = records(patient.results.clones)
    place = {sample: column for column, sample in enumerate(patient.samples)}
    return sorted(rows, key=lambda row: (place[row["sample_id"]], row["clone"]))


def cnv_rows(patient: Patient) -> list[Row]:
    """The changes with most loci, in genome order."""
    cnvs = patient.results.cnvs.reset_index(drop=True)
    largest = np.argsort(-floats(cnvs["n_loci"]), kind="stable")[:MOST_CNVS]
    return records(cnvs.iloc[np.sort(largest)])


def diagnostic_rows(patient: Patient) -> list[Row]:
    """The worst R-hat first."""
    table = patient.results.diagnostics
    return records(table.iloc[np.argsort(-floats(table["rhat"]), kind="stable")])


def mutation_table(patient: Patient, drivers: frozenset[str]) -> dict[str, Any]:
    """The columns that report.js shows: drivers first, then the others in genome order."""
    is_driver = patient.is_driver(drivers)
    most = min(MOST_MUTATIONS, MOST_MUTATION_CELLS // len(patient.samples))
    first, others = np.flatnonzero(is_driver)[:most], np.flatnonzero(~is_driver)
    rows = np.r_[first, evenly(others, most - len(first))]
    loci = patient.loci.iloc[rows]

    def text(column: str) -> list[str]:
        return patient.locus_text(column).iloc[rows].tolist()

    notes = [
        ", ".join(filter(None, [_FLAG_NOTES.get(flag, flag), "" if used else "not in fit"]))
        for flag, used in zip(text("flag"), loci["used_in_fit"], strict=True)
    ]
    return {
        "total": len(patient.loci),
        "drivers": len(first),
        "samples": patient.samples,
        "locus": rows.tolist(),
        "id": text("mutation_id"),
        "chrom": text("chrom"),
        "pos": _plain(floats(loci["pos"])),
        "gene": text("gene"),
        "clone": patient.locus_clones[rows].tolist(),
        "probability": _plain(floats(loci["clone_probability"]), 2),
        "copies": _plain(floats(loci["mutant_copies"])),
        "note": notes,
        "alt": [_plain(column) for column in patient.by_locus("alt_counts")[rows].T],
        "depth": [_plain(column) for column in patient.depth[rows].T],
        "ccf": [_plain(column, 2) for column in patient.by_locus("ccf")[rows].T],
    }


def _plain(values: Floats, decimals: int | None = None) -> list[float | None]:
    """As JSON writes them most briefly: whole numbers if no decimals are asked for."""
    return [None if value != value else round(value, decimals) for value in values.tolist()]
