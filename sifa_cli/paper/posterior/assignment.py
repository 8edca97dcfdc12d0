"""Each locus's clone and fitted VAF, averaged over draws with its SNV state summed out."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.compiled.lanes import LOCI_AT_ONCE
from sifa_cli.paper.model.data import BINOMIAL, POISSON, Data
from sifa_cli.paper.model.observations import Array
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.table import IMPOSSIBLE, Table, fill_table, new_table, weigh_loci
from sifa_cli.paper.model.trees import State


class Assignment(NamedTuple):
    """Means over draws. Those marked * are given that the locus is no outlier."""

    clone: Array  # (locus, clone) probability*
    outlier: Array  # (locus,) probability
    mutant_copies: Array  # (locus,) in the cells that have most*
    vaf: Array  # (locus, sample)*
    vaf_error: Array  # (locus,) absolute, against the observed VAF, summed over samples*
    entropy: Array  # (locus,) of its clone, with outliers as one more


def assign(data: Data, model: Model, states: Iterable[State]) -> Assignment:
    n_loci = int(data.segment_start[-1])
    shapes = [(model.k,), (), (), (len(model.samples),), (), ()]
    sums = Assignment(*(np.zeros((n_loci, *shape)) for shape in shapes))
    table, evidence = new_table(model), np.zeros(LOCI_AT_ONCE, np.float32)
    n_states = 0
    for state in states:
        _add_draw(data, model, state, table, evidence, sums)
        n_states += 1
    return Assignment(*(total / n_states for total in sums))


@kernel
def _add_draw(
    data: Data, model: Model, state: State, table: Table, evidence: Array, sums: Assignment
) -> None:
    rows, filled, log_outlier_rate = 0, -1, 0.0
    for segment in range(len(state.cnv)):
        if state.cnv[segment] != filled:
            filled = state.cnv[segment]
            rows = fill_table(model, state, filled, 1.0, table)
            log_outlier_rate = table.log_prior[rows]
            table.log_prior[rows] = IMPOSSIBLE  # or an outlier's clones would all underflow
        form = model.cnvs[filled].form
        end = data.segment_start[segment + 1]
        for first in range(data.segment_start[segment], end, LOCI_AT_ONCE):
            top, total = weigh_loci(data, table, rows, form, first, 1.0)
            lanes.store(evidence, 0, top + lanes.log(total))
            for lane in range(min(LOCI_AT_ONCE, end - first)):
                locus = first + lane
                against = evidence[lane] - log_outlier_rate - data.outlier_loglik[form, locus]
                outlier = 1 / (1 + math.exp(against))
                sums.outlier[locus] += outlier
                sums.entropy[locus] += _surprise(outlier)
                _add_locus(data, model, table, rows, form, locus, lane, 1 - outlier, sums)


@inner
def _add_locus(
    data: Data,
    model: Model,
    table: Table,
    rows: int,
    form: int,
    locus: int,
    lane: int,
    fitting: float,
    sums: Assignment,
) -> None:
    n_samples = sums.vaf.shape[1]
    before = of_clone = 0.0
    for row in range(rows):
        chance = (table.weights[row, lane] - before) / table.weights[rows, lane]
        before = table.weights[row, lane]
        of_clone += chance
        if row == rows - 1 or table.clone[row + 1] != table.clone[row]:
            sums.clone[locus, table.clone[row]] += of_clone
            sums.entropy[locus] += _surprise(of_clone * fitting)
            of_clone = 0.0
        if chance < 1e-6:
            continue
        variant = model.variants[table.variant[row]]
        sums.mutant_copies[locus] += chance * (variant[0] + max(variant[1], 0))
        reads = data.features_by_locus[BINOMIAL, locus]
        for sample in range(n_samples):
            depth = reads[sample] + reads[n_samples + sample]
            vaf = table.values[2 * row * n_samples + sample]
            if form == POISSON:
                per_copy = data.features_by_locus[POISSON, locus, n_samples + sample]
                vaf = min(vaf * (per_copy / depth if depth > 0 else 0.5), 1.0)
            sums.vaf[locus, sample] += chance * vaf
            if depth > 0:
                sums.vaf_error[locus] += chance * abs(vaf - reads[sample] / depth)


@inner
def _surprise(chance: float) -> float:
    return -chance * math.log(chance) if chance > 1e-9 else 0.0
