"""A draw of the clones' fractions, given the tree.

The messages give an exact draw on the grid, from the root down. It settles which clones are absent
from which samples. A clone of many mutations is known more finely than the grid, so slice-sampling
steps (Neal 2003) off the grid follow, each passing cells between two clones. They also settle
whether a clone that is barely above its children has any cells of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.jit import inlined, inner, kernel
from sifa_cli.compiled.lanes import SAMPLES_AT_ONCE as WIDTH
from sifa_cli.kernels import messages as m
from sifa_cli.kernels.messages import NONE, ROOT, Addition, Terms, Tree
from sifa_cli.kernels.peaks import highest
from sifa_cli.kernels.random import uniform
from sifa_cli.model.arrays import Array

WINDOW = 5.0  # of a slice step, in steps of the grid
SHARP = 6.0  # such sweeps, from which the grid can leave a clone far from its peak
MOST_SWEEPS, MOST_SHRINKS = 16, 30
# A sweep leaves a third of the excess variance. A clone whose sd is one step of the grid gets
# these, and a sharper one more.
SWEEPS_AT_ONE_STEP, SWEEPS_PER_LOG_CURVATURE = 2.0, 2.0


class Fine(NamedTuple):
    """The posterior off the grid. Shares are of each sample's maximum cellularity."""

    log_likelihood: Array  # (clone, sample, point) not widened; clone 0 has the purity's prior
    log_density: Array  # (point,) of the prior of a fraction that is not zero
    log_none: float  # of a fraction of zero


class _Cells(NamedTuple):
    """One sample off the grid. All are (clone,)."""

    own: Array
    cellularity: Array
    window: Array
    sd: Array  # roughly, of its cellularity, or the window if that is less
    sweeps: Array  # in how many its cellularity is to be moved
    carriers: Array  # lists the tumour clones whose cellularity is not zero
    path: Array  # lists the clones whose cellularity a step changes...
    sign: Array  # ...and in which direction


@kernel
def draw_fractions(
    table: Addition,
    terms: Terms,
    tree: Tree,
    fine: Fine,
    stream: Array,
    points: Array,
    shares: Array,
) -> None:
    """Fills (sample, clone) `points` with fractions on the grid, `shares` with cellularities."""
    k, last = len(tree.parents), len(terms.own) - 1
    order, reached = np.zeros(k, np.int64), np.zeros(k, np.int64)
    children, odds = np.zeros(k, np.int64), np.zeros(len(table.shares))
    own, cellularity, carriers, path = np.zeros(k), np.zeros(k), order.copy(), order.copy()
    window, sd, sweeps, sign = np.zeros(k), np.zeros(k), np.zeros(k), np.zeros(k)
    cells = _Cells(own, cellularity, window, sd, sweeps, carriers, path, sign)
    m.log_evidence(table, terms, tree, ROOT, order)
    size = m.top_down(tree, ROOT, order)
    for sample in range(terms.n_samples):
        block, lane = sample // WIDTH, sample % WIDTH
        total = 0.0
        for point in range(last + 1):
            total += tree.up[0, block, point, lane]
            odds[point] = total
        reached[0] = _pick(odds, last + 1, stream)
        for place in range(size):
            clone: int = order[place]
            n_children = m.list_children(tree, clone, children)
            left, points[sample, clone] = reached[clone], reached[clone]
            if n_children == 0:
                continue
            if clone > 0:
                rest = tree.joined[children[n_children - 1], block, :, lane]
                left, points[sample, clone] = _split(
                    table, left, rest, terms.own[::1], odds, stream
                )
            for index in range(n_children - 1, 0, -1):
                rest = tree.joined[children[index - 1], block, :, lane]
                part = tree.up[children[index], block, :, lane]
                left, reached[children[index]] = _split(table, left, rest, part, odds, stream)
            reached[children[0]] = left

        cellularity[:] = 0.0
        for place in range(size - 1, 0, -1):
            clone, point = order[place], points[sample, order[place]]
            own[clone] = ((point + uniform(stream) - 0.5) / last) ** 2 if point else 0.0
            cellularity[clone] += own[clone]
            cellularity[tree.parents[clone]] += cellularity[clone]
        excess = max(cellularity[0], 1.0)
        for clone in range(k):
            own[clone] /= excess
            cellularity[clone] /= excess
        _refine(tree, fine, sample, cells, stream)
        for clone in range(k):
            shares[sample, clone] = max(cellularity[clone], 0.0)
            if clone > 0:
                nearest = round(math.sqrt(own[clone]) * last)
                points[sample, clone] = max(nearest, 1) if own[clone] > 0 else 0


@inner
def _split(
    table: Addition, point: int, first: Array, second: Array, running: Array, stream: Array
) -> tuple[int, int]:
    """Two points that sum to `point`, drawn in proportion to two messages."""
    start, middle = table.start[max(point - 1, 0)], table.start[point]
    count, total = table.start[min(point + 1, len(table.start) - 1)] - start, 0.0
    for entry in range(np.uint64(start), np.uint64(start + count)):
        i, j = table.larger[entry], table.smaller[entry]
        both = first[i] * second[j] + first[j] * second[i]
        total += np.float64(both) * table.shares[entry, int(entry < middle)]
        running[entry - np.uint64(start)] = total
    entry = start + _pick(running, count, stream)
    i, j = table.larger[entry], table.smaller[entry]
    in_order, reversed_ = np.float64(first[i]) * second[j], np.float64(first[j]) * second[i]
    keeps_order = uniform(stream) * (in_order + reversed_) < in_order
    return (int(i), int(j)) if keeps_order else (int(j), int(i))


@inner
def _refine(tree: Tree, fine: Fine, sample: int, cells: _Cells, stream: Array) -> None:
    logs, last = fine.log_likelihood[:, sample], len(fine.log_density) - 1
    n_carriers, most = 0, 0.0
    for clone in range(len(logs)):
        if clone > 0 and cells.cellularity[clone] == 0:
            continue
        peak = min(max(highest(fine.log_likelihood[clone, sample]), 2), last - 1)
        curvature = 2 * logs[clone, peak] - logs[clone, peak - 1] - logs[clone, peak + 1]
        curvature, spacing = max(curvature, WINDOW**-2), 2 * peak / last**2
        cells.window[clone], cells.sd[clone] = WINDOW * spacing, spacing / math.sqrt(curvature)
        cells.sweeps[clone] = SWEEPS_AT_ONE_STEP + SWEEPS_PER_LOG_CURVATURE * math.log(curvature)
        most = max(most, cells.sweeps[clone])
        if clone > 0:
            cells.carriers[n_carriers] = clone
            n_carriers += 1
    for sweep in range(1, min(int(most), MOST_SWEEPS) + 1):
        for taker in cells.carriers[:n_carriers]:
            giver = tree.parents[taker]
            while giver > 0 and cells.own[giver] == 0:
                giver = tree.parents[giver]
            _pass_cells(tree, fine, logs, taker, giver, sweep, cells, stream)
            if cells.sweeps[taker] < max(sweep, SHARP):
                continue
            # A sharp clone that is pressed against its parent can grow only with its ancestors.
            giver = cells.carriers[int(uniform(stream) * n_carriers)]
            if giver == taker or cells.own[giver] == 0 or sweep % 2:
                giver = 0
            _pass_cells(tree, fine, logs, taker, giver, sweep, cells, stream)


@inner
def _pass_cells(
    tree: Tree,
    fine: Fine,
    logs: Array,
    taker: int,
    giver: int,
    sweep: int,
    cells: _Cells,
    stream: Array,
) -> None:
    """One slice step on the taker's fraction, with the sum of the two held. The giver keeps some.

    A taker with cells below it may have none of its own. That point mass is spread over a short
    range below zero, so that the slice can reach it.
    """
    own, cellularity = cells.own, cells.cellularity
    n_changed, start, is_needed = _list_changed(tree, taker, giver, cells), own[taker], False
    for place in range(n_changed):
        is_needed |= cells.sweeps[cells.path[place]] >= sweep
    if not is_needed:
        return
    pool = start + (own[giver] if giver else 1 - cellularity[0])
    below_zero, child = 0.0, tree.first_child[taker]
    while child != NONE:
        if cellularity[child] > 0:
            below_zero = 2 * cells.sd[taker]
        child = tree.next_sibling[child]

    now = start if start > 0 else -below_zero * uniform(stream)
    low = now - cells.window[taker] * uniform(stream)
    low, high = max(low, -below_zero), min(low + cells.window[taker], pool)
    tried, level = now, 0.0
    for attempt in range(MOST_SHRINKS):
        step = max(tried, 0.0) - start
        height = _at(fine.log_density, tried) if tried > 0 else fine.log_none - math.log(below_zero)
        if giver:
            height += _at(fine.log_density, own[giver] - step)
        for place in range(n_changed):
            clone = cells.path[place]
            height += _at(logs[clone], cellularity[clone] + cells.sign[place] * step)
        if attempt == 0:
            level = height + math.log(1 - uniform(stream))
        elif height >= level and step < pool - start:
            for place in range(n_changed):
                cellularity[cells.path[place]] += cells.sign[place] * step
            own[taker] = max(tried, 0.0)
            own[giver] -= step
            return
        elif tried < now:
            low = tried
        else:
            high = tried
        tried = high - (high - low) * uniform(stream)


@inner
def _list_changed(tree: Tree, taker: int, giver: int, cells: _Cells) -> int:
    """The ancestors of one but not of the other. Cells from normal ones raise the purity too."""
    count, shared = 0, taker
    while shared != NONE and (giver == 0 or not m.descends(tree, giver, shared)):
        cells.path[count], cells.sign[count] = shared, 1.0
        count, shared = count + 1, tree.parents[shared]
    while giver not in (0, shared):
        cells.path[count], cells.sign[count] = giver, -1.0
        count, giver = count + 1, tree.parents[giver]
    return count


@inlined
def _at(logs: Array, share: float) -> float:
    """Between the points of the grid: a parabola, or a straight line next to zero."""
    place = math.sqrt(max(share, 0.0)) * (len(logs) - 1)
    if place < 1:
        return logs[0] + (logs[1] - logs[0]) * place**2
    low = min(int(place), len(logs) - 2)
    higher = low + int(logs[low + 1] > logs[low])
    middle = max(min(higher, len(logs) - 2), 2)
    before, here, after, offset = logs[middle - 1], logs[middle], logs[middle + 1], place - middle
    value = here + offset * (after - before + offset * (after - 2 * here + before)) / 2
    # Beside a cliff, as where a VAF nears 1, a parabola would bulge into a false peak.
    is_peak = logs[higher] >= max(logs[higher - 1], logs[min(higher + 1, len(logs) - 1)])
    return value if is_peak else min(value, logs[higher])


@inlined
def _pick(running: Array, count: int, stream: Array) -> int:
    """From the running sums of `count` odds."""
    level, place = running[count - 1] * uniform(stream), 0
    for index in range(np.uint64(count - 1)):
        place += running[index] <= level
    return place
