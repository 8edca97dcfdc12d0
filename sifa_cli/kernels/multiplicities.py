"""The ways in which a mutation of one segment can have come by its copies.

It arises on one copy of one allele, on some clone's branch: before a doubling, before the branch's
changes, or after them. Each later change then copies or removes a random copy of that allele. Each
outcome is a row, with the mutant copies that it gives in every sample.
"""

import math
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.jit import inlined, inner
from sifa_cli.kernels.lineages import Lineages, Segment
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.genomes import (
    AFTER_CHANGES,
    AFTER_EARLY_GAINS,
    BEFORE_CHANGES,
    BEFORE_DOUBLING,
    BEFORE_EARLY_GAINS,
    BEFORE_OTHER_CHANGES,
    LEAST_DEPARTURE,
    MOST_COPIES,
    N_EPOCHS,
)

BETWEEN_GAINS = priors.BETWEEN_GAINS
MOST_FOLLOWING = priors.MOST_FOLLOWING
UNLIKELY = 0.02  # an outcome of a change with less chance is left out
MOST_OUTCOMES = 16  # of one allele in one clone; beyond that each change has its likeliest
MOST_EXTRA_ROWS = 96  # beyond one for each clone
SAME_COPIES = 0.04  # rows that differ by less in every sample are one
LOG_FACTORIALS = np.append(0, np.log(np.arange(1, 4 * MOST_COPIES + 2)).cumsum())


class Rows(NamedTuple):
    """A clone's rows are together, and its first is one copy in all its cells."""

    clone: Array  # (row,)
    copies: Array  # (row, sample) mutant copies, for each cell of the clone and its descendants
    rate: Array  # (row, epoch) the copies on which such a mutation can arise
    is_wanted: Array  # (clone,) whether to list its rows
    outcomes: Array  # (outcome, clone) scratch: the mutant copies in each clone
    outcome_rate: Array  # (outcome, epoch) scratch
    anchor: Array  # (clone,) scratch: the nearest, at or above it, that changed the allele; or -1


def new_rows(lineages: Lineages) -> Rows:
    k, n_samples = lineages.ccf.shape
    size, n_outcomes = k + MOST_EXTRA_ROWS + 1, MOST_OUTCOMES + 2 * MOST_COPIES
    return Rows(
        np.zeros(size, np.int64),
        np.zeros((size, n_samples)),
        np.zeros((size, N_EPOCHS)),
        np.ones(k, bool),
        np.zeros((n_outcomes, k), np.int64),
        np.zeros((n_outcomes, N_EPOCHS)),
        np.zeros(k, np.int64),
    )


@inner
def list_rows(lineages: Lineages, segment: Segment, rows: Rows) -> int:
    """Returns their number."""
    copies, count = segment.copies, 0
    departs = False
    for sample in range(rows.copies.shape[1]):
        for allele in range(2):
            departs |= (
                abs(segment.departed[allele, sample] - segment.alleles[allele, sample])
                > LEAST_DEPARTURE
            )
    # A clone has one row, unless it or a descendant changes the segment.
    is_plain = rows.outcomes[-1]
    is_plain[:] = not departs
    for clone in lineages.order[::-1]:
        parent = lineages.parents[clone]
        if lineages.doubled[clone] or copies[clone, 0] != copies[parent, 0]:
            is_plain[clone] = False
        if copies[clone, 1] != copies[parent, 1] or not is_plain[clone]:
            is_plain[clone] = is_plain[parent] = False
        if lineages.is_truncal[clone]:
            is_plain[clone] = False
    for place, clone in enumerate(lineages.order):
        if not rows.is_wanted[clone]:
            continue
        first, count = count, count + 1
        rows.clone[first] = clone
        rows.copies[first, :] = 1.0
        rows.rate[first, :] = 1.0 if is_plain[clone] else 1e-3
        for allele in range(0 if is_plain[clone] else 2):
            n_outcomes = _at_origin(lineages, copies, clone, allele, rows)
            n_outcomes = _inherited(lineages, copies, clone, allele, rows, n_outcomes)
            for outcome in range(n_outcomes):
                most = place + 1 + MOST_EXTRA_ROWS
                count = _add(lineages, segment, allele, outcome, rows, first, count, most)
    return count


@inlined
def _at_origin(lineages: Lineages, copies: Array, clone: int, allele: int, rows: Rows) -> int:
    """The outcomes on the branch where the mutation arises."""
    source = -1 if lineages.is_truncal[clone] else lineages.parents[clone]
    before, after = copies[source, allele], copies[clone, allele]
    doubled, count = before * (1 + (lineages.doubling_time[clone] > 0)), 0
    n_early = max(after - doubled + 1, 0) // 2 * (doubled > before)
    for mutant in range(1, after + 1):
        rate = rows.outcome_rate[count]
        rate[BEFORE_DOUBLING] = before * _chance(2, doubled, after, mutant) * (doubled > before)
        rate[BEFORE_CHANGES] = _rate_before_change(doubled, after, mutant)
        rate[AFTER_CHANGES] = after * (mutant == 1)
        rows.outcomes[count, clone] = mutant
        is_likely = rate[BEFORE_DOUBLING] + rate[BEFORE_CHANGES] + rate[AFTER_CHANGES] > UNLIKELY
        rate[BEFORE_EARLY_GAINS] = rate[AFTER_EARLY_GAINS] = rate[BEFORE_DOUBLING]
        rate[BEFORE_OTHER_CHANGES] = rate[BEFORE_CHANGES]
        if n_early:
            gained = before + n_early
            rate[BEFORE_EARLY_GAINS] = 0.0
            for had in range(1, gained + 1):
                chance = _chance(2 * had, 2 * gained, after, mutant)
                rate[BEFORE_EARLY_GAINS] += chance * _rate_before_change(before, gained, had)
            rate[AFTER_EARLY_GAINS] = gained * _chance(2, 2 * gained, after, mutant)
            rate[BEFORE_OTHER_CHANGES] = _rate_before_change(2 * gained, after, mutant)
            is_likely |= rate[BEFORE_EARLY_GAINS] + rate[AFTER_EARLY_GAINS] > UNLIKELY
        count += is_likely
    return count


@inlined
def _rate_before_change(before: int, after: int, mutant: int) -> float:
    between = BETWEEN_GAINS if 1 < mutant <= after - before else 0.0
    return before * _chance(1, before, after, mutant) + between


@inlined
def _inherited(
    lineages: Lineages, copies: Array, origin: int, allele: int, rows: Rows, count: int
) -> int:
    """Follows each outcome through the changes below its clone."""
    outcomes, anchor = rows.outcomes, rows.anchor
    anchor[0] = -1
    for clone in lineages.order:
        if anchor[lineages.parents[clone]] < 0:
            anchor[clone] = clone if clone == origin else -1
            continue
        parent, factor = lineages.parents[clone], 1 + lineages.doubled[clone]
        before, after = copies[parent, allele] * factor, copies[clone, allele]
        anchor[clone] = anchor[parent] if factor == 1 and before == after else clone
        for outcome in range(count if anchor[clone] == clone else 0):
            had = outcomes[outcome, anchor[parent]] * factor
            likeliest = round(had * after / max(before, 1))
            left = 1.0
            for mutant in range(after + 1):
                chance = _chance(had, before, after, mutant)
                if mutant != likeliest and chance > UNLIKELY and count < MOST_OUTCOMES:
                    for other in range(len(anchor)):
                        outcomes[count, other] = outcomes[outcome, other]
                    for epoch in range(N_EPOCHS):
                        rows.outcome_rate[count, epoch] = chance * rows.outcome_rate[outcome, epoch]
                    outcomes[count, clone], count, left = mutant, count + 1, left - chance
            outcomes[outcome, clone] = likeliest
            for epoch in range(N_EPOCHS):
                rows.outcome_rate[outcome, epoch] *= max(left, 0.0)
    return count


@inlined
def _chance(had: int, before: int, after: int, mutant: int) -> float:
    """Of so many mutant copies after a change: a gain is a Polya urn, a loss a random sample."""
    if had == 0 or had >= before or before == after:
        return 1.0 * (mutant == (had if had < before else after * (had > 0)))
    if after < before:
        ways = _log_ways(had, mutant) + _log_ways(before - had, after - mutant)
        return math.exp(ways - _log_ways(before, after))
    ways = _log_ways(mutant - 1, had - 1) + _log_ways(after - mutant - 1, before - had - 1)
    return math.exp(ways - _log_ways(after - 1, before - 1))


@inlined
def _log_ways(n: int, k: int) -> float:
    if k < 0 or k > n:
        return -np.inf
    return LOG_FACTORIALS[n] - LOG_FACTORIALS[k] - LOG_FACTORIALS[n - k]


@inlined
def _add(
    lineages: Lineages,
    segment: Segment,
    allele: int,
    outcome: int,
    rows: Rows,
    first: int,
    count: int,
    most: int,
) -> int:
    """An outcome's rows: where a sample departs, the mutation may go with its allele or not."""
    origin, ccf, outcomes = rows.clone[first], lineages.ccf, rows.outcomes[outcome]
    mutant, reach = rows.copies[-1], 0.0
    mutant[:] = outcomes[origin]
    for clone in lineages.order:
        if rows.anchor[clone] == clone and clone != origin:
            step = outcomes[clone] - outcomes[rows.anchor[lineages.parents[clone]]]
            for sample in range(len(mutant) if step else 0):
                mutant[sample] += step * ccf[clone, sample] / (ccf[origin, sample] + 1e-12)
    for sample in range(len(mutant)):
        has, had = segment.departed[allele, sample], max(segment.alleles[allele, sample], 1e-9)
        if abs(has - had) > LEAST_DEPARTURE:
            share = max(mutant[sample] / had, abs(has - had) / had)
            reach = max(reach, MOST_FOLLOWING * min(share, 1.0) * min(ccf[origin, sample], 1.0))
    for follows in range(1 + (reach > UNLIKELY)):
        place = min(count, len(rows.copies) - 2)
        for sample in range(len(mutant)):
            has, had = segment.departed[allele, sample], max(segment.alleles[allele, sample], 1e-9)
            share = max(mutant[sample] / had, 1 / max(abs(has - had), 1.0))
            value = mutant[sample] + follows * (has - had) * share
            rows.copies[place, sample] = max(min(value, has / (ccf[origin, sample] + 1e-12)), 0.0)
            if ccf[origin, sample] == 0:
                rows.copies[place, sample] = outcomes[origin]
        row = first
        while row < count and not _is_same(rows.copies[row], rows.copies[place], ccf[origin]):
            row += 1
        if row == count:
            if count >= most - 1:
                continue
            rows.clone[row], rows.rate[row, :], count = origin, 0.0, count + 1
        for epoch in range(N_EPOCHS):
            share = reach if follows else 1 - reach
            rows.rate[row, epoch] += share * rows.outcome_rate[outcome, epoch]
    return count


@inlined
def _is_same(first: Array, second: Array, ccf: Array) -> bool:
    for sample in range(len(first)):
        if ccf[sample] > 0 and abs(first[sample] - second[sample]) > SAME_COPIES:
            return False
    return True
