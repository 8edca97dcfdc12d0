"""Slice sampling of the tree at fixed fractions (Appendix D)."""

import math

from numpy.random import Generator

from sifa_cli.compiled.jit import inner
from sifa_cli.paper.model.parameters import State, refresh
from sifa_cli.paper.model.priors import Model, founders_log_prior
from sifa_cli.paper.model.sums import Sums, multiplicities_log_prior, summed_loglik
from sifa_cli.paper.moves.scratch import Scratch

# The paper tries until it succeeds, which can take (K - 1)! tries. Giving up after a fixed number
# leaves the same distribution invariant.
TRIES = 8


@inner
def slice_tree(
    model: Model, state: State, sums: Sums, beta: float, scratch: Scratch, rng: Generator
) -> None:
    """Trees are proposed from the prior on shapes, so the slice is of the rest of the density."""
    level = _log_density(model, state, sums, beta) + math.log(rng.random())
    for clone in range(model.k):
        scratch.old_parents[clone] = state.parents[clone]
    for _ in range(TRIES):
        order = scratch.order
        order[0] = 0
        for clone in range(1, model.k):
            place = 1 + int(rng.random() * clone)
            order[clone] = order[place]
            order[place] = clone
        for place in range(1, model.k):
            state.parents[order[place]] = order[int(rng.random() * place)]
        refresh(state)
        if _log_density(model, state, sums, beta) > level:
            return
    for clone in range(model.k):
        state.parents[clone] = scratch.old_parents[clone]
    refresh(state)


@inner
def _log_density(model: Model, state: State, sums: Sums, beta: float) -> float:
    prior = founders_log_prior(model, state) + multiplicities_log_prior(model, state, sums)
    return prior + beta * summed_loglik(model, state, sums) if prior > -math.inf else prior
