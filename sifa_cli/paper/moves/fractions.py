"""Metropolis-Hastings for each sample's fractions and baseline depth.

A step passes cells between two clones, which changes only the cellularities on the path between
them. The paper's step on one theta (section 2.3.1) changes them all, so has to be much shorter.
"""

import math

from numpy.random import Generator

from sifa_cli.compiled.jit import inlined, inner
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.parameters import State
from sifa_cli.paper.model.priors import PURITY_SD, Model, sample_log_prior
from sifa_cli.paper.model.sums import Sums, sample_loglik

SMALLEST_FRACTION = 1e-12


@inner
def update_fractions(
    model: Model,
    state: State,
    sums: Sums,
    beta: float,
    scales: Array,
    accepted: Array,
    rng: Generator,
) -> None:
    """One step per tumour clone and sample, with its parent or else with any other clone.

    `scales` holds each sample's step size, and `accepted` gets its share of steps accepted.
    """
    n_samples, k = state.fractions.shape
    for sample in range(n_samples):
        fractions = state.fractions[sample]
        current = _log_density(model, state, sums, sample, beta)
        accepted[sample] = 0.0
        for clone in range(1, k):
            by_size = rng.random() < 0.5
            partner = _draw_by_size(fractions, clone, rng) if by_size else state.parents[clone]
            old_own, old_partner = fractions[clone], fractions[partner]
            room = old_own + old_partner
            width = scales[sample] * _path_sd(model, state, sums, sample, clone, partner)
            # Folding a symmetric step back into (0, room) keeps it symmetric.
            own = old_own + width * (2 * rng.random() - 1)
            own = abs(own - 2 * room * math.floor(own / (2 * room) + 0.5))
            if min(own, room - own) < SMALLEST_FRACTION:
                continue
            hastings = 0.0
            if by_size:
                hastings = math.log((room - own) / (1 - own) * (1 - old_own) / old_partner)
            _set_pair(state, sample, clone, partner, own, room - own)
            proposed = _log_density(model, state, sums, sample, beta)
            if math.log(rng.random()) < proposed - current + hastings:
                current = proposed
                accepted[sample] += 1 / (k - 1)
            else:
                _set_pair(state, sample, clone, partner, old_own, old_partner)
        if model.samples[sample].baseline_sd > 0:
            _update_baseline(model, state, sums, sample, beta, current, rng)


@inner
def _update_baseline(
    model: Model, state: State, sums: Sums, sample: int, beta: float, current: float, rng: Generator
) -> None:
    precision = 1 / model.samples[sample].baseline_sd ** 2
    for index in range(len(model.cnvs)):
        if sums.n_segments[index] > 0:
            precision += beta * sums.depth_terms[index, sample, 1]
    old = state.log_baseline[sample]
    # That precision is rough, so the steps have a range of lengths.
    length = 4 * rng.random() / math.sqrt(precision)
    state.log_baseline[sample] += length * (2 * rng.random() - 1)
    if not math.log(rng.random()) < _log_density(model, state, sums, sample, beta) - current:
        state.log_baseline[sample] = old


@inlined
def _log_density(model: Model, state: State, sums: Sums, sample: int, beta: float) -> float:
    loglik = sample_loglik(model, state, sums, sample)
    return beta * loglik + sample_log_prior(model, state, sample)


@inlined
def _draw_by_size(fractions: Array, clone: int, rng: Generator) -> int:
    """Another clone, in proportion to its fraction: a nearly empty one has nothing to give."""
    left = rng.random() * (1 - fractions[clone])
    for other in range(1, len(fractions)):
        if other != clone:
            left -= fractions[other]
            if left < 0:
                return other
    return 0


@inlined
def _path_sd(model: Model, state: State, sums: Sums, sample: int, one: int, other: int) -> float:
    """The rough posterior sd of a transfer between two clones, from the clones on their path."""
    precision = 1 / PURITY_SD**2 if other == 0 and model.samples[sample].purity > 0 else 0.0
    for clone in range(1, model.k):
        if state.holds[clone, one] != state.holds[clone, other]:
            precision += sums.precision[sample, clone]
    return 1 / math.sqrt(precision)


@inlined
def _set_pair(state: State, sample: int, one: int, other: int, first: float, second: float) -> None:
    gain = first - state.fractions[sample, one]
    state.fractions[sample, one] = first
    state.fractions[sample, other] = second
    for clone in range(1, len(state.parents)):
        if state.holds[clone, one] != state.holds[clone, other]:
            state.cellularity[sample, clone] += gain if state.holds[clone, one] else -gain
