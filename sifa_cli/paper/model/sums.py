"""Reads summed over the loci that share a state.

Given the states, the likelihood needs only these sums, so a move of the fractions or the tree costs
the same at any number of loci.
"""

import math
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, inner
from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.data import Data
from sifa_cli.paper.model.parameters import State
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.table import (
    IMPOSSIBLE,
    TINY,
    is_possible,
    multiplicity_rate,
    total_copies,
)

# The loci that share a CNV state and an SNV state.
GROUP = np.dtype(
    [
        ("cnv", np.int64),
        ("clone", np.int64),
        ("multiplicity", np.int64),
        ("n_loci", np.int64),
        ("cnv_clone", np.int64),  # this and the rest repeat the CNV state, to save looking it up
        ("normal_copies", np.float64),
        ("doubling", np.float64),
        ("change", np.float64),
    ]
)
TOTALS = np.dtype([("n_groups", np.int64), ("n_in_use", np.int64)])


class Sums(NamedTuple):
    totals: Array  # TOTALS (1,)
    groups: Array  # GROUP (group,)
    reads: Array  # (sample, group * 2) mutant and reference reads of each group
    values: Array  # (group * 2,) scratch
    in_use: Array  # (CNV state,) those that have a segment
    depths: Array  # (2, CNV state in use) scratch: expected depth, and its log
    n_segments: Array  # (CNV state,)
    depth_terms: Array  # (CNV state, sample, 2) as in Data, summed over its segments
    precision: Array  # (sample, clone) roughly, of each cellularity; sets the size of steps


def new_sums(data: Data, model: Model) -> Sums:
    n_states, n_samples = len(model.cnvs), len(model.samples)
    n_snv_states = model.k * model.multiplicity_rates.shape[1]
    most = min(int(data.segment_start[-1]), n_states * n_snv_states)
    return Sums(
        np.zeros(1, TOTALS),
        np.zeros(most, GROUP),
        np.zeros((n_samples, 2 * most + DOUBLES_AT_ONCE)),
        np.ones(2 * most + DOUBLES_AT_ONCE),
        np.zeros(n_states, np.int64),
        np.ones((2, n_states + DOUBLES_AT_ONCE)),
        np.zeros(n_states, np.int64),
        np.zeros((n_states, n_samples, 2)),
        np.ones((n_samples, model.k)),
    )


@inlined
def _depth_loglik(model: Model, state: State, sums: Sums, sample: int) -> float:
    per_copy, purity = math.exp(state.log_baseline[sample]) / 2, 1 - state.fractions[sample, 0]
    n_in_use = sums.totals[0].n_in_use
    for place in range(n_in_use):
        cnv = model.cnvs[np.uint64(sums.in_use[place])]
        changed = state.cellularity[sample, np.uint64(cnv.clone)]
        sums.depths[0, place] = per_copy * total_copies(cnv, purity, changed)
    for start in range(0, n_in_use, DOUBLES_AT_ONCE):
        lanes.store(sums.depths, (1, start), lanes.log(lanes.load(sums.depths, (0, start))))
    total = 0.0
    for place in range(n_in_use):
        summed = sums.depth_terms[np.uint64(sums.in_use[place]), sample]
        total += sums.depths[1, place] * summed[0] - sums.depths[0, place] * summed[1]
    return total


@inner
def sample_loglik(model: Model, state: State, sums: Sums, sample: int) -> float:
    """Of one sample's mutant reads and depth, given the SNV and CNV states."""
    n_groups, purity = sums.totals[0].n_groups, 1 - state.fractions[sample, 0]
    for index in range(n_groups):
        group = sums.groups[index]
        mutant = group.multiplicity * state.cellularity[sample, np.uint64(group.clone)]
        changed = state.cellularity[sample, np.uint64(group.cnv_clone)]
        vaf = max(mutant / total_copies(group, purity, changed), TINY)
        sums.values[np.uint64(2 * index)] = vaf
        sums.values[np.uint64(2 * index + 1)] = max(1 - vaf, TINY)
    lanes.store(sums.values, 2 * n_groups, lanes.spread(1.0))  # whose logs add nothing
    terms = lanes.spread(0.0)
    for start in range(0, 2 * n_groups, DOUBLES_AT_ONCE):
        logs = lanes.log(lanes.load(sums.values, start))
        terms = terms + lanes.load(sums.reads, (sample, start)) * logs
    return lanes.add_up(terms, DOUBLES_AT_ONCE) + _depth_loglik(model, state, sums, sample)


@inner
def summed_loglik(model: Model, state: State, sums: Sums) -> float:
    """The whole log-likelihood, less `data.constant`."""
    for index in range(sums.totals[0].n_groups):
        group = sums.groups[index]
        if not is_possible(model.cnvs[group.cnv], group.clone, group.multiplicity, state.holds):
            return IMPOSSIBLE
    total = 0.0
    for sample in range(len(state.log_baseline)):
        total += sample_loglik(model, state, sums, sample)
    return total


@inner
def multiplicities_log_prior(model: Model, state: State, sums: Sums) -> float:
    """In a doubled genome this depends on the tree, since the founder has rates of its own."""
    total = 0.0
    for index in range(sums.totals[0].n_groups):
        group = sums.groups[index]
        rate = multiplicity_rate(model, state, group.clone, group.multiplicity)
        total += group.n_loci * state.log_rates[rate]
    return total
