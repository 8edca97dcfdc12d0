"""A draw of the clones' fractions, given the tree.

The messages give an exact draw on the grid, from the root down. It settles which clones are absent
from which samples. A clone of many mutations is known more finely than the grid, so Metropolis
steps off the grid follow, each passing cells between two of the clones that are present.
"""

import math
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.jit import inlined, inner, kernel
from sifa_cli.compiled.lanes import LOCI_AT_ONCE as WIDTH
from sifa_cli.model import messages as m
from sifa_cli.model.arrays import Array
from sifa_cli.model.messages import NONE, ROOT, Addition, Terms, Tree


class Fine(NamedTuple):
    """The posterior off the grid. Shares are of each sample's `top`."""

    log_likelihood: Array  # (sample, clone, point) not widened; clone 0 has the purity's prior
    log_density: Array  # (point,) of the prior of a fraction that is not zero
    n_sweeps: int


@kernel
def draw_fractions(
    table: Addition, terms: Terms, tree: Tree, fine: Fine, seed: int, points: Array, shares: Array
) -> None:
    """Fills (sample, clone) `points`, each fraction on the grid, and `shares`, the cellularities.

    The messages must be up to date.
    """
    k, last = len(tree.parents), len(terms.own) - 1
    order, reached = np.zeros(k, np.int64), np.zeros(k, np.int64)
    children, present = np.zeros(k, np.int64), np.zeros(k, np.int64)
    odds, own, change = np.zeros(2 * len(table.share)), np.zeros(k), np.zeros(k)
    stream = np.full(1, seed, np.uint64)
    m.top_down(tree, ROOT, order)
    for sample in range(terms.n_samples):
        block, lane = sample // WIDTH, sample % WIDTH
        for point in range(last + 1):
            odds[point] = tree.up[0, block, point, lane]
        reached[0] = _pick(odds, last + 1, stream)
        for place in range(k):
            clone: int = order[place]
            n_children, child = 0, tree.first_child[clone]
            while child != NONE:
                children[n_children] = child
                n_children, child = n_children + 1, tree.next_sibling[child]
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

        n_present, cellularity = 1, shares[sample]
        cellularity[:] = 0.0
        for place in range(k - 1, 0, -1):
            clone, point = order[place], points[sample, order[place]]
            own[clone] = ((point + _uniform(stream) - 0.5) / last) ** 2 if point else 0.0
            cellularity[clone] += own[clone]
            cellularity[tree.parents[clone]] += cellularity[clone]
            present[n_present] = clone
            n_present += point > 0
        excess = max(cellularity[0], 1.0)
        for clone in range(k):
            own[clone] /= excess
            cellularity[clone] /= excess
        for _ in range(fine.n_sweeps * (n_present - 1)):
            first = present[1 + int(_uniform(stream) * (n_present - 1))]
            second = present[int(_uniform(stream) * n_present)]
            if _uniform(stream) < 0.5:  # the nearest ancestor that has cells of its own
                second = tree.parents[first]
                while second > 0 and own[second] == 0:
                    second = tree.parents[second]
            _pass_cells(tree, fine, sample, first, second, own, cellularity, change, stream)


@inner
def _split(
    table: Addition, point: int, first: Array, second: Array, odds: Array, stream: Array
) -> tuple[int, int]:
    """Two points that sum to `point`, drawn in proportion to two messages."""
    start, count = table.start[point], table.start[point + 1] - table.start[point]
    for entry in range(count):
        i, j = table.larger[start + entry], table.smaller[start + entry]
        share = np.float64(table.share[start + entry])
        odds[2 * entry] = share * first[i] * second[j]
        odds[2 * entry + 1] = share * first[j] * second[i]
    picked = _pick(odds, 2 * count, stream)
    larger, smaller = table.larger[start + picked // 2], table.smaller[start + picked // 2]
    return (int(smaller), int(larger)) if picked % 2 else (int(larger), int(smaller))


@inner
def _pass_cells(
    tree: Tree,
    fine: Fine,
    sample: int,
    taker: int,
    giver: int,
    own: Array,
    cellularity: Array,
    change: Array,
    stream: Array,
) -> None:
    """One Metropolis step. The step's size depends on the pair's sum, which it leaves unchanged."""
    if taker == giver:
        return
    pool = own[taker] + (own[giver] if giver else 1 - cellularity[0])
    size = min(pool, 3 * math.sqrt(pool) / len(fine.log_density)) * 0.02 ** _uniform(stream)
    step = size * (2 * _uniform(stream) - 1)
    if not 0 < own[taker] + step < pool:
        return
    gain = _at(fine.log_density, own[taker] + step) - _at(fine.log_density, own[taker])
    if giver:
        gain += _at(fine.log_density, own[giver] - step) - _at(fine.log_density, own[giver])
    ends = (taker, giver if giver else NONE)
    for side in range(2):
        clone = ends[side]
        while clone != NONE:
            change[clone] += -step if side else step
            clone = tree.parents[clone]
    for clone in ends:
        while clone != NONE and change[clone] != 0:
            logs = fine.log_likelihood[sample, clone]
            gain += _at(logs, cellularity[clone] + change[clone]) - _at(logs, cellularity[clone])
            clone = tree.parents[clone]
    accepted = gain > 0 or _uniform(stream) < math.exp(gain)
    for clone in ends:
        while clone != NONE and change[clone] != 0:
            cellularity[clone] += change[clone] * accepted
            change[clone] = 0.0
            clone = tree.parents[clone]
    own[taker] += step * accepted
    own[giver] -= step * accepted


@inlined
def _at(logs: Array, share: float) -> float:
    """Between the points of the grid: a parabola, or a straight line next to zero."""
    place = math.sqrt(max(share, 0.0)) * (len(logs) - 1)
    if place < 1:
        return logs[0] + (logs[1] - logs[0]) * place**2
    middle = max(min(int(place + 0.5), len(logs) - 2), 2)
    before, here, after, offset = logs[middle - 1], logs[middle], logs[middle + 1], place - middle
    return here + offset * (after - before + offset * (after - 2 * here + before)) / 2


@inner
def _pick(odds: Array, count: int, stream: Array) -> int:
    total = 0.0
    for index in range(count):
        total += odds[index]
    left = total * _uniform(stream)
    for index in range(count - 1):
        left -= odds[index]
        if left < 0:
            return index
    return count - 1


@inlined
def _uniform(stream: Array) -> float:
    """SplitMix64 (Steele, Lea and Flood 2014), which is cheaper to pass in than a Generator."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
