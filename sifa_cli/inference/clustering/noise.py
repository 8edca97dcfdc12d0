"""Learning the error rates and the overdispersion from the clusters' residuals."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, logsumexp

from sifa_cli.inference.clustering.clusters import GRID_SIZE, Clusters
from sifa_cli.model import grid
from sifa_cli.model.arrays import Array
from sifa_cli.model.ascertainment import log_boost
from sifa_cli.model.reads import BINOMIAL, Noise

LOCUS_SDS = np.array([0, *np.geomspace(0.01, 0.4, 12)])
CORRELATIONS = np.array([0, *np.geomspace(1e-5, 0.1, 19)])
SHARED_SDS = np.array([0, *np.geomspace(0.015, 0.2, 10)])
STRAY_SHARES = np.array([0, *np.geomspace(0.01, 0.3, 9)])
SIZES = (LOCUS_SDS, CORRELATIONS, SHARED_SDS)
PRICE = 3.0  # in nats, of each kind of overdispersion, so that binomial reads are left as they are
USUAL = np.array([0.1, 0.005, 0.05])  # the means of their exponential priors
FEWEST_EXPECTED = 4.0  # mutant reads; with fewer, residuals are too skewed to use
NEARLY_ALL = 0.97
LARGEST_RESIDUAL = 4.0
MOST_CELLS = 20_000
LEAST_WEIGHT = 0.05
ERROR_RATES = np.geomspace(1e-5, 1e-2, 16)
# The sd of the patient's log rate below and above the usual one, and of a sample's around that.
ERROR_SDS, SAMPLE_ERROR_SD = (2.0, 0.5), 0.7


class Residuals(NamedTuple):
    """Of some loci against their clusters. Arrays are (locus, sample), and 0 in cells of no use.

    A locus whose cluster or multiplicity is in doubt is listed for each, and `free` is shared out.
    """

    cluster: Array  # (locus,)
    values: Array  # in binomial standard deviations
    free: Array  # the share of a degree of freedom that fitting the cluster has left to the cell
    depth: Array
    spread: Array  # p q
    loading: Array  # of the locus's common factor

    def inflation(self, locus_sd: float, correlation: float) -> Array:
        return 1 + np.maximum(self.depth - 1, 0) * (locus_sd**2 * self.spread + correlation)

    def explained(self, locus_sd: float, correlation: float, shared_sd: float) -> "Explained":
        inflation = self.inflation(locus_sd, correlation)
        pull = shared_sd * self.loading / inflation
        volume = 1 + shared_sd * (pull * self.loading).sum(axis=1)
        factor = (pull * self.values).sum(axis=1) / volume
        squares = (self.values - shared_sd * factor[:, None] * self.loading) ** 2 / inflation
        return Explained(squares, inflation, factor**2, volume)


class Explained(NamedTuple):
    """A locus's squares and that of its common factor add up to its chi-squared."""

    squares: Array  # (locus, sample) of what the factor leaves, over their variances
    inflation: Array  # (locus, sample)
    factor_square: Array  # (locus,)
    volume: Array  # (locus,) what the factor multiplies the determinant of its covariance by


def residuals(clusters: Clusters, rng: np.random.Generator) -> Residuals:
    likelihood, sums = clusters.problem.likelihood, clusters.sums
    genotypes, n_samples = likelihood.genotypes, len(likelihood.top)
    loci = rng.permutation(len(sums.chances))[: MOST_CELLS // n_samples + 200]
    loci, cluster, row, weight = _explanations(clusters, loci, rng)
    slope = genotypes.slopes_at(loci, row)
    vaf = np.minimum(slope * clusters.cellularity.T[cluster] + likelihood.noise.error_rate, 0.99)
    reads = likelihood.reads.subset(loci)
    # A locus pulls its cluster toward itself, by its share of the cluster's reads.
    in_cluster = sums.counts[..., :2].sum(axis=(2, 3))[cluster]
    free = 1 - likelihood.features[loci, :, :2].sum(axis=2) / np.maximum(in_cluster, 1e-9)
    usable = (reads.depth * np.minimum(vaf, 1 - vaf) >= FEWEST_EXPECTED) & (free > 0.2)
    sd = np.sqrt(vaf * (1 - vaf) / np.maximum(reads.depth, 1))
    values = (reads.vaf - vaf) / sd / np.sqrt(np.maximum(free, 0.2))
    if (
        likelihood.limit
    ):  # it cuts away low VAFs, so only the upper half shows a faint clone's spread
        boosts = likelihood.table(clusters.cellularity)[:, :, -1]
        levels = genotypes.level[genotypes.rows_of(loci, row)].T
        called = np.exp(-log_boost(boosts[np.arange(n_samples)[:, None], levels, cluster]))[:, None]
        usable &= (called > NEARLY_ALL) | ((called > 0.5) & (values > 0))
    columns = values, free * weight[:, None], reads.depth, vaf * (1 - vaf), vaf / sd
    return Residuals(cluster, *(x * usable for x in columns))


def _explanations(
    clusters: Clusters, loci: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array, Array]:
    """Each of the loci in its clusters and multiplicities: locus, cluster, exact row and weight.

    The likeliest alone would make the residuals too small, and one draw would leave the noise of a
    small patient to the seed.
    """
    likelihood = clusters.problem.likelihood
    place, cluster, weight = _thinned(clusters.posterior.chances[loci, : clusters.k], rng)
    loci = loci[place]
    by_row = likelihood.row_chances(loci, cluster, clusters.mixture) * weight[:, None]
    place, row = np.nonzero(by_row)
    exact = likelihood.genotypes.exact_row[likelihood.genotypes.rows_of(loci[place], row)]
    by_exact_row = np.zeros_like(by_row)
    np.add.at(by_exact_row, (place, exact), by_row[place, row] * (exact >= 0))
    place, row, weight = _thinned(by_exact_row, rng)
    return loci[place], cluster[place], row, weight


def _thinned(chances: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Rows, columns and weights. Of the small chances, a few are drawn to stand for all."""
    rows, columns = np.nonzero(rng.random(chances.shape) * LEAST_WEIGHT < chances)
    return rows, columns, np.maximum(chances[rows, columns], LEAST_WEIGHT)


def overdispersion(found: Residuals) -> list[tuple[float, float, float]]:
    """The `locus_sd`, `correlation` and `shared_sd` under which the residuals are likeliest.

    The first two can stand for each other in the cells that have residuals, but not in faint ones.
    So if the likeliest sizes have a correlation, the likeliest without one follow.
    """
    free = found.free
    locus_free = free.sum(axis=1) / np.maximum((free > 0).sum(axis=1), 1)

    def log_posterior(sizes: tuple[float, ...]) -> float:
        squares, inflation, factor_square, volume = found.explained(*sizes)
        own = (free * (_capped(squares) + np.log(inflation))).sum()
        common = locus_free @ (_capped(factor_square) + np.log(volume))
        return log_dispersion_prior(*sizes) - (own + common) / 2

    def fitted(*order: int) -> tuple[float, float, float]:
        sizes: tuple[float, ...] = (0.0, 0.0, 0.0)
        for kind in order:
            choices = [(*sizes[:kind], float(size), *sizes[kind + 1 :]) for size in SIZES[kind]]
            sizes = max(choices, key=log_posterior)
        return sizes[0], sizes[1], sizes[2]

    best = max(fitted(0, 2, 1, 0, 2), fitted(1, 2, 0, 1, 2), key=log_posterior)
    return [best, fitted(0, 2, 0)] if best[1] else [best]


def _capped(squares: Array) -> Array:
    """A wild residual is an outlier's, and says little of the rest."""
    beyond = np.maximum(squares / LARGEST_RESIDUAL**2, 1)
    return squares / beyond + 4 * np.log(beyond)


def log_dispersion_prior(*sizes: float) -> float:
    return -PRICE * np.count_nonzero(sizes) - float((sizes / USUAL).sum())


def log_noise_terms(clusters: Clusters) -> float:
    """What must be taken off a score before it is compared with one under another noise."""
    likelihood = clusters.problem.likelihood
    noise = likelihood.noise
    prior = log_dispersion_prior(noise.locus_sd, noise.correlation, noise.shared_sd)
    prior -= PRICE * bool(noise.stray_share)
    return float(likelihood.reads.log_orderings(noise).sum()) + prior + _log_excess(clusters)


def _log_excess(clusters: Clusters) -> float:
    """Of a beta-binomial over the weighted likelihood, with each locus where it fits best.

    The weighted likelihood sums to more than 1 where few mutant reads are expected. That does no
    harm under one noise, but between two it would favour the larger.
    """
    likelihood = clusters.problem.likelihood
    genotypes, noise = likelihood.genotypes, likelihood.noise
    if not (noise.locus_sd or noise.correlation or noise.stray_share):
        return 0.0
    loci = np.flatnonzero(clusters.owners < clusters.k)
    rows = clusters.posterior.row_chances[loci].argmax(axis=1)
    vaf = genotypes.slopes_at(loci, rows) * clusters.cellularity.T[clusters.owners[loci]]
    vaf = np.minimum(vaf + noise.error_rate, 0.99)
    is_loose, excess = genotypes.is_loose[genotypes.rows_of(loci, rows)] == 1, 0.0
    for part, own in ((~is_loose, noise), (is_loose, noise.loosened)):
        if own.locus_sd or own.correlation:
            reads, p = likelihood.reads.subset(loci[part]), vaf[part]
            size = 1 / (own.correlation + own.locus_sd**2 * p * (1 - p)) - 1
            a, b = size * p, size * (1 - p)
            exact = betaln(reads.alt + a, reads.ref + b) - betaln(a, b)
            weighted = reads.weights(own) * (reads.alt * np.log(p) + reads.ref * np.log1p(-p))
            orderings = reads.log_orderings(BINOMIAL) - reads.log_orderings(own)
            excess += (exact - weighted).sum() + orderings.sum()
    return float(excess)


def stray_share(clusters: Clusters) -> float:
    """The likeliest share of stray loci, from their probabilities under the present share."""
    likelihood = clusters.problem.likelihood
    present, genotypes = likelihood.noise.stray_share, likelihood.genotypes
    if not present:
        return 0.0
    loci = np.flatnonzero(clusters.owners < clusters.k)
    by_row = clusters.posterior.row_chances[loci]
    rows = genotypes.first_row[genotypes.group[loci], None] + np.arange(by_row.shape[1])
    is_stray = genotypes.exact_row[np.minimum(rows, len(genotypes.exact_row) - 1)] < 0
    chance = np.clip((by_row * is_stray).sum(axis=1), 0, 1)[:, None]
    # A locus that fits its clone in no other way could still be an outlier.
    odds = chance * STRAY_SHARES / present + (1 - chance) * (1 - STRAY_SHARES) / (1 - present)
    logs = np.log(np.maximum(odds, 0.05)).sum(axis=0) - PRICE * (STRAY_SHARES > 0)
    return float(STRAY_SHARES[logs.argmax()])


def error_rates(clusters: Clusters, usual: float) -> Array:
    """(sample,) from the clones that a sample lacks, or if it lacks none, from the others."""
    likelihood, counts = clusters.problem.likelihood, clusters.sums.counts
    # A mutation is real in some sample, so errors are well below even the faint ones' best VAF.
    ceiling = np.quantile(likelihood.reads.vaf.max(axis=1), 0.25) / 3
    rates = ERROR_RATES[: max(np.searchsorted(ERROR_RATES, ceiling), 1)]
    # Other clones would use the error rate to mend faults that have nothing to do with it.
    evidence, is_faint = [], clusters.cellularity < 4 * ERROR_RATES[-1]
    for rate in rates:
        noise = Noise(np.full(len(likelihood.top), rate))
        found = grid.profiles(replace(likelihood, noise=noise).on_grid(counts, GRID_SIZE))
        evidence.append((found.log_mass(clusters.prior) * is_faint).sum(axis=1))
    fine = np.linspace(np.log(rates[0]), np.log(rates[-1]), 8 * len(rates) - 7)
    logs = np.array([_smoothed(row, len(fine)) for row in np.array(evidence).T])
    around = -(((fine - fine[:, None]) / SAMPLE_ERROR_SD) ** 2) / 2
    joint = logs[:, None] + around - logsumexp(around, axis=1, keepdims=True)
    excess = fine - np.log(max(usual, ERROR_RATES[0]))
    shared = (
        logsumexp(joint, axis=2).sum(axis=0) - (excess / np.where(excess < 0, *ERROR_SDS)) ** 2 / 2
    )
    return np.exp(fine[joint[:, shared.argmax()].argmax(axis=1)])


def _smoothed(values: Array, size: int) -> Array:
    """Parabolas through each three neighbours, at `size` even steps."""
    if len(values) < 3:
        return np.linspace(values[0], values[-1], size)
    place = np.linspace(0, len(values) - 1, size)
    middle = np.clip(place.round().astype(int), 1, len(values) - 2)
    before, here, after, offset = (
        values[middle - 1],
        values[middle],
        values[middle + 1],
        place - middle,
    )
    return here + offset * (after - before + offset * (after - 2 * here + before)) / 2
