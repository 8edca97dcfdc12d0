"""The mutations in the user's driver genes."""

from dataclasses import dataclass

import numpy as np

from sifa_cli.results.patient import Patient

SURE_PROBABILITY = 0.8
MOST_CELLS = 0.5  # as a CCF, and as the mean minor copies below which most cells have lost them


@dataclass(frozen=True)
class Driver:
    gene: str
    clone: int
    changes: tuple[tuple[str, int], ...]  # of its segment: "gain", "loss" or "loh", and the clone
    doubtful: bool  # whether its clone is
    second_hit: bool  # the gene's other allele is lost or, perhaps, mutated in the same cells


def driver_mutations(patient: Patient, genes: frozenset[str]) -> list[Driver]:
    """Those that are on the tree, in order of gene name."""
    changes: dict[str, list[tuple[int, int, str, int]]] = {}
    for row in patient.results.cnvs.itertuples():
        changes.setdefault(str(row.chrom), []).append((row.start, row.end, row.kind, row.clone))
    drivers = []
    loci = patient.loci[patient.is_driver(genes) & patient.in_tree]
    ccf, minor = (patient.by_locus(name)[loci.index] for name in ("ccf", "minor_cn"))
    clones_of = loci.groupby("gene")["clone"].agg(list).to_dict() if len(loci) else {}
    for row, locus in enumerate(loci.itertuples()):
        nearby = changes.get(str(locus.chrom), [])
        own = {(kind, int(clone)): None for a, b, kind, clone in nearby if a <= locus.pos <= b}
        doubtful = locus.clone_probability < SURE_PROBABILITY or locus.outlier_probability > 0.5
        lineage = {*patient.tree.subtree(locus.clone), *patient.tree.ancestors(locus.clone)}
        is_hit_twice = sum(clone in lineage for clone in clones_of[locus.gene]) > 1
        losses = [clone for kind, clone in own if kind != "gain" and clone in lineage]
        if np.isfinite(minor[row]).any():
            is_lost = bool(losses) and ((ccf[row] > MOST_CELLS) & (minor[row] < MOST_CELLS)).any()
        else:  # a later loss may have taken the mutant copy, and one after a doubling leaves three
            is_early = any(clone <= locus.clone for clone in losses)
            is_lost = is_early and not patient.summary.get("genome_doubled")
        second_hit = bool(is_hit_twice or is_lost)
        drivers.append(Driver(locus.gene, int(locus.clone), tuple(own), doubtful, second_hit))
    return sorted(drivers, key=lambda driver: driver.gene.upper())


def drivers_set_apart(patient: Patient, genes: frozenset[str]) -> list[str]:
    """The genes of those that are flagged as not belonging to any clone."""
    return sorted(set(patient.locus_text("gene")[patient.is_driver(genes) & ~patient.in_tree]))
