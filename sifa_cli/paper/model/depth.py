"""What total depth says about each segment's copy number.

Both depth models reduce to one form. With u the log of a segment's expected depth over the
reference depth, in each sample, the log-likelihood is

    sum(linear * u - exposure * exp(u) - precision * u**2 / 2) + sum(shared * u)**2 / 2

The paper's Poisson model (equation 2.3) uses `linear` and `exposure`. The default takes the log of
a segment's mean depth as normal, with a bias per locus that all samples share, noise of each
sample's own, and a floor that no number of loci averages away.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sifa_cli.config.fit import ModelSettings
from sifa_cli.paper.model.observations import Array, Observations

# Spread of a complex segment's log depth: what all samples share, and each sample's own.
COMPLEX_SHARED_SD = 0.35
COMPLEX_OWN_SD = 0.2
SHARED_OVER_OWN_FLOOR = 1.5
MOST_BASELINE_CANDIDATES = 200


class SegmentDepths(NamedTuple):
    linear: Array  # (segment, sample), as are the next four
    exposure: Array
    precision: Array
    shared: Array
    free_copies: Array  # total copies read off the depth alone, if reference depth is two copies
    complex_loglik: Array  # (segment,) when the copy number is free
    constant: float
    reference: Array  # (sample,) the depth that u is measured from
    locus_bias_sd: float


class _Normal(NamedTuple):
    """Per segment, a normal density with covariance diag(own) + common, on the observed samples."""

    precision: Array
    shared: Array
    log_peak: Array

    @classmethod
    def of(cls, own: Array, common: Array, seen: Array) -> "_Normal":
        precision = np.where(seen, 1 / own, 0.0)
        spread = 1 + common * precision.sum(axis=1)
        log_determinant = np.where(seen, np.log(2 * np.pi * own), 0).sum(axis=1) + np.log(spread)
        return cls(precision, precision * np.sqrt(common / spread)[:, None], -log_determinant / 2)

    def solve(self, x: Array) -> Array:
        return self.precision * x - self.shared * (self.shared * x).sum(axis=1, keepdims=True)

    def log_density(self, x: Array) -> Array:
        return self.log_peak - (x * self.solve(x)).sum(axis=1) / 2


def segment_depths(
    observations: Observations, settings: ModelSettings, reference: Array | None = None
) -> SegmentDepths:
    depth = observations.depth
    reads, n_seen = observations.per_segment(depth), observations.per_segment(depth > 0)
    seen = n_seen > 0
    normal_level = np.log(observations.normal_copies / 2)[:, None]
    if not settings.copy_number:
        zeros = np.zeros_like(reads)
        copies = zeros + observations.normal_copies[:, None]
        flat = _median_depth(depth)
        return SegmentDepths(zeros, zeros, zeros, zeros, copies, zeros[:, 0].copy(), 0.0, flat, 0.0)

    level, own, common, bias_sd = _levels(observations, settings)
    if reference is None:
        reference = _median_depth(depth)
        if settings.baseline == "inferred":
            reference = _commonest_depth(level - normal_level, own, n_seen, reference)
        given = zip(observations.samples, reference, strict=True)
        reference = np.array([settings.depths.get(name, value) for name, value in given])
    level = np.where(seen, level - np.log(reference), normal_level)

    noise = _Normal.of(own, common, seen)
    free = _Normal.of(own + COMPLEX_OWN_SD**2, common + COMPLEX_SHARED_SD**2, seen)
    pull = free.solve(level - normal_level)
    shrunk = COMPLEX_OWN_SD**2 * pull + COMPLEX_SHARED_SD**2 * pull.sum(axis=1, keepdims=True)
    if settings.depth_bias:
        terms = (noise.solve(level), np.zeros_like(reads), noise.precision, noise.shared)
        best = (terms[0] * level).sum(axis=1) / 2
        constant = noise.log_density(level).sum()
    else:
        terms = (reads, n_seen * reference, np.zeros_like(reads), np.zeros_like(reads))
        best = (reads * (level - 1)).sum(axis=1)
        constant = (depth * np.log(reference) - gammaln(depth + 1)).sum()
    complex_loglik = best + free.log_density(level - normal_level) - noise.log_peak
    free_copies = 2 * np.exp(normal_level + shrunk)
    return SegmentDepths(*terms, free_copies, complex_loglik, float(constant), reference, bias_sd)


def _median_depth(depth: Array) -> Array:
    return np.array([np.median(row[row > 0]) if row.any() else 1.0 for row in depth.T])


def _levels(
    observations: Observations, settings: ModelSettings
) -> tuple[Array, Array, Array, float]:
    """Log mean depth per segment and sample, its own and common variance, and the locus bias."""
    depth = observations.depth
    normal = observations.normal_depth if settings.depth_bias else None
    if normal is not None and normal.any():
        depth = np.column_stack([depth, normal])
    reads = np.maximum(observations.per_segment(depth), 1)
    n_seen = np.maximum(observations.per_segment(depth > 0), 1)
    n_loci = np.maximum(np.bincount(observations.segment, minlength=len(reads)), 1)
    level = np.log(reads / n_seen)
    if not settings.depth_bias:
        return level, 1 / reads, np.zeros(len(reads)), 0.0

    bias, extra = locus_noise(depth)
    # A sample that lacks some of a segment's loci does not share their bias.
    unshared = bias * (1 / n_seen - 1 / n_loci[:, None])
    own = 1 / reads + extra / n_seen + unshared + settings.segment_noise**2
    common = bias / n_loci + (SHARED_OVER_OWN_FLOOR * settings.segment_noise) ** 2
    if depth.shape[1] > len(observations.samples):
        # The matched normal is one more sample, whose copy number is known: condition on it.
        seen = observations.per_segment(depth[:, -1:])[:, 0] > 0
        offset = level[:, -1] - np.log(observations.normal_copies / 2)
        offset -= np.average(offset, weights=n_seen[:, -1] * seen)
        regional = np.average(offset**2 - own[:, -1] - common, weights=n_seen[:, -1] * seen)
        common = common + max(regional, 0.0)
        trust = seen * common / (common + own[:, -1])
        level, own = level[:, :-1] - (trust * offset)[:, None], own[:, :-1]
        common = common * (1 - trust)
    return level, own, common, float(np.sqrt(bias))


def locus_noise(depth: Array) -> tuple[float, Array]:
    """Variance of log depth that all samples share, and each one's own beyond Poisson.

    Neighbouring loci nearly always have the same copy number, so their differences are noise.
    """
    both = (depth[1:] > 0) & (depth[:-1] > 0)
    steps = np.diff(np.log(depth + 0.5), axis=0) * both / np.sqrt(2)
    for column, seen in zip(steps.T, both.T, strict=True):
        if seen.any():
            limit = 5 * np.median(np.abs(column[seen]))  # 3.4 sd: cuts off the breakpoints
            np.clip(column, -limit, limit, out=column)
    products, pairs = steps.T @ steps, both.T.astype(float) @ both
    across = ~np.eye(depth.shape[1], dtype=bool)
    bias = max(products[across].sum() / max(pairs[across].sum(), 1), 0.0)
    poisson = ((depth > 0) / (depth + 0.5)).sum(axis=0) / np.maximum((depth > 0).sum(axis=0), 1)
    variance = np.diag(products) / np.maximum(np.diag(pairs), 1)
    return bias, np.maximum(variance - bias - poisson, 0)


def _commonest_depth(level: Array, variance: Array, n_seen: Array, fallback: Array) -> Array:
    """The depth profile that most loci share. Unlike the median, gains and losses leave it be."""
    seen = n_seen > 0
    size = n_seen.mean(axis=1)
    width = variance + 0.05**2

    def closeness(centre: Array) -> Array:
        distance = (seen * (level - centre) ** 2 / width).sum(axis=1)
        return np.exp(-distance / np.maximum(seen.sum(axis=1), 1) / 2)

    filled = np.where(seen, level, np.log(fallback))
    largest = np.argsort(-size, kind="stable")[:MOST_BASELINE_CANDIDATES]
    centre = max(filled[largest], key=lambda candidate: size @ closeness(candidate))
    for _ in range(5):
        weight = n_seen * closeness(centre)[:, None] + 1e-12
        centre = (weight * filled).sum(axis=0) / weight.sum(axis=0)
    return np.exp(centre)
