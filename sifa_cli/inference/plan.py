"""Which clusters the chains of one K are of: those that stand for the posterior, or the user's."""

from typing import NamedTuple

import numpy as np

from sifa_cli.imposed import NORMAL, NOT_GIVEN, Imposed
from sifa_cli.inference.any_k import Posterior
from sifa_cli.model.arrays import Array

SURE = 0.95  # of a locus's cluster, for it to be held there


class Plan(NamedTuple):
    loci: Array  # (n,) of `Posterior.data`
    clusters: Array  # (n,) in which they start; 0 is the background
    is_held: Array  # (n,) whether they stay there
    parents: Array  # (clone,) those that are imposed; -1 for the others
    draw: int  # of the posterior, that the chains start from
    is_final: bool  # otherwise it is only there to be compared with the best


def own_plan(posterior: Posterior, k: int) -> Plan:
    """The loci that are surely in a cluster are held, so that it is the same in every draw."""
    clusterings = posterior.clusterings
    clusters = clusterings.of(k)
    certainty = clusterings.certainty(clusters)
    surest, order = np.zeros(k, int), certainty.argsort(kind="stable")
    surest[clusters[order]] = order
    is_held = certainty >= SURE
    is_held[surest[1 : clusters.max() + 1]] = True
    draw = int(posterior.summary_draws[clusterings.nearest_draw(clusters)])
    is_best = k == clusterings.best_k
    return Plan(posterior.summarised, clusters, is_held, np.full(k, -1), draw, is_best)


def imposed_plan(posterior: Posterior, imposed: Imposed) -> Plan:
    label = imposed.label[posterior.data.loci]
    loci = np.flatnonzero(label >= 0)
    parents = np.select(
        [imposed.parent == NOT_GIVEN, imposed.parent == NORMAL], [-1, 0], imposed.parent + 1
    )
    return Plan(
        loci, label[loci] + 1, loci >= 0, np.append(-1, parents), len(posterior.draws) - 1, True
    )
