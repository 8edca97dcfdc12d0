"""Samples as mixtures of clones with whole copies, fitted by EM with the states summed out.

A clone's `amount` in a sample is the relative depth that one of its copies gives there. A segment's
depth is then amounts @ (a + b), and the gap between its alleles' depths is |amounts @ (a - b)|.
Errors follow one Student's t across the samples, whose variance is that of the measurement plus a
`misfit` that is learned. The misfit stands for the clones that the tree lacks.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import betaln

from sifa_cli.copy_number.mixture.states import States, joint_states
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array

DEGREES = 4
SEARCH_STATES = 1500
MISFITS = np.geomspace(0.003, 0.3, 25) ** 2  # variances that are tried, in relative depth
# The prior of a tree is this power of the founder's share of the changes. Most changes are truncal,
# and a founder with next to none would let normal cells pass for tumour.
FOUNDER_POWER = 2.0
SETTLED = 0.05  # nats gained in a round


class Signals(NamedTuple):
    value: Array  # (segment, 2, sample) the relative depth, and the gap; 0 if not measured
    variance: Array  # likewise; infinite if not measured
    weight: Array  # (segment,) how much of an independent observation it is
    purity: Array  # (sample,) as stated, or 0
    purity_sd: Array  # (sample,) infinite if none is stated

    def subset(self, rows: Array) -> "Signals":
        return Signals(self.value[rows], self.variance[rows], self.weight[rows], *self[3:])


class Mixture(NamedTuple):
    """Clone 0 is normal cells, and clone 1 the founder."""

    parents: tuple[int, ...]
    doubled: bool
    amounts: Array  # (clone, sample)
    rates: Array  # (branch,) chance that an allele changes
    misfit: Array  # (2, sample) variance
    log_evidence: float = -np.inf
    ploidy: float = np.nan  # over all samples' tumour cells

    @property
    def fractions(self) -> Array:
        return self.amounts / self.amounts.sum(axis=0)

    def states(self, most: int = SEARCH_STATES, normal: tuple[int, int] = (1, 1)) -> States:
        return joint_states(self.parents, self.doubled, normal, most)


class Posterior(NamedTuple):
    responsibility: Array  # (segment, state)
    reliability: Array  # (segment, state) the expected factor on the precision, under Student's t
    log_likelihood: Array  # (segment,)
    expected: Array  # (state, 2, sample) as `Signals.value`, but the gap has its sign


def posterior(signals: Signals, mixture: Mixture, states: States) -> Posterior:
    """The E-step."""
    expected = _design(states) @ mixture.amounts
    precision = (1 / (signals.variance + mixture.misfit)).reshape(len(signals.value), -1)
    value, mean = (
        signals.value.reshape(precision.shape),
        np.abs(expected).reshape(len(expected), -1),
    )
    n_seen = (precision > 0).sum(axis=1, keepdims=True)
    constant = DEGREES + (precision * value**2).sum(axis=1)
    left = np.column_stack([constant, -2 * precision * value, precision])
    right = np.column_stack([np.ones(len(mean)), mean, mean**2])
    distance = (left @ right.T).astype(np.float32)  # DEGREES plus the squared one
    power = (DEGREES + n_seen).astype(np.float32)
    logs = states.log_prior(mixture.rates).astype(np.float32) - power / 2 * np.log(distance)
    top = logs.max(axis=1, keepdims=True)
    chances = np.exp(np.maximum(logs - top, -40))
    total = chances.sum(axis=1, keepdims=True)
    log_precision = np.log(precision + (precision == 0)).sum(axis=1)
    log_likelihood = (top + np.log(total))[:, 0] + log_precision / 2
    return Posterior(chances / total, power / distance, log_likelihood, expected)


def fitted(signals: Signals, mixture: Mixture, most_rounds: int) -> Mixture:
    """With its evidence, in which the amounts are integrated out by Laplace's method."""
    states, last = mixture.states(), -np.inf
    for _ in range(most_rounds):
        now = posterior(signals, mixture, states)
        log_posterior = signals.weight @ now.log_likelihood + _log_prior(signals, mixture)
        mixture, log_volume = _maximised(signals, mixture, states, now)
        if abs(log_posterior - last) < SETTLED:
            break
        last = log_posterior
    by_clone = signals.weight @ now.responsibility @ states.copies[:, 1:].sum(axis=2)
    cells = mixture.fractions[1:].sum(axis=1) + 1e-9
    ploidy = by_clone @ (cells / cells.sum()) / signals.weight.sum()
    return mixture._replace(log_evidence=float(log_posterior + log_volume), ploidy=float(ploidy))


def _design(states: States) -> Array:
    """(state, 2, clone) a + b, and a - b."""
    a, b = states.copies[..., 0], states.copies[..., 1]
    return np.stack([a + b, a - b], axis=1).astype(float)


def _log_prior(signals: Signals, mixture: Mixture) -> float:
    off = (1 - mixture.fractions[0] - signals.purity) / signals.purity_sd
    doubling = priors.DOUBLING[0] if mixture.doubled else 1 - priors.DOUBLING[0]
    of_k = -priors.CLONES_POWER * np.log(len(mixture.parents))
    of_founder = FOUNDER_POWER * np.log(mixture.rates[:1] / mixture.rates.sum()).sum()
    return float(np.log(doubling) - off @ off / 2 + of_k + of_founder)


def _maximised(
    signals: Signals, mixture: Mixture, states: States, now: Posterior
) -> tuple[Mixture, float]:
    """The M-step, and the log of the share of the parameters' prior that the posterior fills."""
    occupancy = signals.weight.astype(np.float32) @ now.responsibility
    used = np.flatnonzero(occupancy > 1e-4)
    mass = (now.responsibility[:, used] * now.reliability[:, used]) * signals.weight[:, None]
    design, shape = _design(states)[used], (len(used), *mixture.misfit.shape)
    precision = 1 / (signals.variance + mixture.misfit)
    weights, sums = (
        (mass.T @ one.reshape(len(mass), -1)).reshape(shape)
        for one in (precision, precision * signals.value)
    )
    sums *= np.where(now.expected[used] < 0, -1, 1)
    amounts, log_volume = np.empty_like(mixture.amounts), 0.0
    rows, identity = design.reshape(-1, len(amounts)), np.eye(len(amounts))
    for sample, before in enumerate(mixture.amounts.T):
        information = rows.T @ (rows * weights[..., sample].reshape(-1, 1))
        # The second term is flat beside the data, and holds a clone that they say nothing of.
        information += 2 * np.pi * identity / before.sum() ** 2
        target = rows.T @ sums[..., sample].ravel() + 2 * np.pi * before / before.sum() ** 2
        log_volume -= np.linalg.slogdet(information * before.sum() ** 2 / (2 * np.pi))[1] / 2
        stated = (1 - identity[0] - signals.purity[sample]) / signals.purity_sd[sample]
        root = np.linalg.cholesky(information + np.outer(stated, stated) / before.sum() ** 2)
        amounts[:, sample] = nnls(root.T, np.linalg.solve(root, target))[0]

    mean = np.abs(design @ amounts).reshape(len(used), -1)
    first, second = ((mass @ mean**power).reshape(precision.shape) for power in (1, 2))
    squares = (
        mass.sum(axis=1)[:, None, None] * signals.value**2 - 2 * signals.value * first + second
    )
    tried = 1 / (signals.variance[..., None] + MISFITS)
    fit = np.tensordot(signals.weight, np.log(tried + (tried == 0)), 1)
    fit -= (squares[..., None] * tried).sum(axis=0)
    changed, kept = occupancy @ states.n_changed, occupancy @ states.n_kept
    a, b = priors.CHANGE_RATE
    rates = (changed + a) / (changed + kept + a + b)
    summed_out = betaln(a + changed, b + kept) - betaln(a, b)
    log_volume += (
        summed_out.sum() - changed @ np.log(mixture.rates) - kept @ np.log1p(-mixture.rates)
    )
    found = mixture._replace(amounts=amounts, rates=rates, misfit=MISFITS[fit.argmax(axis=-1)])
    return found, log_volume
