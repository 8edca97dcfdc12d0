"""The likelihood of segments with their SNV states summed out, and with their CNV states too."""

import math
from typing import Any, NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.compiled.lanes import LOCI_AT_ONCE
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.data import Data
from sifa_cli.paper.model.parameters import State, refresh
from sifa_cli.paper.model.priors import Model, founders_log_prior, sample_log_prior, shape_log_prior
from sifa_cli.paper.model.table import IMPOSSIBLE, Table, fill_table, total_copies, weigh_loci

WIDE_REACH = 15.0  # for `log_posterior`: leaves out only states of negligible weight


class Candidates(NamedTuple):
    """The CNV states being weighed for each segment."""

    wanted: Array  # bool (CNV state, segment)
    log_weight: Array  # (CNV state, segment)
    log_depth: Array  # (CNV state, sample) expected, over the reference depth
    depth: Array  # (CNV state, sample) its exponential


def new_candidates(data: Data, model: Model) -> Candidates:
    pairs = (len(model.cnvs), len(data.normal_copies))
    levels = (len(model.cnvs), len(model.samples))
    return Candidates(np.zeros(pairs, bool), np.zeros(pairs), np.zeros(levels), np.zeros(levels))


@inner
def _cnv_log_prior(cnv: Any, log_rates: Array) -> float:
    return log_rates[cnv.rate] + cnv.log_share


@inner
def expect_depths(model: Model, state: State, candidates: Candidates) -> None:
    for sample in range(len(state.log_baseline)):
        per_copy = math.exp(state.log_baseline[sample]) / 2
        purity = 1 - state.fractions[sample, 0]
        for index in range(len(model.cnvs)):
            cnv = model.cnvs[index]
            total = total_copies(cnv, purity, state.cellularity[sample, cnv.clone])
            candidates.depth[index, sample] = per_copy * total
            candidates.log_depth[index, sample] = math.log(per_copy * total)


@inner
def weigh_by_depth(
    data: Data, model: Model, state: State, segment: int, beta: float, candidates: Candidates
) -> float:
    """Set one segment's log weights to prior times depth likelihood.

    Returns the largest among the states that keep a copy.
    """
    best = IMPOSSIBLE
    for index in range(len(model.cnvs)):
        cnv = model.cnvs[index]
        if cnv.normal_copies != data.normal_copies[segment]:
            candidates.log_weight[index, segment] = IMPOSSIBLE
            continue
        loglik = 0.0
        for sample in range(len(state.log_baseline)):
            loglik += candidates.log_depth[index, sample] * data.depth_terms[segment, sample, 0]
            loglik -= candidates.depth[index, sample] * data.depth_terms[segment, sample, 1]
        prior = _cnv_log_prior(cnv, state.log_rates)
        candidates.log_weight[index, segment] = prior + beta * loglik
        # With no copy left the mutant reads may rule a state out, however well its depth fits.
        if cnv.normal_copies + cnv.doubling + cnv.change > 0:
            best = max(best, prior + beta * loglik)
    return best


@inner
def weigh_by_alleles(
    data: Data, model: Model, state: State, beta: float, table: Table, candidates: Candidates
) -> None:
    """Multiply the weight of each wanted pair by the likelihood of its mutant reads."""
    for index in range(len(model.cnvs)):
        rows = -1
        for segment in range(len(data.normal_copies)):
            if not candidates.wanted[index, segment]:
                continue
            if rows < 0:
                rows = fill_table(model, state, index, beta, table)
            loglik = 0.0
            end = data.segment_start[segment + 1]
            for first in range(data.segment_start[segment], end, LOCI_AT_ONCE):
                top, total = weigh_loci(data, table, rows, first)
                loglik += lanes.add_up(top + lanes.log(total), end - first)
            candidates.log_weight[index, segment] += loglik


@kernel
def log_posterior(
    data: Data, model: Model, state: State, table: Table, candidates: Candidates, reach: float
) -> float:
    """Log of prior times likelihood, with all SNV states and the wanted CNV states summed out.

    Most CNV states fit a segment's depth so badly that its mutant reads need not be looked at.
    With a `reach` of zero or more, only states within that many nats of the best (and a little
    more for each locus) are wanted; with a negative one, `candidates.wanted` is left as it is.
    On return each wanted pair has its log posterior probability, and `state.cnv` the likeliest
    states.
    """
    refresh(state)
    expect_depths(model, state, candidates)
    n_states, n_segments = candidates.wanted.shape
    for segment in range(n_segments):
        best = weigh_by_depth(data, model, state, segment, 1.0, candidates)
        if reach >= 0:
            n_loci = data.segment_start[segment + 1] - data.segment_start[segment]
            floor = best - reach * (1 + n_loci / 50)
            for index in range(n_states):
                prior = _cnv_log_prior(model.cnvs[index], state.log_rates)
                loglik = candidates.log_weight[index, segment] - prior
                candidates.wanted[index, segment] = loglik > floor
    weigh_by_alleles(data, model, state, 1.0, table, candidates)

    total = data.constant + model.log_normaliser
    for segment in range(n_segments):
        best = -math.inf
        for index in range(n_states):
            if candidates.wanted[index, segment] and candidates.log_weight[index, segment] > best:
                best = candidates.log_weight[index, segment]
                state.cnv[segment] = index
        mass = 0.0
        for index in range(n_states):
            if candidates.wanted[index, segment]:
                mass += math.exp(candidates.log_weight[index, segment] - best)
        evidence = best + math.log(mass)
        for index in range(n_states):
            candidates.log_weight[index, segment] -= evidence
        total += evidence

    total += shape_log_prior(model, state) + founders_log_prior(model, state)
    for sample in range(len(state.log_baseline)):
        total += sample_log_prior(model, state, sample)
    for group in range(len(model.learned_groups)):
        for rate in range(model.learned_groups[group, 0], model.learned_groups[group, 1]):
            total += (model.rate_priors[rate] - 1) * state.log_rates[rate]
    return total
