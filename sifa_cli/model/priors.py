"""The priors of fractions, of the loci's clones and of the tree."""

import math
from functools import cache

import numpy as np
from scipy.special import betaln, gammaln, log_softmax

from sifa_cli.compiled.jit import kernel
from sifa_cli.model import grid
from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import EARLY, LATE

# A fraction is zero, or exponential with one of these means, or uniform. How often each is the
# case is learned from the patient, starting from the counts below.
FRACTION_MEANS = (0.0007, 0.004, 0.02, 0.1, 0.3)
FRACTION_KINDS_PRIOR = np.array([1.0, 0.1, 0.1, 0.3, 0.7, 0.7, 0.7])
KIND_ROUNDS = 12
BRANCHING_SD = 1.5  # among patients, of the log weight of a leaf
# The prior of k clones falls as a power of k plus an offset. A fourth clone about halves it, while
# a hundredth costs next to nothing.
CLONES_POWER, CLONES_OFFSET = 4.0, 2.0
# Beta priors of the share of a clone's mutations that precede their locus's copy-number events, by
# the clone's rank. Only a clone that is in most tumour cells of some sample can hold that sample's
# clonal events; the others' share is all but fixed, or two copies could pass for twice the cells.
SUBCLONAL, CLONAL_SOMEWHERE, TRUNK = range(3)
EARLY_PRIORS = np.array([(200.0, 10_000.0), (0.7, 3.0), (1.0, 1.0)])
TYPED_PURITY_SD, CALLED_PURITY_SD = 0.0005, 0.03
WRONG_PURITY = 0.002  # density of any other purity, against that of the stated one


@cache
def fraction_kinds(size: int) -> Array:
    """(kind, point) each kind's probabilities on the grid."""
    edges = grid.cell_edges(size)
    masses = np.diff([*(-np.exp(-edges / mean) for mean in FRACTION_MEANS), edges])
    kinds = np.zeros((1 + len(masses), size))
    kinds[0, 0], kinds[1:, 1:] = 1, masses / masses.sum(axis=1, keepdims=True)
    return kinds


def usual_kinds() -> Array:
    return FRACTION_KINDS_PRIOR / FRACTION_KINDS_PRIOR.sum()


def learned_kinds(evidence: Array, repeats: Array | None = None) -> Array:
    """The share of each kind, by EM, from the (fraction, kind) likelihood of each."""
    shares = usual_kinds()
    repeats = np.ones(len(evidence)) if repeats is None else repeats.astype(float)
    _learn_kinds(np.ascontiguousarray(evidence.T), repeats, FRACTION_KINDS_PRIOR, shares)
    return shares


@kernel
def _learn_kinds(evidence: Array, repeats: Array, prior: Array, shares: Array) -> None:
    weights = np.zeros(len(repeats))
    for _ in range(KIND_ROUNDS):
        weights[:] = 0.0
        for kind in range(len(shares)):
            for one in range(len(weights)):
                weights[one] += evidence[kind, one] * shares[kind]
        for one in range(len(weights)):
            weights[one] = repeats[one] / weights[one]
        for kind in range(len(shares)):
            count = 0.0
            for one in range(len(weights)):
                count += evidence[kind, one] * weights[one]
            shares[kind] = prior[kind] + shares[kind] * count
        shares /= shares.sum()


def log_partition_prior(sizes: Array) -> float:
    """Of a split of the loci into unnamed clones, whose shares have a flat Dirichlet prior."""
    return log_count_prior(len(sizes), sizes.sum()) + float(gammaln(sizes + 1).sum())


def log_count_prior(k: int, n_loci: float) -> float:
    """The part of that prior which does not depend on the clones' sizes."""
    return float(gammaln(k + 1) + gammaln(k) - gammaln(n_loci + k)) + log_clones_prior(k)


def log_clones_prior(k: int) -> float:
    return -CLONES_POWER * math.log1p(k / CLONES_OFFSET)


def log_timing_prior(timed: Array, rank: Array) -> Array:
    """Of each clone's counts of early and late mutations, with its share of them summed out."""
    early, late = np.moveaxis(EARLY_PRIORS[rank], -1, 0)
    return betaln(early + timed[..., EARLY], late + timed[..., LATE]) - betaln(early, late)


def log_tree_count(n_clones: int, founder_penalty: float) -> float:
    """The sum of the prior weights of all trees on so many tumour clones, by Cayley's formula.

    The prior of the shape averages 1 over trees of one founder. At the usual penalty the others add
    0.2 nats for two clones, and about 0.05 for any more, which is left out.
    """
    return float((n_clones - 1) * np.log(n_clones + np.exp(-founder_penalty)))


@cache
def log_shape_prior(most_clones: int) -> Array:
    """(tumour clones, leaves) the weight of one tree, against the mean over trees of its size.

    Most trees have about 37% leaves, while a tumour may be a chain or a bush. So each leaf adds
    the patient's own tendency to branch, and that is summed out.
    """
    leaves, tendencies = np.arange(most_clones + 1), BRANCHING_SD * np.linspace(-2, 2, 17)
    log_chances = log_softmax(-((tendencies / BRANCHING_SD) ** 2) / 2)[:, None]
    table, log_stirling = np.zeros((len(leaves), len(leaves))), np.zeros(1)
    for n in leaves[1:]:
        # With one founder, n! / L! * S(n - 1, n - L) trees have L leaves (Renyi 1959).
        log_counts = log_softmax(log_stirling[::-1] - gammaln(leaves[1 : n + 1] + 1))
        tilts = np.outer(tendencies, leaves)
        means = np.logaddexp.reduce(tilts[:, 1 : n + 1] + log_counts, axis=1, keepdims=True)
        table[n] = np.logaddexp.reduce(log_chances + tilts - means, axis=0)
        stay = np.append(log_stirling[1:] + np.log(leaves[1:n]), -np.inf)
        log_stirling = np.append(-np.inf, np.logaddexp(stay, log_stirling))
    return table


def log_stated_purity(purity: Array, stated: float, exact: bool) -> Array:
    """At most 0. A caller's purity is usually within 0.03, and now and then plain wrong."""
    if exact:
        return -(((purity - stated) / TYPED_PURITY_SD) ** 2) / 2
    near = -(((purity - stated) / min(CALLED_PURITY_SD, stated / 3)) ** 2) / 2
    return np.logaddexp(near, np.log(WRONG_PURITY)) - np.log1p(WRONG_PURITY)
