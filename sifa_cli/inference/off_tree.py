"""Small clusters that are not clones.

Loci that share a fault, such as a copy-number change that was missed, agree with each other as the
mutations of a clone do. They give themselves away: no tree has room for them, or they lie together
in the genome. Left in, they would bend the tree around themselves.
"""

import numpy as np
from scipy.special import gammaln

from sifa_cli.inference.refine import Refiner, Solution
from sifa_cli.inference.setting import OffTree, Setting
from sifa_cli.model.arrays import Array

SMALL = (0.04, 2.5)  # a share of the loci, or a number of them
MOST_TOGETHER = 0.25  # share of the loci
PRICE = (8.0, 0.3)  # in nats, of a cluster that is no clone, and of each of its loci
STRETCHES = 30  # of the genome, with as many loci in each
FEWEST_SEGMENTS = 10  # with fewer, the loci do not span a genome
CROWDING = 0.1  # Dirichlet prior of the stretches' shares of a cluster that lies together


def off_tree(setting: Setting, solution: Solution, refiner: Refiner) -> dict[int, OffTree]:
    """By cluster. Only the worst misfits are given, since one can make its neighbours fit badly."""
    clusters, observations = solution.clusters, setting.observations
    sizes, used = clusters.sizes, observations.used
    stretch = (np.cumsum(used) - used) * STRETCHES // used.sum() % STRETCHES
    counts = np.array(
        [
            np.bincount(stretch[used], chances, STRETCHES)
            for chances in clusters.sums.chances.T[: clusters.k]
        ]
    )
    is_together = np.zeros(clusters.k, bool)
    if observations.n_segments >= FEWEST_SEGMENTS:
        is_together = (_log_odds_together(counts) > PRICE[0]) & (
            sizes < MOST_TOGETHER * sizes.sum()
        )
    misfit = np.zeros(clusters.k)
    for cluster in np.flatnonzero(sizes < max(SMALL[0] * sizes.sum(), SMALL[1])).tolist():
        if clusters.k > 1 and not is_together.any():
            misfit[cluster] = -refiner.worth(solution, cluster) / (
                PRICE[0] + PRICE[1] * sizes[cluster]
            )
    is_off = is_together | (misfit > max(1, misfit.max() / 2))
    is_off[sizes.argmax()] = False
    density = np.log((counts + CROWDING) / (counts + CROWDING).mean(axis=1, keepdims=True))
    return {
        one: OffTree(clusters.cellularity[:, one], density[one, stretch] * is_together[one])
        for one in np.flatnonzero(is_off).tolist()
    }


def _log_odds_together(counts: Array) -> Array:
    """From each cluster's loci by stretch, against their being spread like the others."""

    def log_chance(prior: float) -> Array:
        whole = gammaln(STRETCHES * prior) - gammaln(STRETCHES * prior + counts.sum(axis=1))
        return whole + (gammaln(counts + prior) - gammaln(prior)).sum(axis=1)

    # Even a clone's mutations are uneven: they pile up where it has gained copies.
    return log_chance(CROWDING) - log_chance(3.0)
