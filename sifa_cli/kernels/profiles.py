"""The likelihood of a clone's cellularity in each sample, from the reads of its loci.

It is linear in the counts, so loci whose VAF per unit of cellularity (their slope) is within about
a percent are summed, and share one table of logs.
"""

from typing import NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, inner, kernel
from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE, SAMPLES_AT_ONCE
from sifa_cli.kernels.peaks import highest, laplace_correction, widened
from sifa_cli.model.arrays import Array

# What `features` holds for each cell: its effective mutant and reference reads; how many times it
# was below the calling limit; and its mutant reads and its depth, each over 1 - VAF.
ALT, REF, MISSED, SCORE, EXPOSURE = range(5)
# A slope's level is its exponent and the first six bits of its mantissa, from 2**-10 to 2**3.
DROPPED_BITS, FIRST_LEVEL, N_LEVELS = 17, 117 << 6, 13 << 6
# A miscalled copy number in one sample must not overrule every other. So on the tree, a likelihood
# that has fallen by this many nats goes on as a power law: a gross misfit still costs most.
HEAVY_TAIL_FROM = 10.0
LEAST_LIKELIHOOD = 1e-15  # against the best, so that products stay normal float32 numbers


class Cells(NamedTuple):
    features: Array  # float32 (locus, sample, feature)
    unseen: Array  # (locus,) mutations like it that no sample called, imputed
    slope: Array  # float32 (locus, sample)
    level: Array  # int16 (locus, sample) index into `slopes`
    slopes: Array  # (sample, level) VAF at the last point of the grid
    table: Array  # (sample, level, term, point) what multiplies ALT, REF and MISSED
    error_rate: Array  # (sample,)


class Profiles(NamedTuple):
    logs: Array  # (clone, sample, point) log-likelihood
    log_scale: Array  # (clone,) what its message was divided by
    counts: Array  # (level, term) scratch, which is left at zero
    listed: Array  # (level,) scratch
    shape: Array  # (point,) scratch
    tails: Array  # float32 (point, lane) scratch


def new_cells(
    features: Array,
    unseen: Array,
    slope: Array,
    cellularity: Array,
    error_rate: Array,
    log_missed: Array,
) -> Cells:
    """`cellularity` is the (sample, point) grid. `log_missed` has no rows if there is no limit."""
    level, levels = np.empty(slope.shape, np.int16), np.zeros((slope.shape[1], N_LEVELS), np.int32)
    count = _list_levels(slope.view(np.int32), level, levels)
    slopes = levels[:, :count].copy().view(np.float32) * cellularity[:, -1:]
    table = np.empty((*slopes.shape, 2 + bool(len(log_missed)), cellularity.shape[1]))
    _fill_table(slopes, cellularity[0] / cellularity[0, -1], error_rate, log_missed, table)
    return Cells(features, unseen, slope, level, slopes, table, error_rate)


def new_profiles(k: int, cells: Cells) -> Profiles:
    n_samples, n_levels, _, size = cells.table.shape
    return Profiles(
        np.zeros((k, n_samples, size)),
        np.zeros(k),
        np.zeros((n_levels, 3)),
        np.zeros(n_levels, np.int64),
        np.zeros(size),
        np.zeros((size, SAMPLES_AT_ONCE), np.float32),
    )


@kernel
def _list_levels(bits: Array, level: Array, levels: Array) -> int:
    """Numbers the distinct levels of each sample, and returns the most that any has."""
    number = np.full(levels.shape, -1, np.int16)
    count = np.zeros(len(levels), np.int64)
    for locus in range(len(bits)):
        for sample in range(len(levels)):
            rounded = (bits[locus, sample] + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS
            place = min(max(rounded - FIRST_LEVEL, 0), N_LEVELS - 1)
            if number[sample, place] < 0:
                number[sample, place] = count[sample]
                levels[sample, count[sample]] = (
                    (place + FIRST_LEVEL) << DROPPED_BITS if place else 0
                )
                count[sample] += 1
            level[locus, sample] = number[sample, place]
    return count.max()


@kernel
def _fill_table(
    slopes: Array, points: Array, error: Array, log_missed: Array, table: Array
) -> None:
    seen = np.empty(len(points))
    for sample in range(len(slopes)):
        for level in range(slopes.shape[1]):
            for point in range(0, len(points), DOUBLES_AT_ONCE):
                vaf = lanes.minimum(lanes.load(points, point) * slopes[sample, level], 1.0)
                chance = vaf * (1 - 2 * error[sample]) + error[sample]
                lanes.store(seen, point, chance)
                lanes.store(table, (sample, level, ALT, point), lanes.log(chance))
                lanes.store(table, (sample, level, REF, point), lanes.log(chance * -1.0 + 1.0))
            for point in range(len(points) if len(log_missed) else 0):
                table[sample, level, MISSED, point] = missed_at(log_missed, sample, seen[point])


@inlined
def missed_at(log_missed: Array, sample: int, seen: float) -> float:
    place = np.sqrt(seen) * (log_missed.shape[1] - 1)
    low = min(int(place), log_missed.shape[1] - 2)
    below = log_missed[sample, low]
    return below + (place - low) * (log_missed[sample, low + 1] - below)


@kernel
def fill_profiles(
    cells: Cells, profiles: Profiles, messages: Array, label: Array, k: int, n_given: int
) -> None:
    """Of the first `k` clones. The logs of clone 0 and of the last `n_given` are there already."""
    members = np.empty(len(label), np.int64)
    for clone in range(k):
        if 0 < clone < k - n_given:
            set_logs(cells, profiles, clone, members[: list_members(label, clone, members)])
        set_message(profiles, messages, clone)


@inner
def list_members(label: Array, clone: int, members: Array) -> int:
    count = 0
    for locus in range(len(label)):
        if label[locus] == clone:
            members[count] = locus
            count += 1
    return count


@inner
def set_logs(cells: Cells, profiles: Profiles, clone: int, members: Array) -> None:
    counts, listed, table = profiles.counts, profiles.listed, cells.table
    for sample in range(len(table)):
        n_listed = 0
        for locus in members:
            level = cells.level[locus, sample]
            alt, ref = cells.features[locus, sample, ALT], cells.features[locus, sample, REF]
            missed = cells.features[locus, sample, MISSED] + cells.unseen[locus]
            is_new = counts[level, ALT] + counts[level, REF] + counts[level, MISSED] == 0
            if is_new and alt + ref + missed > 0:
                listed[n_listed] = level
                n_listed += 1
            counts[level, ALT] += alt
            counts[level, REF] += ref
            counts[level, MISSED] += missed
        for point in range(0, table.shape[3], DOUBLES_AT_ONCE):
            total = lanes.spread(0.0)
            for level in listed[:n_listed]:
                for term in range(table.shape[2]):
                    logs = lanes.load(table, (sample, level, term, point))
                    total = total + logs * counts[level, term]
            lanes.store(profiles.logs, (clone, sample, point), total)
        curve = profiles.logs[clone, sample]
        laplace_correction(curve, counts, cells.slopes[sample], cells.error_rate[sample])
        for level in listed[:n_listed]:
            counts[level, ALT] = counts[level, REF] = counts[level, MISSED] = 0.0


@inner
def set_message(profiles: Profiles, messages: Array, clone: int) -> None:
    """From the clone's logs, with a narrow peak widened, and heavy tails."""
    n_samples, size = profiles.logs.shape[1:]
    tails, height = profiles.tails, np.float32(np.exp(-HEAVY_TAIL_FROM))
    profiles.log_scale[clone] = 0.0
    for block in range(messages.shape[1]):
        for point in range(size):
            lanes.store(messages, (clone, block, point, 0), lanes.spread_samples(0))
        for lane in range(min(n_samples - block * SAMPLES_AT_ONCE, SAMPLES_AT_ONCE)):
            logs = profiles.logs[clone, block * SAMPLES_AT_ONCE + lane]
            profiles.log_scale[clone] += widened(logs, profiles.shape)
            edge = logs[highest(logs)] - HEAVY_TAIL_FROM
            for point in range(size):
                messages[clone, block, point, lane] = profiles.shape[point]
                tails[point, lane] = min(edge - logs[point], 1e9)
        for point in range(size):
            beyond = lanes.load_samples(tails, (point, 0))
            base = lanes.maximum(beyond * (1 / 3) + 1.0, 1.0)
            tail = lanes.one_if_less(beyond * -1.0, 0.0) * height / (base * base * base)
            shape = lanes.exp(lanes.load_samples(messages, (clone, block, point, 0)))
            value = lanes.maximum(lanes.maximum(shape, tail), LEAST_LIKELIHOOD)
            lanes.store(messages, (clone, block, point, 0), value)
