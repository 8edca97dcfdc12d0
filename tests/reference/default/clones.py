"""Trees and fractions: by listing every state of a small grid, and by drawing without any grid."""

import functools
import itertools
import math

import numpy as np

from sifa_cli.model.priors import BRANCHING_SD, FRACTION_MEANS
from tests.reference.trees import inherits


@functools.cache
def all_trees(k):
    """Every vector of parents in which each of the clones descends from clone 0."""

    def is_rooted(tree, clone):
        for _ in range(k):
            clone = tree[clone] if clone else 0
        return clone == 0

    vectors = ((-1, *parents) for parents in itertools.product(range(k), repeat=k - 1))
    return [tree for tree in vectors if all(is_rooted(tree, clone) for clone in range(k))]


def n_leaves(tree):
    return sum(clone not in tree for clone in range(1, len(tree)))


@functools.cache
def shape_weight(k, leaves):
    """Averaged over the tendency to branch. At each, trees of one founder weigh 1 on average."""
    tendencies = BRANCHING_SD * np.linspace(-2, 2, 17)
    others = [n_leaves(tree) for tree in all_trees(k) if tree.count(0) == 1]
    weights = np.exp(tendencies * leaves) / np.exp(np.outer(others, tendencies)).mean(axis=0)
    return np.average(weights, weights=np.exp(-((tendencies / BRANCHING_SD) ** 2) / 2))


def tree_weight(tree, founder_penalty):
    shape = shape_weight(len(tree), n_leaves(tree))
    return shape * math.exp(-founder_penalty * (tree.count(0) - 1))


def tree_weights(k, founder_penalty):
    return np.array([tree_weight(tree, founder_penalty) for tree in all_trees(k)])


def cellularities(tree, fractions):
    """From (..., tumour clone) to (..., clone), with the purity in the place of clone 0."""
    return fractions @ np.array([inherits(tree, clone)[1:] for clone in range(len(tree))]).T


def drawn_fractions(kinds, shape, rng):
    """From the prior, whose (..., kind) shares must broadcast against `shape`."""
    kind = (rng.random((*shape, 1)) > np.cumsum(kinds, axis=-1)[..., :-1]).sum(axis=-1)
    uniform, means = rng.random(shape), np.array([1, *FRACTION_MEANS, 1])[kind]
    exponential = -means * np.log1p(uniform * np.expm1(-1 / means))  # cut off at 1
    return np.select([kind == 0, kind <= len(FRACTION_MEANS)], [0, exponential], uniform)


def fraction_density(kinds, fraction):
    """Of the part of the prior that is not zero."""
    return kinds[-1] + sum(
        share * np.exp(-fraction / mean) / mean / -np.expm1(-1 / mean)
        for share, mean in zip(kinds[1:-1], FRACTION_MEANS, strict=True)
    )


def weighted_draws(tree, curve, kinds, n_draws, rng):
    """(draw, clone) cellularities in one sample, and weights whose mean is its evidence.

    `curve` gives their log-likelihood. The cellularities are shares of the sample's top.
    """
    shares = cellularities(tree, drawn_fractions(kinds, (n_draws, len(tree) - 1), rng))
    return shares, np.exp(curve(np.minimum(shares, 1))) * (shares[:, 0] <= 1)


def log_evidence(tree, curves, kinds, n_draws, rng):
    """Of all samples, and its standard error."""
    weights = np.array([weighted_draws(tree, one, kinds, n_draws, rng)[1] for one in curves])
    means = weights.mean(axis=1)
    return np.log(means).sum(), np.sqrt(((weights / means[:, None]).var(axis=1) / n_draws).sum())
