"""A mutation is in the input only because some sample had enough reads of it to call it.

A clone near that limit shows only its highest VAFs, and seems larger than it is. So each locus's
likelihood is divided by the chance that a mutation of its clone would have been called at all.
"""

import math
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import kernel
from sifa_cli.model.arrays import Array
from sifa_cli.model.reads import MISS_VAFS, CallingLimit, Noise, Reads

EXCEPTIONS = 0.01  # share of the mutations below the limit that are in the input all the same
NEGLIGIBLE = 1e-4
NEAR_LIMIT = np.linspace(-7, 5, 97)  # Poisson standard deviations
MOST_BELOW = 0.03  # share of the loci
EDGE_WIDTH = 0.5  # loci are counted so many Poisson standard deviations to either side
USUAL_RISE = 3.5  # in their number, from the one side to the other, where there is no limit
LEAST_SHARPNESS = 2.0  # standard errors above that


class Boosts(NamedTuple):
    """Minus the log chance of being called, for each multiplicity of each clone."""

    log: Array  # float32 (row, padded clone); it has no rows if there is no limit
    by_sample: Array  # (sample, level, clone) the same, if no other sample could call it


def likely_limits(reads: Reads) -> list[CallingLimit]:
    """In VAF, in reads and in both: wherever loci crowd against an edge with few below it."""
    depth = np.median(reads.usual_depths)
    vaf = _edge(reads.vaf.max(axis=1) * depth, 0) / depth * (1 - 1e-9)
    fewest = int(_edge(reads.alt.max(axis=1), 1))
    limits = (
        CallingLimit(1, vaf),
        CallingLimit(max(fewest, 1), 0),
        CallingLimit(max(fewest, 1), vaf),
    )
    return sorted(set(limits) - {CallingLimit(1, 0)})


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


def passes(limit: CallingLimit, reads: Reads) -> Array:
    """(locus,)"""
    return np.asarray((reads.alt >= limit.at(reads.depth)).any(axis=1))


def log_boosts(limit: CallingLimit, reads: Reads, noise: Noise) -> tuple[Array, Array]:
    """(sample, n) VAFs and the boost at each. They crowd at the limit, where it changes fast."""
    depth = np.median(reads.usual_depths, axis=1, keepdims=True)
    needed = limit.at(depth)
    near = needed / depth * np.exp(NEAR_LIMIT / np.sqrt(needed))
    vafs = np.sort(np.hstack([near.clip(max=1), np.tile(MISS_VAFS[::4], (len(depth), 1))]))
    called = limit.chance_called(reads.usual_depths, vafs, noise)
    return vafs, -np.log(EXCEPTIONS + (1 - EXCEPTIONS) * called)


def log_boost(by_sample: Array) -> Array:
    """Of all the samples together, which are the first axis."""
    missed = -np.expm1(-by_sample) / (1 - EXCEPTIONS)
    return -np.log1p(-(1 - EXCEPTIONS) * missed.prod(axis=0))


def boosts(by_sample: Array, level: Array, width: int) -> Boosts:
    """`level` is (row, sample)."""
    found = Boosts(lanes.aligned_zeros((len(level), width), np.float32), by_sample)
    _fill(-np.expm1(-by_sample) / (1 - EXCEPTIONS), level, found.log)
    return found


@kernel
def _fill(missed: Array, level: Array, logs: Array) -> None:
    for row in range(len(level)):
        for clone in range(missed.shape[2]):
            by_all = 1 - EXCEPTIONS
            for sample in range(len(missed)):
                by_all *= missed[sample, level[row, sample], clone]
            logs[row, clone] = -math.log1p(-by_all) if by_all > NEGLIGIBLE else 0.0


@kernel
def add_boosts(found: Boosts, level: Array, n_loci: Array, counts: Array, rest: Array) -> None:
    """Shares the boosts of (row, clone) `n_loci` among the samples, as the last term of `counts`.

    All that follows needs a sum over samples. Each gets the chance that it alone made the call,
    which is exact for a clone of one sample, and has the right value and slope for any other.
    """
    for row in range(len(level)):
        for clone in range(len(counts)):
            whole, size = found.log[row, clone], n_loci[row, clone]
            if whole == 0 or size == 0:
                continue
            rest[clone] += size * whole
            for sample in range(level.shape[1]):
                own = found.by_sample[sample, level[row, sample], clone]
                share = size * math.expm1(whole) / math.expm1(own)
                counts[clone, sample, level[row, sample], -1] += share
                rest[clone] -= share * own
