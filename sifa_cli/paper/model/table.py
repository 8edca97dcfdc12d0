"""The SNV states open to the loci of one CNV state, and the table of logs that they share."""

import math
from typing import Any, NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, inner
from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE, LOCI_AT_ONCE
from sifa_cli.paper.model.data import POISSON, Data
from sifa_cli.paper.model.detection import log_chance_kept, log_chance_missed
from sifa_cli.paper.model.observations import Array
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.states import ABOVE, ELSEWHERE, NEVER, SAME_CLONE
from sifa_cli.paper.model.trees import State

TINY = 1e-30
IMPOSSIBLE = -1e30  # finite, so that a likelihood raised to the power 0 is still 1


class Table(NamedTuple):
    """Row n, after the n SNV states, is the outlier state."""

    clone: Array  # (row,)
    variant: Array  # (row,)
    log_prior: Array  # float32 (row,) with the correction for QC
    values: Array  # (row * feature,) scratch
    coefficients: Array  # float32 (row * feature,)
    weights: Array  # float32 (row, lane) of one vector of loci


def new_table(model: Model) -> Table:
    rows = (model.k - 1) * len(model.variants) + 1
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
def context_of(cnv: Any, clone: int, parents: Array, holds: Array) -> int:
    """The row of `variant_rates` for an SNV of `clone` in a segment whose state is `cnv`."""
    place = SAME_CLONE if cnv.clone == clone else ABOVE if holds[clone, cnv.clone] else ELSEWHERE
    return cnv.contexts[np.int64(parents[clone] == 0), place]


@inner
def total_copies(cnv: Any, purity: float, changed: float) -> float:
    """Averaged over a sample's cells, of which the share `changed` have the CNV."""
    return cnv.normal_copies + cnv.doubling * purity + cnv.change * changed


@inlined
def is_possible(cnv: Any, clone: int, copies: int, shift: int, holds: Array) -> bool:
    """Whether no clone would have more mutant copies than copies."""
    if cnv.form == POISSON:
        return True
    within = holds[cnv.clone, clone]
    before = cnv.normal_copies + cnv.doubling
    if not within and copies > before:
        return False
    return not (within or holds[clone, cnv.clone]) or copies + shift <= before + cnv.change


@inner
def expected_reads(form: int, mutant: float, total: float, baseline: float, error: float) -> float:
    """Mutant reads per read (equation 2.1, with errors), or per unit of depth per copy."""
    if form == POISSON:
        return max(mutant * baseline + 2 * error, TINY)
    return max(error + (1 - 2 * error) * mutant / total, TINY)


@inner
def fill_table(model: Model, state: State, cnv_index: int, beta: float, table: Table) -> int:
    """Fill `table` for the likelihood to the power `beta`. Returns the number of SNV states."""
    cnv = model.cnvs[cnv_index]
    n_samples = len(state.log_baseline)
    rows = 0
    for clone in range(1, model.k):
        context = context_of(cnv, clone, state.parents, state.holds)
        log_share = state.log_rates[cnv.fitting_rate] + state.log_rates[clone]
        for variant in range(len(model.variants)):
            rate = model.variant_rates[context, variant]
            copies, shift = model.variants[variant, 0], model.variants[variant, 1]
            if rate != NEVER and (beta == 0 or is_possible(cnv, clone, copies, shift, state.holds)):
                table.clone[rows] = clone
                table.variant[rows] = variant
                table.log_prior[rows] = log_share + state.log_rates[rate]
                rows += 1
    no_outliers = cnv.outlier_rate == NEVER
    table.log_prior[rows] = IMPOSSIBLE if no_outliers else state.log_rates[cnv.outlier_rate]

    for sample in range(n_samples):
        changed = state.cellularity[sample, cnv.clone]
        total = total_copies(cnv, 1 - state.fractions[sample, 0], changed)
        baseline = math.exp(state.log_baseline[sample]) if cnv.form == POISSON else 1.0
        for row in range(rows):
            variant = table.variant[row]
            mutant = model.variants[variant, 0] * state.cellularity[sample, table.clone[row]]
            mutant += model.variants[variant, 1] * changed
            expected = expected_reads(cnv.form, mutant, total, baseline, model.error_rate)
            other = math.exp(-expected) if cnv.form == POISSON else max(1 - expected, TINY)
            table.values[2 * row * n_samples + sample] = expected
            table.values[(2 * row + 1) * n_samples + sample] = other
    for row in range(rows if model.misses.shape[1] else 0):
        log_missed = 0.0
        for sample in range(n_samples):
            expected = table.values[2 * row * n_samples + sample]
            log_missed += log_chance_missed(model.misses, sample, cnv.form, expected)
        table.log_prior[row] -= beta * log_chance_kept(log_missed)
    size = 2 * rows * n_samples
    for start in range(0, size, DOUBLES_AT_ONCE):
        logs = lanes.log(lanes.load(table.values, start)) * beta
        lanes.store_as_singles(table.coefficients, start, logs)
    return rows


@inlined
def weigh_loci(data: Data, table: Table, rows: int, form: int, first: int, beta: float) -> Any:
    """Running sums of the weights of the rows, for one vector of loci, into `table.weights`.

    Returns the log of the factor taken out of the weights, and their total.
    """
    n_samples = data.features.shape[1] // 2
    top = lanes.load(data.outlier_loglik, (form, first)) * beta + table.log_prior[rows]
    lanes.store(table.weights, (rows, 0), top)
    for row in range(rows):
        # Two sums, so that neither waits for the other.
        mutant, other = lanes.load_spread(table.log_prior, row), lanes.spread(np.float32(0))
        for sample in range(n_samples):
            place = 2 * row * n_samples + sample
            reads = lanes.load(data.features, (form, sample, first))
            mutant = mutant + reads * lanes.load_spread(table.coefficients, place)
            reads = lanes.load(data.features, (form, n_samples + sample, first))
            other = other + reads * lanes.load_spread(table.coefficients, place + n_samples)
        lanes.store(table.weights, (row, 0), mutant + other)
        top = lanes.maximum(top, mutant + other)
    total = lanes.spread(np.float32(0))
    for row in range(rows + 1):
        total = total + lanes.exp(lanes.load(table.weights, (row, 0)) - top)
        lanes.store(table.weights, (row, 0), total)
    return top, total
