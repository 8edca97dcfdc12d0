"""The priors of the clones: their number and sizes, their tree, and their fractions."""

import math
from functools import cache

import numpy as np
from scipy.special import gammaln, log_softmax

from sifa_cli.model import grid, priors
from sifa_cli.model.arrays import Array


@cache
def fraction_components(size: int) -> Array:
    """(component, point) the probabilities on the grid: zero, each exponential, and uniform."""
    edges = grid.cell_edges(size)
    masses = np.diff([*(-np.exp(-edges / mean) for mean in priors.FRACTION_MEANS), edges])
    components = np.zeros((1 + len(masses), size))
    components[0, 0], components[1:, 1:] = 1, masses / masses.sum(axis=1, keepdims=True)
    return components


@cache
def log_count_prior(most_clones: int, n_loci: int, founder_penalty: float) -> Array:
    """(tumour clones,) the terms that depend only on their number.

    They are its prior, the choice of a first locus for each clone, the constant of the Dirichlet
    prior of their weights, and one over the number of trees, by Cayley's formula. That counts a
    second founder's penalty a little too lightly, by at most 0.2 nats.
    """
    n_clones = np.arange(most_clones + 1).clip(1)
    first_loci = gammaln(n_clones + 1) + gammaln(np.maximum(n_loci - n_clones, 0) + 1)
    n_trees = (n_clones - 1) * np.log(n_clones + math.exp(-founder_penalty))
    of_count = -priors.CLONES_POWER * np.log1p(n_clones)
    return of_count + first_loci - gammaln(n_loci + 1) + gammaln(n_clones) - n_trees


@cache
def log_founder_prior(n_loci: int) -> Array:
    """(loci + 1,) what a founder with so many of the loci adds to the log prior of the tree."""
    share, power = priors.SMALL_FOUNDER
    return power * np.log(np.minimum(np.arange(n_loci + 1).clip(1) / (share * n_loci), 1))


@cache
def log_shape_prior(most_clones: int) -> Array:
    """(tumour clones, leaves) the weight of one tree, against the mean over trees of its size.

    Most trees have about 37% leaves, while a tumour may be a chain or a bush. So each leaf is
    weighted by the patient's own branching rate, and that rate is summed out.
    """
    leaves, steps = np.arange(most_clones + 1), np.linspace(-2, 2, 17)
    log_chances = log_softmax(-(steps**2) / 2)[:, None]
    table, log_stirling = np.zeros((len(leaves), len(leaves))), np.zeros(1)
    for n in leaves[1:]:
        # With one founder, n! / L! * S(n - 1, n - L) trees have L leaves (Renyi 1959).
        log_counts = log_softmax(log_stirling[::-1] - gammaln(leaves[1 : n + 1] + 1))
        tilts = np.outer(priors.BRANCHING_SD * steps, leaves)
        means = np.logaddexp.reduce(tilts[:, 1 : n + 1] + log_counts, axis=1, keepdims=True)
        table[n] = np.logaddexp.reduce(log_chances + tilts - means, axis=0)
        stay = np.append(log_stirling[1:] + np.log(leaves[1:n]), -np.inf)
        log_stirling = np.append(-np.inf, np.logaddexp(stay, log_stirling))
    return table


def log_stated_purity(
    purity: Array, stated: float, exact: bool, may_be_wrong: bool = True
) -> Array:
    """At most 0. A caller's purity is usually near the truth, and now and then plain wrong."""
    if exact:
        return -(((purity - stated) / priors.TYPED_PURITY_SD) ** 2) / 2
    near = -(((purity - stated) / min(priors.CALLED_PURITY_SD, stated / 3)) ** 2) / 2
    return np.logaddexp(near, np.log(priors.WRONG_PURITY)) if may_be_wrong else near
