"""A Markov chain over the tree, the fractions and the loci's clones, at a fixed K."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sifa_cli.inference.clustering.clusters import Clusters
from sifa_cli.inference.tree.phylogeny import Phylogeny
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import EARLY, LATE
from sifa_cli.model.likelihood import Mixture

FINE_SWEEPS = 12
SETTLED_VISITS = 0.1  # share of the sweeps that visit a clone whose place is not in doubt
LEAST_KIND = 1e-4
# Two subtrees may fit in each other's place though neither can move alone, and so neither seems in
# doubt. A small tree can afford to try most pairs in every sweep.
SMALL_TREE, SUBTREE_SWAPS = 8, 2  # clones; swaps for each


class Draw(NamedTuple):
    parents: Array
    purity: Array  # (sample,)
    mixture: Mixture
    log_likelihood: float


def anchors(clusters: Clusters) -> tuple[Array, Array]:
    """The surest locus of each cluster that owns any, and those clusters.

    The chains keep these loci where they are, so that no clone empties or trades its name.
    """
    own = clusters.sums.chances[:, : clusters.k] * (
        clusters.owners[:, None] == np.arange(clusters.k)
    )
    anchored = np.flatnonzero(own.max(axis=0) > 0)
    return own.argmax(axis=0)[anchored], anchored


class Chain:
    def __init__(
        self, clusters: Clusters, tree: Phylogeny, rng: np.random.Generator, loci_every: int
    ) -> None:
        """The loci's clones are drawn in one sweep of every `loci_every`."""
        self.tree, self.draws = tree, list[Draw]()
        self._clusters, self._rng, self._loci_every = clusters, rng, loci_every
        self._anchors, self._sums = anchors(clusters), clusters.sums
        self._share_priors = np.vstack([np.ones(clusters.k), priors.EARLY_PRIORS[clusters.rank].T])
        self._visits, self._n_sweeps = np.ones(clusters.k), 0

    def burn_in(self, n_sweeps: int, tick: Callable[[], None]) -> None:
        """Also finds the clones whose place is in doubt, on which later sweeps spend their time."""
        doubt = np.zeros(self.tree.k)
        for sweep in range(n_sweeps):
            before = self.tree.parents.copy()
            self._sweep()
            tick()
            if 2 * sweep >= n_sweeps - 1:
                doubt += self.tree.surprise + (before != self.tree.parents)
        if n_sweeps:
            self._visits = np.where(doubt[1:] > 0.005 * n_sweeps, 1, SETTLED_VISITS)

    def hold_tree(self) -> None:
        self._visits = np.zeros_like(self._visits)

    def advance(self, n_draws: int, tick: Callable[[], None]) -> None:
        while len(self.draws) < n_draws:
            self.draws.append(self._sweep())
            tick()

    def _sweep(self) -> Draw:
        rng, tree = self._rng, self.tree
        tree.sweep(1 + np.flatnonzero(rng.random(tree.k - 1) < self._visits), rng)
        if tree.k <= SMALL_TREE and self._visits.any():
            tree.swap_subtrees(SUBTREE_SWAPS * tree.k, rng)
        fractions = tree.draw(rng, FINE_SWEEPS)
        mixture = self._drawn_mixture(fractions.cellularity[:, 1:])
        if self._n_sweeps % self._loci_every == 0:
            drawn = rng.random(len(self._sums.chances))
            drawn[self._anchors[0]] += 1 + self._anchors[1]
            self._sums = tree.model.likelihood.weigh(mixture, drawn)
            kinds = rng.standard_gamma(fractions.kinds + priors.FRACTION_KINDS_PRIOR)
            kinds += LEAST_KIND * kinds.sum()
            tree.set_reads(self._sums.counts, kinds / kinds.sum())
        self._n_sweeps += 1
        log_likelihood = float(self._sums.log_likelihood.sum())
        shown = self._with_fresh_bias(fractions.cellularity)
        mixture = mixture._replace(cellularity=shown[:, 1:])
        return Draw(tree.parents.copy(), shown[:, 0], mixture, log_likelihood)

    def _with_fresh_bias(self, cellularity: Array) -> Array:
        """(sample, clone) with the purity first, after drawing the loci's mean bias from its prior.

        The reads fix only the product of that bias and the cellularities. The chain drifts slowly
        between the two, and in many samples the bound on the purity pushes it to one side.
        """
        likelihood, sums = self.tree.model.likelihood, self._sums
        if not likelihood.noise.shared_sd:
            return cellularity
        sd = likelihood.noise.shared_sd / np.sqrt(max(sums.sizes[: self._clusters.k].sum(), 1))
        factor = sums.mean_bias / self._rng.lognormal(0, sd)
        most = likelihood.top / cellularity[:, 0].clip(1e-9)
        return cellularity * np.minimum(factor, most)[:, None]

    def _drawn_mixture(self, cellularity: Array) -> Mixture:
        """The shares are Dirichlet and beta draws, which are ratios of gamma draws."""
        usual, sums = self._clusters.mixture, self._sums
        counts = sums.sizes[: len(usual.weights)], sums.timed[:, EARLY], sums.timed[:, LATE]
        weights, early, late = self._rng.standard_gamma(self._share_priors + counts) + 1e-6
        weights *= usual.weights.sum() / weights.sum()
        return Mixture(cellularity, weights, early / (early + late), usual.other_weights)
