"""Gibbs draw of every locus's SNV state (section 2.3.2), kept only as summed counts."""

import numpy as np
from numpy.random import Generator

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, inner
from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE, LOCI_AT_ONCE
from sifa_cli.paper.model.data import Data
from sifa_cli.paper.model.parameters import State
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.sums import Sums
from sifa_cli.paper.model.table import Table, fill_table, weigh_loci
from sifa_cli.paper.moves.scratch import Scratch

SINGLES = 2**24  # evenly spaced float32 numbers between 0 and 1
PRIOR_PRECISION = 4.0  # a cellularity lies between 0 and 1


@inner
def draw_snvs(
    data: Data,
    model: Model,
    state: State,
    beta: float,
    table: Table,
    sums: Sums,
    scratch: Scratch,
    rng: Generator,
) -> None:
    totals = sums.totals[0]
    totals.n_groups = totals.n_in_use = 0
    for index in range(len(model.cnvs)):
        sums.n_segments[index] = rows = 0
        for segment in range(len(state.cnv)):
            if state.cnv[segment] != index:
                continue
            if sums.n_segments[index] == 0:
                rows = fill_table(model, state, index, beta, table)
            _add_depth(data, segment, index, sums)
            _draw_segment(data, segment, table, rows, scratch, rng)
        if sums.n_segments[index] > 0:
            _move_rows_to_groups(model, index, table, rows, scratch, sums)
            sums.in_use[totals.n_in_use] = index
            totals.n_in_use += 1
    _set_precision(beta, sums, scratch)


@inlined
def _draw_segment(
    data: Data, segment: int, table: Table, rows: int, scratch: Scratch, rng: Generator
) -> None:
    """Add each locus's reads to the row of the table that is drawn for it."""
    end = data.segment_start[segment + 1]
    for first in range(data.segment_start[segment], end, LOCI_AT_ONCE):
        n_loci = min(LOCI_AT_ONCE, end - first)
        # A float64 holds two float32's worth of bits. Never 0, which would pick an empty row.
        for pair in range((n_loci + 1) // 2):
            bits = np.int64(rng.random() * SINGLES**2)
            scratch.lanes[2 * pair] = (1 + bits // SINGLES) / SINGLES
            scratch.lanes[2 * pair + 1] = (1 + bits % SINGLES) / SINGLES
        if rows == 0:  # only at the start of a search; the CNV move soon leaves such a state
            continue
        _, total = weigh_loci(data, table, rows, first)
        threshold = lanes.load(scratch.lanes, 0) * total
        drawn = lanes.spread(np.float32(0))
        for row in range(rows):
            drawn = drawn + lanes.one_if_less(lanes.load(table.weights, (row, 0)), threshold)
        lanes.store(scratch.lanes, 0, drawn)
        for lane in range(n_loci):
            scratch.row_loci[np.uint32(scratch.lanes[lane])] += 1
        for start in range(0, scratch.row_reads.shape[1], DOUBLES_AT_ONCE):
            for lane in range(n_loci):
                place = (np.int32(scratch.lanes[lane]), start)
                reads = lanes.load_as_doubles(data.features_by_locus, (first + lane, start))
                lanes.store(scratch.row_reads, place, lanes.load(scratch.row_reads, place) + reads)


@inlined
def _add_depth(data: Data, segment: int, index: int, sums: Sums) -> None:
    for sample in range(data.depth_terms.shape[1]):
        for term in range(2):
            so_far = sums.depth_terms[index, sample, term] if sums.n_segments[index] else 0.0
            sums.depth_terms[index, sample, term] = so_far + data.depth_terms[segment, sample, term]
    sums.n_segments[index] += 1


@inlined
def _move_rows_to_groups(
    model: Model, index: int, table: Table, rows: int, scratch: Scratch, sums: Sums
) -> None:
    """Leaves the rows empty for the next CNV state."""
    cnv, totals = model.cnvs[index], sums.totals[0]
    n_samples = len(sums.reads)
    for row in range(rows):
        if scratch.row_loci[row] == 0:
            continue
        group = sums.groups[totals.n_groups]
        group.cnv = index
        group.clone = table.clone[row]
        group.multiplicity = table.multiplicity[row]
        group.n_loci = scratch.row_loci[row]
        group.cnv_clone = cnv.clone
        group.normal_copies = cnv.normal_copies
        group.doubling = cnv.doubling
        group.change = cnv.change
        for half in range(2):
            for sample in range(n_samples):
                feature = half * n_samples + sample
                sums.reads[sample, 2 * totals.n_groups + half] = scratch.row_reads[row, feature]
                scratch.row_reads[row, feature] = 0.0
        scratch.row_loci[row] = 0
        totals.n_groups += 1


@inner
def _set_precision(beta: float, sums: Sums, scratch: Scratch) -> None:
    """From the counts alone, so that a step and its reverse have the same size."""
    n_samples, k = sums.precision.shape
    mutant, per_copy = scratch.clone_values[0], scratch.clone_values[1]
    for sample in range(n_samples):
        for clone in range(k):
            mutant[clone] = per_copy[clone] = 0.0
        for index in range(sums.totals[0].n_groups):
            group = sums.groups[index]
            alt, other = sums.reads[sample, 2 * index], sums.reads[sample, 2 * index + 1]
            mutant[group.clone] += alt
            per_copy[group.clone] += (alt + other) / 2
        for clone in range(k):
            information = per_copy[clone] * per_copy[clone] / (mutant[clone] + 1)
            sums.precision[sample, clone] = PRIOR_PRECISION + beta * information
