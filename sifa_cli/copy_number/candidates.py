"""Each segment's likeliest copy numbers, once the clones are known.

The first estimate treats every sample alone. But a change belongs to a clone, and so is in just
that clone's share of each sample. A `history` is a state of the trunk and at most one later change.
Histories pin down what depth measures only roughly and what a caller rounds or gets wrong.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr

from sifa_cli.copy_number.depth import Levels
from sifa_cli.copy_number.events import log_complex, log_measured
from sifa_cli.copy_number.karyotype import Karyotype
from sifa_cli.copy_number.states import states, trunk_priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import mean_copies
from sifa_cli.model.observations import Observations

# A later change, in major and minor copies, and its odds against none, over all clones together.
LATER = (((1, 0), 0.04), ((-1, 0), 0.04), ((0, 1), 0.04), ((0, -1), 0.04), ((1, -1), 0.01))
COMPLEX = 0.02  # prior of a copy number that no history explains
CALL_SD = 0.1  # in copies of one allele
WRONG_CALL = 0.005  # chance of each call that is a copy away from the true one, in one sample...
ALL_WRONG = 0.001  # ...and in all alike
MISFIT_CALL = 0.1  # the factor on COMPLEX for each sample that departs from the others
OVERRULED = 0.65  # copies of an allele; rounding explains less
TO_OVERRULE = 3.0  # nats that the VAFs must add, however odd a call may look
MOST_CANDIDATES = 10
HOPELESS = 12.0  # nats behind the best, before the VAFs are looked at


class Clones(NamedTuple):
    purity: Array  # (sample,)
    ccf: Array  # (sample, clone) of all but the trunk


class Candidates(NamedTuple):
    """Best first. The odds are against the segment's first estimate, and -inf for a filler."""

    major: Array  # (candidate, segment, sample) mean copies in tumour cells
    minor: Array
    log_odds: Array  # (candidate, segment)


def candidates(observations: Observations, first: Karyotype, clones: Clones) -> Candidates:
    major, minor, log_prior = _histories(first.doubled, clones)
    n_loci = observations.per_segment(np.ones((len(first.total), 1)))
    is_open = first.alleles_known.all(axis=1) & (observations.normal_copies == 2)
    if first.source == "calls":
        called = [observations.per_segment(x) / n_loci.clip(1) for x in (first.major, first.minor)]
        for own, mean in zip((first.major, first.minor), called, strict=True):
            is_open &= np.isclose(own, mean[observations.segment]).all(
                axis=1
            )  # one call throughout
        log_odds = _by_calls(np.stack(called, axis=1), np.stack([major, minor], axis=1), log_prior)
    else:
        total = mean_copies(2, clones.purity, major + minor)
        assert first.levels
        log_odds = _by_depth(first.levels, total) + log_prior
    is_open = (observations.per_segment(is_open[:, None]) == n_loci) & (n_loci > 0)
    best = np.argsort(-log_odds, axis=1, kind="stable")[:, :MOST_CANDIDATES]
    log_odds = np.take_along_axis(log_odds, best, axis=1)
    is_likely = is_open & (log_odds > log_odds[:, :1].clip(0) - HOPELESS)
    return Candidates(major[best.T], minor[best.T], np.where(is_likely, log_odds, -np.inf).T)


def _histories(doubled: bool, clones: Clones) -> tuple[Array, Array, Array]:
    """Major and minor copies by (history, sample), and the log prior of each."""
    space, (n_samples, k) = states(doubled), clones.ccf.shape
    trunks = np.column_stack([space.major, space.minor])[: space.n_whole]
    prior = trunk_priors(doubled)[1]
    alleles, odds = [np.repeat(trunks[:, :, None], n_samples, axis=2)], [prior]
    for change, chance in LATER:
        after = trunks + change
        # A lost allele cannot come back, and two equal alleles are not told apart.
        can = (after.min(axis=1) >= 0) & (after.max(axis=1) > 0)
        can &= (change[1] == 0) | (trunks[:, 1] > 0)
        is_even = trunks[:, 0] == trunks[:, 1]
        can &= ~is_even | (change[0] > change[1])
        for ccf in clones.ccf.T:
            alleles.append(trunks[can, :, None] + np.outer(change, ccf))
            odds.append((prior * (1 + is_even))[can] * chance / k)
    both = np.sort(np.concatenate(alleles), axis=1)
    return both[:, 1], both[:, 0], np.log(np.concatenate(odds))


def _by_depth(levels: Levels, total: Array) -> Array:
    """(segment, history) log-likelihood against that of any copy number, from (history, sample)."""
    usual = np.median(levels.log_ratio, axis=0)
    as_is = log_complex(levels, usual) + np.log(COMPLEX)
    return log_measured(levels, np.log(np.maximum(total, 0.02) / 2)) - as_is[:, None]


def _by_calls(called: Array, truth: Array, log_prior: Array) -> Array:
    """(segment, history) log odds. Copies are (segment or history, allele, sample)."""
    calls, place = np.unique(called, axis=0, return_inverse=True)
    rounds, logs = np.allclose(calls, calls.round()), []
    for call in calls:
        gaps = np.abs(truth - call)
        right = (_if_rounded(gaps) if rounds else np.exp(-((gaps / CALL_SD) ** 2) / 2)).prod(axis=1)
        near = _if_rounded((gaps - 1).clip(0)).prod(axis=1)
        apart = np.log(right + WRONG_CALL * near + 1e-6).sum(axis=1)
        shift = (truth - call).mean(axis=2, keepdims=True).round().clip(-1, 1)
        alike = np.log(_if_rounded(2 * np.abs(truth - call - shift)) + 1e-6).sum(axis=(1, 2))
        usual = np.median(call, axis=1, keepdims=True)
        nearest = np.abs(truth - usual).sum(axis=(1, 2)).argmin()
        n_departures = (np.abs(call - usual) > 2 * CALL_SD).any(axis=0).sum()
        as_is = log_prior[nearest] + np.log(COMPLEX * MISFIT_CALL**n_departures)
        odds = logsumexp([apart, alike + np.log(ALL_WRONG)], axis=0) + log_prior - as_is
        overrules = gaps.max(axis=(1, 2)) > (OVERRULED if rounds else 2 * CALL_SD)
        logs.append(np.where(overrules, np.minimum(odds, -TO_OVERRULE), odds))
    return np.array(logs)[place.ravel()]


def _if_rounded(gaps: Array) -> Array:
    """The chance that a caller who gives whole copies is so far off."""
    return ndtr((0.5 - gaps) / CALL_SD)
