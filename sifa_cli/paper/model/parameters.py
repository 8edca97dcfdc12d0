"""The parameters of one chain, and what follows from its tree.

Clones are numbered from 0 here, and freely: 0 is normal cells, and a parent may follow its child.
"""

from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.jit import inner
from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import subtrees


class State(NamedTuple):
    """SNV states are not kept: each sweep draws them afresh and needs only their sums."""

    parents: Array  # (clone,) -1 for normal cells
    fractions: Array  # (sample, clone)
    log_baseline: Array  # (sample,) depth of two copies, over the reference depth
    log_rates: Array  # (rate,)
    cnv: Array  # (segment,) index of its CNV state
    holds: Array  # (clone, clone) whether the second is in the subtree of the first; derived
    cellularity: Array  # (sample, clone) derived

    def copy(self) -> "State":
        return State(*(array.copy() for array in self))


def new_state(
    parents: Array, fractions: Array, log_baseline: Array, log_rates: Array, cnv: Array
) -> State:
    holds = subtrees(parents)
    return State(
        np.array(parents, np.int64),
        np.array(fractions, np.float64, order="C"),
        np.array(log_baseline, np.float64),
        np.array(log_rates, np.float64),
        np.array(cnv, np.int64),
        holds,
        np.ascontiguousarray(fractions @ holds.T),
    )


@inner
def refresh(state: State) -> None:
    """Bring the derived arrays in line with the parents and fractions."""
    n_samples, k = state.fractions.shape
    for clone in range(k):
        for other in range(k):
            state.holds[clone, other] = False
        for sample in range(n_samples):
            state.cellularity[sample, clone] = 0.0
    for clone in range(k):
        ancestor = clone
        while ancestor >= 0:
            state.holds[ancestor, clone] = True
            for sample in range(n_samples):
                state.cellularity[sample, ancestor] += state.fractions[sample, clone]
            ancestor = state.parents[ancestor]
