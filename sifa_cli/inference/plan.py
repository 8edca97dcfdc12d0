"""Which clusters the chains of one K are of: those that stand for the posterior, or the user's."""

from typing import NamedTuple

import numpy as np

from sifa_cli.imposed import NORMAL, NOT_GIVEN, Imposed
from sifa_cli.inference.any_k import Posterior
from sifa_cli.model.arrays import Array


class Plan(NamedTuple):
    """Each sweep holds the loci as one row of `held` says, so the clusters stay what they are."""

    held: Array  # (draw, locus of `Posterior.data`) its clone; 0 if free; -1 in the background
    parents: Array  # (clone,) those that are imposed; -1 for the others
    draw: int  # of the posterior, that the chains start from
    is_final: bool  # otherwise it is only there to be compared with the best


def own_plan(posterior: Posterior, k: int) -> Plan:
    """The posterior's draws of the loci's clones, in terms of its best `k` clusters.

    A locus that a draw has with most of its cluster stays in it. Any other goes to the cluster that
    has most of its clone. Each cluster keeps its surest locus.
    """
    clusterings, chosen = posterior.clusterings, posterior.summarised
    clusters, held = clusterings.of(k), np.zeros_like(posterior.labels)
    surest, order = np.zeros(k, int), clusterings.certainty(clusters).argsort(kind="stable")
    surest[clusters[order]] = order
    surest = surest[1 : clusters.max() + 1]
    for row, labels, draw in zip(held, posterior.labels, posterior.draws, strict=True):
        match, owner = matched(labels[chosen], clusters, draw.k, k)
        row[:] = np.where(labels > 0, owner[labels], -1)
        stays = (match[clusters] == labels[chosen]) & (clusters > 0)
        stays[surest] = True
        row[chosen[stays]] = clusters[stays]
    nearest = int(posterior.summary_draws[clusterings.nearest_draw(clusters)])
    return Plan(held, np.full(k, -1), nearest, k == clusterings.best_k)


def matched(labels: Array, clusters: Array, n_clones: int, k: int) -> tuple[Array, Array]:
    """The clone with most of each of `k` clusters, and the cluster with most of each clone."""
    shared = np.bincount(labels.astype(int) * k + clusters, minlength=n_clones * k).reshape(-1, k)
    return shared.argmax(axis=0), shared.argmax(axis=1) * (np.arange(n_clones) > 0)


def imposed_plan(posterior: Posterior, imposed: Imposed) -> Plan:
    held = imposed.label[posterior.data.loci].clip(-1) + 1
    parents = np.select(
        [imposed.parent == NOT_GIVEN, imposed.parent == NORMAL], [-1, 0], imposed.parent + 1
    )
    last = len(posterior.draws) - 1
    return Plan(np.broadcast_to(held, posterior.labels.shape), np.append(-1, parents), last, True)
