"""The tree move of section 2.3.3, for whole subtrees: a new parent at the same cellularities.

The new parent must have room in every sample. Where the paper takes a minimum, which would leave
that parent a fraction of exactly zero, half of the moves here let the subtree shrink or grow a
little, by a Laplace step cut off at the room available.
"""

import math

from numpy.random import Generator

from sifa_cli.compiled.jit import inner
from sifa_cli.paper.model.parameters import State, refresh
from sifa_cli.paper.model.priors import Model, founders_log_prior, sample_log_prior, shape_log_prior
from sifa_cli.paper.model.sums import Sums, multiplicities_log_prior, summed_loglik
from sifa_cli.paper.moves.fractions import SMALLEST_FRACTION
from sifa_cli.paper.moves.scratch import Scratch

STEP = 0.5  # in standard deviations of the subtree's cellularity
LEAST_MASS = 1e-6  # a move less likely than this, in either direction, is not tried


@inner
def regraft(
    model: Model, state: State, sums: Sums, beta: float, scratch: Scratch, rng: Generator
) -> None:
    n_samples, k = state.fractions.shape
    clone, target = 1 + int(rng.random() * (k - 1)), int(rng.random() * k)
    source = state.parents[clone]
    if target == source or state.holds[clone, target]:
        return
    flexible = rng.random() < 0.5
    new_fractions = scratch.old_fractions
    hastings = 0.0
    for sample in range(n_samples):
        old = new = state.cellularity[sample, clone]
        old_room, new_room = state.fractions[sample, source] + old, state.fractions[sample, target]
        if flexible:
            width = STEP / math.sqrt(sums.precision[sample, clone])
            below = _laplace_cdf(-old / width)
            forward = _laplace_cdf((new_room - old) / width) - below
            if forward < LEAST_MASS:
                return
            new = old + width * _laplace_quantile(below + rng.random() * forward)
            backward = _laplace_cdf((old_room - new) / width) - _laplace_cdf(-new / width)
            if backward < LEAST_MASS:
                return
            hastings += math.log(forward / backward)
        if min(new, new_room - new) < SMALLEST_FRACTION:
            return
        for other in range(k):
            new_fractions[sample, other] = state.fractions[sample, other]
            if state.holds[clone, other]:
                new_fractions[sample, other] *= new / old
                if other != clone:  # the Jacobian of scaling the rest of the subtree
                    hastings += math.log(new / old)
        new_fractions[sample, source] = old_room
        new_fractions[sample, target] = new_room - new

    current = _log_density(model, state, sums, beta)
    _exchange(state, clone, target, scratch)
    if not math.log(rng.random()) < _log_density(model, state, sums, beta) - current + hastings:
        _exchange(state, clone, source, scratch)


@inner
def _exchange(state: State, clone: int, parent: int, scratch: Scratch) -> None:
    """Give `clone` a parent, and swap the fractions with those set aside."""
    state.parents[clone] = parent
    for sample in range(state.fractions.shape[0]):
        for other in range(state.fractions.shape[1]):
            aside = scratch.old_fractions[sample, other]
            scratch.old_fractions[sample, other] = state.fractions[sample, other]
            state.fractions[sample, other] = aside
    refresh(state)


@inner
def _log_density(model: Model, state: State, sums: Sums, beta: float) -> float:
    total = shape_log_prior(model, state) + founders_log_prior(model, state)
    for sample in range(len(state.log_baseline)):
        total += sample_log_prior(model, state, sample)
    return (
        total
        + multiplicities_log_prior(model, state, sums)
        + beta * summed_loglik(model, state, sums)
    )


@inner
def _laplace_cdf(x: float) -> float:
    return math.exp(x) / 2 if x < 0 else 1 - math.exp(-x) / 2


@inner
def _laplace_quantile(p: float) -> float:
    return math.log(2 * p) if p < 0.5 else -math.log(2 - 2 * p)
