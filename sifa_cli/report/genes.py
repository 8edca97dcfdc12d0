"""The mutations in the user's driver genes."""

from dataclasses import dataclass

import pandas as pd

from sifa_cli.results.patient import Patient

SURE_PROBABILITY = 0.8


@dataclass(frozen=True)
class Driver:
    gene: str
    clone: int
    change: str | None  # "gain", "loss" or "loh", if its segment has a called change
    changed_in: int | None
    doubtful: bool  # whether its clone is


def driver_mutations(patient: Patient, genes: frozenset[str]) -> list[Driver]:
    """In order of gene name."""
    segments = patient.results.segments.drop_duplicates("segment")
    called = segments[segments["clone"].notna()]
    changes = {row.segment: (row.state, int(row.clone)) for row in called.itertuples()}
    drivers = []
    for locus in patient.loci[patient.is_driver(genes)].itertuples():
        segment = None if pd.isna(locus.segment) else locus.segment
        change, changed_in = changes.get(segment, (None, None))
        doubtful = locus.clone_probability < SURE_PROBABILITY or locus.outlier_probability > 0.5
        drivers.append(Driver(locus.gene, int(locus.clone), change, changed_in, doubtful))
    return sorted(drivers, key=lambda driver: driver.gene.upper())
