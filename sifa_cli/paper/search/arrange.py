"""A tree for clusters of mutations: a starting point for the search, not part of the chain."""

import math

import numpy as np
from numpy.random import Generator

from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.model.arrays import Array

UNPLACED = -2
FORBIDDEN = 1e9  # nats; finite, since the first clone has only the normal cells to descend from
PASSES = 3
PROJECTIONS = 30


def arrange(
    centres: Array, variances: Array, one_founder: bool, noise: float, rng: Generator
) -> tuple[Array, Array]:
    """Parents and (sample, clone) fractions near the (cluster, sample) cellularities `centres`.

    Each choice of parent is blurred by about `noise` nats, so that repeated calls differ.
    """
    n_clusters, n_samples = centres.shape
    # Any other memory layout would be compiled separately.
    cellularity = np.ascontiguousarray(np.vstack([np.ones(n_samples), centres]))
    variances = np.ascontiguousarray(np.vstack([np.zeros(n_samples), variances]))
    order = 1 + np.argsort(-centres.sum(axis=1), kind="stable")
    costs = -noise * rng.gumbel(size=(PASSES, n_clusters + 1, n_clusters + 1))
    costs[:, :, 0] += FORBIDDEN * one_founder
    parents = np.full(n_clusters + 1, UNPLACED)
    fractions = np.zeros_like(cellularity)
    _fit_tree(cellularity, variances, order, costs, parents, fractions)
    fractions = np.maximum(fractions, 1e-3)
    return parents, (fractions / fractions.sum(axis=0)).T


@kernel
def _fit_tree(
    cellularity: Array,
    variances: Array,
    order: Array,
    costs: Array,
    parents: Array,
    fractions: Array,
) -> None:
    """Give each clone, largest first, the parent that best obeys the sum rule; then enforce it."""
    k, n_samples = cellularity.shape
    parents[0] = -1
    for attempt in range(PASSES):
        for clone in order:
            parents[clone] = UNPLACED
            best, least = 0, math.inf
            for parent in range(k):
                ancestor = parent
                while ancestor > 0:
                    ancestor = parents[ancestor]
                if ancestor == UNPLACED:
                    continue
                cost = costs[attempt, clone, parent]
                for sample in range(n_samples):
                    room, variance = _room(cellularity, variances, parents, parent, sample)
                    cost -= min(room, 0.0) ** 2 / (variance + 1e-12) / 2
                    room -= cellularity[clone, sample]
                    cost += min(room, 0.0) ** 2 / (variance + variances[clone, sample]) / 2
                if cost < least:
                    best, least = parent, cost
            parents[clone] = best

    for _ in range(PROJECTIONS):
        for parent in range(k):
            for sample in range(n_samples):
                room, variance = _room(cellularity, variances, parents, parent, sample)
                fractions[parent, sample] = room
                if room < 0:
                    cellularity[parent, sample] -= room * variances[parent, sample] / variance
                    for child in range(1, k):
                        if parents[child] == parent:
                            cellularity[child, sample] += room * variances[child, sample] / variance


@inner
def _room(
    cellularity: Array, variances: Array, parents: Array, parent: int, sample: int
) -> tuple[float, float]:
    """A clone's cellularity less that of its children, and the variance of that."""
    room, variance = cellularity[parent, sample], variances[parent, sample]
    for child in range(1, len(parents)):
        if parents[child] == parent:
            room -= cellularity[child, sample]
            variance += variances[child, sample]
    return room, variance
