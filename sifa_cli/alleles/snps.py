"""The BAF of segments from unphased SNPs in several samples.

A SNP's allele share less 0.5 is +d or -d, with one sign in all samples. So the mean product of two
samples' deviations is the product of their imbalances, whatever the phase, and the leading
eigenvector of those products gives every sample's d with its sign. Sampling noise is taken out of
the squares exactly, so a balanced segment is not made to look imbalanced.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sifa_cli.alleles import balance
from sifa_cli.alleles.data import Flags, Floats, Integers, Reads, Snps
from sifa_cli.alleles.series import weighted_means

_SHARED_READS = 250  # bases, within which SNPs are seen by the same fragments
_USEFUL_DEPTH = 300  # beyond which a SNP's own bias outweighs its sampling noise
_SITE_BIAS_SD = 0.03  # the prior sd of one SNP's bias in BAF
_OUTLIER_SDS = 4.5
_RUN = 50  # SNPs, over which imbalance mostly stays the same


class Deviations(NamedTuple):
    key: Integers  # (snp,)
    value: Reads  # (snp, sample) the alternative allele's share less 0.5, without reference bias
    depth: Reads  # (snp, sample) 0 where there is no data


class Scatter(NamedTuple):
    """What balanced SNPs add to the products, beyond binomial noise."""

    baseline: Floats  # (sample,) to a square
    baseline_sd: Floats
    shared: float  # to the product of two samples: the variance of a SNP's own bias


class _Moments(NamedTuple):
    products: Floats  # (sample, sample) NaN for a sample without data
    # (3, sample) sums of weight squared over depth to the powers 0, 1 and 2; weights sum to 1
    weight_sums: Floats


def deviations(snps: Snps) -> Deviations:
    snps = snps.subset(_apart(snps))
    depth = snps.ref + snps.alt
    depth[depth < 2] = 0
    value = np.zeros_like(depth)
    normal_depth = np.maximum(snps.normal_ref + snps.normal_alt, 1e-3)
    normal = (snps.normal_alt - snps.normal_ref) / (2 * normal_depth)
    site_bias = (normal - normal.mean() if len(normal) else normal) / (
        1 + 0.25 / (normal_depth * _SITE_BIAS_SD**2)
    )
    for sample in range(depth.shape[1]):
        has = depth[:, sample] > 0
        ref, alt = snps.ref[has, sample], snps.alt[has, sample]
        odds = np.exp(4 * _bias(alt / (ref + alt) - 0.5, ref + alt, site_bias[has]))
        value[has, sample] = alt / (alt + odds * ref) - 0.5
    return Deviations(snps.key, value, depth)


def weights(depth: Reads) -> Reads:
    return depth / (1 + depth / _USEFUL_DEPTH)


def unbiased_squares(value: Reads, depth: Reads) -> Reads:
    return value**2 - (0.25 - value**2) / np.maximum(depth - 1, 1)


def _apart(snps: Snps) -> Integers:
    """Of SNPs that share fragments, and so are not independent, the deepest."""
    depth = (snps.ref + snps.alt).sum(axis=1)
    kept = np.arange(len(depth))
    for shift in (0, _SHARED_READS // 2):
        cell = (snps.key[kept] + shift) // _SHARED_READS
        order = np.lexsort((-depth[kept], cell))
        kept = kept[order[np.diff(cell[order], prepend=-1) != 0]]
    return kept


def _bias(value: Reads, depth: Reads, site_bias: Reads) -> Floats:
    """Each SNP's expected deviation if balanced: a mean, and a slope on the normal's deviation.

    It is fitted on the more balanced half of the genome, where tumour cells in the normal cannot
    add to the slope.
    """
    if not len(value):
        return np.zeros(0)
    run = np.arange(len(value)) // _RUN
    squares = np.bincount(run, unbiased_squares(value, depth)) / np.bincount(run)
    square = np.clip(squares, 0, 0.25)[run]
    used = square <= max(float(np.median(square)), 0.005)
    design = np.column_stack([np.ones(len(value)), site_bias])
    damped = design[used] * (1 - 4 * square[used, None])  # a bias in odds moves an extreme BAF less
    precision = 1 / (square[used] + 0.25 / weights(depth[used]))
    prior = np.diag([1 / 0.02**2, 1 / 0.7**2])
    terms = np.linalg.solve(
        damped.T @ (damped * precision[:, None]) + prior, damped.T @ (value[used] * precision)
    )
    return np.clip(design @ terms, -0.15, 0.15)


def rows_by_segment(segment: Integers) -> Iterator[tuple[int, slice]]:
    """Each segment's rows, which are adjacent. -1 is no segment."""
    for first, end in pairwise([*np.flatnonzero(np.diff(segment, prepend=-2)), len(segment)]):
        if segment[first] >= 0:
            yield int(segment[first]), slice(first, end)


def _moments(value: Reads, depth: Reads) -> _Moments:
    """Without the SNPs that fit neither phase, such as homozygous ones taken for heterozygous."""
    weight = weights(depth).astype(float)
    squares = unbiased_squares(value, depth)
    usual = weight
    for _ in range(2):
        totals = np.maximum(usual.sum(axis=0), 1e-9)
        size = np.sqrt(np.clip((usual * squares).sum(axis=0) / totals, 0, 0.25))
        usual = weight * ~_is_outlier(value, weight, size)[:, None]
    weight = usual if usual.any() else weight
    roots = np.sqrt(weight)
    pair_weights = roots.T @ roots
    products = (roots * value).T @ (roots * value)
    np.fill_diagonal(products, (weight * squares).sum(axis=0))
    totals = np.where(np.diag(pair_weights) > 0, np.diag(pair_weights), np.nan)
    products /= np.where(pair_weights > 0, pair_weights, np.outer(totals, totals))
    shares, noise = (weight / totals) ** 2, 1 / np.maximum(depth, 1)
    return _Moments(products, np.array([(shares * noise**power).sum(axis=0) for power in range(3)]))


def _is_outlier(value: Reads, weight: Floats, size: Floats) -> Flags:
    """On the arcsine scale, where a share of n reads has a variance of 1/n."""
    misfit = (np.arcsin(2 * np.abs(value)) - np.arcsin(2 * size)) ** 2 * weight
    n_samples = (weight > 0).sum(axis=1)
    return misfit.sum(axis=1) > (np.sqrt(n_samples) + _OUTLIER_SDS - 1) ** 2


def _noise(moments: _Moments, baseline: Floats) -> tuple[Floats, Floats]:
    """Per unit of p(1 - p): the variance of a phased mean, and what squaring adds, per sample."""
    extra = 4 * np.maximum(baseline, 0)
    flat, single, double = moments.weight_sums
    return single + extra * flat, double + 2 * extra * single + extra**2 * flat


def _square_errors(moments: _Moments, baseline: Floats) -> Floats:
    square = np.clip(np.diag(moments.products) - baseline, 0, 0.25)
    linear, quadratic = _noise(moments, baseline)
    spread = _binomial_spread(square, linear)
    return np.sqrt(4 * square * spread * linear + 2 * spread**2 * quadratic)


def _binomial_spread(square: Floats, linear: Floats) -> Floats:
    """p(1 - p), kept from 0 as if one more read of each allele had been seen."""
    return np.minimum(0.25 - square + linear + 0.002, 0.25)


def find_scatter(snps: Deviations, segment: Integers) -> Scatter:
    found = [_moments(snps.value[rows], snps.depth[rows]) for _, rows in rows_by_segment(segment)]
    n_samples = snps.value.shape[1]
    products = np.array([one.products for one in found]).reshape(-1, n_samples, n_samples)
    squares = np.einsum("kss->ks", products)
    baseline = np.zeros(n_samples)
    for _ in range(2):
        errors = np.array([_square_errors(one, baseline) for one in found]).reshape(squares.shape)
        baseline, sd = np.transpose(list(map(balance.find_baseline, squares.T, errors.T)))
    is_balanced = np.abs(squares - baseline) < 2 * np.hypot(errors, sd)
    precision = np.where(is_balanced, 1 / np.hypot(errors, sd), 0)
    pairs = precision[:, :, None] * precision[:, None, :] * (1 - np.eye(n_samples))
    most = max(float(np.median(baseline)), 0)
    shared = (pairs * np.nan_to_num(products)).sum() / pairs.sum() if pairs.any() else most
    return Scatter(baseline, sd, float(np.clip(shared, 0, max(baseline.max(), 0))))


def imbalances(
    snps: Deviations, segment: Integers, n_segments: int, scatter: Scatter, is_phased: bool
) -> tuple[Floats, Floats]:
    """(segment, sample): BAF less 0.5, and its variance."""
    n_samples = snps.value.shape[1]
    found, variance = np.full((2, n_segments, n_samples), np.nan)
    for index, rows in rows_by_segment(segment):
        moments = _moments(snps.value[rows], snps.depth[rows])
        present = np.flatnonzero(np.isfinite(moments.weight_sums[0]))
        for own in [present] if is_phased and len(present) else present[:, None]:
            found[index, own], variance[index, own] = _leading_imbalance(
                _Moments(moments.products[np.ix_(own, own)], moments.weight_sums[:, own]),
                Scatter(scatter.baseline[own], scatter.baseline_sd[own], scatter.shared),
            )
    return found, variance


def _leading_imbalance(moments: _Moments, scatter: Scatter) -> tuple[Floats, Floats]:
    n_samples = len(scatter.baseline)
    linear, quadratic = _noise(moments, scatter.baseline)
    spread = _binomial_spread(np.clip(np.diag(moments.products), 0, 0.25), linear)
    damping = 4 * spread
    added = scatter.shared * np.outer(damping, damping)
    np.fill_diagonal(added, scatter.baseline * damping)
    products = moments.products - added
    scale = 1 / np.sqrt(linear)
    values, vectors = np.linalg.eigh(products * np.outer(scale, scale))
    top, direction = values[-1], vectors[:, -1]
    share = direction**2

    n_snps = share @ (quadratic / linear**2)  # their effective number
    loading = direction * scale * damping * np.sqrt(moments.weight_sums[0])
    along = share @ spread + scatter.shared * max(loading.sum() ** 2 - loading @ loading, 0)
    systematic = share @ (scale**2 * damping * scatter.baseline_sd)
    by_chance = along * np.sqrt(n_snps)
    # Noise alone has a largest eigenvalue above 0; this is its mean for a random symmetric matrix.
    from_noise = 2 * by_chance * (np.sqrt(n_samples) - n_samples ** (-1 / 6))
    if top - from_noise <= balance.SIGNIFICANT * np.hypot(np.sqrt(2) * by_chance, systematic):
        errors = np.hypot(_square_errors(moments, scatter.baseline), scatter.baseline_sd)
        return np.zeros(n_samples), balance.unseen_square(np.diag(products), errors)

    unphased = 1 + n_snps * along / top  # what not knowing the phase multiplies a variance by
    top = max(top - (1 - share) @ spread * unphased, top / 2)
    # The error is taken between the estimate and balance, as `root_error` needs.
    error = np.sqrt(4 * top * along + 2 * by_chance**2 + systematic**2)
    tangent = error / (2 * np.sqrt(top))
    from_balance = np.sqrt(2 * by_chance**2 + systematic**2)
    widening = balance.root_error(top, from_balance) / from_balance * 2 * np.sqrt(top)
    variance = share * (tangent * widening) ** 2 * spread / (share @ spread)
    variance += (1 - share) * spread * unphased
    found = np.sqrt(top) * direction / scale
    found *= np.sign(found[np.abs(found).argmax()])
    return np.clip(found, -0.5, 0.5), variance / scale**2


def phase_log_odds(snps: Deviations, imbalance: Floats) -> Reads:
    """(snp, sample): each sample's evidence that `alt` is on haplotype A, given its imbalance."""
    slope = np.arctanh(2 * np.clip(np.nan_to_num(imbalance), -0.45, 0.45))
    return (4 * slope * snps.value * weights(snps.depth)).astype(np.float32)


def phased_means(snps: Deviations, group: Integers, imbalance: Floats, is_phased: bool) -> Floats:
    """(group, sample): BAF less 0.5 in small groups of SNPs, given each group's segment's.

    A SNP counts by how sure its phase is. Choosing each one's likelier phase would inflate a faint
    imbalance.
    """
    expected = np.nan_to_num(imbalance)
    log_odds = phase_log_odds(snps, expected.astype(np.float32)[group])
    total, means = log_odds.sum(axis=1), np.empty_like(expected)
    for sample in range(expected.shape[1]):
        phase = np.tanh((total if is_phased else log_odds[:, sample]) / 2)
        size = np.abs(expected).sum(axis=1) if is_phased else expected[:, sample]
        phase[size[group] == 0] = 1  # in a balanced segment, any phase will do
        seen, sureness = (
            weighted_means(values, weights(snps.depth[:, sample]), group, len(expected))
            for values in (phase * snps.value[:, sample], phase**2)
        )
        residual = (seen - expected[:, sample]) / np.sqrt(np.maximum(sureness, 0.01))
        means[:, sample] = expected[:, sample] + residual
    return means
