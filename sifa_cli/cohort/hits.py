"""A patient's hits: the mutations of drivers and the changes of arms, and their clones."""

from typing import NamedTuple

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.report.events import Genome, events_of
from sifa_cli.results.answer import Outline
from sifa_cli.results.patient import copy_number_source, doublings
from sifa_cli.text.words import NOT_CLONE_NAMES

DOUBLING = "genome doubling"
LEAST_DOUBLING = 0.05  # the probability from which a doubling is listed
LEAST_DISTANCE = 0.01  # between clones, in CCF


class Hit(NamedTuple):
    event: str  # such as TP53 or 8q gain; several hits may share it
    kind: str  # "gene", "arm", "chromosome" or "doubling"
    clone: int  # the reported one, from 1; 0 for a mutation that is in no clone
    chances: Array  # (clone,) numbered from 0; what is short of 1 is the chance that it is not real
    detail: str  # the mutation's id


def hits_of(outline: Outline, drivers: frozenset[str]) -> tuple[list[Hit], set[str]]:
    """Also the kinds of event that the patient's results could show."""
    summary, loci = outline.summary, outline.loci
    only = np.eye(summary["k"])
    hits, kinds = [], set()
    if drivers and "gene" in loci and loci["gene"].notna().any():
        kinds.add("gene")
        hits += _mutations(outline, drivers)
    if copy_number_source(summary) != "none" and loci["pos"].notna().all():
        genome = Genome(loci, outline.cnvs)
        kinds.add(genome.scale)
        hits += [
            Hit(event.name, event.scale, event.clone, event.probability * only[event.clone - 1], "")
            for event in events_of(outline.cnvs, genome)
            if event.scale != "part"
        ]
    is_weighed = any(
        summary.get(key) is not None for key in ("genome_doubled", "doubling_probability")
    )
    if is_weighed and copy_number_source(summary) != "none":
        kinds.add("doubling")
        hits += [
            Hit(DOUBLING, "doubling", clone, chance * only[clone - 1], "")
            for clone, chance in doublings(summary, outline.clones).items()
            if chance >= LEAST_DOUBLING
        ]
    return hits, kinds


def _mutations(outline: Outline, drivers: frozenset[str]) -> list[Hit]:
    loci, only = outline.loci, np.eye(outline.summary["k"])
    genes = list(map(str.upper, loci["gene"].to_numpy(object, na_value="")))
    rows = [row for row, gene in enumerate(genes) if gene in drivers]
    names = ("mutation_id", "clone", "clone_probability", "flag")
    others, hits = _confusion(outline), []
    for row, name, clone, sure, flag in zip(
        rows, *(loci[name].array[rows].tolist() for name in names), strict=True
    ):
        if flag in NOT_CLONE_NAMES:
            hits.append(
                Hit(genes[row], "gene", 0, 0 * only[0], f"{name} ({NOT_CLONE_NAMES[flag]})")
            )
        else:
            chances = sure * only[clone - 1] + (1 - sure) * others[clone - 1]
            hits.append(Hit(genes[row], "gene", clone, chances, name))
    return hits


def _confusion(outline: Outline) -> Array:
    """(clone, clone) where a mutation is if it is not in its reported clone.

    mutations.tsv gives the probability of that clone alone. The rest goes to the other tumour
    clones, by the inverse square of their distance in CCF.
    """
    k = outline.summary["k"]
    if k == 2:
        return np.eye(k)
    ccf = np.nan_to_num(outline.clones["ccf"].to_numpy(float)).reshape(k, -1)
    weights = 1 / (LEAST_DISTANCE**2 + ((ccf[:, None] - ccf) ** 2).sum(axis=2))
    weights[:, 0] = weights[np.diag_indices(k)] = 0
    return weights / weights.sum(axis=1, keepdims=True)
