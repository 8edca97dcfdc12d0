"""Quick clusters of mutations, free of any tree, that tell the search where a clone may be missing.

Copy number is read off the depth, and mutant reads are taken as Poisson, so a step of EM is two
matrix products.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.search.background import background_loglik

BACKGROUND = 0.01  # share of loci that belong to no cluster
ALTERED = 0.15  # a segment further than this from normal, in log depth, is likely changed
ALTERED_WEIGHT = 0.3
CHANGED_WEIGHT = 0.03
DOUBLED = (0.01, 0.4)  # share of loci with two mutant copies, without and with a gain
SEEDS = 16
SEED_STEPS = 3
FLOOR = 0.002
SAME_PLACE = 0.12  # between square roots of cellularity
REPEAT_COST = 2.5  # in log gain, for each time that a place was tried before


class Clusters(NamedTuple):
    centres: Array  # (cluster, sample) cellularity
    weights: Array  # (cluster,)

    def without(self, cluster: int) -> "Clusters":
        weights = np.delete(self.weights, cluster)
        return Clusters(np.delete(self.centres, cluster, axis=0), weights / weights.sum())


class SearchLoci:
    """The loci that the search sees, with what each `Mixture` needs of them."""

    def __init__(self, problem: Problem) -> None:
        self.problem, loci = problem, problem.observations
        alt, depth = loci.alt_reads, loci.depth
        per_copy = depth / problem.depths.rough_copies[loci.segment]
        # (feature, locus): the mutant reads in each sample, and then the depth per copy
        self.features = np.ascontiguousarray(np.hstack([alt, per_copy]).T, np.float32)
        orderings = gammaln(depth + 1) - gammaln(loci.ref_reads + 1)
        poisson_constant = (alt * np.log(np.where(depth > 0, per_copy, 1)) - orderings).sum(axis=1)
        background = background_loglik(alt, loci.ref_reads) - poisson_constant
        self.background = background.astype(np.float32)


class Mixture:
    def __init__(self, loci: SearchLoci, log_baseline: Array, changed: Array | None) -> None:
        """Loci with a CNV count for little. If `changed` is None, depth says which they are."""
        problem, observations = loci.problem, loci.problem.observations
        self.log_baseline = log_baseline
        self._n_samples = n_samples = len(log_baseline)
        features = loci.features.copy()
        features[n_samples:] *= np.exp(log_baseline)[:, None]
        self._features = features
        self._background = (
            loci.background - log_baseline @ features[:n_samples] + np.log(BACKGROUND)
        ).astype(np.float32)

        copies = problem.depths.rough_copies / np.exp(log_baseline)
        level = np.log(copies / observations.normal_copies[:, None])[observations.segment]
        if changed is None:
            weight = np.where(np.abs(level).max(axis=1) > ALTERED, ALTERED_WEIGHT, 1)
        else:
            weight = np.where(changed[observations.segment], CHANGED_WEIGHT, 1)
        self._weight = (weight / weight.max()).astype(np.float32)
        doubled = np.where(level.mean(axis=1) > ALTERED, DOUBLED[1], DOUBLED[0])
        self._log_copies = np.log(np.stack([1 - doubled, doubled]), dtype=np.float32)[:, None]

    def refine(self, clusters: Clusters, n_steps: int) -> tuple[Clusters, Array]:
        """After some steps of EM, with the variance of each centre."""
        for _ in range(n_steps):
            centres, variances, sizes = self._estimate(self._shares(clusters)[0] * self._weight)
            clusters = Clusters(centres, sizes / sizes.sum())
        return clusters, variances

    def losses(self, clusters: Clusters) -> Array:
        """(cluster,) by how much the log-likelihood would fall without it."""
        rest = np.maximum(1 - self._shares(clusters)[0].sum(axis=0), 1e-6)
        rest /= np.maximum(1 - clusters.weights[:, None], 1e-6)
        return np.maximum(-np.log(rest) @ self._weight, 0).astype(float)

    def grow(self, clusters: Clusters, tried: list[Array], rng: Generator) -> Clusters:
        """Add the best of a few clusters, each grown around one locus.

        The best raises the likelihood most, and is unlike the centres that were `tried` before.
        Its centre is added to those.
        """
        n_loci = self._features.shape[1]
        current = self._shares(clusters)[1] if len(clusters.weights) else self._background
        # Half of the seeds are loci that fit badly, and half are any, which can split a cluster.
        misfit = self._weight * np.exp(self._background - current, dtype=float) + 1e-12
        chances = misfit / misfit.sum() / 2 + self._weight / self._weight.sum(dtype=float) / 2
        seeds = np.minimum(np.searchsorted(np.cumsum(chances), rng.random(SEEDS)), n_loci - 1)
        alt, per_copy = np.split(self._features[:, seeds].T, 2, axis=1)
        new = Clusters(np.clip((alt + 0.3) / (per_copy + 1), FLOOR, 1), np.full(SEEDS, 0.05))
        for _ in range(SEED_STEPS):
            odds = np.exp(np.clip(self._log_weight(new) - current, -40, 60))
            total = odds.sum(axis=0) + 1 - new.weights[:, None].astype(np.float32)
            centres, _, sizes = self._estimate(odds * (self._weight / total))
            new = Clusters(centres, np.minimum(sizes / self._weight.sum(), 0.9))
        merit = np.log(np.maximum(np.log(total) @ self._weight, 0.5)) + 0.3 * rng.gumbel(size=SEEDS)
        if tried:
            distance = np.abs(np.sqrt(new.centres)[:, None] - np.sqrt(tried)).max(axis=2)
            merit -= REPEAT_COST * (distance < SAME_PLACE).sum(axis=1)
        best = merit.argmax()
        tried.append(new.centres[best])
        weights = np.append(clusters.weights * (1 - new.weights[best]), new.weights[best])
        return Clusters(np.vstack([clusters.centres, new.centres[best]]), weights / weights.sum())

    def _shares(self, clusters: Clusters) -> tuple[Array, Array]:
        """Each locus's shares, shaped as in `_log_weight`, and its log-likelihood."""
        log_weight = self._log_weight(clusters)
        top = np.maximum(log_weight.max(axis=(0, 1)), self._background)
        weight = np.exp(np.maximum(log_weight - top, -40))
        total = weight.sum(axis=(0, 1)) + np.exp(np.maximum(self._background - top, -40))
        return weight / total, top + np.log(total)

    def _log_weight(self, clusters: Clusters) -> Array:
        """(mutant copies, cluster, locus)."""
        mutant = np.stack([clusters.centres, 2 * clusters.centres]) + FLOOR
        table = np.concatenate([np.log(mutant), -mutant], axis=2, dtype=np.float32)
        log_weight = table @ self._features
        log_weight += self._log_copies
        log_weight += np.log(clusters.weights, dtype=np.float32)[:, None]
        return log_weight

    def _estimate(self, share: Array) -> tuple[Array, Array, Array]:
        single, double = (share @ self._features.T).astype(float)
        alt = (single + double)[:, : self._n_samples]
        per_copy = (single + 2 * double)[:, self._n_samples :] + 1
        centres = np.clip((alt + 0.1) / per_copy - FLOOR, FLOOR / 4, 1)
        return centres, (alt + 1) / per_copy**2, share.sum(axis=(0, 2), dtype=float) + 0.1
