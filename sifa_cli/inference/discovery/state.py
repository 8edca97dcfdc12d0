"""Clusters together with the setting that they were found in, and the steps that change either."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sifa_cli.inference.clustering.clusters import Clusters, only, settle
from sifa_cli.inference.clustering.noise import log_noise_terms
from sifa_cli.inference.clustering.search import merge_down
from sifa_cli.inference.clustering.splitting import scattered, shattered
from sifa_cli.inference.discovery.setting import OffTree, Setting
from sifa_cli.inference.tree.phylogeny import TreeModel
from sifa_cli.inference.tree.refine import Refiner, Solution
from sifa_cli.model.arrays import Array
from sifa_cli.model.priors import TRUNK

FIRST_PASSES = 5
NEW_COMPONENT_SHARE = 0.02
# A tree's grid is as fine as the reads of a clone in a sample call for, and few clones can afford.
TREE_GRID_SIZES, FINER_FROM = (32, 48, 72), (900, 2000)
FEW_CLONES = 8
PENALTY_PER_LOCUS = 0.01


@dataclass(frozen=True)
class State:
    setting: Setting
    clusters: Clusters
    rng: np.random.Generator

    @classmethod
    def begun(
        cls, setting: Setting, rng: np.random.Generator, among: Array | None = None
    ) -> "State":
        """From too many clusters, which are placed `among` some of the fitted loci, or all."""
        start = settle(
            setting.problem,
            scattered(setting.problem, setting.karyotype.purity, rng, among),
            FIRST_PASSES,
        )
        return cls(setting, start, rng).merged()

    @cached_property
    def noise_terms(self) -> float:
        """Taken off a score, these make it comparable between one setting and another."""
        terms = log_noise_terms(self.clusters)
        return terms - sum(cluster.cost for cluster in self.setting.off_tree)

    @property
    def score(self) -> float:
        """Without a tree."""
        return self.clusters.score - self.noise_terms

    @property
    def tree_model(self) -> TreeModel:
        """A second founder costs more beside a trunk that has far more mutations than any other.

        Two independent tumours carry comparable numbers, while faults grow with the loci, and the
        room beside the trunk is where they would go.
        """
        reads = self.clusters.sums.counts[..., :2].sum(axis=(2, 3)).mean()
        grid_size = TREE_GRID_SIZES[int(np.digitize(reads, FINER_FROM))]
        grid_size = (
            grid_size if self.clusters.k <= FEW_CLONES else min(grid_size, TREE_GRID_SIZES[1])
        )
        model, sizes, is_trunk = (
            self.setting.tree_model(grid_size),
            self.clusters.sizes,
            self.clusters.rank == TRUNK,
        )
        lead = max(sizes @ is_trunk - 2 * (sizes * ~is_trunk).max(), 0)
        lead *= self.setting.observations.used.sum() / self.setting.loci.sum()
        return replace(model, founder_penalty=model.founder_penalty + PENALTY_PER_LOCUS * lead)

    def planted(self) -> Solution:
        return Refiner(self.tree_model, self.rng).planted(self.clusters)

    def n_loci(self, kind: str) -> float:
        return float(self.clusters.sums.sizes[self.clusters.k :] @ self.setting.is_kind(kind))

    def moved(self, without: Array | None = None, **changes: Any) -> "State":
        """To another setting. The clusters `without` go to new components, or to the outliers."""
        setting, mixture = replace(self.setting, **changes), self.clusters.mixture
        dropped = 0.0 if without is None else float(mixture.weights @ without)
        weights = np.zeros(len(setting.columns))
        for kind in setting.kinds:
            now, before = (
                np.flatnonzero(setting.is_kind(kind)),
                mixture.other_weights[self.setting.is_kind(kind)],
            )
            weights[now[: len(before)]] = before
        if (is_new := weights == 0).any():
            weights[is_new] = max(dropped, NEW_COMPONENT_SHARE) / is_new.sum()
        else:
            weights += dropped * weights / max(weights.sum(), 1e-300)
        mixture = mixture if without is None else only(mixture, ~without)
        start = mixture._replace(
            cellularity=np.minimum(mixture.cellularity, setting.top[:, None]), other_weights=weights
        )
        return replace(self, setting=setting, clusters=settle(setting.problem, start, FIRST_PASSES))

    def off_the_tree(self, faults: dict[int, OffTree]) -> "State":
        """Each of these clusters becomes a component of its kind."""
        kinds = dict.fromkeys([*self.setting.kinds, *(one.kind for one in faults.values())])
        return self.moved(
            np.isin(np.arange(self.clusters.k), list(faults)),
            off_tree=(*self.setting.off_tree, *faults.values()),
            kinds=tuple(kinds),
        )

    def merged(self) -> "State":
        return replace(self, clusters=merge_down(self.clusters))

    def searched(self) -> "State":
        """The better of merging down as they are, and after splitting them all."""
        split = settle(self.setting.problem, shattered(self.clusters, self.rng), FIRST_PASSES)
        found = (self.merged(), replace(self, clusters=split).merged())
        return min(found, key=lambda state: state.clusters.score)
