"""Noisy values along the genome: their noise, and their means over segments."""

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import nnls

from sifa_cli.alleles.data import Flags, Floats, Integers

_MAD_TO_SD = 1.4826
_FEWEST_PAIRS = 30  # from which a variance is estimated
_MOST_GROUPS = 8
_OUTLIER_SDS = 4.0
_LEAST_VARIANCE = 1e-10


def running_median(values: Floats, size: int) -> Floats:
    return median_filter(values, size, mode="mirror") if len(values) else values


def robust_variance(centred: Floats) -> float:
    """The mean square, with outliers counted as if they were at the limit."""
    sizes = np.abs(centred)
    sd = _MAD_TO_SD * np.median(sizes) or sizes.mean()
    return max(float(np.mean(np.minimum(sizes, 3 * sd) ** 2)), _LEAST_VARIANCE)


def fitted_variance(values: Floats, counting: Floats, usual: Flags | None = None) -> Floats:
    """Each value's variance as a + b * `counting`, from the differences between neighbours.

    `counting` is the variance that counting reads would give. It stands if the values are few.
    Only the `usual` values, by default all, are learned from.
    """
    steps, expected = np.diff(values) / np.sqrt(2), (counting[1:] + counting[:-1]) / 2
    if usual is not None:
        steps, expected = (one[usual[1:] & usual[:-1]] for one in (steps, expected))
    if len(steps) < _FEWEST_PAIRS:
        scale = robust_variance(steps / np.sqrt(expected)) if len(steps) else 1.0
        return counting * max(scale, 1.0)
    n_groups = min(len(steps) // _FEWEST_PAIRS, _MOST_GROUPS)
    groups = np.array_split(np.argsort(expected, kind="stable"), n_groups)
    seen = np.array([robust_variance(steps[group]) for group in groups])
    typical = np.array([np.median(expected[group]) for group in groups])
    if typical[-1] < 1.5 * typical[0]:  # too alike to tell the two terms apart
        return counting * robust_variance(steps / np.sqrt(expected))
    a, b = nnls(np.column_stack([1 / seen, typical / seen]), np.ones(n_groups))[0]
    return np.maximum(a + b * counting, _LEAST_VARIANCE)


def without_spikes(values: Floats, variance: Floats) -> Floats:
    """Draws one or two outlying values towards their neighbours, and leaves steps as they are."""
    level, reach = running_median(values, 5), 2.5 * np.sqrt(variance)
    return np.clip(values, level - reach, level + reach)


def weighted_means(values: Floats, weights: Floats, group: Integers, n_groups: int) -> Floats:
    totals = np.bincount(group, weights, n_groups)
    return np.bincount(group, weights * values, n_groups) / np.where(totals > 0, totals, np.nan)


def segment_means(
    values: Floats, variance: Floats, segment: Integers, n_segments: int
) -> tuple[Floats, Floats]:
    """Each segment's mean with outliers drawn in, and its variance if values were independent."""
    weights, reach = 1 / variance, _OUTLIER_SDS * np.sqrt(variance)
    means = weighted_means(values, weights, segment, n_segments)
    for _ in range(3):
        drawn_in = np.clip(values, means[segment] - reach, means[segment] + reach)
        means = weighted_means(drawn_in, weights, segment, n_segments)
    totals = np.bincount(segment, weights, n_segments)
    return means, 1 / np.where(totals > 0, totals, np.nan)


def inflation(values: Floats, variance: Floats, segment: Integers, sizes: Integers) -> Floats:
    """How much more than if independent the mean of each of `sizes` neighbours varies.

    Real depth has waves. Their size shows in the differences between adjacent blocks of 1, 2, 4...
    values within a segment, and is fitted by terms in 1, the root of the size, and the size.
    """
    index = np.arange(len(values))
    rank = index - np.maximum.accumulate(np.where(np.diff(segment, prepend=-1) != 0, index, 0))
    rows, size = [], 1
    while len(values):
        starts = np.flatnonzero(rank % size == 0)
        totals = np.add.reduceat(1 / variance, starts)
        means = np.add.reduceat(values / variance, starts) / totals
        is_full = np.diff(starts, append=len(values)) == size
        pairs = (np.diff(segment[starts]) == 0) & is_full[1:]
        if pairs.sum() < _FEWEST_PAIRS:
            break
        seen = robust_variance((np.diff(means) / np.sqrt(1 / totals[1:] + 1 / totals[:-1]))[pairs])
        precision = 1 / np.sqrt(3 / pairs.sum() + 0.05**2)  # no curve of three terms fits exactly
        rows.append(precision * np.array([1 / seen, np.sqrt(size) / seen, size / seen, 1]))
        size *= 2
    if len(rows) < 3:
        return np.ones(len(sizes))
    table = np.array(rows)
    terms = nnls(table[:, :3], table[:, 3])[0]
    return terms[0] + terms[1] * np.sqrt(sizes) + terms[2] * sizes
