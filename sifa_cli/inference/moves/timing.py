"""When, along their branches, each segment's changes and each doubling happened.

A mutation's chance of falling in an epoch is that epoch's length times the copies that it had.
"""

import numpy as np

from sifa_cli.inference.moves.draws import drawn_index
from sifa_cli.inference.state import State
from sifa_cli.model.arrays import Array
from sifa_cli.model.genomes import is_truncal

MOST_TRIED = 6  # times that one step weighs, beside the present one


def draw_times(state: State) -> None:
    genomes, drawn = state.parameters.genomes, state.drawn
    rates = drawn.rates
    loci = np.flatnonzero((rates[:, 0] != rates[:, 1]).any(axis=1))
    rates, clone, segment = rates[loci], drawn.label[loci], state.data.segment[loci]

    def drawn_times(now: Array, group: Array, early: Array, late: Array) -> Array:
        """`early` and `late` are the (locus, 2) rates if the time were 1, and 0."""
        # Any time, and some near the present one, in a window that is placed at random.
        width = 10 ** -state.rng.uniform(0, 1.3, (len(now), 1))
        low = now[:, None] - width * state.rng.random((len(now), 1))
        tried = np.column_stack([now, low + width * state.rng.random((len(now), MOST_TRIED))]) % 1
        both = late[..., None] + (early - late)[..., None] * tried[group, None]
        logs = np.log((both[:, 0] + 1e-30) / (both[:, 1] + 1e-30))
        sums = np.column_stack([np.bincount(group, column, len(now)) for column in logs.T])
        return tried[np.arange(len(now)), drawn_index(sums, state.rng)]

    before = state.parameters.doubling_times()[clone, None]
    early, late = (before * rates[..., 0] + (1 - before) * rates[..., epoch] for epoch in (1, 2))
    genomes.change_time = drawn_times(genomes.change_time, segment, early, late)
    if genomes.doubled.any():
        clone = np.where(
            is_truncal(state.parameters.cellularity)[clone] & genomes.doubled[0], 0, clone
        )
        time = genomes.change_time[segment, None]
        late = time * rates[..., 1] + (1 - time) * rates[..., 2]
        early = np.where(genomes.doubled[clone, None], rates[..., 0], late)
        genomes.doubling_time = drawn_times(genomes.doubling_time, clone, early, late)
