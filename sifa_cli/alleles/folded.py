"""The BAF of segments from bins that sum each SNP's smaller count.

Such a sum is below half of the reads even in a balanced bin, by an amount that depends on the
depth. That dependence is computed exactly and inverted.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from sifa_cli.alleles import balance, series
from sifa_cli.alleles.data import Floats, FoldedBins, Integers

NEARLY_PURE = 0.46  # beyond this imbalance one allele has no reads, and so there is no noise to see

_DEPTHS = np.geomspace(1, 2000, 45)
_SQUARES = np.linspace(0, 0.5, 201) ** 2


class Folded(NamedTuple):
    """One sample's bins that have data."""

    key: Integers
    value: Floats  # 0.5 less the smaller counts' share
    depth: Floats  # of one SNP
    reads: Floats


def of_sample(bins: FoldedBins, sample: int) -> Folded:
    has = (bins.total[:, sample] > 0) & (bins.n_snps[:, sample] > 0)
    minor, total, n_snps = (values[has, sample] for values in bins[1:])
    return Folded(bins.key[has], 0.5 - minor / total, total / n_snps, total)


def relative_variance(level: Floats, depth: Floats | float) -> Floats:
    """Of a deviation's absolute value whose mean is `level`, against that of a balanced share."""
    folding = np.interp(level * 2 * np.sqrt(depth), [0.8, 1.17, 2.0], [0.36, 0.64, 0.97])
    return folding * np.maximum(1 - 4 * level**2, 0.05)


@cache
def _expected() -> Floats:
    """(depth, squared imbalance): the mean value when each allele's count is Poisson."""
    shares, rows = 0.5 + np.sqrt(_SQUARES)[:, None], []
    for depth in _DEPTHS:
        counts = np.arange(int(depth / 2 + 6 * np.sqrt(depth)) + 5)
        both_exceed = pdtrc(counts, depth * shares) * pdtrc(counts, depth * (1 - shares))
        rows.append(0.5 - both_exceed.sum(axis=1) / depth)
    return np.array(rows)


def squares_from(value: Floats, depth: Floats, baseline: float) -> Floats:
    """The squared imbalance that gives each mean value; below 0 for one under the balanced mean."""
    effective = 1 / np.maximum(1 / depth + 4 * baseline, 0.5 / depth)
    place = np.interp(np.log(effective), np.log(_DEPTHS), np.arange(len(_DEPTHS)))
    found = np.full(len(value), np.nan)
    for at in np.flatnonzero(np.isfinite(value)):
        low = min(int(place[at]), len(_DEPTHS) - 2)
        curve = _expected()[low] ** (low + 1 - place[at]) * _expected()[low + 1] ** (
            place[at] - low
        )
        below = min(value[at] - curve[0], 0) * _SQUARES[1] / (curve[1] - curve[0])
        found[at] = np.interp(value[at], curve, _SQUARES) + below
    return found


def _as_variance(square: float, depth: float) -> float:
    """The extra variance of balanced SNPs that would pass for this squared imbalance."""
    values = np.linspace(0.4, 4.0, 400) / np.sqrt(2 * np.pi * depth)
    depths = np.full(len(values), depth)
    balanced, seen = np.interp([0, square], squares_from(values, depths, 0.0), values)
    return float((seen / balanced) ** 2 - 1) / (4 * depth)


def mean_depths(bins: Folded, weights: Floats, group: Integers, n_groups: int) -> Floats:
    """The one depth that would give the same mean value if the bins were balanced."""
    return series.weighted_means(bins.depth**-0.5, weights, group, n_groups) ** -2.0


def imbalances(
    bins: Folded, found: Integers, segment: Integers, n_segments: int
) -> tuple[Floats, Floats]:
    """(segment,): the size of BAF less 0.5, and its variance.

    The noise is learned on the segments that were `found`, which `segment` need not follow.
    """
    if not len(bins.key):
        return np.full(n_segments, np.nan), np.full(n_segments, np.nan)
    n_found = found.max() + 1
    level = series.weighted_means(bins.value, bins.reads, found, n_found)[found]
    relative = relative_variance(level, bins.depth)
    scaled = (bins.value - level) / np.sqrt(relative)
    variance = relative * series.fitted_variance(scaled, 0.25 / bins.reads, level < NEARLY_PURE)

    def means(group: Integers, n_groups: int) -> tuple[Floats, Floats, Floats]:
        inside = group >= 0
        own, group = Folded(*(values[inside] for values in bins)), group[inside]
        mean, noise = series.segment_means(own.value, variance[inside], group, n_groups)
        noise *= series.inflation(bins.value, variance, found, np.bincount(group, None, n_groups))
        return mean, np.sqrt(noise), mean_depths(own, 1 / variance[inside], group, n_groups)

    def squares(mean: Floats, sd: Floats, depth: Floats, baseline: float) -> tuple[Floats, Floats]:
        square = squares_from(mean, depth, baseline)
        return square, square - squares_from(mean - sd, depth, baseline)

    own_means = means(found, n_found)
    baseline, spread = balance.find_baseline(*squares(*own_means, 0.0))
    baseline = _as_variance(baseline, float(np.median(bins.depth)))
    mean, sd, depth = means(segment, n_segments)
    square, error = squares(mean, sd, depth, baseline)
    shifted = squares_from(mean, depth, baseline + spread)
    error = np.maximum(np.hypot(error, square - shifted), 1e-9)
    is_shown = square > balance.SIGNIFICANT * error
    shown = np.where(is_shown, square, 1.0)
    return (
        np.where(is_shown, np.sqrt(shown), 0 * square),
        np.where(
            is_shown, balance.root_error(shown, error) ** 2, balance.unseen_square(square, error)
        ),
    )


def group_imbalances(bins: Folded, group: Integers, n_groups: int) -> Floats:
    """A rough size of BAF less 0.5 in small groups of bins, to draw."""
    value = series.weighted_means(bins.value, bins.reads, group, n_groups)
    square = squares_from(value, mean_depths(bins, bins.reads, group, n_groups), 0.0)
    return np.sign(square) * np.sqrt(np.abs(square))
