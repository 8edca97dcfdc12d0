"""What total depth said about each segment's copy number, in the models of format 1.

Both depth models reduce to one form. With u the log of a segment's expected depth over the
reference depth, in each sample, the log-likelihood is

    sum(linear * u - exposure * exp(u) - precision * u**2 / 2) + sum(shared * u)**2 / 2

The paper's Poisson model (equation 2.3) uses `linear` and `exposure`. The default took the log of
a segment's mean depth as normal, with a bias per locus that all samples share, noise of each
sample's own, and a floor that no number of loci averages away.
"""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from sifa_cli.copy_number.depth import locus_noise
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.depth import median_depth
from sifa_cli.paper.observations import Observations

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
    reference: Array  # (sample,) the depth that u is measured from
    locus_bias_sd: float

    def loglik(self, segment: int, u: Array) -> Array:
        """Of one segment, for each row of (state, sample) `u`."""
        own = u @ self.linear[segment] - np.exp(u) @ self.exposure[segment]
        return own - u**2 @ self.precision[segment] / 2 + (u @ self.shared[segment]) ** 2 / 2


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
    observations: Observations,
    normal_depth: Array | None,
    settings: SimpleNamespace,
    reference: Array | None = None,
) -> SegmentDepths:
    depth = observations.depth
    reads, n_seen = observations.per_segment(depth), observations.per_segment(depth > 0)
    seen = n_seen > 0
    normal_level = np.log(observations.normal_copies / 2)[:, None]
    if not settings.copy_number:
        zeros = np.zeros_like(reads)
        copies = zeros + observations.normal_copies[:, None]
        flat = median_depth(depth)
        return SegmentDepths(zeros, zeros, zeros, zeros, copies, zeros[:, 0], flat, 0.0)

    level, own, common, bias_sd = _levels(observations, normal_depth, settings)
    if reference is None:
        reference = median_depth(depth)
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
    else:
        terms = (reads, n_seen * reference, np.zeros_like(reads), np.zeros_like(reads))
        best = (reads * (level - 1)).sum(axis=1)
    complex_loglik = best + free.log_density(level - normal_level) - noise.log_peak
    free_copies = 2 * np.exp(normal_level + shrunk)
    return SegmentDepths(*terms, free_copies, complex_loglik, reference, bias_sd)


def _levels(
    observations: Observations, normal_depth: Array | None, settings: SimpleNamespace
) -> tuple[Array, Array, Array, float]:
    """Log mean depth per segment and sample, its own and common variance, and the locus bias."""
    depth = observations.depth
    normal = normal_depth if settings.depth_bias else None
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
