"""Clones that have copy-number changes and no SNVs.

The chains with a free K leave such a clone's changes as departures. If several segments depart by
one copy in the same share of each sample's cells, a clone explains them better. Segments count by
their length, so that an arm in many pieces is still one change.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logsumexp, softmax

from sifa_cli.inference import sweep
from sifa_cli.inference.any_k import Posterior
from sifa_cli.inference.initialise.scaling import INDEPENDENT_PARTS
from sifa_cli.inference.plan import add_copy_clone, own_plan, planned_sweep, started
from sifa_cli.inference.state import State
from sifa_cli.model import clones, genomes, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.genomes import CopyClone, Measured

MOST_SEGMENTS, MOST_TRIED = 200, 12  # the longest that are weighed; those that suggest a CCF
SETTLING_SWEEPS = 12
STEPS = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])  # (change, allele)
CHANGE_RATE = priors.CHANGE_RATE[0] / sum(priors.CHANGE_RATE)
LOG_CHANGE = np.log(CHANGE_RATE * priors.CHANGE_SIZES[1])  # the odds of one change on a branch


def copy_clones(posterior: Posterior, rng: np.random.Generator) -> list[CopyClone]:
    """Those that are more likely than not, beside the clusters that will be reported."""
    evidence, found = posterior.data.evidence, list[CopyClone]()
    # Calls in whole copies cannot show a share of the cells.
    if (evidence.row < 0).any() or (evidence.depth is None and not evidence.is_fractional.any()):
        return found
    plan = own_plan(posterior, posterior.clusterings.best_k)
    state = started(posterior, plan, rng)
    while True:
        for _ in range(SETTLING_SWEEPS):
            planned_sweep(state, plan, sweep.GIVEN_K)
        log_gain, clone = _Changes(state).likeliest_clone()
        if log_gain <= 0 or (log_odds := _log_odds(state, clone, log_gain)) <= 0:
            return found
        found.append(clone._replace(probability=float(expit(log_odds))))


def _log_odds(state: State, clone: CopyClone, log_gain: float) -> float:
    """Against no such clone, or one with SNVs whose CCFs are a little off. Adds it to `state`."""
    now, data = state.parameters, state.data
    gaps = now.cellularity / now.cellularity[0].clip(1e-9) - clone.ccf
    variance = clone.sd**2 + priors.COPY_CCF_SD**2
    log_same = logsumexp(-(gaps**2 / variance).sum(axis=1) / 2)
    log_new = np.diff(clones.log_count_prior(now.k, len(data.loci), data.founder_penalty))[-1]
    log_new += add_copy_clone(state, clone)
    return float(log_gain + log_new - np.logaddexp(0, log_gain + log_same))


class _Changes:
    """Each segment's histories in which a new clone has one change.

    That is beside its present changes, or in place of those below the trunk, or it also takes over
    one of the trunk's.
    """

    def __init__(self, state: State) -> None:
        now, evidence = state.parameters, state.data.evidence
        longest = np.argsort(-evidence.sizes, kind="stable")[:MOST_SEGMENTS]
        self._weights = (INDEPENDENT_PARTS * evidence.sizes / evidence.sizes.sum())[longest].clip(
            max=1
        )
        changes = now.genomes.changes * (np.arange(now.k) == 0)[:, None]
        trunk = replace(now, genomes=replace(now.genomes, changes=changes)).alleles(evidence)
        present, trunk = now.alleles(evidence)[:, longest], trunk[:, longest]
        measured = Measured(*(values[longest] for values in now.measured(evidence)))
        self._measured, self._rate = measured, now.genomes.departure_rate
        self._steps = np.tile(STEPS, (3, 1)).T[..., None, None]  # (allele, history, 1, 1)
        kinds = np.repeat(np.stack([present, trunk, trunk], axis=1), len(STEPS), axis=1)
        self._before = (
            kinds - self._steps * (np.arange(3 * len(STEPS)) >= 2 * len(STEPS))[:, None, None]
        )
        is_possible = (self._before.min(axis=3) * np.abs(self._steps[..., 0])).sum(axis=0) > 0.5
        n_removed = np.count_nonzero(now.genomes.changes[longest, 1:], axis=(1, 2))
        n_added = 1 - np.outer(np.arange(3 * len(STEPS)) >= len(STEPS), n_removed)
        log_present = genomes.log_evidence(present, measured, self._rate)
        self._log_odds = np.where(is_possible, LOG_CHANGE * n_added - log_present, -np.inf)
        # The present history is one draw. The others that the present clones allow count too.
        ccfs = now.cellularity / now.cellularity[0].clip(1e-9)
        others = np.vstack([self._logs(ccf)[1:] for ccf in (0 * ccfs[0], *ccfs)])
        self._log_odds -= np.logaddexp(0, logsumexp(others, axis=0))
        self._unexplained = np.nan_to_num(measured.total - trunk.sum(axis=0))
        self._misfit = np.nan_to_num((measured.total - present.sum(axis=0)) / measured.sd) ** 2

    def likeliest_clone(self) -> tuple[float, CopyClone]:
        """With the nats that the measured copies gain by it."""
        worst = np.argsort(-self._weights * np.log1p(self._misfit).sum(axis=1))[:MOST_TRIED]
        shares = np.abs(self._unexplained[worst]).clip(max=1)
        clone = self._refined(max([*shares, *1 - shares], key=self._log_gain))
        clone = self._refined(clone.ccf)
        return self._log_gain(clone.ccf), clone

    def _logs(self, ccf: Array) -> Array:
        """(1 + history, segment) log odds against all that lack the new clone, which come first."""
        alleles = self._before + self._steps * ccf
        n_histories = alleles.shape[1]
        measured = Measured(*(np.tile(values, (n_histories, 1)) for values in self._measured))
        logs = genomes.log_evidence(alleles.reshape(2, -1, len(ccf)), measured, self._rate)
        return np.vstack([0 * self._weights, logs.reshape(n_histories, -1) + self._log_odds])

    def _log_gain(self, ccf: Array) -> float:
        return float(
            self._weights @ (logsumexp(self._logs(ccf), axis=0) + 2 * np.log1p(-CHANGE_RATE))
        )

    def _refined(self, ccf: Array) -> CopyClone:
        """A step of expectation-maximisation, on the total copies."""
        chances = (softmax(self._logs(ccf), axis=0)[1:] * self._weights)[..., None]
        shares = (self._measured.total - self._before.sum(axis=0)) * self._steps.sum(axis=0)
        variance = self._measured.sd**2 + self._measured.shared_sd**2
        # These are the weights of Student's t, so that a departure counts for little.
        weights = chances / (variance + (shares - ccf) ** 2 / genomes.DEGREES)
        precision = np.nansum(weights, axis=(0, 1)) + 1
        mean = (np.nansum(weights * shares, axis=(0, 1)) + ccf) / precision
        return CopyClone(mean.clip(0, 1), precision**-0.5)
