"""Each window's log depth ratio, corrected for GC content and capture."""

from typing import NamedTuple

import numpy as np

from sifa_cli.alleles import series
from sifa_cli.alleles.data import Depths, Floats, Integers, chromosome_of

# Neighbouring windows of a whole genome differ by far less, and of an exome by far more.
_CAPTURED_SD = 0.25
_LEAST_RATIO = 0.01  # of the median; a homozygous deletion in a pure sample has no reads
_WINDOWS_PER_TERM = 50
_BLOCK = 20  # windows, over which copy number mostly stays the same
_FEWEST_BALANCED = 10  # segments
_SYSTEMATIC_SDS = np.append(0, np.geomspace(0.002, 0.06, 20))
_OTHER_DENSITY = 1.0  # as if half of the balanced segments were spread over a log ratio of 1


class LogRatios(NamedTuple):
    """One sample's windows that have data."""

    row: Integers  # of `Depths`
    value: Floats
    variance: Floats


def is_captured(depth: Floats) -> bool:
    """Whether depth varies between neighbouring windows as it does in an exome or a panel."""
    steps = np.diff(np.log(depth[depth > 0]))
    return len(steps) > 1 and series.robust_variance(steps) / 2 > _CAPTURED_SD**2


def log_ratios(depths: Depths, sample: int, segment: Integers | None = None) -> LogRatios:
    """The corrections are fitted within each window's `segment`, or else within short blocks.

    So a gain of a GC-rich chromosome is not taken for an effect of GC.
    """
    row = np.flatnonzero(depths.expected[:, sample] > 0)
    observed, expected = depths.observed[row, sample], depths.expected[row, sample]
    if not len(row):
        return LogRatios(row, observed, expected)
    value = np.log((observed + 0.5) / (expected + 0.5))  # the half makes the log unbiased
    value = np.maximum(value, np.median(value) + np.log(_LEAST_RATIO))
    level = series.running_median(value, 11)
    counting = (1 + np.exp(-level)) / expected
    has_reads = level > np.median(value) + np.log(10 * _LEAST_RATIO)  # no reads have no noise
    if segment is None:
        group = chromosome_of(depths.window[row]) + np.arange(len(row)) // _BLOCK
    else:
        group = segment[row]
    covariates = _covariates(depths.gc[row], depths.normal_depth[row, sample])
    if 0 < covariates.shape[1] * _WINDOWS_PER_TERM <= len(row):
        variance = series.fitted_variance(value, counting, has_reads)
        value = value - _trend(value, variance, covariates, group)
    return LogRatios(
        row, value - np.median(value), series.fitted_variance(value, counting, has_reads)
    )


def systematic_variance(means: Floats, variances: Floats) -> float:
    """How far the log ratios of balanced segments scatter beyond their own `variances`.

    Most such segments have one copy number, so this is bias that runs along whole segments, as
    that of replication timing does. The others are a broad component of a mixture.
    """
    known = np.isfinite(means)
    means, variances = means[known], variances[known]
    if len(means) < _FEWEST_BALANCED:
        return 0.0
    levels = np.quantile(means, np.linspace(0.05, 0.95, 37))
    total = variances + _SYSTEMATIC_SDS[:, None, None] ** 2
    usual = np.exp(-0.5 * (means - levels[:, None]) ** 2 / total) / np.sqrt(2 * np.pi * total)
    score = np.log(usual + _OTHER_DENSITY).sum(axis=2).max(axis=1)
    # The least that the data allow: faint real changes must not pass for noise.
    return float(_SYSTEMATIC_SDS[np.argmax(score > score.max() - 1)] ** 2)


def _covariates(gc: Floats, normal_depth: Floats) -> Floats:
    columns = [column for column in gc.T if np.isfinite(column).any()]
    # In a whole genome the normal's depth varies by chance, which says nothing of the tumour's.
    if is_captured(normal_depth):
        log_depth = np.log(normal_depth) - np.log(np.nanmedian(normal_depth))
        columns += [log_depth, np.abs(log_depth)]
    table = np.empty((len(gc), len(columns)))
    for place, column in enumerate(columns):
        low, middle, high = np.nanquantile(column, [0.002, 0.5, 0.998])
        table[:, place] = np.nan_to_num(np.clip(column, low, high) - middle)
    return table


def _trend(value: Floats, variance: Floats, covariates: Floats, group: Integers) -> Floats:
    """Huber's regression, with a mean of its own for each group."""
    columns, weights = np.column_stack([value, covariates]), 1 / variance
    for _ in range(4):
        means = [series.weighted_means(one, weights, group, 0)[group] for one in columns.T]
        centred = columns - np.column_stack(means)
        scaled = centred * np.sqrt(weights)[:, None]
        slopes = np.linalg.lstsq(scaled[:, 1:], scaled[:, 0], rcond=1e-8)[0]
        misfit = np.abs(centred[:, 0] - centred[:, 1:] @ slopes) / np.sqrt(variance)
        weights = 1 / (variance * np.maximum(misfit / 1.5, 1))
    return covariates @ slopes
