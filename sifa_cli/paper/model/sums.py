"""The likelihood given every SNV and CNV state. It needs only counts summed per pair of states, so
the moves on fractions and trees cost the same at any number of loci."""

import math
from typing import Any, NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, inner
from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE
from sifa_cli.paper.model.data import POISSON, Data
from sifa_cli.paper.model.detection import SURELY_KEPT, log_chance_kept, log_chance_missed
from sifa_cli.paper.model.observations import Array
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.states import NEVER
from sifa_cli.paper.model.table import (
    IMPOSSIBLE,
    TINY,
    context_of,
    expected_reads,
    is_possible,
    total_copies,
)
from sifa_cli.paper.model.trees import State

# The loci that share a CNV state and an SNV state.
GROUP = np.dtype(
    [
        ("cnv", np.int64),
        ("clone", np.int64),
        ("variant", np.int64),
        ("n_loci", np.int64),
        ("form", np.int64),  # this and the rest repeat the model, to save looking them up
        ("cnv_clone", np.int64),
        ("copies", np.float64),
        ("shift", np.float64),
        ("normal_copies", np.float64),
        ("doubling", np.float64),
        ("change", np.float64),
    ]
)
TOTALS = np.dtype([("n_groups", np.int64), ("n_in_use", np.int64), ("fixed_loglik", np.float64)])


class Sums(NamedTuple):
    totals: Array  # TOTALS (1,); fixed_loglik is of outliers and of complex segments' depth
    groups: Array  # GROUP (group,)
    reads: Array  # (sample, group * 2) both features of each group
    values: Array  # (group * 2,) scratch
    in_use: Array  # (CNV state,) those that have a segment and predict its depth
    depths: Array  # (2, CNV state in use) scratch: expected depth, and its log
    log_missed: Array  # (sample, group) see detection.py
    n_segments: Array  # (CNV state,)
    n_outliers: Array  # (CNV state,)
    depth_terms: Array  # (CNV state, sample, 2 + sample): linear, exposure, precision matrix
    log_depth: Array  # (CNV state in use, sample)
    precision: Array  # (sample, clone) roughly, of each cellularity; sets the size of steps


def new_sums(data: Data, model: Model) -> Sums:
    n_states, n_samples = len(model.cnvs), len(model.samples)
    most = min(int(data.segment_start[-1]), n_states * model.k * len(model.variants))
    return Sums(
        np.zeros(1, TOTALS),
        np.zeros(most, GROUP),
        np.zeros((n_samples, 2 * most + DOUBLES_AT_ONCE)),
        np.ones(2 * most + DOUBLES_AT_ONCE),
        np.zeros(n_states, np.int64),
        np.ones((2, n_states + DOUBLES_AT_ONCE)),
        np.zeros((n_samples, most)),
        np.zeros(n_states, np.int64),
        np.zeros(n_states, np.int64),
        np.zeros((n_states, n_samples, 2 + n_samples)),
        np.zeros((n_states, n_samples)),
        np.ones((n_samples, model.k)),
    )


@inlined
def _expect_depths(model: Model, state: State, sums: Sums, sample: int) -> None:
    per_copy, purity = math.exp(state.log_baseline[sample]) / 2, 1 - state.fractions[sample, 0]
    for place in range(sums.totals[0].n_in_use):
        cnv = model.cnvs[np.uint64(sums.in_use[place])]
        changed = state.cellularity[sample, np.uint64(cnv.clone)]
        sums.depths[0, place] = per_copy * total_copies(cnv, purity, changed)
    for start in range(0, sums.totals[0].n_in_use, DOUBLES_AT_ONCE):
        lanes.store(sums.depths, (1, start), lanes.log(lanes.load(sums.depths, (0, start))))


@inlined
def _expected_reads(model: Model, state: State, group: Any, sample: int, baseline: float) -> float:
    changed = state.cellularity[sample, np.uint64(group.cnv_clone)]
    mutant = (
        group.copies * state.cellularity[sample, np.uint64(group.clone)] + group.shift * changed
    )
    copies = total_copies(group, 1 - state.fractions[sample, 0], changed)
    return expected_reads(group.form, mutant, copies, baseline, model.error_rate)


@inlined
def _log_missed(model: Model, state: State, group: Any, sample: int) -> float:
    baseline = math.exp(state.log_baseline[sample]) if group.form == POISSON else 1.0
    expected = _expected_reads(model, state, group, sample, baseline)
    return log_chance_missed(model.misses, sample, group.form, expected)


@inner
def note_sample(model: Model, state: State, sums: Sums, sample: int) -> None:
    """Keep what the terms that other samples share with this one need of it."""
    _expect_depths(model, state, sums, sample)
    for place in range(sums.totals[0].n_in_use):
        sums.log_depth[place, sample] = sums.depths[1, place]
    for index in range(sums.totals[0].n_groups if model.misses.shape[1] else 0):
        sums.log_missed[sample, index] = _log_missed(model, state, sums.groups[index], sample)


@inner
def sample_loglik(model: Model, state: State, sums: Sums, sample: int, cross: float) -> float:
    """The terms that involve one sample; those shared with another are multiplied by `cross`."""
    baseline = math.exp(state.log_baseline[sample])
    n_groups = sums.totals[0].n_groups
    total = 0.0
    for index in range(n_groups):
        group = sums.groups[index]
        expected = _expected_reads(model, state, group, sample, baseline)
        other = max(1 - expected, TINY)
        if group.form == POISSON:
            total -= expected * sums.reads[sample, 2 * index + 1]
            other = 1.0
        sums.values[np.uint64(2 * index)] = expected
        sums.values[np.uint64(2 * index + 1)] = other
    lanes.store(sums.values, 2 * n_groups, lanes.spread(1.0))  # whose logs add nothing
    terms = lanes.spread(0.0)
    for start in range(0, 2 * n_groups, DOUBLES_AT_ONCE):
        logs = lanes.log(lanes.load(sums.values, start))
        terms = terms + lanes.load(sums.reads, (sample, start)) * logs
    total += lanes.add_up(terms, DOUBLES_AT_ONCE)

    _expect_depths(model, state, sums, sample)
    for place in range(sums.totals[0].n_in_use):
        summed = sums.depth_terms[np.uint64(sums.in_use[place]), sample]
        u, slope = sums.depths[1, place], summed[0]
        for other_sample in range(len(state.log_baseline)):
            level = u / 2 if other_sample == sample else cross * sums.log_depth[place, other_sample]
            slope -= summed[2 + other_sample] * level
        total += u * slope - sums.depths[0, place] * summed[1]
    return total


@inlined
def detection_loglik(model: Model, state: State, sums: Sums, sample: int) -> float:
    """The correction for QC, with the other samples as last noted."""
    total = 0.0
    for index in range(sums.totals[0].n_groups if model.misses.shape[1] else 0):
        log_missed = 0.0
        for other in range(len(state.log_baseline)):
            log_missed += sums.log_missed[other, index] if other != sample else 0.0
        if log_missed > SURELY_KEPT:
            log_missed += _log_missed(model, state, sums.groups[index], sample)
            total -= sums.groups[index].n_loci * log_chance_kept(log_missed)
    return total


@inner
def summed_loglik(model: Model, state: State, sums: Sums) -> float:
    """The whole log-likelihood, less `data.constant`."""
    for index in range(sums.totals[0].n_groups):
        group = sums.groups[index]
        copies, shift = int(group.copies), int(group.shift)
        if not is_possible(model.cnvs[group.cnv], group.clone, copies, shift, state.holds):
            return IMPOSSIBLE
    for sample in range(len(state.log_baseline)):
        note_sample(model, state, sums, sample)
    total = sums.totals[0].fixed_loglik + detection_loglik(model, state, sums, 0)
    for sample in range(len(state.log_baseline)):
        total += sample_loglik(model, state, sums, sample, 0.5)
    return total


@inner
def variants_log_prior(model: Model, state: State, sums: Sums) -> float:
    """The part of the SNV states' prior that the tree changes."""
    total = 0.0
    for index in range(sums.totals[0].n_groups):
        group = sums.groups[index]
        context = context_of(model.cnvs[group.cnv], group.clone, state.parents, state.holds)
        rate = model.variant_rates[context, group.variant]
        if rate == NEVER:
            return -math.inf
        total += group.n_loci * state.log_rates[rate]
    return total
