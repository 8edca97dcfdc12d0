"""The grid on which cellularities are integrated out.

Point g of a sample's grid is a cellularity of top * (g / last)**2. Reads measure the square root of
a cellularity about equally well at any size, so this spacing serves a clone in 0.1% of the cells as
well as the trunk. Point 0 is a clone that is absent.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, inner, kernel
from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE as WIDTH
from sifa_cli.model.arrays import Array

LEAST_SD = 0.7  # in grid steps: a narrower likelihood would fall between the points
NEGLIGIBLE = -100.0  # the least log of a shape


class Profiles(NamedTuple):
    """The likelihood of each clone's cellularity in each sample: shape * exp(log_scale)."""

    shape: Array  # (sample, clone, point) at most 1
    log_scale: Array  # (sample, clone)

    def log_mass(self, prior: Array) -> Array:
        """(sample, clone) of the marginal likelihood, under a (point,) prior."""
        return np.log(self.shape @ prior) + self.log_scale


@cache
def points(size: int) -> Array:
    return np.linspace(0, 1, size) ** 2


def cell_edges(size: int) -> Array:
    """Bounds of the range of cellularities for which each point but the first stands."""
    return np.minimum(np.arange(0.5, size) / (size - 1), 1) ** 2


@cache
def cell_widths(size: int) -> Array:
    return np.diff(cell_edges(size), prepend=-1)


@cache
def finer(size: int, fine_size: int) -> Array:
    """(point, fine point) spreads each point's probability over a finer grid. Zero stays zero."""
    places = np.linspace(0, size - 1, fine_size).clip(1)
    shares = (1 - np.abs(places - np.arange(size)[:, None])).clip(0)
    shares[:, 0], shares[0, 0] = 0, 1
    return shares / shares.sum(axis=1, keepdims=True)


def profiles(log_likelihood: Array) -> Profiles:
    assert log_likelihood.shape[2] >= WIDTH
    found = Profiles(np.empty_like(log_likelihood), np.empty(log_likelihood.shape[:2]))
    _fill(log_likelihood, found)
    np.exp(found.shape, out=found.shape)  # many times as fast here as in a kernel
    return found


@kernel
def _fill(log_likelihood: Array, found: Profiles) -> None:
    for sample in range(len(log_likelihood)):
        _fill_sample(log_likelihood[sample], found.shape[sample], found.log_scale[sample])


@inner
def _fill_sample(logs: Array, shape: Array, log_scale: Array) -> None:
    for clone in range(len(logs)):
        log_scale[clone] = _widened(logs[clone], shape[clone])


@inlined
def highest(values: Array) -> int:
    """As `argmax`, and several times as fast. There must be a whole vector of values."""
    top, last = lanes.load(values, 0), len(values) - WIDTH
    for start in range(WIDTH, len(values), WIDTH):
        top = lanes.maximum(top, lanes.load(values, min(start, last)))
    most = lanes.largest(top)
    for start in range(0, len(values), WIDTH):
        lane = lanes.first_equal(lanes.load(values, min(start, last)), most)
        if lane < WIDTH:
            return min(start, last) + lane
    return 0


@inlined
def _widened(logs: Array, shape: Array) -> float:
    """A peak that is too narrow for the grid becomes a normal curve of the same area. As logs."""
    size, best = len(logs), highest(logs)
    top = logs[best]
    middle = min(best, size - 2)
    curvature = 2 * logs[middle] - logs[middle - 1] - logs[middle + 1] if best > 1 else 0.0
    if curvature * LEAST_SD**2 <= 1:
        for point in range(0, size, WIDTH):
            start = min(point, size - WIDTH)
            lanes.store(shape, start, lanes.maximum(lanes.load(logs, start) - top, NEGLIGIBLE))
        return top
    slope = (logs[middle + 1] - logs[middle - 1]) / 2
    offset = min(slope / curvature, 1.0)
    peak = logs[middle] + slope * offset - curvature * offset**2 / 2
    log_scale = peak - math.log(curvature * LEAST_SD**2) / 2
    for point in range(size):
        drop = -(((point - middle - offset) / LEAST_SD) ** 2) / 2
        if abs(point - middle) > 1:  # a heavier tail stays, such as that of a caller's purity
            drop = max(drop, min(logs[point] - log_scale, 0.0))
        shape[point] = max(drop, NEGLIGIBLE)
    shape[0] = max(min(shape[0], logs[0] - peak), NEGLIGIBLE)
    return log_scale
