"""Signs that a cluster is no clone.

Loci that share a fault, such as a copy-number change that was missed, agree with each other as the
mutations of a clone do. They give themselves away: they lie together in the genome, or they are a
mere shadow of a large clone, or they ignore the purity, or no tree has room for them.
"""

import numpy as np
from scipy.special import gammaln

from sifa_cli.inference.clustering.clusters import Clusters
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array

SMALL = (0.04, 2.5)  # a share of the loci, or a number of them
SMALL_IN_A_PANEL = (0.15, 10)  # the same, but it must be under both
MOST_TOGETHER = 0.25  # share of the loci
PRICE = (6.0, 0.2, 1.0)  # in nats, of a cluster that is no clone: in all, by locus and by sample
STRETCHES = 30  # of the genome, with as many loci in each
CROWDING = 0.1  # Dirichlet prior of the stretches' shares of a cluster that lies together
SURELY_TOGETHER = 3.0  # log odds
SHADOW = 0.03  # of the loci of the clone that it follows
OVERLAP = (0.15, 0.6)  # of a ripple with the other kinds: if it is tiny beside them, and if not
STEADY = (0.2, 0.35)  # the most that a shadow's log ratio varies: above a clone, below the trunk
FEWEST_FAINT = 40  # loci, in a tail or artefacts: a few faint loci are as well a small clone
LEVEL_RANGE, LEVEL_SD = (0.03, 0.25), 0.1  # of artefacts' cellularity; the most that its log varies
FAINT = 0.02  # a cellularity below which ratios mean little


def is_small(clusters: Clusters) -> Array:
    sizes = clusters.sizes
    in_a_panel = min(SMALL_IN_A_PANEL[0] * sizes.sum(), SMALL_IN_A_PANEL[1])
    return sizes < min(max(SMALL[0] * sizes.sum(), SMALL[1], in_a_panel), sizes.max())


def price(clusters: Clusters) -> Array:
    """(cluster,) of taking it for a fault."""
    return PRICE[0] + PRICE[1] * clusters.sizes + PRICE[2] * len(clusters.cellularity)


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
    is_crowded = log_chance(CROWDING) - log_chance(3.0) > SURELY_TOGETHER
    return is_crowded & (clusters.sizes < min(MOST_TOGETHER * counts.sum(), clusters.sizes.max()))


def is_ripple(clusters: Clusters) -> Array:
    """(cluster,) whose loci are hardly apart from a tail or artefacts, whose form is rough."""
    chances, k = clusters.sums.chances, clusters.k
    shared = chances[:, k:].sum(axis=1) @ chances[:, :k] / clusters.sizes.clip(1e-9)
    is_dwarfed = clusters.sizes < SHADOW * clusters.sums.sizes[k:].sum()
    return (
        (shared > np.where(is_dwarfed, *OVERLAP))
        & (clusters.sizes > 1.5)
        & (clusters.rank != priors.TRUNK)
    )


def is_level(clusters: Clusters) -> Array:
    """(cluster,) with one low VAF in three samples or more, though their purities differ."""
    cellularity = clusters.cellularity
    if not clusters.problem.may_have_artefacts or len(cellularity) < 3:
        return np.zeros(clusters.k, bool)
    spread, level = np.log(cellularity + 1e-9).std(axis=0), cellularity.mean(axis=0)
    of_purity = spread[cellularity.sum(axis=0).argmax()]
    is_low = (level > LEVEL_RANGE[0]) & (level < LEVEL_RANGE[1])
    return is_low & (spread < min(LEVEL_SD, of_purity / 2)) & (clusters.sizes >= FEWEST_FAINT)


def signs(clusters: Clusters) -> Array:
    """(cluster,) whether it shows any sign that needs no tree."""
    return lies_together(clusters) | is_shadow(clusters) | is_ripple(clusters) | is_level(clusters)


def is_shadow(clusters: Clusters) -> Array:
    """(cluster,) a few loci that follow a large clone, by about one factor in all samples.

    Above the clone they have more copies than it. Below, they could be its subclone, but that
    would hardly keep one share of the trunk in three samples or more.
    """
    if not clusters.problem.spans_genome:
        return np.zeros(clusters.k, bool)
    logs = np.log(clusters.cellularity + FAINT)
    ratios = logs[:, :, None] - logs[:, None]
    is_above = (ratios.mean(axis=0) > 0) & (ratios.std(axis=0) < STEADY[0])
    in_samples = (clusters.cellularity > 2 * FAINT).sum(axis=0)
    is_trunk = (clusters.rank == priors.TRUNK) & (in_samples >= 3)
    follows = is_above | (is_trunk & (ratios.std(axis=0) < STEADY[1]))
    return (follows & (clusters.sizes[:, None] < SHADOW * clusters.sizes)).any(axis=1) & (
        clusters.sizes > 1.5
    )
