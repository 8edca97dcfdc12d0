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
from sifa_cli.kernels.lineages import Lineages, Segment, new_segment, set_allele, set_departed
from sifa_cli.kernels.multiplicities import Rows, list_rows, new_rows
from sifa_cli.kernels.profiles import ALT, MISSED, REF, missed_at
from sifa_cli.model.arrays import Array
from sifa_cli.model.genomes import LEAST_TOTAL, N_EPOCHS, Measured

IMPOSSIBLE = -1e30
LANES = np.arange(WIDTH, dtype=np.float32)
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
    held: Array  # (locus,) the clone that it must be in; 0 for any; -1 for the background
    may_be_outlier: Array  # (locus,) although it is held in a clone


class Mixture(NamedTuple):
    weights: Array  # (clone,)
    background_weights: Array  # (component,)
    factors: Array  # (kind,) on the VAFs of a locus with miscalled copies; 0: the major copies
    factor_weights: Array  # (kind,)
    error_rate: Array  # (sample,)
    bias_sd: float
    change_time: Array  # (segment,)


class Options(NamedTuple):
    """Clone by clone: its rows in one segment, and then its miscalled rows."""

    span: Array  # (clone, 2) its first option, and the one after its last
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
    log_weight: Array  # (clone + kind,) of `Mixture`
    log_background_weight: Array  # float32 (component,) padded to whole vectors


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
    responsibilities: Array  # float32 (locus, clone + component), or with no columns


Work = tuple[Segment, Rows, Options]


def new_work(lineages: Lineages, n_kinds: int, n_components: int) -> Work:
    (k, n_samples), rows = lineages.ccf.shape, new_rows(lineages)
    size = lanes.padded(len(rows.clone) + k * n_kinds, WIDTH) + WIDTH
    options = Options(
        np.zeros((k, 2), np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.float32),
        np.zeros(size),
        np.zeros((n_samples, size), np.float32),
        lanes.aligned_zeros((n_samples, 6, size), np.float32),
        np.zeros((k, N_EPOCHS)),
        np.zeros(size + n_components, np.float32),
        np.zeros(size, np.float32),
        np.zeros(size, np.float32),
        np.zeros(k + n_kinds),
        np.full(n_components, IMPOSSIBLE, np.float32),
    )
    return new_segment(lineages), rows, options


def new_drawn(n_loci: int, n_samples: int, n_responsibilities: int) -> Drawn:
    label, kind = np.zeros((2, n_loci), np.int64)
    score, information, unseen, copies, log_likelihood = np.zeros((5, n_loci))
    slope = np.zeros((n_loci, n_samples), np.float32)
    rates = np.zeros((n_loci, 2, N_EPOCHS), np.float32)
    return Drawn(
        label, kind, slope, score, information, unseen, copies, rates, log_likelihood,
        np.zeros((n_loci, n_responsibilities), np.float32),
    )  # fmt: skip


@kernel
def weigh_loci(
    loci: Loci,
    lineages: Lineages,
    mixture: Mixture,
    measured: Measured,
    genomes: tuple[Array, Array],
    segments: Array,
    work: Work,
    drawn: Drawn,
    stream: Array,
) -> None:
    """Fills `drawn` for the loci of the listed `segments`, under their changes and departures."""
    options, k = work[2], len(mixture.weights)
    for place in range(len(options.log_weight)):
        weight = mixture.weights[place] if place < k else mixture.factor_weights[place - k]
        options.log_weight[place] = math.log(weight) if weight > 0 else IMPOSSIBLE
    for place in range(len(mixture.background_weights)):
        weight = mixture.background_weights[place]
        options.log_background_weight[place] = math.log(weight) if weight > 0 else IMPOSSIBLE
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
    work: Work,
    drawn: Drawn,
    stream: Array,
) -> None:
    genome, rows, options = work
    for allele in range(2):
        set_allele(lineages, genomes[0][segment], loci.normal_copies[segment], allele, genome)
    set_departed(measured, segment, genomes[1][segment], genome)
    k, has_free = len(lineages.parents), False
    for clone in range(k):
        rows.is_wanted[clone] = False
    for locus in range(loci.start[segment], loci.start[segment + 1]):
        # A locus of the background takes the slope of one copy, which any clone gives.
        rows.is_wanted[loci.held[locus] if loci.held[locus] > 0 else lineages.order[-1]] = True
        has_free |= loci.held[locus] == 0
    for clone in range(k * has_free):
        rows.is_wanted[clone] = True
    n_rows = list_rows(lineages, genome, rows)
    count = _list_options(lineages, mixture, segment, rows, n_rows, options)
    _fill_table(loci, lineages, mixture, segment, genome, rows, count, options)
    for locus in range(loci.start[segment], loci.start[segment + 1]):
        held = loci.held[locus]
        first = options.span[held, 0] if held > 0 else 0
        n_options = options.span[held, 1] - first if held > 0 else count * (held == 0)
        width = -(-n_options // WIDTH) * WIDTH
        n_others = (
            WIDTH * loci.may_be_outlier[locus] if held > 0 else len(options.log_background_weight)
        )
        odds = options.odds[: width + n_others]
        _weigh_options(loci, mixture, locus, first, n_options, odds, options)
        top, total, choice = _pick(odds, stream)
        drawn.log_likelihood[locus] = top + math.log(total)
        if drawn.responsibilities.shape[1]:
            for option in range(n_options):
                drawn.responsibilities[locus, options.clone[first + option]] += odds[option] / total
            for other in range(min(drawn.responsibilities.shape[1] - k, n_others)):
                drawn.responsibilities[locus, k + other] = odds[width + other] / total
        in_clone = choice < width
        option = first + choice if in_clone else 0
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
        for epoch in range(N_EPOCHS):
            is_timed = in_clone and options.kind[option] == 0
            drawn.rates[locus, 0, epoch] = rows.rate[row, epoch] if is_timed else 1.0
            drawn.rates[locus, 1, epoch] = options.rate[clone, epoch] if is_timed else 1.0


@inner
def _list_options(
    lineages: Lineages, mixture: Mixture, segment: int, rows: Rows, n_rows: int, options: Options
) -> int:
    for row in range(n_rows):
        clone = rows.clone[row]
        is_first = row == 0 or rows.clone[row - 1] != clone
        for epoch in range(N_EPOCHS):
            options.rate[clone, epoch] *= not is_first
            options.rate[clone, epoch] += rows.rate[row, epoch]
    count, time, k = 0, abs(mixture.change_time[segment]), len(mixture.weights)
    for row in range(n_rows):
        clone = rows.clone[row]
        before = lineages.doubling_time[clone]
        between, last = (1 - before) * time, (1 - before) * (1 - time)
        if mixture.change_time[segment] < 0:
            spans = 0.0, 0.0, last, before * time, before * (1 - time), between
        else:
            spans = before, between, last, 0.0, 0.0, 0.0
        own = whole = 1e-30
        for epoch in range(N_EPOCHS):
            own += spans[epoch] * rows.rate[row, epoch]
            whole += spans[epoch] * options.rate[clone, epoch]
        is_first = row == 0 or rows.clone[row - 1] != clone
        if is_first:
            options.span[clone, 0] = count
        for kind in range(len(mixture.factors) if is_first else 1):
            if kind == 0 or mixture.factor_weights[kind] > 0:
                options.clone[count], options.row[count], options.kind[count] = clone, row, kind
                options.log_prior[count] = options.log_weight[clone] + options.log_weight[k + kind]
                if kind == 0 and own < whole:
                    options.log_prior[count] += math.log(own / whole)
                count += 1
        options.span[clone, 1] = count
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
def _weigh_options(
    loci: Loci, mixture: Mixture, locus: int, first: int, count: int, odds: Array, options: Options
) -> None:
    """Fills `odds` with the log odds of `count` options, and then with those of the background.

    The curvature in the bias is the mean of that at the option's VAFs and at the observed ones.
    """
    cells, table, sd = loci.features[locus], options.table, mixture.bias_sd
    reads = observed = np.float32(0)
    for sample in range(len(cells)):
        alt, ref = cells[sample, ALT], cells[sample, REF]
        reads, observed = reads + alt, observed + alt + alt * alt / (ref + np.float32(0.5))
    occam = np.float32(math.log1p(observed * sd**2) / 2 if sd else 0.0)
    width = -(-count // WIDTH) * WIDTH
    for option in range(first, first + count, WIDTH):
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
        logs = of_alt + of_ref + bias * (score - bias * precision * 0.5)
        is_beyond = lanes.one_if_less(lanes.load(LANES, 0) * -1.0, option - first - count + 1)
        lanes.store(odds, option - first, logs + is_beyond * IMPOSSIBLE)
    for other in range(0, len(odds) - width, WIDTH):
        logs = lanes.load(loci.background, (locus, other))
        if loci.held[locus] > 0:  # outliers are the first component
            logs = logs + lanes.minimum(lanes.load(LANES, 0), 1.0) * IMPOSSIBLE
        lanes.store(odds, width + other, logs + lanes.load(options.log_background_weight, other))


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
