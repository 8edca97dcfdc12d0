"""From the segments' depth and BAF to the best solution, and its best rival of another ploidy."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from sifa_cli.alleles.evidence import AlleleEvidence
from sifa_cli.config.settings import Config
from sifa_cli.copy_number.evidence import LEAST_PURITY
from sifa_cli.copy_number.mixture import starts
from sifa_cli.copy_number.mixture.model import Mixture, Signals, fitted, posterior
from sifa_cli.copy_number.mixture.search import FULL, SAME_PLOIDY, Search
from sifa_cli.copy_number.mixture.signals import as_signals
from sifa_cli.model.arrays import Array

SEARCH_SEGMENTS = 150  # the longest
ALL_STATES = 20_000
SEGMENTS_AT_A_TIME = 100
DEPARTS = 3.0  # standard deviations from the clones' copies, beyond which the measurement is given
OVERSTATED = 2.5  # the log odds of two solutions, since long changes span many segments
SURE_AT_MOST = 0.995


class Genome(NamedTuple):
    """The segments, and what is known of them before the fit."""

    alleles: AlleleEvidence
    normal_copies: Array  # (segment,) 0 where they are not known, which leaves it out
    is_autosomal: Array  # (segment,) only these are searched, and count for the ploidy


class Solution(NamedTuple):
    """Clone 0 is normal cells. If it is alone, no change was seen and the purity is unknown."""

    parents: Array  # (clone,)
    doubled: bool
    fractions: Array  # (clone, sample)
    copies: Array  # (segment, clone, allele) -1 where nothing was fitted
    probability: Array  # (segment, clone) of those copies, given the fractions and the tree
    alleles: Array  # (allele, segment, sample) major and minor copies in tumour cells, or NaN
    ploidy: Array  # (sample,)
    clone_ploidy: Array  # (clone,)
    unexplained: Array  # (sample,) share of the genome whose copies depart from the clones'

    @property
    def purity(self) -> Array:
        unknown = np.full(self.fractions.shape[1], np.nan)
        return self.fractions[1:].sum(axis=0) if len(self.parents) > 1 else unknown


class Solutions(NamedTuple):
    best: Solution
    rival: Solution | None
    rival_probability: float | None  # against the best alone
    doubling_probability: float | None  # None if it was stated, or no change was seen


def solve(
    genome: Genome,
    purity: tuple[Array, Array],
    config: Config,
    rng: np.random.Generator,
) -> Solutions:
    """`purity` is each sample's as stated, and its sd, as in `Signals`."""
    settings = config.model
    signals = as_signals(genome.alleles, np.maximum(genome.normal_copies, 1), *purity)
    weight = signals.weight * genome.is_autosomal
    longest = np.argsort(-genome.alleles.length * (weight > 0), kind="stable")
    searched = signals.subset(longest[: min(SEARCH_SEGMENTS, np.count_nonzero(weight))])
    best, *others = Search(searched, settings.stated_doubling, settings.ploidy).run(
        config.k, config.max_k, rng
    )
    if not config.k and np.isinf(signals.purity_sd).all():
        unchanged = fitted(searched, starts.no_clone(searched), FULL)
        if unchanged.log_evidence > best.log_evidence:
            return Solutions(_solution(genome, signals, unchanged), None, None, None)
    rival = next((one for one in others if abs(one.ploidy - best.ploidy) > SAME_PLOIDY), None)
    opposite = next((one for one in others if one.doubled != best.doubled), None)
    doubling = None
    if opposite is not None:
        doubling = _chance(best, opposite) if best.doubled else _chance(opposite, best)
    if rival is None or settings.ploidy is not None:
        return Solutions(_solution(genome, signals, best), None, None, doubling)
    both = (_solution(genome, signals, one) for one in (best, rival))
    return Solutions(next(both), next(both), _chance(rival, best), doubling)


def _chance(one: Mixture, other: Mixture) -> float:
    chance = expit((one.log_evidence - other.log_evidence) / OVERSTATED)
    return round(float(np.clip(chance, 1 - SURE_AT_MOST, SURE_AT_MOST)), 4)


def _solution(genome: Genome, signals: Signals, mixture: Mixture) -> Solution:
    copies, probability = _likeliest_copies(genome, signals, mixture)
    is_fitted = copies[:, 0, 0] >= 0
    depths = np.sort(copies.transpose(2, 0, 1) @ mixture.amounts, axis=0)[::-1]  # of each allele
    expected = np.stack([depths.sum(axis=0), depths[0] - depths[1]], axis=1)
    distance = (signals.value - expected) / np.sqrt(signals.variance + mixture.misfit)
    departs = (np.abs(distance) > DEPARTS).any(axis=1) & is_fitted[:, None]
    total, gap = np.where(
        departs[:, None] & np.isfinite(signals.variance), signals.value, expected
    ).transpose(1, 0, 2)
    gap = np.where(genome.normal_copies[:, None] == 2, np.minimum(gap, total), total)
    of_normal = copies[:, 0].T[..., None] * mixture.amounts[0]
    if len(mixture.parents) == 1:  # tumour cells, if there are any, are as the normal ones
        alleles = copies[:, 0].T[..., None] + 0 * of_normal
    else:
        has_tumour = mixture.fractions[1:].sum(axis=0) >= LEAST_PURITY
        unit = np.where(has_tumour, mixture.amounts[1:].sum(axis=0), np.nan)
        alleles = np.maximum((np.array([total + gap, total - gap]) / 2 - of_normal) / unit, 0)
    share = genome.alleles.length * (is_fitted & genome.is_autosomal)
    share = share / share.sum()
    return Solution(
        np.array(mixture.parents),
        mixture.doubled,
        mixture.fractions,
        copies,
        probability,
        np.where(is_fitted[:, None], alleles, np.nan),
        share @ alleles.sum(axis=0),
        share @ copies.sum(axis=2),
        share @ departs,
    )


def _likeliest_copies(genome: Genome, signals: Signals, mixture: Mixture) -> tuple[Array, Array]:
    copies = np.full((len(signals.weight), len(mixture.parents), 2), -1)
    probability = np.zeros(copies.shape[:2])
    for normal in (1, 2):
        every = np.flatnonzero((genome.normal_copies == normal) & (signals.weight > 0))
        for start in range(0, len(every), SEGMENTS_AT_A_TIME):
            rows, states = (
                every[start:][:SEGMENTS_AT_A_TIME],
                mixture.states(ALL_STATES, (1, normal - 1)),
            )
            chances = posterior(signals.subset(rows), mixture, states).responsibility
            ordered = np.sort(states.copies, axis=2)
            codes = ordered[..., 0] + ordered[..., 1] * (ordered.max() + 1)
            best = chances.argmax(axis=1)
            copies[rows] = states.copies[best]
            probability[rows] = np.column_stack(
                [(chances * (code == code[best, None])).sum(axis=1) for code in codes.T]
            )
    is_swapped = copies[..., 1].sum(axis=1) > copies[..., 0].sum(axis=1)
    is_swapped &= genome.normal_copies == 2
    return np.where(is_swapped[:, None, None], copies[..., ::-1], copies), probability.clip(0, 1)
