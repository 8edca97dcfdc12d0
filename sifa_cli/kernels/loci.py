"""The pass over the loci: each one's likelihood under every clone and multiplicity (the E-step).

A locus's bias is summed out by a normal approximation to its likelihood.
"""

import math
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, inner, kernel
from sifa_cli.compiled.lanes import LOCI_AT_ONCE as WIDTH
from sifa_cli.kernels import random
from sifa_cli.kernels.lineages import Lineages, Segment, set_allele, set_departed
from sifa_cli.kernels.multiplicities import Rows, list_rows
from sifa_cli.kernels.profiles import ALT, MISSED, REF, missed_at
from sifa_cli.model.arrays import Array
from sifa_cli.model.genomes import LEAST_TOTAL, Measured

IMPOSSIBLE = -1e30
MOST_BIAS = 4.0  # standard deviations, beyond which the approximation is not trusted
# The terms of `Options.table` that follow ALT, REF and MISSED. The last two are the derivatives of
# a reference read's negative log-likelihood in the log of the bias.
SEEN, FIRST, SECOND = 3, 4, 5


class Loci(NamedTuple):
    """In order of segment."""

    features: Array  # float32 (locus, sample, feature)
    start: Array  # (segment + 1,) each segment's first locus
    normal_copies: Array  # (segment,)
    var_read_prob: Array  # (segment, sample) which replaces one over the total copies; or NaN
    log_missed: Array  # as in `Calling`, or with no rows if there is no limit
    is_ascertained: bool
    background: Array  # float32 (locus, component) log-likelihood, on the scale of `features`
    held: Array  # (locus,) the clone that it must be in, or 0


class Mixture(NamedTuple):
    log_weight: Array  # (clone,)
    log_background_weight: Array  # float32 (component,) padded to whole vectors
    factors: (
        Array  # (kind,) on the VAFs of a locus whose copy number is miscalled; 0: the major copies
    )
    log_factor_weight: Array  # (kind,)
    error_rate: Array  # (sample,)
    bias_sd: float
    change_time: Array  # (segment,)


class Options(NamedTuple):
    """One segment's rows, and then each clone's miscalled rows."""

    clone: Array  # (option,)
    row: Array  # (option,) of `Rows`
    kind: Array  # (option,) of miscalled copy number from 1, or 0
    log_prior: Array  # float32 (option,)
    log_missed: Array  # (option,) by every sample
    slope: Array  # float32 (sample, option) VAF per unit of cellularity
    table: Array  # float32 (sample, term, option)
    rate: Array  # (clone, epoch) summed over its rows
    odds: Array  # float32 (option + component,)
    score: Array  # float32 (option,)
    information: Array  # float32 (option,)


class Drawn(NamedTuple):
    """All have a row for each locus."""

    label: Array  # its clone, or minus its component of the background
    kind: Array  # as in `Options`
    slope: Array  # float32 (locus, sample) without its bias
    score: Array  # the derivative of its log-likelihood in the log of its bias
    information: Array  # minus the second derivative
    unseen: Array  # mutations like it that no sample called
    copies: Array  # its multiplicity, in the sample that has most
    rates: Array  # float32 (locus, 2, epoch) of its row, and of all the rows of its clone
    log_likelihood: Array
    responsibilities: Array  # float32 (locus, clone + component), or with no rows


def new_options(rows: Rows, mixture: Mixture) -> Options:
    k, n_samples = len(mixture.log_weight), rows.copies.shape[1]
    size = lanes.padded(len(rows.clone) + k * len(mixture.factors), WIDTH)
    return Options(
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.float32),
        np.zeros(size),
        np.zeros((n_samples, size), np.float32),
        lanes.aligned_zeros((n_samples, 6, size), np.float32),
        np.zeros((k, 3)),
        np.zeros(size + len(mixture.log_background_weight), np.float32),
        np.zeros(size, np.float32),
        np.zeros(size, np.float32),
    )


@kernel
def weigh_loci(
    loci: Loci,
    lineages: Lineages,
    mixture: Mixture,
    measured: Measured,
    genomes: tuple[Array, Array],
    segments: Array,
    work: tuple[Segment, Rows, Options],
    drawn: Drawn,
    stream: Array,
) -> None:
    """Fills `drawn` for the loci of the listed `segments`, under their changes and departures."""
    for segment in segments:
        _weigh_segment(loci, lineages, mixture, measured, genomes, segment, work, drawn, stream)


@inner
def _weigh_segment(
    loci: Loci,
    lineages: Lineages,
    mixture: Mixture,
    measured: Measured,
    genomes: tuple[Array, Array],
    segment: int,
    work: tuple[Segment, Rows, Options],
    drawn: Drawn,
    stream: Array,
) -> None:
    genome, rows, options = work
    for allele in range(2):
        set_allele(lineages, genomes[0][segment], loci.normal_copies[segment], allele, genome)
    set_departed(measured, segment, genomes[1][segment], genome)
    count = _list_options(
        lineages, mixture, segment, rows, list_rows(lineages, genome, rows), options
    )
    _fill_table(loci, lineages, mixture, segment, genome, rows, count, options)
    width, k = -(-count // WIDTH) * WIDTH, len(lineages.parents)
    odds = options.odds[: width + len(mixture.log_background_weight)]
    for locus in range(loci.start[segment], loci.start[segment + 1]):
        _weigh_options(loci, mixture, locus, width, options)
        if loci.held[locus]:
            held = loci.held[locus]
            for option in range(count):
                odds[option] = odds[option] if options.clone[option] == held else IMPOSSIBLE
            for option in range(width, len(odds), WIDTH):
                lanes.store(odds, option, lanes.spread(np.float32(IMPOSSIBLE)))
        top, total, choice = _pick(odds, stream)
        drawn.log_likelihood[locus] = top + math.log(total)
        if len(drawn.responsibilities):
            for option in range(count):
                drawn.responsibilities[locus, options.clone[option]] += odds[option] / total
            for other in range(drawn.responsibilities.shape[1] - k):
                drawn.responsibilities[locus, k + other] = odds[width + other] / total
        in_clone = choice < width
        option = choice if in_clone else 0
        clone, row = options.clone[option], options.row[option]
        drawn.label[locus] = clone if in_clone else width - choice
        drawn.kind[locus], drawn.score[locus] = options.kind[option], options.score[option]
        drawn.information[locus] = options.information[option]
        drawn.unseen[locus] = drawn.copies[locus] = 0
        if loci.is_ascertained and in_clone:
            drawn.unseen[locus] = int(math.log(random.uniform(stream)) / options.log_missed[option])
        for sample in range(len(options.slope)):
            drawn.slope[locus, sample] = options.slope[sample, option]
            copies = rows.copies[row, sample]
            if mixture.factors[options.kind[option]] == 0:
                copies = max(genome.departed[0, sample], genome.departed[1, sample])
            drawn.copies[locus] = max(drawn.copies[locus], copies)
        for epoch in range(3):
            is_timed = in_clone and options.kind[option] == 0
            drawn.rates[locus, 0, epoch] = rows.rate[row, epoch] if is_timed else 1.0
            drawn.rates[locus, 1, epoch] = options.rate[clone, epoch] if is_timed else 1.0


@inner
def _list_options(
    lineages: Lineages, mixture: Mixture, segment: int, rows: Rows, n_rows: int, options: Options
) -> int:
    options.rate[:] = 0.0
    for row in range(n_rows):
        for epoch in range(3):
            options.rate[rows.clone[row], epoch] += rows.rate[row, epoch]
    count, time = n_rows, mixture.change_time[segment]
    for row in range(n_rows):
        clone = rows.clone[row]
        before = lineages.doubling_time[clone]
        spans = before, (1 - before) * time, (1 - before) * (1 - time)
        own = whole = 1e-30
        for epoch in range(3):
            own += spans[epoch] * rows.rate[row, epoch]
            whole += spans[epoch] * options.rate[clone, epoch]
        options.clone[row], options.row[row], options.kind[row] = clone, row, 0
        options.log_prior[row] = mixture.log_weight[clone] + mixture.log_factor_weight[0]
        if own < whole:
            options.log_prior[row] += math.log(own / whole)
        is_first = row == 0 or rows.clone[row - 1] != clone
        for kind in range(1, len(mixture.factors) if is_first else 1):
            if mixture.log_factor_weight[kind] > IMPOSSIBLE:
                options.clone[count], options.row[count], options.kind[count] = clone, row, kind
                options.log_prior[count] = (
                    mixture.log_weight[clone] + mixture.log_factor_weight[kind]
                )
                count += 1
    options.log_prior[count : -(-count // WIDTH) * WIDTH] = IMPOSSIBLE
    return count


@inner
def _fill_table(
    loci: Loci,
    lineages: Lineages,
    mixture: Mixture,
    segment: int,
    genome: Segment,
    rows: Rows,
    count: int,
    options: Options,
) -> None:
    table = options.table
    options.log_missed[:count] = 0.0
    for sample in range(len(table)):
        purity, error = lineages.cellularity[0, sample], mixture.error_rate[sample]
        in_tumour = genome.departed[0, sample] + genome.departed[1, sample]
        unit = 1 / max(loci.normal_copies[segment] * (1 - purity) + purity * in_tumour, LEAST_TOTAL)
        if not np.isnan(loci.var_read_prob[segment, sample]):
            unit = loci.var_read_prob[segment, sample]
        major = max(genome.departed[0, sample], genome.departed[1, sample], 1.0)
        for option in range(count):
            slope = unit * rows.copies[options.row[option], sample]
            slope *= mixture.factors[options.kind[option]] or major
            options.slope[sample, option] = slope
            table[sample, SEEN, option] = (
                slope * lineages.cellularity[options.clone[option], sample]
            )
        for option in range(0, count, WIDTH):
            vaf = lanes.minimum(lanes.load(table, (sample, SEEN, option)), 1.0)
            seen = vaf * (1 - 2 * error) + error
            lanes.store(table, (sample, SEEN, option), seen)
            lanes.store(table, (sample, ALT, option), lanes.log(seen))
            unseen = (vaf * -1.0 + 1.0) * (1 - 2 * error) + error
            lanes.store(table, (sample, REF, option), lanes.log(unseen))
            lanes.store(table, (sample, FIRST, option), seen / unseen)
            lanes.store(table, (sample, SECOND, option), seen / (unseen * unseen))
        for option in range(count if len(loci.log_missed) else 0):
            missed = missed_at(loci.log_missed, sample, table[sample, SEEN, option])
            table[sample, MISSED, option] = missed
            options.log_missed[option] += missed
    for option in range(count if loci.is_ascertained else 0):
        if options.log_missed[option] > -8:
            options.log_prior[option] -= math.log(-math.expm1(options.log_missed[option]))


@inlined
def _weigh_options(loci: Loci, mixture: Mixture, locus: int, width: int, options: Options) -> None:
    """Fills `odds` with log odds.

    The curvature in the bias is the mean of that at the option's VAFs and at the observed ones.
    """
    cells, table, sd = loci.features[locus], options.table, mixture.bias_sd
    reads = observed = np.float32(0)
    for sample in range(len(cells)):
        alt, ref = cells[sample, ALT], cells[sample, REF]
        reads, observed = reads + alt, observed + alt + alt * alt / (ref + np.float32(0.5))
    occam = np.float32(math.log1p(observed * sd**2) / 2 if sd else 0.0)
    for option in range(0, width, WIDTH):
        of_alt, of_ref = lanes.load(options.log_prior, option), lanes.spread(-occam)
        score, curvature = lanes.spread(reads), lanes.spread(observed)
        for sample in range(len(cells)):
            alt, ref = cells[sample, ALT], cells[sample, REF]
            of_alt = of_alt + lanes.load(table, (sample, ALT, option)) * alt
            of_ref = of_ref + lanes.load(table, (sample, REF, option)) * ref
            score = score - lanes.load(table, (sample, FIRST, option)) * ref
            curvature = curvature + lanes.load(table, (sample, SECOND, option)) * ref
            if cells[sample, MISSED] > 0:
                of_ref = of_ref + lanes.load(table, (sample, MISSED, option))
        precision = curvature * 0.5 + 1 / max(sd, 1e-6) ** 2
        bias = lanes.minimum(lanes.maximum(score / precision, -MOST_BIAS * sd), MOST_BIAS * sd)
        lanes.store(options.score, option, score)
        lanes.store(options.information, option, curvature * 0.5)
        lanes.store(options.odds, option, of_alt + of_ref + bias * (score - bias * precision * 0.5))
    for other in range(0, len(mixture.log_background_weight), WIDTH):
        logs = lanes.load(loci.background, (locus, other))
        lanes.store(
            options.odds, width + other, logs + lanes.load(mixture.log_background_weight, other)
        )


@inlined
def _pick(odds: Array, stream: Array) -> tuple[float, float, int]:
    """Turns log odds into odds. Returns the log of their scale, their sum, and a draw."""
    highest = lanes.load(odds, 0)
    for option in range(WIDTH, len(odds), WIDTH):
        highest = lanes.maximum(highest, lanes.load(odds, option))
    top, sums = lanes.largest(highest), lanes.spread(np.float32(0))
    for option in range(0, len(odds), WIDTH):
        chances = lanes.zero_below(lanes.exp(lanes.load(odds, option) - top), 1e-30)
        lanes.store(odds, option, chances)
        sums = sums + chances
    total = lanes.add_up(sums, WIDTH)
    level, choice = total * random.uniform(stream), 0
    for start in range(0, len(odds), WIDTH):
        block = lanes.add_up(lanes.load(odds, start), WIDTH)
        if 0 < level <= block + 1e-6 * total:
            left = level
            for option in range(start, start + WIDTH):
                if left > 0 and odds[option] > 0:
                    choice = option
                left -= odds[option]
        level -= block
    return top, total, choice
