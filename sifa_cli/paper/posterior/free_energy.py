"""The free energy: minus the log of the likelihood averaged over the prior."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logsumexp

from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import subtrees
from sifa_cli.paper.model.data import Data
from sifa_cli.paper.model.marginal import WIDE_REACH, log_posterior, new_candidates
from sifa_cli.paper.model.parameters import new_state
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.table import new_table
from sifa_cli.paper.posterior.coordinates import Coordinates, Points
from sifa_cli.paper.posterior.relabel import Aligned, clone_features, match
from sifa_cli.posterior.diagnostics import effective_size

NEGLIGIBLE = -9.0  # a CNV state with a lower log probability at each of a few draws is left out
PROBES = 4
FEW_DRAWS = 20
LEAST_POINTS = 150
LEAST_USABLE = 0.02
MOST_WORK = 1_000_000  # points times loci, beyond LEAST_POINTS


class Estimate(NamedTuple):
    value: float
    standard_error: float
    is_rough: bool  # bridge sampling failed, and the posterior draws alone gave the value


def tempered_free_energy(betas: Array, log_likelihood: Array) -> float:
    """Equation 2.4, from (temperature, draw) log-likelihoods at `betas` falling from 1 to 0."""
    steps = -np.diff(betas)[:, None] * log_likelihood[1:]
    return float(-(logsumexp(steps, axis=1) - np.log(steps.shape[1])).sum())


def bridge_free_energy(
    data: Data, model: Model, aligned: Aligned, rng: Generator, check: Callable[[], None]
) -> Estimate:
    """Bridge sampling (Meng and Wong 1996) of one tree under one numbering of its clones.

    That mass is multiplied by the number of numberings and divided by the tree's share of the
    draws. Modes that no chain visited are not counted.
    """
    draws = aligned.draws
    in_tree = aligned.rank == 0
    every = Points(draws.fractions, draws.log_baseline, draws.log_rates)
    points = every.take(in_tree)
    coordinates = Coordinates(model, points)
    # Fitting the proposal to the draws that then test it would bias the estimate.
    early = np.arange(in_tree.sum()) * 2 * len(in_tree) // in_tree.sum() % 2 == 0
    late = np.flatnonzero(~early if (~early).any() else early)
    n_wanted = max(LEAST_POINTS, min(in_tree.size // 8, MOST_WORK // (data.segment_start[-1] + 1)))
    drawn = points.take(late[np.linspace(0, len(late) - 1, min(n_wanted, len(late))).astype(int)])

    pooled = coordinates.encode(every.take(np.ones_like(in_tree)))[0]
    proposal = _BlockNormal(coordinates.encode(points.take(early))[0], pooled)
    # A point with a share below zero costs nothing, so draw enough to make up for those.
    usable = max(coordinates.decode(proposal.sample(n_wanted, rng))[1].mean(), LEAST_USABLE)
    proposed, inside = coordinates.decode(proposal.sample(int(n_wanted / usable), rng))
    cellularity = proposed.fractions[inside] @ subtrees(aligned.trees[0]).T
    matched = match(clone_features(cellularity), aligned.reference)
    inside[inside] = (matched == np.arange(model.k - 1)).all(axis=1)

    log_posteriors = _log_posterior_function(data, model, aligned, check)

    def log_ratios(points: Points) -> Array:
        blocks, log_jacobian = coordinates.encode(points)
        return log_posteriors(points) + log_jacobian - proposal.log_density(blocks)

    at_proposed = np.full(len(inside), -np.inf)
    at_proposed[inside] = log_ratios(proposed.take(inside))
    log_mass, variance, is_rough = _bridge(log_ratios(drawn), at_proposed)
    share = in_tree.mean()
    variance += (1 - share) / share / effective_size(1.0 * in_tree[None])[0]
    value = float(math.log(share) - math.lgamma(model.k) - log_mass)
    return Estimate(value, math.sqrt(variance), is_rough)


def _log_posterior_function(
    data: Data, model: Model, aligned: Aligned, check: Callable[[], None]
) -> Callable[[Points], Array]:
    table, candidates = new_table(model), new_candidates(data, model)
    plausible = np.zeros_like(candidates.wanted)
    for chain, draw in aligned.spaced(PROBES):
        check()
        state = new_state(*aligned.draws.at(chain, draw))
        log_posterior(data, model, state, table, candidates, WIDE_REACH)
        plausible |= candidates.wanted & (candidates.log_weight > NEGLIGIBLE)
    candidates.wanted[:] = plausible

    def log_posteriors(points: Points) -> Array:
        values = []
        for fractions, log_baseline, log_rates in zip(*points, strict=True):
            check()
            state.fractions[:] = fractions
            state.log_baseline[:] = log_baseline
            state.log_rates[:] = log_rates
            values.append(log_posterior(data, model, state, table, candidates, -1.0))
        return np.array(values)

    return log_posteriors


class _BlockNormal:
    def __init__(self, blocks: list[Array], pooled: list[Array]) -> None:
        """With too few points of its own, the spread of the `pooled` ones stands in."""
        self._means = [block.mean(axis=0) for block in blocks]
        self._roots = []
        for block, others, mean in zip(blocks, pooled, self._means, strict=True):
            covariance = (block - mean).T @ (block - mean) / len(block)
            own = np.diag(covariance) if len(block) >= FEW_DRAWS else others.var(axis=0)
            doubt = len(mean) / (len(mean) + len(block))
            covariance = (1 - doubt) * covariance + np.diag(doubt * own + 1e-14)
            self._roots.append(np.linalg.cholesky(covariance))

    def sample(self, n_points: int, rng: Generator) -> list[Array]:
        return [
            mean + rng.standard_normal((n_points, len(mean))) @ root.T
            for mean, root in zip(self._means, self._roots, strict=True)
        ]

    def log_density(self, blocks: list[Array]) -> Array:
        total = np.zeros(len(blocks[0]))
        for block, mean, root in zip(blocks, self._means, self._roots, strict=True):
            total -= (np.linalg.solve(root, (block - mean).T) ** 2).sum(axis=0) / 2
            total -= np.log(np.diag(root) * math.sqrt(2 * math.pi)).sum()
        return total


def _bridge(at_drawn: Array, at_proposed: Array) -> tuple[float, float, bool]:
    """The log mass, its variance and whether it is rough, from logs of posterior over proposal."""
    balance = math.log(len(at_drawn) / len(at_proposed))
    middle = float(np.median(at_drawn))
    low, high = middle - 100, middle + 100
    for _ in range(50):  # the optimal bridge is where the two sums are equal
        middle = (low + high) / 2
        proposed = expit(at_proposed - middle + balance)
        drawn = expit(middle - at_drawn - balance)
        low, high = (middle, high) if proposed.sum() > drawn.sum() else (low, middle)
    if proposed.sum() < 0.5:  # the two hardly overlap: the draws alone give a rough value
        return float(np.median(at_drawn)), float(at_drawn.var() + 1), True
    variance = proposed.var() / proposed.mean() ** 2 / len(proposed)
    variance += drawn.var() / drawn.mean() ** 2 / effective_size(drawn[None, None])[0]
    return middle, float(variance), False
