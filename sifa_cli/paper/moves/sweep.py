"""One sweep applies every move once."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.data import Data
from sifa_cli.paper.model.marginal import Candidates
from sifa_cli.paper.model.parameters import State, refresh
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.sums import Sums, summed_loglik
from sifa_cli.paper.model.table import Table
from sifa_cli.paper.moves.cnv import update_cnvs
from sifa_cli.paper.moves.fractions import update_fractions
from sifa_cli.paper.moves.rates import draw_rates
from sifa_cli.paper.moves.regraft import regraft
from sifa_cli.paper.moves.scratch import Scratch
from sifa_cli.paper.moves.snv import draw_snvs
from sifa_cli.paper.moves.tree_slice import slice_tree

ADAPTATION_RATE = 0.15
SCALE_RANGE = (0.05, 10.0)


class Schedule(NamedTuple):
    """How often each move is made in a sweep, and at what temperature."""

    beta: float = 1.0  # the power of the likelihood
    cnv_shares: tuple[float, float] = (0.6, 0.1)  # of segments: from the table, and from depth
    rate_draws: int = 1
    fraction_rounds: int = 1
    tree_moves: int = 1
    slice_probability: float = 0.0  # that a tree move is a slice step, not a regraft
    adapt: bool = False
    lowest_acceptance: float = 0.4
    highest_acceptance: float = 0.65


class Workspace(NamedTuple):
    table: Table
    candidates: Candidates
    sums: Sums
    scratch: Scratch


class Tuning(NamedTuple):
    scales: Array  # (sample,) of the steps on fractions
    accepted: Array  # (sample,) share of them in the last round
    cnv_proposals: Array  # (segment, CNV state) chances


class Trace(NamedTuple):
    """The parameters after each sweep, shaped as in State with a leading axis of draws."""

    parents: Array
    fractions: Array
    log_baseline: Array
    log_rates: Array
    cnv: Array
    log_likelihood: Array  # given the SNV and CNV states


def new_trace(state: State, n_draws: int) -> Trace:
    return Trace(
        np.zeros((n_draws, *state.parents.shape), np.int16),
        np.zeros((n_draws, *state.fractions.shape)),
        np.zeros((n_draws, *state.log_baseline.shape)),
        np.zeros((n_draws, *state.log_rates.shape)),
        np.zeros((n_draws, *state.cnv.shape), np.int16),
        np.zeros(n_draws),
    )


@kernel
def run_sweeps(
    data: Data,
    model: Model,
    state: State,
    schedule: Schedule,
    tuning: Tuning,
    work: Workspace,
    trace: Trace,
    rng: Generator,
) -> None:
    """One sweep for each draw of `trace`. Splitting a run into calls does not change it."""
    table, candidates, sums, scratch = work
    beta, shares, proposals = schedule.beta, schedule.cnv_shares, tuning.cnv_proposals
    for draw in range(len(trace.log_likelihood)):
        refresh(state)
        update_cnvs(data, model, state, beta, shares, proposals, table, candidates, scratch, rng)
        draw_snvs(data, model, state, beta, table, sums, scratch, rng)
        for _ in range(schedule.rate_draws):
            draw_rates(model, state, sums, scratch, rng)
        for _ in range(schedule.fraction_rounds):
            update_fractions(model, state, sums, beta, tuning.scales, tuning.accepted, rng)
            if schedule.adapt:
                _adapt(schedule, tuning)
        for _ in range(schedule.tree_moves):
            if rng.random() < schedule.slice_probability:
                slice_tree(model, state, sums, beta, scratch, rng)
            else:
                regraft(model, state, sums, beta, scratch, rng)
        trace.log_likelihood[draw] = data.constant + summed_loglik(model, state, sums)
        _record(state, trace, draw)


@inner
def _adapt(schedule: Schedule, tuning: Tuning) -> None:
    """Lengthen or shorten the steps when their acceptance leaves the wanted range."""
    for sample in range(len(tuning.scales)):
        accepted = tuning.accepted[sample]
        wanted = min(max(accepted, schedule.lowest_acceptance), schedule.highest_acceptance)
        scale = tuning.scales[sample] * math.exp(ADAPTATION_RATE * (accepted - wanted))
        tuning.scales[sample] = min(max(scale, SCALE_RANGE[0]), SCALE_RANGE[1])


@inner
def _record(state: State, trace: Trace, draw: int) -> None:
    for clone in range(len(state.parents)):
        trace.parents[draw, clone] = state.parents[clone]
    for sample in range(len(state.log_baseline)):
        trace.log_baseline[draw, sample] = state.log_baseline[sample]
        for clone in range(len(state.parents)):
            trace.fractions[draw, sample, clone] = state.fractions[sample, clone]
    for rate in range(len(state.log_rates)):
        trace.log_rates[draw, rate] = state.log_rates[rate]
    for segment in range(len(state.cnv)):
        trace.cnv[draw, segment] = state.cnv[segment]
