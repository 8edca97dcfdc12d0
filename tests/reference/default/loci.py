"""The likelihood of one locus, cell by cell, and the marginal likelihood of a few."""

import itertools
import math

import numpy as np
from scipy import stats
from scipy.special import betaln, binom, logsumexp

from sifa_cli.model import priors
from sifa_cli.model.genotypes import EARLY, FIXED, LATE
from sifa_cli.model.reads import ALWAYS_MISSED, LOOSE_SD


def worth(alt, depth, noise, is_loose):
    """The binomial variance of a cell's VAF over the variance that `Noise` gives it."""
    if depth == 0:
        return 1.0
    p = (alt + 0.5) / (depth + 1)
    extra = (noise.locus_sd**2 + is_loose * LOOSE_SD**2) * p * (1 - p) + noise.correlation
    return (1 / depth) / (1 / depth + extra * (depth - 1) / depth)


def cell_terms(likelihood, locus, sample, is_loose=False):
    """Its weighted mutant and reference reads, and if any cell is uncalled, whether it is."""
    alt, ref = likelihood.reads.alt[locus, sample], likelihood.reads.ref[locus, sample]
    weight = worth(alt, alt + ref, likelihood.noise, is_loose)
    terms = weight * alt, weight * ref, likelihood.reads.uncalled[locus, sample]
    return terms[: likelihood.reads.n_terms]


def log_looseness(likelihood, locus, row):
    """What a loose row adds for its other binomial coefficients, and its other unit of counts."""
    total = 0.0
    if not likelihood.genotypes.is_loose[row]:
        return total
    for alt, depth in zip(likelihood.reads.alt[locus], likelihood.reads.depth[locus], strict=True):
        for sign, loose in ((1, True), (-1, False)):
            weight = worth(alt, depth, likelihood.noise, loose)
            total += sign * np.log(binom(weight * depth, weight * alt) * weight ** (alt > 0))
    return total


def cell_log_likelihood(likelihood, locus, sample, vaf, is_loose=False):
    vaf, error = np.minimum(vaf, 1), likelihood.noise.error_rate[sample]
    seen = vaf * (1 - error) + (1 - vaf) * error
    alt, ref = cell_terms(likelihood, locus, sample, is_loose)[:2]
    if not likelihood.reads.uncalled[locus, sample]:
        return alt * np.log(seen) + ref * np.log(1 - seen)
    limit, depths = likelihood.reads.limits[sample], likelihood.reads.coverage[:, sample]
    too_few = [
        stats.binom.cdf(max(limit.reads, math.ceil(limit.vaf * depth - 1e-9)) - 1, depth, seen)
        for depth in depths[depths > 0]
    ]
    return np.log(ALWAYS_MISSED + (1 - ALWAYS_MISSED) * np.mean(too_few, axis=0))


def log_any_vaf(alt, ref):
    """(locus,) with a uniform VAF in each sample."""
    return betaln(alt + 1, ref + 1).sum(axis=1)


def rows_of(genotypes, locus):
    group = genotypes.group[locus]
    return range(genotypes.first_row[group], genotypes.first_row[group + 1])


def log_likelihood(likelihood, locus, row, cellularity):
    """(..., clone) from (..., sample, clone)."""
    genotypes, total = likelihood.genotypes, 0
    for sample, level in enumerate(genotypes.level[row]):
        vaf = genotypes.slopes[sample, level] * cellularity[..., sample, :]
        total += cell_log_likelihood(likelihood, locus, sample, vaf, genotypes.is_loose[row])
    return total


def log_joint(likelihood, locus, mixture):
    """(row, ..., clone) of the locus's reads, its multiplicity and its clone."""
    genotypes, early = likelihood.genotypes, mixture.early_share
    timing = {FIXED: 1, LATE: 1 - early, EARLY: early}
    return np.array(
        [
            log_likelihood(likelihood, locus, row, mixture.cellularity)
            + np.log(mixture.weights * timing[genotypes.timing[row]])
            + genotypes.log_prior[row]
            + log_looseness(likelihood, locus, row)
            for row in rows_of(genotypes, locus)
        ]
    )


def chances(likelihood, locus, mixture):
    """Of each (row, clone), and of each other component; and the locus's log-likelihood."""
    in_clones = log_joint(likelihood, locus, mixture)
    in_others = likelihood.others[locus] + np.log(mixture.other_weights)
    total = logsumexp(np.append(in_clones, in_others))
    return np.exp(in_clones - total), np.exp(in_others - total), total


def log_marginal(problem, rank, cellularities, masses):
    """A term for each choice of every locus's clone and multiplicity, times the k! namings.

    A cellularity takes the (sample, value) `cellularities` with the chances `masses`. No row may be
    loose.
    """
    likelihood, k = problem.likelihood, len(rank)
    genotypes, n_samples = likelihood.genotypes, len(cellularities)
    options = [
        [
            *itertools.product(range(k), rows_of(genotypes, locus)),
            *((k + other, None) for other in range(len(problem.other_priors))),
        ]
        for locus in range(problem.n_loci)
    ]
    curves = {
        (locus, row): np.array(
            [
                cell_log_likelihood(
                    likelihood, locus, s, genotypes.slopes[s, level] * cellularities[s]
                )
                for s, level in enumerate(genotypes.level[row])
            ]
        )
        for locus in range(problem.n_loci)
        for row in rows_of(genotypes, locus)
    }
    terms = []
    for choice in itertools.product(*options):
        logs, total = np.zeros((k, n_samples, len(masses))), 0.0
        sizes, timed = np.zeros(k + len(problem.other_priors)), np.zeros((k, 3))
        for locus, (owner, row) in enumerate(choice):
            if row is None:
                total += likelihood.others[locus, owner - k]
            else:
                logs[owner] += curves[locus, row]
                timed[owner, genotypes.timing[row]] += 1
                total += genotypes.log_prior[row]
                # Polya's urn, which is a flat Dirichlet with the shares summed out.
                total += math.log((sizes[owner] + 1) / (sizes[:k].sum() + k))
            sizes[owner] += 1
        for other, (a, b) in enumerate(problem.other_priors):
            passed_on = sizes[:k].sum() + sizes[k + other + 1 :].sum()
            total += betaln(a + sizes[k + other], b + passed_on) - betaln(a, b)
        for clone in range(k):
            a, b = priors.EARLY_PRIORS[rank[clone]]
            total += betaln(a + timed[clone, EARLY], b + timed[clone, LATE]) - betaln(a, b)
        top = logs.max(axis=2, keepdims=True)
        terms.append(total + top.sum() + np.log(np.exp(logs - top) @ masses).sum())
    return np.array(terms) + math.log(math.factorial(k)) + priors.log_clones_prior(k)
