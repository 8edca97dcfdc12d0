"""The mutations in the user's driver genes."""

from dataclasses import dataclass

from sifa_cli.results.patient import Patient

SURE_PROBABILITY = 0.8


@dataclass(frozen=True)
class Driver:
    gene: str
    clone: int
    changes: tuple[tuple[str, int], ...]  # of its segment: "gain", "loss" or "loh", and the clone
    doubtful: bool  # whether its clone is


def driver_mutations(patient: Patient, genes: frozenset[str]) -> list[Driver]:
    """Those that are on the tree, in order of gene name."""
    changes: dict[str, list[tuple[int, int, str, int]]] = {}
    for row in patient.results.cnvs.itertuples():
        changes.setdefault(str(row.chrom), []).append((row.start, row.end, row.kind, row.clone))
    drivers = []
    for locus in patient.loci[patient.is_driver(genes) & patient.in_tree].itertuples():
        nearby = changes.get(str(locus.chrom), [])
        own = {(kind, int(clone)): None for a, b, kind, clone in nearby if a <= locus.pos <= b}
        doubtful = locus.clone_probability < SURE_PROBABILITY or locus.outlier_probability > 0.5
        drivers.append(Driver(locus.gene, int(locus.clone), tuple(own), doubtful))
    return sorted(drivers, key=lambda driver: driver.gene.upper())


def drivers_set_apart(patient: Patient, genes: frozenset[str]) -> list[str]:
    """The genes of those that are flagged as not belonging to any clone."""
    return sorted(set(patient.locus_text("gene")[patient.is_driver(genes) & ~patient.in_tree]))
