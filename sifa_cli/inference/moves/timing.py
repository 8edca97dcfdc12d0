"""When, along their branches, each segment's changes and each doubling happened.

A mutation's chance of falling in an epoch is that epoch's length times the copies that it had.
"""

import numpy as np

from sifa_cli.inference.moves.draws import drawn_index
from sifa_cli.inference.state import State
from sifa_cli.model.arrays import Array
from sifa_cli.model.genomes import is_truncal, rates_around_doubling

MOST_TRIED = 6  # times that one step weighs, beside the present one


def draw_times(state: State) -> None:
    genomes, drawn = state.parameters.genomes, state.drawn
    rates = drawn.rates
    loci = np.flatnonzero((rates[:, 0] != rates[:, 1]).any(axis=1))
    rates, clone, segment = rates[loci], drawn.label[loci], state.data.segment[loci]

    before = state.parameters.doubling_times()[clone, None]

    def drawn_times(tried: Array, group: Array, both: Array) -> Array:
        """`both` has the (locus, 2, time tried) rates."""
        logs = np.log((both[:, 0] + 1e-30) / (both[:, 1] + 1e-30))
        sums = np.column_stack([np.bincount(group, column, len(tried)) for column in logs.T])
        return tried[np.arange(len(tried)), drawn_index(sums, state.rng)]

    def mean_rates(change_time: float) -> Array:
        early, late = rates_around_doubling(rates, np.array(change_time))
        return (before * early + (1 - before) * late)[..., None]

    tried = _tried(np.abs(genomes.change_time), state.rng)
    if genomes.doubled.any():
        tried *= state.rng.choice([-1, 1], tried.shape)
        tried[:, 0] = genomes.change_time
    # The rates are linear in the time, on either side of 0.
    time = tried[segment, None]
    both = mean_rates(0) * (1 - time) + mean_rates(1) * time
    if genomes.doubled.any():
        both = np.where(time < 0, mean_rates(-1e-9) * (1 + time) - mean_rates(-1) * time, both)
    genomes.change_time = drawn_times(tried, segment, both)
    if genomes.doubled.any():
        clone = np.where(
            is_truncal(state.parameters.cellularity)[clone] & genomes.doubled[0], 0, clone
        )
        early, late = rates_around_doubling(rates, genomes.change_time[segment, None])
        gap = (early - late) * genomes.doubled[clone, None]
        tried = _tried(genomes.doubling_time, state.rng)
        both = late[..., None] + gap[..., None] * tried[clone, None]
        genomes.doubling_time = drawn_times(tried, clone, both)


def _tried(now: Array, rng: np.random.Generator) -> Array:
    """The present times, and some near each, in a window that is placed at random."""
    width = 10 ** -rng.uniform(0, 1.3, (len(now), 1))
    low = now[:, None] - width * rng.random((len(now), 1))
    return np.column_stack([now, low + width * rng.random((len(now), MOST_TRIED))]) % 1
