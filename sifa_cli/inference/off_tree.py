"""Small clusters that are not clones.

Loci that share a fault, such as a copy-number change that was missed, agree with each other as the
mutations of a clone do. They give themselves away: no tree has room for them, or they lie together
in the genome. Left in, they would bend the tree around themselves.
"""

import numpy as np
from scipy.special import gammaln

from sifa_cli.inference.refine import Refiner, Solution
from sifa_cli.inference.setting import Setting
from sifa_cli.model.arrays import Array

SMALL = (0.04, 2.5)  # a share of the loci, or a number of them
PRICE = 8.0  # in nats, of a cluster that is no clone
STRETCHES = 30  # of the genome, with as many loci in each
CROWDING = 0.1  # Dirichlet prior of the stretches' shares of a cluster that lies together


def off_tree(setting: Setting, solution: Solution, refiner: Refiner) -> Array:
    """(cluster,) the worst of the misfits, since one of them can make its neighbours fit badly."""
    clusters = solution.clusters
    is_small = clusters.sizes < max(SMALL[0] * clusters.sizes.sum(), SMALL[1])
    if is_small.all():
        is_small[clusters.sizes.argmax()] = False
    misfit, crowded = np.zeros((2, clusters.k))
    for cluster in np.flatnonzero(is_small).tolist():
        misfit[cluster] = -refiner.worth(solution, cluster)
        if setting.observations.n_segments:
            crowded[cluster] = _log_odds_together(clusters.owners == cluster)
    return (misfit > max(PRICE, misfit.max() / 2)) | (crowded > PRICE)


def _log_odds_together(is_member: Array) -> float:
    """Against being spread like the other loci, which are in genome order."""
    stretch = np.flatnonzero(is_member) * STRETCHES // len(is_member)
    counts, n = np.bincount(stretch, minlength=STRETCHES), len(stretch)

    def log_chance(prior: float) -> float:
        whole = gammaln(STRETCHES * prior) - gammaln(STRETCHES * prior + n)
        return float(whole + (gammaln(counts + prior) - gammaln(prior)).sum())

    # Even a clone's mutations are uneven: they pile up where it has gained copies.
    return log_chance(CROWDING) - log_chance(3.0)
