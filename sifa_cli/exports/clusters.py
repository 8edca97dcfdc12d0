"""Clones as the clusters of tools that know no normal clone, and no locus outside a cluster."""

import logging

from sifa_cli.results.patient import Flags, Patient
from sifa_cli.text.words import NOT_CLONE_NAMES, counted, listed

logger = logging.getLogger(__name__)


def clustered_loci(patient: Patient) -> Flags:
    """Those that belong to a clone. The others would distort its cluster."""
    if patient.set_apart:
        logger.warning(
            "This format puts every locus in a cluster, so it leaves out %s in no clone (%s).",
            counted(int((~patient.in_tree).sum()), "locus that is", "loci that are"),
            listed(NOT_CLONE_NAMES[kind] for kind in patient.set_apart),
        )
    return patient.in_tree


def cluster_numbers(patient: Patient) -> dict[int, int]:
    """The number, from 1 and without gaps, of each clone that has mutations of its own."""
    kept = [clone for clone in patient.tumour_clones if patient.n_mutations[clone]]
    if empty := [clone for clone in patient.tumour_clones if clone not in kept]:
        logger.warning(
            "This format allows no cluster without mutations, so it leaves out clone %s.",
            listed(empty, last=" and "),
        )
    return {clone: number for number, clone in enumerate(kept, start=1)}


def parent_cluster(patient: Patient, numbers: dict[int, int], clone: int) -> int:
    """The cluster of the nearest ancestor that has one, or 0."""
    parent = patient.tree.parent[clone]
    if parent == 1:
        return 0
    return numbers.get(parent) or parent_cluster(patient, numbers, parent)
