"""The rows of the page's tables, capped so that the page stays small."""

from typing import Any

import numpy as np
import pandas as pd

from sifa_cli.report.drawing.scales import evenly
from sifa_cli.report.events import Genome, events_of, largest_first
from sifa_cli.results.patient import Floats, Patient, floats

MOST_MUTATIONS = 10_000
MOST_MUTATION_CELLS = 80_000  # mutations times samples
MOST_CNVS = 500
MOST_CLONE_ROWS = 1500  # clones times samples
MOST_DIAGNOSTICS = 200

Row = dict[str, Any]


def records(table: pd.DataFrame | None) -> list[Row]:
    """With None for every kind of missing value."""
    if table is None:
        return []
    return table.astype(object).where(table.notna(), None).to_dict("records")


def sample_rows(patient: Patient) -> list[Row]:
    summary, other = patient.summary, patient.summary.get("other_solution") or {}
    limits = summary.get("calling_limit") or {}
    columns = {
        "name": patient.samples,
        "purity": patient.purity,
        "purity_low": 1 - patient.by_clone("fraction_high")[0],
        "purity_high": 1 - patient.by_clone("fraction_low")[0],
        "is_faint": patient.is_faint,
        "has_tumour": patient.has_tumour,
        "n_detected": (~patient.undetected[1:]).sum(axis=0),
        "ploidy": patient.by_sample("ploidy") if patient.copy_number_from != "none" else np.nan,
        "error_rate": patient.by_sample("error_rate"),
        "n_uncalled": patient.n_uncalled,
        "calling_limit": [limits.get(name) for name in patient.samples],
        "other_purity": [other.get("purity", {}).get(name) for name in patient.samples],
        "other_ploidy": [other.get("ploidy", {}).get(name) for name in patient.samples],
    }
    return records(pd.DataFrame(columns))


def clone_rows(patient: Patient) -> list[Row] | None:
    """By sample, then by clone; None if they are too many."""
    clones = patient.results.clones
    has_tumour = clones["sample_id"].isin(np.array(patient.samples)[patient.has_tumour])
    return _by_sample(patient, clones.assign(ccf=clones["ccf"].where(has_tumour)))


def detection_rows(patient: Patient) -> list[Row] | None:
    """The tumour clones in the faint samples, by sample; None if they are too many."""
    clones, faint = patient.results.clones, np.array(patient.samples)[patient.is_faint]
    if not patient.has_detection:
        return []
    return _by_sample(patient, clones[clones["sample_id"].isin(faint) & (clones["clone"] > 1)])


def _by_sample(patient: Patient, clones: pd.DataFrame) -> list[Row] | None:
    if len(clones) > MOST_CLONE_ROWS:
        return None
    place = {sample: column for column, sample in enumerate(patient.samples)}
    return sorted(records(clones), key=lambda row: (place[row["sample_id"]], row["clone"]))


def cnv_rows(patient: Patient) -> list[Row]:
    """The changes with most loci, in genome order."""
    cnvs = patient.results.cnvs.reset_index(drop=True)
    largest = np.argsort(-floats(cnvs["n_loci"]), kind="stable")[:MOST_CNVS]
    return records(cnvs.iloc[np.sort(largest)])


def event_rows(patient: Patient, drivers: frozenset[str]) -> list[Row]:
    """The named copy-number events, largest first, each with the mutated drivers that it covers."""
    cnvs, loci = patient.results.cnvs, patient.loci[patient.is_driver(drivers) & patient.in_tree]
    places: dict[str, list[tuple[float, str]]] = {}
    for locus in loci.dropna(subset="pos").itertuples():
        places.setdefault(str(locus.chrom), []).append((locus.pos, locus.gene))
    return [
        {
            "event": event,
            "genes": sorted({gene for at, gene in places.get(event.chrom, []) if event.covers(at)}),
        }
        for event in largest_first(events_of(cnvs, Genome(patient.loci, cnvs)))
    ]


def diagnostic_rows(patient: Patient) -> list[Row]:
    """The worst R-hat first."""
    table = patient.results.diagnostics
    return records(table.iloc[np.argsort(-floats(table["rhat"]), kind="stable")[:MOST_DIAGNOSTICS]])


def mutation_table(patient: Patient, drivers: frozenset[str]) -> dict[str, Any]:
    """The columns that report.js shows: drivers first, then the others in genome order."""
    is_driver = patient.is_driver(drivers)
    most = min(MOST_MUTATIONS, MOST_MUTATION_CELLS // len(patient.samples))
    first, others = np.flatnonzero(is_driver)[:most], np.flatnonzero(~is_driver)
    rows = np.r_[first, evenly(others, most - len(first))]
    loci = patient.loci.iloc[rows]

    def text(column: str) -> list[str]:
        return patient.locus_text(column).iloc[rows].tolist()

    left_out = np.where(loci["used_in_fit"], "", "not in fit").tolist()
    notes = [
        ", ".join(filter(None, words)).replace("_", " ")
        for words in zip(text("flag"), text("timing"), left_out, strict=True)
    ]
    in_tree = patient.in_tree[rows]

    def on_tree(values: Floats) -> Floats:
        return np.where(in_tree, values, np.nan)

    ccf = np.where(patient.has_tumour, patient.by_locus("ccf")[rows], np.nan)
    # -1 stands for a mutation that the sample's caller did not report.
    depth = np.where(patient.by_locus("uncalled") == 1, -1, patient.depth)
    return {
        "total": len(patient.loci),
        "drivers": len(first),
        "samples": patient.samples,
        "locus": rows.tolist(),
        "id": text("mutation_id"),
        "chrom": text("chrom"),
        "pos": _plain(floats(loci["pos"])),
        "gene": text("gene"),
        "clone": _plain(on_tree(floats(loci["clone"]))),
        "probability": _plain(on_tree(floats(loci["clone_probability"])), 2),
        "copies": _plain(floats(loci["mutant_copies"])),
        "note": notes,
        "alt": [_plain(column) for column in patient.by_locus("alt_counts")[rows].T],
        "depth": [_plain(column) for column in depth[rows].T],
        "ccf": [_plain(on_tree(column), 3) for column in ccf.T],
    }


def _plain(values: Floats, decimals: int | None = None) -> list[float | None]:
    """As JSON writes them most briefly: whole numbers if no decimals are asked for."""
    known = np.isfinite(values)
    rounded = np.where(known, values, 0).round(decimals or 0)
    plain = (rounded if decimals else rounded.astype(int)).astype(object)
    plain[~known] = None
    return plain.tolist()
