"""Convergence: rank-normalised split R-hat and effective sample size (Vehtari et al. 2021), and the
paper's Geweke statistic."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sifa_cli.config.fit import SamplerSettings
from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import edge_probabilities
from sifa_cli.posterior.fit import Diagnostics


class Agreement(NamedTuple):
    """Of the chains on the probabilities of branches. Each is the largest over all branches."""

    gap: float  # between two chains
    error: float  # Monte Carlo standard error


def edge_agreement(parents: Array) -> Agreement:
    """Of (chain, draw, clone) trees."""
    by_chain = np.array([edge_probabilities(chain) for chain in parents])
    chances = by_chain.mean(axis=0)
    variance = chances * (1 - chances)
    clone, parent = np.nonzero(variance > 0.02)
    sizes = effective_size(np.moveaxis(1.0 * (parents[..., clone] == parent), 2, 0))
    errors = np.sqrt(variance[clone, parent] / sizes)
    return Agreement(float(np.ptp(by_chain, axis=0).max()), float(errors.max(initial=0)))


def passes(diagnostics: Diagnostics, settings: SamplerSettings) -> bool:
    rhat, size = diagnostics.rhat.max(), diagnostics.ess_bulk.min()
    return bool(rhat <= settings.max_rhat and size >= settings.min_ess)


def diagnose(names: Sequence[str], values: Array) -> Diagnostics:
    """Of (quantity, chain, draw) values, with a name for each quantity."""
    half = values.shape[-1] // 2
    split = np.concatenate([values[..., :half], values[..., -half:]], axis=1)
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
    scores = _normal_scores(split)
    return Diagnostics(
        quantity=np.array(names),
        rhat=np.maximum(_rhat(scores), _rhat(_normal_scores(np.abs(split - middle)))),
        ess_bulk=effective_size(scores),
        ess_tail=np.minimum(
            effective_size(1.0 * (split <= low)), effective_size(1.0 * (split <= high))
        ),
        geweke_z=_geweke(values),
    )


def effective_size(values: Array) -> Array:
    """Of (quantity, chain, draw) values, by Geyer's initial monotone sequence."""
    _, n_chains, n_draws = values.shape
    spectrum = np.fft.rfft(values - values.mean(axis=2, keepdims=True), 2 * n_draws)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power)[:, :n_draws] / n_draws
    within = covariance[:, :1] * n_draws / max(n_draws - 1, 1)
    between = values.mean(axis=2).var(axis=1, ddof=1, keepdims=True) if n_chains > 1 else 0.0
    total = covariance[:, :1] + between
    correlation = 1 - (within - covariance) / np.where(total > 0, total, np.inf)
    correlation[:, 0] = 1
    pairs = correlation[:, 0 : n_draws - 1 : 2] + correlation[:, 1::2]
    time = 2 * np.maximum(np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1) - 1
    size = n_chains * n_draws
    return np.where(total[:, 0] > 0, size / np.maximum(time, 1 / np.log10(max(size, 10))), size)


def _normal_scores(values: Array) -> Array:
    rows = values.reshape(len(values), -1)
    halves = ndtri((np.arange(2 * rows.shape[1] + 2) / 2 - 3 / 8) / (rows.shape[1] + 1 / 4))
    twice_ranks = [
        rising.searchsorted(row) + rising.searchsorted(row, "right") + 1
        for row, rising in zip(rows, np.sort(rows), strict=True)
    ]
    return halves[np.reshape(twice_ranks, values.shape)]


def _rhat(values: Array) -> Array:
    n_draws = values.shape[2]
    within = values.var(axis=2, ddof=1).mean(axis=1)
    between = values.mean(axis=2).var(axis=1, ddof=1)
    # Chains that each stay on a value of their own have no variance within.
    return np.sqrt((n_draws - 1) / n_draws + np.minimum(between / np.maximum(within, 1e-12), 99))


def _geweke(values: Array) -> Array:
    """The mean of each chain's first tenth against that of its second half."""
    n_draws = values.shape[2]
    alone = values.reshape(-1, 1, n_draws)
    early, late = alone[..., : max(n_draws // 10, 2)], alone[..., n_draws // 2 :]
    variance = sum(part.var(axis=(1, 2), ddof=1) / effective_size(part) for part in (early, late))
    z = (early.mean(axis=(1, 2)) - late.mean(axis=(1, 2))) / np.sqrt(variance + 1e-300)
    z = z.reshape(values.shape[:2])
    return z[np.arange(len(z)), np.abs(z).argmax(axis=1)]
