"""The mutant copies that a mutation of one clone may have, given the segment's history.

It arises on one copy of one allele: before a doubling on its branch, before the branch's changes,
or after them. Each later change copies or removes random copies of that allele.
"""

from collections.abc import Iterator

import numpy as np
from scipy.stats import betabinom, hypergeom

from sifa_cli.copy_number.evidence import CopyEvidence
from sifa_cli.model import genomes, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.data import Parameters
from sifa_cli.model.trees import subtrees, top_down_order


def multiplicities(
    parameters: Parameters, evidence: CopyEvidence, segment: int, clone: int
) -> tuple[Array, Array]:
    """The (outcome, sample) mutant copies for each cell of the clone, and their chances."""
    copies, cellularity = parameters.copies(evidence)[segment], parameters.cellularity
    ccf = cellularity[clone] / np.maximum(cellularity[0], 1e-12)
    given, departed = (
        a[:, segment] for a in (parameters.alleles(evidence), parameters.departed(evidence))
    )
    source = copies[parameters.parents[clone]]
    if genomes.is_truncal(cellularity)[clone]:
        source = genomes.normal_alleles(evidence.normal_copies)[segment]
    times = parameters.doubling_times()[clone], parameters.genomes.change_time[segment]
    rows, rates = [np.ones(len(ccf))], [1e-3]
    for allele in range(2):
        for at_origin, rate in _at_origin(source[allele], copies[clone, allele], *times):
            for by_clone, chance in _inherited(parameters, copies[:, allele], clone, at_origin):
                mutant = by_clone @ parameters.fractions / np.maximum(cellularity[clone], 1e-12)
                for row, share in _departing(mutant, ccf, given[allele], departed[allele]):
                    rows.append(np.where(ccf > 0, row, at_origin))
                    rates.append(rate * chance * share)
    return np.array(rows), np.divide(rates, sum(rates))


def _after_change(mutant: int, before: int, after: int) -> Array:
    """(mutant copies,) their chances. A gain is a Polya urn, and a loss a random sample."""
    outcomes = np.arange(after + 1)
    if mutant == 0 or mutant >= before:
        return 1.0 * (outcomes == after * (mutant > 0))
    if after < before:
        return hypergeom.pmf(outcomes, before, mutant, after)
    return betabinom.pmf(outcomes - mutant, after - before, mutant, before - mutant)


def _at_origin(
    before: int, after: int, doubling: float, change: float
) -> Iterator[tuple[int, float]]:
    """The mutant copies in its own clone, and their rate: the time times the copies at risk."""
    doubled, mutant = before * (1 + (doubling > 0)), np.arange(after + 1)
    n_early = max(after - doubled + 1, 0) // 2 if change < 0 < doubling else 0
    doubled, time = doubled + 2 * n_early, abs(change)
    at_doubling = _around_change(before, before + n_early, time)
    rates = (1 - doubling) * _around_change(doubled, after, time)
    for copies, rate in enumerate(at_doubling[1:], start=1):
        rates += doubling * rate * _after_change(2 * copies, doubled, after)
    yield from ((int(m), rates[m]) for m in mutant[1:] if rates[m] > 0)


def _around_change(before: int, after: int, time: float) -> Array:
    """(mutant copies,) their rates over a period with one change, at that share of it."""
    mutant = np.arange(after + 1)
    early = before * _after_change(1, before, after)
    early += priors.BETWEEN_GAINS * ((mutant > 1) & (mutant <= after - before))
    return time * early + (1 - time) * after * (mutant == 1)


def _inherited(
    parameters: Parameters, copies: Array, origin: int, mutant: int
) -> list[tuple[Array, float]]:
    """Each possible (clone,) vector of mutant copies, and its chance."""
    parents = parameters.parents
    outcomes = [(mutant * (np.arange(len(parents)) == origin), 1.0)]
    for clone in top_down_order(parents, np.zeros(len(parents))):
        if clone != origin and subtrees(parents)[origin, clone]:
            parent, factor = parents[clone], 1 + parameters.genomes.doubled[clone]
            outcomes = [
                (np.where(np.arange(len(parents)) == clone, after, so_far), chance * step)
                for so_far, chance in outcomes
                for after, step in enumerate(
                    _after_change(so_far[parent] * factor, copies[parent] * factor, copies[clone])
                )
                if step > 0
            ]
    return outcomes


def _departing(mutant: Array, ccf: Array, had: Array, has: Array) -> list[tuple[Array, float]]:
    """Where samples depart from the clones' copies of its allele, it may go with them or not."""
    had, step = np.maximum(had, 1e-9), has - had
    at_risk = np.minimum(np.maximum(mutant, np.abs(step)) / had, 1) * np.minimum(ccf, 1)
    chance = priors.MOST_FOLLOWING * (at_risk * (np.abs(step) > genomes.LEAST_DEPARTURE)).max()
    following = mutant + step * np.maximum(mutant / had, 1 / np.maximum(np.abs(step), 1))
    most = has / np.maximum(ccf, 1e-12)
    return [(mutant.clip(0, most), 1 - chance), (following.clip(0, most), chance)]
