"""Each locus's clone and fitted VAF, averaged over draws with its SNV state summed out."""

import math
from collections.abc import Iterable

from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.compiled.lanes import LOCI_AT_ONCE
from sifa_cli.paper.model.data import Data
from sifa_cli.paper.model.parameters import State
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.table import Table, fill_table, new_table, weigh_loci
from sifa_cli.paper.posterior.summary import Assignment


def assign(data: Data, model: Model, states: Iterable[State]) -> Assignment:
    sums = Assignment.zeros(int(data.segment_start[-1]), model.k, len(model.samples))
    table, n_states = new_table(model), 0
    for state in states:
        _add_draw(data, model, state, table, sums)
        n_states += 1
    return Assignment(*(total / n_states for total in sums))


@kernel
def _add_draw(data: Data, model: Model, state: State, table: Table, sums: Assignment) -> None:
    rows, filled = 0, -1
    for segment in range(len(state.cnv)):
        if state.cnv[segment] != filled:
            filled = state.cnv[segment]
            rows = fill_table(model, state, filled, 1.0, table)
        end = data.segment_start[segment + 1]
        for first in range(data.segment_start[segment], end, LOCI_AT_ONCE):
            weigh_loci(data, table, rows, first)
            for lane in range(min(LOCI_AT_ONCE, end - first)):
                _add_locus(data, table, rows, first + lane, lane, sums)


@inner
def _add_locus(
    data: Data, table: Table, rows: int, locus: int, lane: int, sums: Assignment
) -> None:
    n_samples, reads = sums.vaf.shape[1], data.features_by_locus[locus]
    before = of_clone = 0.0
    for row in range(rows):
        chance = (table.weights[row, lane] - before) / table.weights[rows - 1, lane]
        before = table.weights[row, lane]
        of_clone += chance
        if row == rows - 1 or table.clone[row + 1] != table.clone[row]:
            sums.clone[locus, table.clone[row]] += of_clone
            sums.entropy[locus] -= of_clone * math.log(of_clone) if of_clone > 1e-9 else 0.0
            of_clone = 0.0
        if chance < 1e-6:
            continue
        sums.multiplicity[locus] += chance * table.multiplicity[row]
        for sample in range(n_samples):
            depth = reads[sample] + reads[n_samples + sample]
            vaf = table.values[2 * row * n_samples + sample]
            sums.vaf[locus, sample] += chance * vaf
            if depth > 0:
                sums.vaf_error[locus] += chance * abs(vaf - reads[sample] / depth)
