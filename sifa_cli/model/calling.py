"""The limits below which a caller does not report a mutation, and the chance of falling below.

They matter twice. A cell may be uncalled, which says only that it is below its sample's limit. And
a locus is in the input only because some sample called it, so a clone near the limit shows only its
highest VAFs.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.reads import Noise, Reads

VAFS = np.linspace(0, 1, 513) ** 2  # at which the chance of a miss is tabulated
BINOMIAL = Noise(np.zeros(0))
USUAL_READS = 3  # that a caller asks for
CROWDED = 0.08  # share of a sample's calls that are near its faintest, if that is the limit
CROWD_AT_EDGE = 100  # calls
MOST_BELOW = 0.03  # share of the loci that may lie below the limit
EDGE_WIDTH = 0.5  # loci are counted so many Poisson standard deviations to either side of an edge
USUAL_RISE = 3.5  # in their number, from the one side to the other, where there is no limit
LEAST_SHARPNESS = 2.0  # standard errors above that


class CallingLimit(NamedTuple):
    """A caller reports a mutation that reaches both of these."""

    reads: int
    vaf: float

    def at(self, depth: Array) -> Array:
        return np.maximum(self.reads, np.ceil(self.vaf * depth - 1e-9))

    def chance_called(self, depth: Array, vafs: Array, noise: Noise = BINOMIAL) -> Array:
        """At each of the true VAFs, averaged over one sample's (locus,) depths."""
        covered = depth[depth > 0] if depth.any() else np.ones(1)
        usual = np.quantile(covered, np.linspace(0.05, 0.95, 10)).round()[:, None]
        needed = np.minimum(self.at(usual), usual)
        weight = 1 / (1 / noise.read_weight(needed - 0.5, usual) + needed * noise.bias_sd**2)
        shapes = (needed - 0.5) * weight + 0.5, (usual - needed + 0.5) * weight + 0.5
        return betainc(*shapes, vafs).mean(axis=0)


class Calling(NamedTuple):
    by_sample: tuple[CallingLimit | None, ...]  # of each sample that has uncalled cells
    overall: CallingLimit | None  # that a locus had to reach in some sample
    log_missed: Array  # (sample, VAFS) log chance that the sample does not call a mutation

    def log_missed_at(self, seen: Array) -> Array:
        """At (..., sample) chances that a read is mutant."""
        place, samples = np.sqrt(seen) * (len(VAFS) - 1), np.arange(len(self.log_missed))
        low = np.minimum(place.astype(int), len(VAFS) - 2)
        below, above = self.log_missed[samples, low], self.log_missed[samples, low + 1]
        return below + (place - low) * (above - below)

    def log_ascertained(self, seen: Array) -> Array:
        """(...,) the log chance of being in the input, at (..., sample) chances."""
        if self.overall is None:
            return np.zeros(seen.shape[:-1])
        return np.log(-np.expm1(self.log_missed_at(seen).sum(axis=-1)))


def calling(reads: Reads, used: Array, noise: Noise = BINOMIAL) -> Calling:
    """The limits that the `used` loci show."""
    by_sample = tuple(
        _sample_limit(alt, depth) if uncalled.any() else None
        for alt, depth, uncalled in zip(reads.alt.T, reads.depth.T, reads.uncalled.T, strict=True)
    )
    overall = _overall_limit(reads.subset(used))
    missed = np.full((len(by_sample), len(VAFS)), 1.0)
    for sample, own in enumerate(by_sample):
        if limit := own or overall:
            missed[sample] -= limit.chance_called(reads.coverage[:, sample], VAFS, noise)
    most = (1 - priors.RESCUED_CALL) ** (1 / len(by_sample))
    least = np.where(reads.uncalled.any(axis=0), priors.MISSED_CALL, 1e-4)[:, None]
    return Calling(by_sample, overall, np.log(least + (most - least) * missed))


def _sample_limit(alt: Array, depth: Array) -> CallingLimit:
    """The faintest calls of one sample. If calls thin out above those, they only bound it."""
    called = alt > 0
    if not called.any():
        return CallingLimit(USUAL_READS, 0.0)
    reads, vafs = alt[called], alt[called] / depth[called]
    fewest, faintest = np.quantile(reads, 0.005), np.quantile(vafs, 0.005)
    if ((reads <= 1.3 * fewest + 1) | (vafs <= 1.3 * faintest)).mean() < CROWDED:
        fewest, faintest = min(fewest, max(fewest / 3, USUAL_READS)), faintest / 3
    return CallingLimit(int(fewest), float(faintest))


def _overall_limit(reads: Reads) -> CallingLimit | None:
    """In reads and in VAF: where loci crowd against an edge, with few below it."""
    depth = np.median(reads.coverage[reads.coverage > 0])
    vaf = _edge(reads.vaf.max(axis=1) * depth, 0) / depth * (1 - 1e-9)
    limit = CallingLimit(max(int(_edge(reads.alt.max(axis=1), 1)), 1), float(vaf))
    return None if limit == (1, 0) else limit


def _edge(values: Array, least_width: float) -> float:
    """The sharpest rise in the density of these counts, near the bottom; or 0."""
    values = np.sort(values)
    edges = np.unique(values[: int(MOST_BELOW * len(values)) + 1])
    width = np.maximum(EDGE_WIDTH * np.sqrt(edges), least_width)
    start, middle, end = (np.searchsorted(values, edges + side * width) for side in (-1, 0, 1))
    below, above = middle - start, end - middle
    sharpness = (above - USUAL_RISE * below) / np.sqrt(USUAL_RISE * (above + below).clip(1))
    sharpness[above > len(values) / 2] = 0  # a crowd of most loci is a clone
    return float(edges[sharpness.argmax()]) if sharpness.max() >= LEAST_SHARPNESS else 0.0


def censored_reads(alt: Array, ref: Array, uncalled: Array) -> Reads:
    """Some pipelines write no mutant reads for every VAF under their limit.

    Those zeros are uncalled cells too. Calls then crowd against an edge, with none at all below it.
    """
    depth, uncalled = alt + ref, uncalled.copy()
    for sample in range(alt.shape[1]):
        reads, total = alt[:, sample], depth[:, sample]
        vaf = reads[reads > 0] / total[reads > 0]
        edge = vaf.min(initial=1)
        is_wide = edge * np.median(total[total > 0]) > 2.5  # a gap of more than one read
        if is_wide and (vaf < 1.2 * edge).sum() >= CROWD_AT_EDGE:
            uncalled[:, sample] |= (reads == 0) & (total > 0)
    return Reads(alt * 1.0 * ~uncalled, ref * 1.0 * ~uncalled, uncalled, depth)
