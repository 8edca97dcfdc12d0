"""What total depth says about each segment's copy number.

The log of a segment's mean depth is normal across the samples. Its variance has the Poisson noise,
a bias per locus that all samples share, noise of each sample's own, and a floor that no number of
loci averages away.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from sifa_cli.alleles.evidence import AlleleEvidence
from sifa_cli.model.arrays import Array
from sifa_cli.model.observations import Observations

SHARED_OVER_OWN_FLOOR = 1.5
# Where depth varies from locus to locus it also comes in waves and spikes, as with GC and repeats.
WAVY, WAVES_OVER_LOCUS_BIAS = 0.15, 1.2
MOST_CANDIDATES = 200  # for the commonest depth
UNSEEN = 1e4  # the variance where a sample says nothing
FEWEST_LOCI = 100
# Capture makes depth vary from locus to locus. The sd of log depth between neighbours is 0.15 to
# 0.25 in a genome; data that are both deeper than a genome and about as uneven are captured too.
CAPTURED_NOISE = 0.33
DEEP, DEEP_CAPTURED_NOISE = 150, 0.15


class LogRatios(NamedTuple):
    """Each segment's depth, as the log of its ratio to the commonest depth."""

    log_ratio: Array  # (segment, sample)
    own_variance: Array  # (segment, sample) huge where the sample says nothing
    shared_variance: Array  # (segment,) of an error that all samples have in common
    wide_variance: Array  # (segment,) of that error where it is large, which it is with odds WAVY


class Depths(NamedTuple):
    ratios: LogRatios
    reference: Array  # (sample,) the depth that most loci have
    locus_bias_sd: float

    def of(self, samples: Array) -> "Depths":
        log_ratio, own, shared, wide = self.ratios
        ratios = LogRatios(log_ratio[:, samples], own[:, samples], shared, wide)
        return Depths(ratios, self.reference[samples], self.locus_bias_sd)


def why_depth_is_no_guide(observations: Observations) -> str | None:
    depth = observations.reads.coverage
    if not observations.n_segments:
        return "The loci have no positions, so no copy-number changes are fitted."
    if len(depth) < FEWEST_LOCI:
        return f"With under {FEWEST_LOCI} loci, copy number is not read off the depth."
    if is_captured(depth).all():
        bias, extra = locus_noise(depth)
        noise, median = np.sqrt(bias + extra.mean()), np.median(depth[depth > 0])
        return (
            f"The depth is that of an exome or panel (median {median:.0f}, varying by about "
            f"{noise:.0%} between neighbouring loci), so copy number is not read off it."
        )
    return None


def is_captured(depth: Array) -> Array:
    """(sample,) whether it is an exome or panel, whose depth follows the baits.

    Samples that share most of their noise had one assay, and get one verdict.
    """
    seen = [column[column > 0] for column in depth.T]
    own = np.array([locus_noise(one[:, None])[1][0] if len(one) else 0.0 for one in seen])
    median = np.array([np.median(one) if len(one) else 0.0 for one in seen])
    products, pairs = _step_products(depth)
    is_alike = products > pairs * np.maximum.outer(own, own) / 2
    assay = connected_components(is_alike, directed=False)[1]
    variance, median = (np.bincount(assay, one) / np.bincount(assay) for one in (own, median))
    return (np.sqrt(variance) > np.where(median > DEEP, DEEP_CAPTURED_NOISE, CAPTURED_NOISE))[assay]


def telling_samples(depth: Array) -> Array:
    """(sample,) all but the exomes and panels that stand beside genomes."""
    captured = is_captured(depth)
    return ~captured | captured.all()


def segment_depths(observations: Observations, floor: float) -> Depths:
    """`floor` is the least sd of a segment's log depth in one sample."""
    if observations.alleles is not None and observations.segment_copies is not None:
        return binned_depths(observations.alleles, observations.segment_copies, floor)
    depth, normal = observations.reads.coverage, observations.normal_depth
    is_telling = telling_samples(depth)
    usual, depth = depth.sum(axis=0) / np.maximum((depth > 0).sum(axis=0), 1), depth * is_telling
    if normal is not None and normal.any():
        depth = np.column_stack([depth, normal])
    reads = np.maximum(observations.per_segment(depth), 1)
    n_seen = observations.per_segment(depth > 0)
    n_loci = np.maximum(np.bincount(observations.segment, minlength=len(reads)), 1)
    n_cells = np.maximum(n_seen, 1)
    level = np.log(reads / n_cells)
    ploidy_offset = np.log(
        observations.per_segment(observations.normal_copies[:, None])[:, 0] / n_loci / 2
    )

    bias, extra = locus_noise(depth)
    # A sample that lacks some of a segment's loci does not share their bias.
    unshared = bias * (1 / n_cells - 1 / n_loci[:, None])
    own = 1 / reads + extra / n_cells + unshared + floor**2 + UNSEEN * (n_seen == 0)
    shared = bias / n_loci + (SHARED_OVER_OWN_FLOOR * floor) ** 2
    if depth.shape[1] > len(observations.samples):
        # The matched normal is one more sample, whose copy number is known: condition on it.
        offset = level[:, -1] - ploidy_offset
        offset -= np.average(offset, weights=n_seen[:, -1])
        regional = np.average(offset**2 - own[:, -1] - shared, weights=n_seen[:, -1])
        shared = shared + max(regional, 0.0)
        trust = shared / (shared + own[:, -1])
        level, own, n_seen = level[:, :-1] - (trust * offset)[:, None], own[:, :-1], n_seen[:, :-1]
        shared = shared * (1 - trust)
    reference = _commonest(level - ploidy_offset[:, None], own, n_seen)
    log_ratio = np.where(n_seen > 0, level - reference, ploidy_offset[:, None])
    ratios = LogRatios(log_ratio, own, shared, shared + WAVES_OVER_LOCUS_BIAS**2 * bias)
    return Depths(ratios, np.where(is_telling, np.exp(reference), usual), float(np.sqrt(bias)))


def binned_depths(alleles: AlleleEvidence, normal_copies: Array, floor: float) -> Depths:
    """As `segment_depths`, from depth in bins. `normal_copies` are those of each segment."""
    is_seen, offset = np.isfinite(alleles.log_ratio), np.log(normal_copies / 2)[:, None]
    level = np.nan_to_num(alleles.log_ratio)
    own = np.where(is_seen, alleles.log_ratio_variance + floor**2, UNSEEN)
    reference = _commonest(level, own, is_seen * alleles.length[:, None] + 1e-9)
    shared = np.full(len(level), (SHARED_OVER_OWN_FLOOR * floor) ** 2 + 1e-6)
    ratios = LogRatios(is_seen * (level - reference) + offset, own, shared, 9 * shared)
    return Depths(ratios, np.full(len(reference), np.nan), 0.0)


def locus_noise(depth: Array) -> tuple[float, Array]:
    """Variance of log depth that all samples share, and each one's own beyond Poisson.

    Neighbouring loci nearly always have the same copy number, so their differences are noise.
    """
    products, pairs = _step_products(depth)
    across = ~np.eye(depth.shape[1], dtype=bool)
    bias = max(products[across].sum() / max(pairs[across].sum(), 1), 0.0)
    poisson = ((depth > 0) / (depth + 0.5)).sum(axis=0) / np.maximum((depth > 0).sum(axis=0), 1)
    variance = np.diag(products) / np.maximum(np.diag(pairs), 1)
    return bias, np.maximum(variance - bias - poisson, 0)


def _step_products(depth: Array) -> tuple[Array, Array]:
    """(sample, sample) sums of products of the steps in log depth, and how many there are."""
    both = (depth[1:] > 0) & (depth[:-1] > 0)
    steps = np.diff(np.log(depth + 0.5), axis=0) * both / np.sqrt(2)
    for column, seen in zip(steps.T, both.T, strict=True):
        if seen.any():
            limit = 5 * np.median(np.abs(column[seen]))  # 3.4 sd: cuts off the breakpoints
            np.clip(column, -limit, limit, out=column)
    return steps.T @ steps, both.T.astype(float) @ both


def _commonest(level: Array, variance: Array, n_seen: Array) -> Array:
    """The log depths that most loci share. Unlike the median, gains and losses leave them be."""
    seen = n_seen > 0
    size = n_seen.mean(axis=1)
    width = variance + 0.03**2

    def closeness(centre: Array) -> Array:
        distance = (seen * (level - centre) ** 2 / width).sum(axis=1)
        return np.exp(-distance / np.maximum(seen.sum(axis=1), 1) / 2)

    filled = np.where(seen, level, (level * n_seen).sum(axis=0) / n_seen.sum(axis=0).clip(1e-12))
    largest = np.argsort(-size, kind="stable")[:MOST_CANDIDATES]
    centre = max(filled[largest], key=lambda candidate: size @ closeness(candidate))
    for _ in range(5):
        weight = n_seen * closeness(centre)[:, None] + 1e-12
        centre = (weight * filled).sum(axis=0) / weight.sum(axis=0)
    return centre
