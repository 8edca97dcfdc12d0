"""Signs that a cluster is no clone.

Loci that share a fault, such as a copy-number change that was missed, agree with each other as the
mutations of a clone do. They give themselves away: they lie together in the genome, or they are a
mere shadow of the trunk, or no tree has room for them.
"""

import numpy as np
from scipy.special import gammaln

from sifa_cli.inference.clusters import Clusters
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array

SMALL = (0.04, 2.5)  # a share of the loci, or a number of them
MOST_TOGETHER = 0.25  # share of the loci
PRICE = (8.0, 0.2)  # in nats, of a cluster that is no clone, and of each of its loci
STRETCHES = 30  # of the genome, with as many loci in each
CROWDING = 0.1  # Dirichlet prior of the stretches' shares of a cluster that lies together
SHADOW = 0.03  # of the trunk's loci
STEADY = 0.4  # the most that the log of a shadow's ratio to the trunk varies between samples


def is_small(clusters: Clusters) -> Array:
    sizes = clusters.sizes
    return sizes < min(max(SMALL[0] * sizes.sum(), SMALL[1]), sizes.max())


def price(clusters: Clusters) -> Array:
    """(cluster,) of taking it for a fault."""
    return PRICE[0] + PRICE[1] * clusters.sizes


def loci_by_stretch(clusters: Clusters) -> Array:
    """(cluster, stretch). The loci are in genome order."""
    n_loci = clusters.problem.n_loci
    firsts = -(-np.arange(STRETCHES + 1) * n_loci // STRETCHES)
    running = np.pad(
        clusters.sums.chances[:, : clusters.k].cumsum(axis=0, dtype=float), ((1, 0), (0, 0))
    )
    return np.diff(running[firsts], axis=0).T


def lies_together(clusters: Clusters) -> Array:
    """(cluster,)"""
    if not clusters.problem.spans_genome:
        return np.zeros(clusters.k, bool)
    counts = loci_by_stretch(clusters)

    def log_chance(prior: float) -> Array:
        whole = gammaln(STRETCHES * prior) - gammaln(STRETCHES * prior + counts.sum(axis=1))
        return whole + (gammaln(counts + prior) - gammaln(prior)).sum(axis=1)

    # Even a clone's mutations are uneven: they pile up where it has gained copies.
    is_crowded = log_chance(CROWDING) - log_chance(3.0) > PRICE[0]
    return is_crowded & (clusters.sizes < min(MOST_TOGETHER * counts.sum(), clusters.sizes.max()))


def is_shadow(clusters: Clusters) -> Array:
    """(cluster,) a few loci that follow a large trunk, by about one factor in all samples.

    Above the trunk they have more copies than it. Below, it takes three samples to tell them from
    a subclone, whose share would change from one to the next.
    """
    trunk = (clusters.rank == priors.TRUNK).argmax()
    present = clusters.cellularity[:, trunk] > 0.05
    if not present.any() or not clusters.problem.spans_genome:
        return np.zeros(clusters.k, bool)
    ratios = np.log(
        clusters.cellularity[present] / clusters.cellularity[present, trunk, None] + 1e-9
    )
    follows = (ratios.std(axis=0) < STEADY) & ((ratios.mean(axis=0) > 0) | (present.sum() >= 3))
    return follows & (clusters.sizes < SHADOW * clusters.sizes[trunk]) & (clusters.sizes > 1.5)
