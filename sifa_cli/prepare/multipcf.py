"""The exact minimum of multipcf's loss (Appendix A) on one chromosome.

Dynamic programming over the start of the last segment, with two prunings that never discard the
optimum. Both rest on one fact: cutting a segment in two cannot raise its squared error.

- PELT (Killick et al. 2012) forgets starts that can never win again. It forgets nothing until it
  has passed a breakpoint, so alone it is quadratic on a flat chromosome.
- The starts are therefore also grouped in aligned blocks of 1, 2, 4... No start in a block that
  ends at `edge` can do better than the block's best loss up to `edge`, plus the error from `edge`
  on. One comparison skips the block, and a step takes about log(n) of them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sifa_cli.compiled.jit import inner, kernel


class Totals(NamedTuple):
    """Running totals along a chromosome, from a row of zeros. Both are (point + 1, sample)."""

    values: NDArray[np.float64]
    cells: NDArray[np.float64]  # how many of the values were observed


def best_cuts(totals: Totals, penalty: float) -> NDArray[np.int64]:
    """0, the first point of each later segment, and the number of points."""
    n_points = len(totals.values) - 1
    last_start = np.zeros(n_points + 1, dtype=np.int64)
    cuts = np.empty(n_points + 1, dtype=np.int64)
    first = _solve(
        totals, float(penalty), np.zeros(n_points + 1), np.empty(2 * n_points), last_start, cuts
    )
    return cuts[first:].copy()


def best_cuts_along(totals: Totals, penalties: NDArray[np.float64]) -> list[NDArray[np.int64]]:
    """`best_cuts` for each of the sorted `penalties`.

    Cuts that are best at two penalties are best between them, so most need no search.
    """

    def between(low: int, high: int) -> None:
        if len(found[low]) == len(found[high]):
            found[low + 1 : high] = [found[low]] * (high - low - 1)
        elif high - low > 1:
            middle = (low + high) // 2
            found[middle] = best_cuts(totals, penalties[middle])
            between(low, middle)
            between(middle, high)

    found = [best_cuts(totals, penalties[0])] * len(penalties)
    if len(penalties) > 1:
        found[-1] = best_cuts(totals, penalties[-1])
        between(0, len(penalties) - 1)
    return found


@inner
def _error(totals: Totals, start: int, end: int) -> float:
    """The squared error of one segment, less its sum of squares, which no cut changes."""
    error = 0.0
    for sample in range(totals.values.shape[1]):
        total = totals.values[end, sample] - totals.values[start, sample]
        cells = totals.cells[end, sample] - totals.cells[start, sample]
        error -= total * total / (cells if cells > 0 else 1.0)
    return error


@kernel
def _solve(
    totals: Totals,
    penalty: float,
    loss: NDArray[np.float64],
    block_loss: NDArray[np.float64],
    last_start: NDArray[np.int64],
    cuts: NDArray[np.int64],
) -> int:
    """Fill the tail of `cuts`, and return where it begins.

    `loss[end]` is the least loss of the points before `end`, and `last_start[end]` is where its
    last segment starts. The block of `size` starts before `edge` is `block_loss[2 * edge - size]`.
    """
    oldest = 0
    for end in range(1, len(loss)):
        least = np.inf
        for size in range(1, (end & -end) + 1):
            if end - size >= oldest:
                least = min(least, loss[end - size] + _error(totals, end - size, end))
            if size & (size - 1) == 0:
                block_loss[2 * end - size] = least

        best = last_start[end - 1]
        least = loss[best] + _error(totals, best, end)
        edge = end
        while edge > oldest:
            allowed = least - _error(totals, edge, end)
            size = edge & -edge
            while size > 0 and block_loss[2 * edge - size] < allowed:
                size >>= 1
            if size == 0:
                size = 1
                candidate = loss[edge - 1] + _error(totals, edge - 1, end)
                if candidate < least:
                    least, best = candidate, edge - 1
            edge -= size
        loss[end], last_start[end] = least + penalty, best

        while oldest < best and loss[oldest] + _error(totals, oldest, end) >= loss[end]:
            oldest += 1

    first = len(cuts) - 1
    cuts[first] = first
    while cuts[first] > 0:
        cuts[first - 1] = last_start[cuts[first]]
        first -= 1
    return first
