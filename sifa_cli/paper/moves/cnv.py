"""Update of the segments' CNV states, with their SNV states summed out.

With the SNV states held fixed, as in section 2.3.2, a segment hardly ever changes. Here a state is
proposed, the reads decide, and the SNV draw that follows completes the Gibbs step. Proposals come
from the depth, which can find any state, or from a table fixed before the run, which moves quickly
among the states that were plausible at the start.
"""

import math

import numpy as np
from numpy.random import Generator

from sifa_cli.compiled.jit import inner
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.data import Data
from sifa_cli.paper.model.marginal import (
    Candidates,
    expect_depths,
    weigh_by_alleles,
    weigh_by_depth,
)
from sifa_cli.paper.model.parameters import State
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.table import Table
from sifa_cli.paper.moves.scratch import Scratch

FLATTENING = 0.5  # proposals are this power of what they imitate
SHORT_SEGMENT = 30  # loci; a longer one costs more and changes less, so gets fewer proposals


def proposal_table(candidates: Candidates) -> Array:
    """(segment, CNV state) chances, from the posterior that `log_posterior` left."""
    chances = np.exp(FLATTENING * np.where(candidates.wanted, candidates.log_weight, -np.inf))
    return np.ascontiguousarray((chances / chances.sum(axis=0)).T)


@inner
def update_cnvs(
    data: Data,
    model: Model,
    state: State,
    beta: float,
    shares: tuple[float, float],
    proposals: Array,
    table: Table,
    candidates: Candidates,
    scratch: Scratch,
    rng: Generator,
) -> None:
    """`shares` are of the segments proposed for from `proposals`, and from their depth."""
    n_states, n_segments = candidates.wanted.shape
    expect_depths(model, state, candidates)
    for index in range(n_states):
        for segment in range(n_segments):
            candidates.wanted[index, segment] = False

    for segment in range(n_segments):
        old = scratch.proposed[segment] = state.cnv[segment]
        n_loci = data.segment_start[segment + 1] - data.segment_start[segment]
        choice = rng.random() - shares[0]
        if choice < 0:
            chances = proposals[segment]
            new = _draw(chances, 1.0, rng)
            if new != old:
                weigh_by_depth(data, model, state, segment, beta, candidates)
        elif choice < shares[1] / max(n_loci / SHORT_SEGMENT, 1.0):
            best = weigh_by_depth(data, model, state, segment, beta, candidates)
            chances, total = scratch.chances[:n_states], 0.0
            for index in range(n_states):
                best = max(best, candidates.log_weight[index, segment])
            for index in range(n_states):
                chances[index] = math.exp(
                    FLATTENING * (candidates.log_weight[index, segment] - best)
                )
                total += chances[index]
            new = _draw(chances, total, rng)
        else:
            continue
        if new != old:
            hastings = math.log(chances[old] / chances[new])
            scratch.log_threshold[segment] = math.log(rng.random()) - hastings
            scratch.proposed[segment] = new
            candidates.wanted[old, segment] = candidates.wanted[new, segment] = True

    weigh_by_alleles(data, model, state, beta, table, candidates)
    for segment in range(n_segments):
        old, new = state.cnv[segment], scratch.proposed[segment]
        gain = candidates.log_weight[new, segment] - candidates.log_weight[old, segment]
        if new != old and gain > scratch.log_threshold[segment]:
            state.cnv[segment] = new


@inner
def _draw(chances: Array, total: float, rng: Generator) -> int:
    left, last = rng.random() * total, 0
    for index in range(len(chances)):
        if chances[index] > 0:
            left, last = left - chances[index], index
            if left < 0:
                break
    return last
