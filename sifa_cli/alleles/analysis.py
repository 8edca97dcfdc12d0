"""From one patient's SNPs and depth to segments, and to the evidence on any set of segments."""

import numpy as np
import pandas as pd

from sifa_cli.alleles import folded, segmentation, series, snps
from sifa_cli.alleles.data import (
    AlleleData,
    Floats,
    Integers,
    as_key,
    chromosome_of,
    position_of,
    window_of,
)
from sifa_cli.alleles.depth import log_ratios, systematic_variance
from sifa_cli.alleles.evidence import AlleleEvidence, AllelePoints
from sifa_cli.alleles.unmatched import without_selection

_MOST_POINTS = 5000


class Analysis:
    """Segments the genome when it is made. `gamma` is the penalty of a cut for each sample."""

    def __init__(self, data: AlleleData, gamma: float | None = None) -> None:
        self._data = data
        self._samples = range(data.depths.observed.shape[1])
        self._snps = snps.deviations(data.snps)
        self._bins = [folded.of_sample(data.bins, sample) for sample in self._samples]
        keys = np.concatenate([data.depths.window, self._snps.key, data.bins.key])
        self._windows = np.unique(window_of(keys, data.width))
        self._penalty = None if gamma is None else gamma * len(self._samples)

        imbalance = self._imbalance_signals()
        chromosome_starts = np.flatnonzero(np.diff(chromosome_of(self._windows), prepend=-1))
        segment = None
        for _ in range(2):  # the second time, depth is corrected within the first's segments
            self._ratios = [log_ratios(data.depths, sample, segment) for sample in self._samples]
            depth = [
                segmentation.Signal(self._window(data.depths.window[row]), value, variance)
                for row, value, variance in self._ratios
            ]
            self._cut(depth + imbalance, chromosome_starts)
            segment = self._found(data.depths.window)
        self._scatter = snps.find_scatter(self._snps, self._found(self._snps.key))
        if data.is_phased and len(self._samples) > 1 and len(self._snps.key):
            self._cut(self._phased_signals(), self._firsts)

    def ranges(self) -> pd.DataFrame:
        """The segments' chrom, start and end. On a chromosome they leave no gaps."""
        depths, width = self._data.depths, self._data.width
        low, high = self._windows + width - 1, self._windows.copy()
        sites = np.concatenate([self._snps.key, self._data.bins.key])
        for key, first, last in ((depths.window, depths.start, depths.end), (sites, sites, sites)):
            np.minimum.at(low, self._window(key), first)
            np.maximum.at(high, self._window(key), last)
        firsts, lasts = self._firsts, np.append(self._firsts[1:], len(self._windows)) - 1
        start, end = low[firsts], high[lasts]
        joins = np.flatnonzero(np.diff(chromosome_of(start)) == 0)
        halfway = (end[joins] + start[joins + 1] + 1) // 2
        start[joins + 1] = np.clip(
            halfway, self._windows[lasts[joins]] + width, self._windows[firsts[joins + 1]]
        )
        end[joins] = start[joins + 1] - 1
        names = np.array(self._data.chromosomes, dtype=object)[chromosome_of(start)]
        return pd.DataFrame({"chrom": names, "start": position_of(start), "end": position_of(end)})

    def evidence(self, ranges: pd.DataFrame) -> tuple[AlleleEvidence, AllelePoints]:
        """`ranges` has chrom, start and end, in any order, and they do not overlap."""
        ratio, ratio_variance = self._log_ratios(ranges)
        imbalance, variance = self._imbalances(ranges)
        ratio_variance += self._systematic_variances()
        evidence = AlleleEvidence(
            ratio,
            ratio_variance,
            0.5 + imbalance,
            variance,
            (ranges["end"] - ranges["start"] + 1).to_numpy(np.int64),
            self._data.is_phased,
        )
        return evidence, self._points(ranges, imbalance)

    def _window(self, key: Integers) -> Integers:
        return np.searchsorted(self._windows, key, "right") - 1

    def _found(self, key: Integers) -> Integers:
        """Each key's segment among those that were found."""
        return np.searchsorted(self._windows[self._firsts], key, "right") - 1

    def _depth_keys(self) -> Integers:
        depths = self._data.depths
        middle = (depths.start + depths.end) // 2
        return np.clip(middle, depths.window, depths.window + self._data.width - 1)

    def _locate(self, key: Integers, ranges: pd.DataFrame) -> Integers:
        """Each key's row of `ranges`, or -1."""
        codes = pd.Index(self._data.chromosomes).get_indexer(ranges["chrom"])
        starts, ends = as_key(codes, ranges["start"]), as_key(codes, ranges["end"])
        order = np.argsort(starts, kind="stable")
        row = np.append(-1, order)[np.searchsorted(starts[order], key, "right")]
        return np.where(key <= np.append(ends, -1)[row], row, -1)

    def _cut(self, signals: list[segmentation.Signal], starts: Integers) -> None:
        self._firsts = segmentation.first_windows(
            signals, starts, len(self._windows), self._penalty
        )

    def _imbalance_signals(self) -> list[segmentation.Signal]:
        signals = [
            segmentation.imbalance_signal(self._window(key), *rest) for key, *rest in self._bins
        ]
        window = self._window(self._snps.key)
        for value, depth in zip(self._snps.value.T, self._snps.depth.T, strict=True):
            has = depth > 0
            size, own = np.abs(value[has]).astype(float), depth[has].astype(float)
            signals.append(segmentation.imbalance_signal(window[has], size, own, snps.weights(own)))
        return signals

    def _phased_signals(self) -> list[segmentation.Signal]:
        segment = self._found(self._snps.key)
        imbalance, _ = snps.imbalances(self._snps, segment, len(self._firsts), self._scatter, True)
        return segmentation.phased_signals(
            self._snps,
            self._window(self._snps.key),
            imbalance.astype(np.float32)[segment],
            self._scatter.baseline,
        )

    def _log_ratios(self, ranges: pd.DataFrame) -> tuple[Floats, Floats]:
        means, variances = np.full((2, len(ranges), len(self._samples)), np.nan)
        segment = self._locate(self._depth_keys(), ranges)
        found = self._found(self._data.depths.window)
        for sample, (row, value, variance) in enumerate(self._ratios):
            inside = segment[row] >= 0
            own = segment[row][inside]
            means[:, sample], noise = series.segment_means(
                value[inside], variance[inside], own, len(ranges)
            )
            sizes = np.bincount(own, minlength=len(ranges))
            variances[:, sample] = noise * series.inflation(value, variance, found[row], sizes)
        return means, variances

    def _systematic_variances(self) -> Floats:
        ranges = self.ranges()
        imbalance = self._imbalances(ranges)[0]
        is_balanced = (imbalance == 0).any(axis=1) & ~np.nan_to_num(imbalance).any(axis=1)
        means, variances = (values[is_balanced].T for values in self._log_ratios(ranges))
        return np.array(list(map(systematic_variance, means, variances)))

    def _imbalances(self, ranges: pd.DataFrame) -> tuple[Floats, Floats]:
        if not len(self._data.bins.key):
            segment = self._locate(self._snps.key, ranges)
            seen = snps.imbalances(
                self._snps, segment, len(ranges), self._scatter, self._data.is_phased
            )
            return (
                without_selection(self._snps, segment, *seen) if self._data.is_unmatched else seen
            )
        found = [
            folded.imbalances(
                bins, self._found(bins.key), self._locate(bins.key, ranges), len(ranges)
            )
            for bins in self._bins
        ]
        imbalance, variance = np.transpose(found, (1, 2, 0))
        return imbalance, variance

    def _points(self, ranges: pd.DataFrame, imbalance: Floats) -> AllelePoints:
        """Each is the mean of some adjacent windows of one segment."""
        step = -(-len(self._windows) // _MOST_POINTS)
        keys = (self._depth_keys(), self._snps.key, self._data.bins.key)

        def place(key: Integers) -> Integers:
            row = self._locate(key, ranges)
            return np.where(row >= 0, row * len(self._windows) + self._window(key) // step, -1)

        # The first point is for all that lies outside the ranges, and is dropped at the end.
        places = np.unique(np.concatenate([[-1], *map(place, keys)]))
        of_depth, of_snp, of_bin = (np.searchsorted(places, place(key)) for key in keys)
        n_points, segment = len(places), places // len(self._windows)
        positions = position_of(np.concatenate(keys)).astype(float)
        groups = np.concatenate([of_depth, of_snp, of_bin])
        position = series.weighted_means(positions, np.ones(len(groups)), groups, n_points)
        ratio = [
            series.weighted_means(value, 1 / variance, of_depth[row], n_points)
            for row, value, variance in self._ratios
        ]
        if len(self._data.bins.key):
            deviation = np.column_stack(
                [
                    folded.group_imbalances(
                        bins, np.searchsorted(places, place(bins.key)), n_points
                    )
                    for bins in self._bins
                ]
            )
        else:
            deviation = snps.phased_means(
                self._snps, of_snp, imbalance[segment], self._data.is_phased
            )
        baf = np.clip(0.5 + deviation, 0, 1)
        return AllelePoints(
            segment[1:], position[1:].astype(np.int64), np.column_stack(ratio)[1:], baf[1:]
        )
