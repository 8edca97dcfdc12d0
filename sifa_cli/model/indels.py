"""The share of an indel's mutant reads that the aligner keeps, by its kind and length.

Indels and substitutions fall in the same clones, so their VAFs would form the same clusters. The
bias is the factor on the odds of a mutant read that makes them do so.
"""

from dataclasses import replace

import numpy as np
from scipy.special import log_softmax, logsumexp, softmax

from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.reads import Noise, Reads

FACTORS = np.exp(np.arange(-45, 11) / 50)
LENGTH_EDGES = (-5, -1, 0, 2, 6)
CLASSES = tuple(
    f"{kind} of {length}"
    for kind, lengths in (("deletions", -1), ("insertions", 1))
    for length in ("1 base", "2 to 5 bases", "6 bases or more")[::lengths]
)
NOISE = Noise(np.zeros(0), 0.1)
MOST_LOCI, MOST_CLUSTERS, ROUNDS = 2000, 30, 20
FEWEST_LOCI = 10  # of either kind


def class_of(indel_length: Array) -> Array:
    """(locus,) index into CLASSES, or -1."""
    return np.where(indel_length == 0, -1, np.digitize(indel_length, LENGTH_EDGES))


def indel_factors(reads: Reads, indel_length: Array) -> Array:
    """(class,) the posterior mean of each factor, on the log scale."""
    kind = class_of(indel_length)
    indels, others = (np.flatnonzero(one) for one in (kind >= 0, kind < 0))
    if min(len(indels), len(others)) < FEWEST_LOCI:
        return np.ones(len(CLASSES))
    indels, others = (one[:: -(-len(one) // MOST_LOCI)] for one in (indels, others))
    vafs, weights = _clusters(reads.subset(others))
    of_indels, members = reads.subset(indels), kind[indels] == np.arange(len(CLASSES))[:, None]
    logs = np.zeros((len(FACTORS), len(CLASSES)))
    for row, factor in zip(logs, FACTORS, strict=True):
        by_cluster, own = _log_likelihood(of_indels, biased(vafs, factor)), weights
        for _ in range(3):  # a clone may have more than its share of the indels
            own = softmax(by_cluster + np.log(own), axis=1).mean(axis=0) + weights / len(indels)
        row += members @ logsumexp(by_cluster + np.log(own / own.sum()), axis=1)

    steps = np.log(FACTORS)
    chance, of_patient, of_class = priors.INDEL_BIAS
    # (patient's factor, class's factor, class)
    joint = log_softmax(-(((steps - steps[:, None]) / of_class) ** 2) / 2, axis=1)[..., None] + logs
    some = logsumexp(joint, axis=1).sum(axis=1) + log_softmax(-((steps / of_patient) ** 2) / 2)
    none = logs[steps == 0].sum() + np.log1p(-chance)
    posterior = softmax(np.append(some + np.log(chance), none))[:-1]
    return np.exp(np.einsum("p,pfc,f->c", posterior, softmax(joint, axis=1), steps))


def by_locus(factors: Array, indel_length: Array) -> Array:
    return np.append(factors, 1)[class_of(indel_length)]


def biased(vaf: Array, factor: Array | float) -> Array:
    return factor * vaf / (1 + (factor - 1) * vaf)


def without_bias(reads: Reads, factor: Array) -> Reads:
    """As if a locus had lost its reference reads as often as its mutant ones. By (locus,)."""
    lost = reads.alt * (1 / factor[:, None] - 1)
    return replace(reads, ref=reads.ref * factor[:, None], coverage=reads.coverage + lost)


def _clusters(reads: Reads) -> tuple[Array, Array]:
    """(cluster, sample) VAFs and (cluster,) weights of a mixture, by EM."""
    seeds = np.argsort(reads.vaf.sum(axis=1), kind="stable")
    seeds = seeds[np.linspace(0, len(seeds) - 1, min(len(seeds) // 5, MOST_CLUSTERS)).astype(int)]
    members = 1.0 * (np.arange(len(reads.alt))[:, None] == seeds)
    for _ in range(ROUNDS):
        vafs = (members.T @ reads.alt + 0.1) / (members.T @ reads.depth + 1)
        weights = (members.sum(axis=0) + 0.01) / members.sum()
        members = softmax(_log_likelihood(reads, vafs) + np.log(weights), axis=1)
    return vafs, weights


def _log_likelihood(reads: Reads, vafs: Array) -> Array:
    """(locus, cluster) but for a constant."""
    weights = reads.weights(NOISE)
    return weights * reads.alt @ np.log(vafs).T + weights * reads.ref @ np.log1p(-vafs).T
