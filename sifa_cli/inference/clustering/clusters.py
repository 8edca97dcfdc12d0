"""The loci in clusters, and the free energy of such a state, before any tree.

Each locus is shared among the clusters by its probabilities, and each cluster's cellularities are
summed out on the grid. That gives a lower bound on the log marginal likelihood, as in variational
Bayes.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, gammaln

from sifa_cli.model import grid, overlap, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import EARLY, LATE
from sifa_cli.model.likelihood import Likelihood, Mixture, Sums

GRID_SIZE = 96
CLONAL = 0.6  # CCF
MANY_CLUSTERS = 35  # from here a change is judged after fewer passes over the loci
WRONG_CONTEXT = 1e-4  # chance that a cellularity ignores its neighbours, as under a wrong call
EMPTY = 0.4  # a cluster with fewer loci than this is dropped
EMPTY_COST = 5.0  # nats for each clone beyond the number of loci, which can own no mutation


@dataclass(frozen=True)
class Problem:
    likelihood: Likelihood
    other_priors: Array  # (component, 2) Beta prior of the share of loci in each
    spans_genome: bool = False  # whether the loci are in order along a whole genome
    may_have_artefacts: bool = False

    @property
    def n_loci(self) -> int:
        return len(self.likelihood.features)

    def weigh(self, mixture: Mixture) -> Sums:
        """The shares of the loci that give the best score, with its charge for overlap."""
        return self.likelihood.weigh(mixture, alike=self.likeness(mixture))

    @property
    def least_gain(self) -> float:
        """Of a pass over the loci, for another to follow."""
        return 0.05 + self.n_loci / 20_000

    def likeness(self, mixture: Mixture) -> Array:
        sizes = self.n_loci * mixture.weights
        return overlap.likeness(mixture.cellularity / self.likelihood.top[:, None], sizes)


@dataclass(frozen=True)
class Clusters:
    problem: Problem
    sums: Sums

    @property
    def k(self) -> int:
        """Tumour clones: one less than the K of the files."""
        return len(self.sums.counts)

    @property
    def sizes(self) -> Array:
        return self.sums.sizes[: self.k]

    @cached_property
    def owners(self) -> Array:
        """(locus,) its likeliest cluster, or after those, its likeliest other component."""
        return self.sums.chances.argmax(axis=1)

    @cached_property
    def posterior(self) -> Sums:
        """With each locus's plain probabilities, which `sums` has sharpened."""
        return self.problem.likelihood.weigh(self.mixture, count=False)

    @property
    def entropy(self) -> float:
        return float(self.sums.entropy.sum())

    @property
    def charge(self) -> float:
        """What the score adds to the free energy: for overlap, and for clones of one locus.

        The outliers' density is rough, so among many of them one will fit a clone better.
        """
        lone = (2 - self.sizes).clip(0, 1).sum() * np.log1p(self.sums.sizes[self.k :].sum())
        return self.sums.charge + float(lone)

    @cached_property
    def on_grid(self) -> Array:
        """(sample, cluster, point) log-likelihood."""
        return self.problem.likelihood.on_grid(self.sums.counts, GRID_SIZE)

    @cached_property
    def profiles(self) -> grid.Profiles:
        return grid.profiles(self.on_grid)

    @cached_property
    def prior(self) -> Array:
        """(point,) of a cellularity, learned from these clusters."""
        kinds = priors.fraction_kinds(GRID_SIZE)
        return priors.learned_kinds(self.profiles.shape.reshape(-1, GRID_SIZE) @ kinds.T) @ kinds

    @cached_property
    def mass(self) -> Array:
        """(sample, cluster) the marginal likelihood, over the scale of `profiles`."""
        return self.profiles.shape @ self.prior

    @cached_property
    def log_evidence(self) -> Array:
        """(cluster,) of its reads."""
        return (np.log(self.mass) + self.profiles.log_scale).sum(axis=0)

    @cached_property
    def cellularity(self) -> Array:
        """(sample, cluster) posterior mean."""
        shares = self.profiles.shape @ (self.prior * grid.points(GRID_SIZE)) / self.mass
        return shares * self.problem.likelihood.top[:, None]

    @property
    def cellularity_sd(self) -> Array:
        top = self.problem.likelihood.top[:, None]
        squares = self.profiles.shape @ (self.prior * grid.points(GRID_SIZE) ** 2) / self.mass
        return np.sqrt(np.maximum(squares * top**2 - self.cellularity**2, 0))

    @property
    def occam(self) -> Array:
        """(cluster,) how much less likely its reads are for its cellularities not being known."""
        table = self.problem.likelihood.table(self.cellularity)
        return np.einsum("kslt,sltk->k", self.sums.counts, table) - self.log_evidence

    @cached_property
    def rank(self) -> Array:
        """(cluster,) see `priors.EARLY_PRIORS`. A cluster of few loci cannot set the scale."""
        weight = np.minimum(10 * self.sizes / max(self.sizes.max(), 1e-9), 1)
        ccf = self.cellularity / (
            (self.cellularity * (weight > 0.3)).max(axis=1, keepdims=True) + 1e-9
        )
        rank = np.where(ccf.max(axis=0) > CLONAL, priors.CLONAL_SOMEWHERE, priors.SUBCLONAL)
        rank[(ccf.sum(axis=0) * weight**0.3).argmax()] = priors.TRUNK
        return rank

    @cached_property
    def log_rest(self) -> float:
        """All of the bound but the evidence of the cellularities."""
        sums, (ins, outs) = self.sums, self.problem.other_priors.T
        others = sums.sizes[self.k :]
        left = self.problem.n_loci - np.cumsum(others)
        return float(
            sums.rest.sum()
            + self.entropy
            + priors.log_partition_prior(self.sizes)
            - self._log_same_namings()
            - EMPTY_COST * max(self.k - self.problem.n_loci, 0)
            + priors.log_timing_prior(sums.timed, self.rank).sum()
            + (betaln(ins + others, outs + np.maximum(left, 0)) - betaln(ins, outs)).sum()
        )

    def _log_same_namings(self) -> float:
        """The prior counts every naming of the clusters, but near copies are not named apart."""
        roots = np.sqrt(self.sums.chances[:, : self.k])
        shared = (roots.T @ roots).astype(float)
        both = np.diag(shared) + np.diag(shared)[:, None]
        copies = (np.minimum(2 * shared / (both + 1e-30), 1) ** (both + 1)).sum(axis=1).clip(1)
        return float((gammaln(copies + 1) / copies).sum())

    @property
    def free_energy(self) -> float:
        return -float(self.log_evidence.sum()) - self.log_rest

    @property
    def score(self) -> float:
        return self.free_energy + self.charge

    @cached_property
    def mixture(self) -> Mixture:
        early, late = priors.EARLY_PRIORS[self.rank].T + self.sums.timed.T[[EARLY, LATE]]
        ins, outs = self.problem.other_priors.T
        others = (self.sums.sizes[self.k :] + ins) / (self.problem.n_loci + ins + outs)
        weights = (self.sizes + 0.5) / (self.sizes + 0.5).sum() * max(1 - others.sum(), 1e-3)
        return Mixture(self._unbiased(self.cellularity), weights, early / (early + late), others)

    def mixture_given(self, context: Array) -> Mixture:
        """With each cellularity under a (sample, cluster, point) prior of its own, on any grid."""
        chances, top = self._joint(context), self.problem.likelihood.top[:, None]
        cellularity = chances @ grid.points(GRID_SIZE) / chances.sum(axis=2) * top
        return self.mixture._replace(cellularity=self._unbiased(cellularity))

    def _unbiased(self, cellularity: Array) -> Array:
        """A bias that all loci share belongs in the cellularities.

        In many samples each holds the other in place, so passes over the loci would never move it.
        """
        return np.minimum(cellularity * self.sums.mean_bias, self.problem.likelihood.top[:, None])

    def gain_from(self, context: Array) -> Array:
        """(cluster,) how much likelier its reads are under such a prior."""
        return np.log(self._joint(context).sum(axis=2) / self.mass).sum(axis=0)

    def _joint(self, context: Array) -> Array:
        fine = context.reshape(-1, context.shape[2]) @ grid.finer(context.shape[2], GRID_SIZE)
        fine += WRONG_CONTEXT * self.prior
        return fine.reshape(*context.shape[:2], -1) * self.profiles.shape


def settle(problem: Problem, mixture: Mixture, passes: int, prune: bool = True) -> Clusters:
    """Share out the loci and estimate the clusters in turn, until that stops helping."""
    before = None
    for _ in range(passes):
        sums = problem.weigh(mixture)
        sizes = sums.sizes[: len(mixture.weights)]
        if prune and (empty := sizes < min(EMPTY, sizes.max())).any():
            sums = problem.weigh(only(mixture, ~empty))
        clusters = Clusters(problem, sums)
        if before is not None and before.score - clusters.score < problem.least_gain:
            break
        before, mixture = clusters, clusters.mixture
    return clusters


def only(mixture: Mixture, kept: Array) -> Mixture:
    weights = mixture.weights[kept]
    return Mixture(
        mixture.cellularity[:, kept],
        weights * mixture.weights.sum() / weights.sum(),
        mixture.early_share[kept],
        mixture.other_weights,
    )


class Change(NamedTuple):
    """Some clusters replaced by others: a merge, a removal, a split or a birth."""

    gain: float  # in score, as far as can be told without trying it
    old: tuple[int, ...]  # largest first
    cellularity: Array  # (sample, new cluster) largest first
    weights: Array
    early_share: Array


def changed(mixture: Mixture, changes: list[Change]) -> tuple[Mixture, Array]:
    """The new mixture, and for each of its clusters the one that it succeeds, or -1.

    No cluster may take part in two of the changes. The new clusters come last.
    """
    kept = np.setdiff1d(np.arange(len(mixture.weights)), [one for c in changes for one in c.old])
    cellularity, weights, early_share = (
        np.concatenate(
            [mixture[part][..., kept], *(change[2 + part] for change in changes)], axis=-1
        )
        for part in range(3)
    )
    heirs = [
        [*change.old[:1], *[-1] * len(change.weights)][: len(change.weights)] for change in changes
    ]
    weights *= mixture.weights.sum() / weights.sum()
    origin = np.concatenate([kept, *heirs]).astype(int)
    return Mixture(cellularity, weights, early_share, mixture.other_weights), origin
