"""The SNV states open to the loci of one CNV state, and the table of log VAFs that they share."""

import math
from typing import Any, NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, inner
from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE, LOCI_AT_ONCE
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.data import Data
from sifa_cli.paper.model.parameters import State
from sifa_cli.paper.model.priors import Model

TINY = 1e-30
IMPOSSIBLE = -1e30  # finite, so that a likelihood raised to the power 0 is still 1


class Table(NamedTuple):
    """One row for each SNV state, in order of clone."""

    clone: Array  # (row,)
    multiplicity: Array  # (row,)
    log_prior: Array  # float32 (row,)
    values: Array  # (row * feature,) the VAF in each sample, and then 1 minus it
    coefficients: Array  # float32 (row * feature,) their logs, times beta
    weights: Array  # float32 (row, lane) of one vector of loci


def new_table(model: Model) -> Table:
    rows = (model.k - 1) * model.multiplicity_rates.shape[1]
    size = rows * 2 * len(model.samples) + DOUBLES_AT_ONCE
    return Table(
        np.zeros(rows, np.int64),
        np.zeros(rows, np.int64),
        np.zeros(rows, np.float32),
        np.ones(size),
        np.zeros(size, np.float32),
        lanes.aligned_zeros((rows, LOCI_AT_ONCE), np.float32),
    )


@inlined
def multiplicity_rate(model: Model, state: State, clone: int, multiplicity: int) -> int:
    """Where the rates have the prior probability of this multiplicity, for an SNV of `clone`."""
    return model.multiplicity_rates[np.int64(state.parents[clone] == 0), multiplicity - 1]


@inner
def total_copies(cnv: Any, purity: float, changed: float) -> float:
    """Averaged over a sample's cells, of which the share `changed` have the CNV."""
    return cnv.normal_copies + cnv.doubling * purity + cnv.change * changed


@inlined
def is_possible(cnv: Any, clone: int, multiplicity: int, holds: Array) -> bool:
    """Whether no clone would have more mutant copies than copies."""
    after_cnv = holds[cnv.clone, clone]
    before = cnv.normal_copies + cnv.doubling
    if not after_cnv and multiplicity > before:
        return False
    return not (after_cnv or holds[clone, cnv.clone]) or multiplicity <= before + cnv.change


@inner
def fill_table(model: Model, state: State, cnv_index: int, beta: float, table: Table) -> int:
    """Fill `table` for the likelihood to the power `beta`. Returns the number of SNV states."""
    cnv = model.cnvs[cnv_index]
    n_samples = len(state.log_baseline)
    rows, log_share = 0, -math.log(model.k - 1)
    for clone in range(1, model.k):
        for multiplicity in range(1, model.multiplicity_rates.shape[1] + 1):
            if beta == 0 or is_possible(cnv, clone, multiplicity, state.holds):
                rate = multiplicity_rate(model, state, clone, multiplicity)
                table.clone[rows] = clone
                table.multiplicity[rows] = multiplicity
                table.log_prior[rows] = log_share + state.log_rates[rate]
                rows += 1

    for sample in range(n_samples):
        changed = state.cellularity[sample, cnv.clone]
        total = total_copies(cnv, 1 - state.fractions[sample, 0], changed)
        for row in range(rows):
            mutant = table.multiplicity[row] * state.cellularity[sample, table.clone[row]]
            vaf = max(mutant / total, TINY)  # equation 2.1
            table.values[2 * row * n_samples + sample] = vaf
            table.values[(2 * row + 1) * n_samples + sample] = max(1 - vaf, TINY)
    for start in range(0, 2 * rows * n_samples, DOUBLES_AT_ONCE):
        logs = lanes.log(lanes.load(table.values, start)) * beta
        lanes.store_as_singles(table.coefficients, start, logs)
    return rows


@inlined
def weigh_loci(data: Data, table: Table, rows: int, first: int) -> Any:
    """Running sums of the weights of the rows, for one vector of loci, into `table.weights`.

    Returns the log of the factor taken out of the weights, and their total.
    """
    n_samples = len(data.features) // 2
    top = lanes.spread(np.float32(IMPOSSIBLE))
    for row in range(rows):
        # Two sums, so that neither waits for the other.
        mutant, other = lanes.load_spread(table.log_prior, row), lanes.spread(np.float32(0))
        for sample in range(n_samples):
            place = 2 * row * n_samples + sample
            reads = lanes.load(data.features, (sample, first))
            mutant = mutant + reads * lanes.load_spread(table.coefficients, place)
            reads = lanes.load(data.features, (n_samples + sample, first))
            other = other + reads * lanes.load_spread(table.coefficients, place + n_samples)
        lanes.store(table.weights, (row, 0), mutant + other)
        top = lanes.maximum(top, mutant + other)
    total = lanes.spread(np.float32(TINY))  # has a log, even if no SNV state is possible
    for row in range(rows):
        total = total + lanes.exp(lanes.load(table.weights, (row, 0)) - top)
        lanes.store(table.weights, (row, 0), total)
    return top, total
