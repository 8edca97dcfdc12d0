"""Breakpoints that all samples share, from their depth ratios and allelic imbalance."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sifa_cli.alleles import folded, series, snps
from sifa_cli.alleles.data import Floats, Integers
from sifa_cli.prepare.multipcf import Totals, best_cuts

_BLOCK = 8  # windows whose mean shows the noise that matters to a segment
_FEWEST_BLOCKS = 100
_FEWEST_TESTS = 1000  # a cut is chosen among at least this many, as far as its penalty goes


class Signal(NamedTuple):
    """One quantity of one sample, in the windows that have it."""

    window: Integers  # index among all windows, increasing
    value: Floats
    variance: Floats


def imbalance_signal(window: Integers, size: Floats, depth: Floats, reads: Floats) -> Signal:
    """From the absolute deviations of SNPs or of folded bins, each of `reads` at this `depth`."""
    if not len(window):
        return Signal(window, size, size)
    typical = float(np.median(depth))
    # Chance alone makes a shallow SNP deviate more, which is no step in imbalance.
    size = np.sqrt(np.maximum(size**2 + (1 / typical - 1 / depth) / (2 * np.pi), 0))
    own, group = np.unique(window, return_inverse=True)
    value = series.weighted_means(size, reads, group, len(own))
    level = series.running_median(value, 15)
    counting = 0.25 * folded.relative_variance(level, typical) / np.bincount(group, reads)
    return Signal(own, value, series.fitted_variance(value, counting, level < folded.NEARLY_PURE))


def phased_signals(
    deviations: snps.Deviations, window: Integers, imbalance: Floats, baseline: Floats
) -> list[Signal]:
    """Each sample's imbalance under the phase that the other samples give.

    `imbalance` is (snp, sample). The signals step where a sample changes from losing one haplotype
    to losing the other, which its own SNPs cannot show.
    """
    log_odds = snps.phase_log_odds(deviations, imbalance)
    total, signals = log_odds.sum(axis=1), []
    for sample in range(log_odds.shape[1]):
        phase = np.tanh((total - log_odds[:, sample]) / 2)
        has = (deviations.depth[:, sample] > 0) & (np.abs(phase) > 0.1)
        phase, square = phase[has], imbalance[has, sample] ** 2
        noise = 0.25 / deviations.depth[has, sample] + max(baseline[sample], 0)
        weight = phase**2 / (noise + np.nan_to_num(square) * (1 - phase**2))
        own, group = np.unique(window[has], return_inverse=True)
        value = series.weighted_means(
            deviations.value[has, sample] / phase, weight, group, len(own)
        )
        variance = 1 / np.bincount(group, weight, len(own))
        signals.append(
            Signal(own, value, np.maximum(variance, series.fitted_variance(value, variance)))
        )
    return signals


def first_windows(
    signals: Sequence[Signal], starts: Integers, n_windows: int, penalty: float | None = None
) -> Integers:
    """The first window of each segment. Each of `starts` is one, and no segment crosses it.

    Without a `penalty`, a cut must gain more than noise could anywhere in the genome.
    """
    signals = [signal for signal in signals if len(signal.window)]
    if not signals:
        return starts
    sums, precisions = np.zeros((2, n_windows, len(signals)))
    for column, (window, value, variance) in enumerate(signals):
        sums[window, column] = series.without_spikes(value, variance) / variance
        precisions[window, column] = 1 / variance
    excess, correlation = _noise_of_blocks(sums, precisions)
    gain = _chance_gain(correlation, max(n_windows, _FEWEST_TESTS)) if penalty is None else penalty
    cuts = []
    for first, end in pairwise([*starts, n_windows]):
        running = (
            np.pad((array[first:end] / excess).cumsum(axis=0), ((1, 0), (0, 0)))
            for array in (sums, precisions)
        )
        cuts.append(first + best_cuts(Totals(*running), gain)[:-1])
    firsts = np.concatenate(cuts)
    if penalty is not None:
        return firsts
    return _without_waves(signals, firsts, starts, _chance_gain(correlation, _FEWEST_TESTS))


def _without_waves(
    signals: Sequence[Signal], firsts: Integers, starts: Integers, least_gain: float
) -> Integers:
    """Join neighbours that differ by no more than waves of their length would make them.

    A cut hides the waves that it follows, so they are measured again after each round of joins.
    """
    while True:
        gain = np.zeros(len(firsts) - 1)
        for window, value, variance in signals:
            segment = np.searchsorted(firsts, window, "right") - 1
            mean, noise = series.segment_means(value, variance, segment, len(firsts))
            sizes = np.bincount(segment, minlength=len(firsts))
            noise *= series.inflation(value, variance, segment, sizes)
            gain += np.nan_to_num(np.diff(mean) ** 2 / (noise[1:] + noise[:-1]))
        gain[np.isin(firsts[1:], starts)] = np.inf
        beside = np.pad(gain, 1, constant_values=np.inf)
        is_weak = (gain < least_gain) & (gain < beside[:-2]) & (gain <= beside[2:])
        if not is_weak.any():
            return firsts
        firsts = firsts[np.append(True, ~is_weak)]


def _noise_of_blocks(sums: Floats, precisions: Floats) -> tuple[Floats, Floats]:
    """By how much each signal's waves raise its variance, and how the signals' noise correlates.

    All samples' ratios share the noise of the one normal.
    """
    size = int(np.clip(len(sums) // _FEWEST_BLOCKS, 1, _BLOCK))
    starts = np.arange(0, len(sums), size)
    totals = np.add.reduceat(precisions, starts)
    totals[totals == 0] = np.nan
    means = np.add.reduceat(sums, starts) / totals
    steps = np.diff(means, axis=0) / np.sqrt(1 / totals[1:] + 1 / totals[:-1])
    excess = np.ones(sums.shape[1])
    for column, own in enumerate(steps.T):
        if np.isfinite(own).sum() >= _FEWEST_BLOCKS // 2:
            # The median, because in a rearranged genome many blocks hold a real step.
            excess[column] = max(np.nanmedian(own**2) / 0.455, 1)
    standard = np.clip(np.nan_to_num(steps) / np.sqrt(excess), -2.5, 2.5)
    products = standard.T @ standard + 10 * np.eye(len(excess))  # drawn to 0 when blocks are few
    sds = np.sqrt(np.diag(products))
    return excess, products / np.outer(sds, sds)


def _chance_gain(correlation: Floats, n_tests: int) -> float:
    """A tail bound for a weighted sum of chi-squares (Laurent and Massart 2000)."""
    variances = np.linalg.eigvalsh(correlation)
    surprise = 0.7 * np.log(n_tests)
    return float(
        variances.sum()
        + 2 * np.sqrt(surprise * (variances**2).sum())
        + 2 * surprise * variances.max()
    )
