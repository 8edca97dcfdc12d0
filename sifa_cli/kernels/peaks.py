"""Peaks of a likelihood that are too narrow and too skewed to be read off the grid.

All that reads the grid puts a parabola through three of its points. With many reads that misses the
peak's height by several nats, and by hundreds where the VAF nears 1, as under LOH in a pure sample.
So such a peak is found from the counts, and the points around it are put on its own parabola.
"""

import math

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, inner
from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE as WIDTH
from sifa_cli.model.arrays import Array

LEAST_SD = 0.7  # in grid steps: a narrower likelihood would fall between the points
NEGLIGIBLE = -100.0  # the least log of a shape
HARMLESS_SKEW = 0.3  # a third difference, in nats; the parabola is off by a sixteenth of it
CLEARLY_BROAD = 0.7 / LEAST_SD**2  # a second difference
REACH = 2  # points on either side that are replaced
MOST_STEPS = 30


@inner
def laplace_correction(curve: Array, counts: Array, slopes: Array, error: float) -> None:
    """Edits a (point,) log-likelihood. `slopes` are the (level,) VAFs at its last point."""
    last, best = len(curve) - 1, highest(curve)
    if best < 2:
        return
    if best < last and 2 * curve[best] - curve[best - 1] - curve[best + 1] < CLEARLY_BROAD:
        return
    start = min(best - 1, last - 3)
    skew = curve[start + 3] - curve[start] - 3 * (curve[start + 2] - curve[start + 1])
    if abs(skew) > HARMLESS_SKEW:
        _replace_peak(curve, best, counts, slopes, error)


@inner
def _replace_peak(curve: Array, best: int, counts: Array, slopes: Array, error: float) -> None:
    """Newton's method, with bisection wherever it would leave the range that holds the peak."""
    last = len(curve) - 1
    middle = min(best, last - 1)
    # What the uncalled cells add is smooth enough for a parabola.
    before = curve[middle - 1] - _binomial(middle - 1.0, last, counts, slopes, error)[0]
    here = curve[middle] - _binomial(middle + 0.0, last, counts, slopes, error)[0]
    after = curve[middle + 1] - _binomial(middle + 1.0, last, counts, slopes, error)[0]
    tilt, bend = (after - before) / 2, 2 * here - before - after

    low, high, place = best - 1.0, min(best + 1.0, last), float(best)
    peak, height, sharpness = place, -math.inf, 0.0
    for _ in range(MOST_STEPS):
        value, slope, curvature = _binomial(place, last, counts, slopes, error)
        offset = place - middle
        value += here + offset * (tilt - offset * bend / 2)
        slope, curvature = slope + tilt - offset * bend, curvature + bend
        if value > height:
            # At the end of the grid it may still rise. This half of a normal curve has its area.
            rising = math.pi / 2 * max(slope, 0.0) ** 2 if place == last else 0.0
            peak, height, sharpness = place, value, curvature + rising
        low, high = (place, high) if slope > 0 else (low, place)
        if slope**2 < 1e-4 * curvature or low == high:
            break
        place += slope / curvature
        if not low < place < high:
            place = (low + high) / 2
    if sharpness * LEAST_SD**2 <= 1:
        return
    nearest = round(peak)
    for point in range(1, last + 1):
        within = min(max(point, nearest - REACH), nearest + REACH)
        on_parabola = height - sharpness * (within - peak) ** 2 / 2
        curve[point] = on_parabola if within == point else min(curve[point], on_parabola)


@inner
def _binomial(
    place: float, last: int, counts: Array, slopes: Array, error: float
) -> tuple[float, float, float]:
    """The log-likelihood of the reads at a place on the grid, its slope and its curvature."""
    value = slope = curvature = 0.0
    for level in range(len(slopes)):
        alt, ref = counts[level, 0], counts[level, 1]
        if alt + ref == 0:
            continue
        vaf = slopes[level] * (place / last) ** 2
        seen = error + (1 - 2 * error) * min(vaf, 1.0)
        value += alt * math.log(seen) + ref * math.log1p(-seen)
        if vaf <= 1:
            rise, pull = 2 * (seen - error) / place, alt / seen - ref / (1 - seen)
            slope += pull * rise
            curvature += (alt / seen**2 + ref / (1 - seen) ** 2) * rise**2 - pull * rise / place
    return value, slope, curvature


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


@inner
def widened(logs: Array, shape: Array) -> float:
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
