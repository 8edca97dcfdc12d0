"""The grid on which cellularities are integrated out.

Point g of a sample's grid is a cellularity of top * (g / last)**2. Reads measure the square root of
a cellularity about equally well at any size, so this spacing serves a clone in 0.1% of the cells as
well as the trunk. Point 0 is a clone that is absent.
"""

import math
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.model.arrays import Array

LEAST_SD = 0.7  # in grid steps: a narrower likelihood would fall between the points
NEGLIGIBLE = -100.0  # the least log of a shape


class Profiles(NamedTuple):
    """The likelihood of each clone's cellularity in each sample: shape * exp(log_scale)."""

    shape: Array  # (sample, clone, point) at most 1
    log_scale: Array  # (sample, clone)


def points(size: int) -> Array:
    return np.linspace(0, 1, size) ** 2


def cell_edges(size: int) -> Array:
    """Bounds of the range of cellularities for which each point but the first stands."""
    return np.minimum(np.arange(0.5, size) / (size - 1), 1) ** 2


def profiles(log_likelihood: Array) -> Profiles:
    found = Profiles(np.empty_like(log_likelihood), np.empty(log_likelihood.shape[:2]))
    _fill(log_likelihood, found)
    np.exp(found.shape, out=found.shape)  # many times as fast here as in a kernel
    return found


@kernel
def _fill(log_likelihood: Array, found: Profiles) -> None:
    for sample in range(log_likelihood.shape[0]):
        for clone in range(log_likelihood.shape[1]):
            found.log_scale[sample, clone] = _widened(
                log_likelihood[sample, clone], found.shape[sample, clone]
            )


@inner
def _widened(logs: Array, shape: Array) -> float:
    """A peak that is too narrow for the grid becomes a normal curve of the same area. As logs."""
    size, best, top = len(logs), 0, logs[0]
    for point in range(size):
        if logs[point] > top:
            best, top = point, logs[point]
    middle = min(best, size - 2)
    curvature = 2 * logs[middle] - logs[middle - 1] - logs[middle + 1] if best > 1 else 0.0
    if curvature * LEAST_SD**2 <= 1:
        for point in range(size):
            shape[point] = max(logs[point] - top, NEGLIGIBLE)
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
