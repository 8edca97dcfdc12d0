"""Which samples have doubled cells, where one verdict for the patient will not do.

Depth and BAF fit a genome as well as they fit r times its copies in fewer cells. Suppose that a
share f of a sample's tumour cells has doubled, and that the sample is read as undoubled (r is
1 + f). Mutations that came just before the doubling then have a CCF of 2f / (1 + f), and those
that came just after it have half of that. So a doubling shows as a clone at half of its parent in
every sample that has it, which an ordinary subclone is only by chance.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import betaln

from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.evidence import CopyEvidence, purity_at
from sifa_cli.inference.initialise.copies import SURE, FirstCopies
from sifa_cli.inference.initialise.scaling import INDEPENDENT_PARTS
from sifa_cli.inference.state import State
from sifa_cli.model import genomes, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.data import Parameters
from sifa_cli.model.observations import Observations
from sifa_cli.model.trees import subtrees


class Doubling(NamedTuple):
    log_odds: float  # against no doubling
    share: Array  # (sample,) of the tumour cells
    clone: int = 0  # on whose branch it is


def doublings(state: State, purity: Array) -> Iterator[Doubling]:
    """One for each branch, from a search in which every sample was read as undoubled."""
    now, reads, sizes = state.parameters, state.data.reads, state.sizes
    members = (np.arange(now.k)[:, None] == state.drawn.label) * 1.0
    weights = reads.weights(now.noise)
    exposure = members @ (weights * reads.depth * state.drawn.slope) + 1e-9
    mutant = members @ (weights * (reads.alt - reads.depth * now.noise.error_rate))
    cells, variance = mutant.clip(0) / exposure, mutant.clip(1) / exposure**2
    for clone, parent in np.argwhere(_is_below(now.parents) & (sizes > 0) & (sizes > 0)[:, None]):
        is_present = cells[clone] > 3 * np.sqrt(variance[clone])
        above = cells[parent].clip(1e-9)
        sd = np.sqrt((variance[clone] + variance[parent] / 4) / above**2 + priors.HALF_SD**2)
        # The ratio of an ordinary subclone to its parent is uniform.
        logs = -(((cells[clone] / above - 0.5) / sd) ** 2) / 2 - np.log(sd * np.sqrt(2 * np.pi))
        ccf = (above / purity.clip(1e-9)).clip(max=1)
        before = is_present * (1 if ccf.min() > genomes.TRUNCAL else ccf)
        share = before / (2 - before)
        prior = priors.DOUBLING[0 if share.min() > genomes.TRUNCAL else 1]
        if is_present.any():
            yield Doubling(float(np.log(prior) + logs @ is_present), share, clone)


def _is_below(parents: Array) -> Array:
    """(clone, tumour clone) whether the first descends from the second."""
    is_below = subtrees(parents).T.astype(bool) & ~np.eye(len(parents), dtype=bool)
    is_below[:, 0] = False
    return is_below


def may_differ_in_ploidy(
    observations: Observations, evidence: CopyEvidence, settings: ModelSettings
) -> bool:
    """Whether depth leaves each sample's scale open. A stated purity would fix it."""
    is_open = settings.stated_doubling is None and np.isnan(observations.purity).all()
    has_depths = evidence.source == "depth" and observations.spans_genome
    return bool(is_open and has_depths and len(observations.samples) > 1)


def doubled_lineage(undoubled: FirstCopies, state: State) -> Doubling | None:
    """The likeliest doubling, if it is below the trunk."""
    is_odd, sizes = _is_odd(2 * undoubled.alleles), state.data.evidence.sizes
    is_shared = np.asarray(is_odd.all(axis=1))

    def log_odds(doubling: Doubling) -> float:
        """With the odd copies that only this doubling explains."""
        has_it = doubling.share > 0.5
        if has_it.all():
            return doubling.log_odds + _log_odds_of_odd(is_shared, sizes)
        is_own = np.asarray(is_odd[:, has_it].any(axis=1) & ~is_odd[:, ~has_it].any(axis=1))
        return doubling.log_odds + _log_odds_of_odd(is_own, sizes) * has_it.any()

    no_later_mutations = Doubling(np.log(priors.DOUBLING[0]), np.ones(len(undoubled.purity)))
    best = max([no_later_mutations, *doublings(state, undoubled.purity)], key=log_odds)
    return best if log_odds(best) > 0 and best.share.min() <= genomes.TRUNCAL else None


def with_doubling(
    undoubled: FirstCopies, parameters: Parameters, doubling: Doubling
) -> tuple[FirstCopies, Parameters]:
    """The same depths and VAFs, read at each sample's own scale."""
    factor = 1 + doubling.share
    purity = purity_at(undoubled.purity, factor)
    growth = factor * purity / undoubled.purity  # of the copies in an average cell
    findings = {}
    if baseline := undoubled.findings.get("baseline_depth"):
        depths = (float(f"{depth:.4g}") for depth in list(baseline.values()) / growth)
        findings["baseline_depth"] = dict(zip(baseline, depths, strict=True))
    log_scale = undoubled.log_scale + np.log(growth)
    first = FirstCopies(purity, undoubled.alleles * factor, False, log_scale, findings, True)
    # The mutations of its ancestors were counted twice in the doubled cells.
    is_above = subtrees(parameters.parents)[:, doubling.clone, None]
    cellularity = (parameters.cellularity * growth - is_above * doubling.share * purity).clip(0)
    cellularity[doubling.clone] = doubling.share * purity
    doubled = np.arange(parameters.k) == doubling.clone
    changed = replace(parameters.genomes, doubled=doubled, log_scale=log_scale)
    return first, replace(parameters, cellularity=cellularity.clip(max=purity), genomes=changed)


def call_factors(evidence: CopyEvidence, is_free: Array, state: State) -> Array:
    """(sample,) 1, or 2 where the caller missed a doubling, or 1/2 where it invented one.

    Args:
        evidence: The calls as they were given.
        is_free: (sample,) whether its calls may be read otherwise.
        state: Of a search in which the samples of higher ploidy were halved.
    """
    is_higher = evidence.has_higher_ploidy
    minor = np.nan_to_num(evidence.minor)
    is_odd = _is_odd(np.array([evidence.total - minor, minor]))
    no_doubling = Doubling(0.0, 0.0 * is_higher)
    no_later_mutations = Doubling(np.log(priors.DOUBLING[1]), 1.0 * is_higher)
    odds: dict[tuple[float, ...], float] = defaultdict(float)
    seen = doublings(state, state.parameters.cellularity[0])
    for log_odds, share, _ in (no_doubling, no_later_mutations, *seen):
        is_missed = ~is_higher & (share > genomes.TRUNCAL)
        is_invented = is_higher & (share < 1 - genomes.TRUNCAL)
        if (is_invented & ~is_free).any():
            continue
        factors = 2.0 ** (1 * (is_missed & is_free) - is_invented)
        log_calls = _log_beta_binomial((factors != 1).sum(), len(factors), priors.MISREAD)
        if (factors != 1).any():
            log_calls += _log_odds_of_twofold(evidence.ploidy, is_higher)
        if is_invented.any():
            log_calls -= _log_odds_of_odd(is_odd[:, is_invented].mean(axis=1), evidence.sizes)
        odds[tuple(factors)] += np.exp(log_odds + log_calls)
    as_called = (1.0,) * len(is_higher)
    is_refuted = odds[as_called] < (1 - SURE) * sum(odds.values())
    return np.array(max(odds, key=lambda key: odds[key]) if is_refuted else as_called)


def _log_odds_of_twofold(ploidy: Array, is_higher: Array) -> float:
    """That the samples have one ploidy, which some calls give twice over, against any ploidies.

    Samples that have doubled cells in different shares have ploidies all over that range. It is
    at most 0, since a sample that did double has twice the ploidy too.
    """
    logs, sd = np.log(ploidy / (1 + is_higher))[ploidy > 0], priors.PLOIDY_SD
    near = -(((logs - logs.mean()) / sd) ** 2).sum() / 2 - np.log(len(logs)) / 2
    return min(near + (len(logs) - 1) * np.log(np.log(2) / (sd * np.sqrt(2 * np.pi))), 0.0)


def _is_odd(alleles: Array) -> Array:
    """(segment, sample) whether either allele has about an odd number of copies."""
    return np.asarray((np.abs(alleles % 2 - 1) < 0.5).any(axis=0))


def _log_odds_of_odd(is_odd: Array, sizes: Array) -> float:
    """For a doubling, after which odd copies are usual. Without it, each needs a subclone."""
    n_odd = INDEPENDENT_PARTS * float(np.average(is_odd, weights=sizes))
    doubled, undoubled = (
        _log_beta_binomial(n_odd, INDEPENDENT_PARTS, counts)
        for counts in ((1, 1), priors.HALF_CHANGED)
    )
    return doubled - undoubled


def _log_beta_binomial(n_hits: float, n_trials: int, counts: tuple[float, float]) -> float:
    """Of one particular set of hits."""
    return float(betaln(counts[0] + n_hits, counts[1] + n_trials - n_hits) - betaln(*counts))
