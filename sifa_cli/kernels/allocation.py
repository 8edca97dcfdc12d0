"""Proposals of the loci that a new clone takes. They are on side 1, and the rest on side 0."""

import math

from sifa_cli.compiled.jit import inner
from sifa_cli.kernels import random
from sifa_cli.kernels.profiles import EXPOSURE, MISSED, SCORE, Cells
from sifa_cli.model.arrays import Array

# The rows of `sums`, which is (side, row, sample). A third side holds both together.
READS, EXPECTED, CENTRE, LOG_CENTRE = range(4)
UNCALLED_DEPTH = 10.0  # an uncalled cell counts as so many reads, none of them mutant
TRIAL_LOCI, TRIAL_PASSES = 200, 4  # in which the two centres are found, before the real pass
REFRESH = 1.15  # a centre is computed again when its side has grown by this factor
LEAST_CHANCE = 1e-6
NEAR, LOOSENESS = 2.0, 0.04  # log odds of gathering a like locus; sd of the log of their root VAFs


@inner
def allocate(
    cells: Cells, members: Array, side: Array, is_given: bool, sums: Array, stream: Array
) -> float:
    """Sequential allocation (Dahl 2003) of a clone's loci. Returns its log probability.

    Args:
        cells: The reads.
        members: The loci, in random order. The first starts side 1, and the second side 0.
        side: (locus,) which is filled in, unless it `is_given`.
        is_given: Whether only its probability is wanted, as the reverse of a merge.
        sums: Scratch.
        stream: Of random numbers.
    """
    n_trials = random.below(TRIAL_PASSES + 1, stream) if len(members) > 6 else 0
    n_tried = min(len(members), TRIAL_LOCI)
    sums[:] = 0.0
    for locus in members[:n_tried]:
        _add(cells, locus, sums[2], 1 / n_tried)
    first, second, log_chance, product = 0.0, 0.0, 0.0, 1.0
    for trial in range(n_trials + 1):
        is_last = trial == n_trials
        # What a trial found counts in the next pass as a quarter of its loci, or less.
        kept = min(0.25, 0.1 * len(members) / n_tried) if trial else 0.0
        for one in range(2):
            for row in (READS, EXPECTED):
                for sample in range(sums.shape[2]):
                    sums[one, row, sample] *= kept
            _add(cells, members[1 - one], sums[one], 1.0)
            _set_centre(cells, sums, one)
        first, second = first * kept + 1, second * kept + 1
        first_at, second_at = first, second
        for locus in members[2 : len(members) if is_last else n_tried]:
            log_odds = _log_odds(cells, locus, sums) / (1 + 0.5 / first + 0.5 / second)
            chance = 1 / (1 + first / second * math.exp(min(-log_odds, 30.0)))
            chance = min(max(chance, LEAST_CHANCE), 1 - LEAST_CHANCE)
            one = side[locus] if is_last and is_given else int(random.uniform(stream) < chance)
            if is_last:
                side[locus] = one
                product *= chance if one else 1 - chance
                if product < 1e-200:
                    log_chance, product = log_chance + math.log(product), 1.0
            _add(cells, locus, sums[one], 1.0)
            first, second = first + 1 - one, second + one
            if first > REFRESH * first_at or second > REFRESH * second_at:
                _set_centre(cells, sums, one)
                first_at, second_at = (first_at, second) if one else (first, second_at)
    side[members[0]], side[members[1]] = 1, 0
    return log_chance + math.log(product)


@inner
def gather(cells: Cells, members: Array, side: Array, is_given: bool, stream: Array) -> float:
    """The first of the background's loci, and those like it. Otherwise as `allocate`."""
    first, log_chance = members[0], 0.0
    for locus in members[1:]:
        log_odds = NEAR
        for sample in range(cells.slope.shape[1]):
            a, b = cells.features[first, sample], cells.features[locus, sample]
            of_a = (a[EXPOSURE] + UNCALLED_DEPTH * a[MISSED]) * cells.slope[first, sample]
            of_b = (b[EXPOSURE] + UNCALLED_DEPTH * b[MISSED]) * cells.slope[locus, sample]
            if a[SCORE] + b[SCORE] > 0 and of_a * of_b > 0:
                gap = math.sqrt(a[SCORE] / of_a) - math.sqrt(b[SCORE] / of_b)
                variance = (1 / of_a + 1 / of_b) / 4 + LOOSENESS**2 * a[SCORE] / of_a
                log_odds += (1 - gap**2 / variance) / 2
        chance = min(max(1 / (1 + math.exp(min(-log_odds, 30.0))), LEAST_CHANCE), 0.99)
        side[locus] = side[locus] if is_given else random.uniform(stream) < chance
        log_chance += math.log(chance if side[locus] else 1 - chance)
    side[first] = 1
    return log_chance


@inner
def _add(cells: Cells, locus: int, sums: Array, weight: float) -> None:
    for sample in range(sums.shape[1]):
        cell = cells.features[locus, sample]
        depth = cell[EXPOSURE] + UNCALLED_DEPTH * cell[MISSED]
        sums[READS, sample] += weight * cell[SCORE]
        sums[EXPECTED, sample] += weight * depth * cells.slope[locus, sample]


@inner
def _set_centre(cells: Cells, sums: Array, one: int) -> None:
    """A side's cellularity, drawn toward that of both by the worth of about one mutant read."""
    for sample in range(sums.shape[2]):
        weight = min(0.5, 1 / (sums[2, READS, sample] + 1e-9))
        reads = sums[one, READS, sample] + weight * sums[2, READS, sample]
        expected = sums[one, EXPECTED, sample] + weight * sums[2, EXPECTED, sample]
        centre = reads / (expected + 1e-9) + cells.error_rate[sample]
        sums[one, CENTRE, sample], sums[one, LOG_CENTRE, sample] = centre, math.log(centre)


@inner
def _log_odds(cells: Cells, locus: int, sums: Array) -> float:
    """Of side 1 against side 0, by Poisson reads that are weighted to the binomial's variance."""
    total = 0.0
    for sample in range(sums.shape[2]):
        cell = cells.features[locus, sample]
        expected = (cell[EXPOSURE] + UNCALLED_DEPTH * cell[MISSED]) * cells.slope[locus, sample]
        total += cell[SCORE] * (sums[1, LOG_CENTRE, sample] - sums[0, LOG_CENTRE, sample])
        total -= expected * (sums[1, CENTRE, sample] - sums[0, CENTRE, sample])
    return total
