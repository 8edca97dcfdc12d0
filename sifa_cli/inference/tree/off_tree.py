"""Taking the clusters that are no clones off the tree, which they would bend around themselves."""

import numpy as np

from sifa_cli.inference.clustering import faults
from sifa_cli.inference.discovery.setting import OffTree
from sifa_cli.inference.tree.moves import REGRAFT, REINSERT, SWAP_WITH_PARENT
from sifa_cli.inference.tree.phylogeny import Phylogeny, TreeModel
from sifa_cli.inference.tree.refine import Solution
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.messages import NONE


def off_tree(model: TreeModel, solution: Solution, fitted: Array) -> dict[int, OffTree]:
    """By cluster. `fitted` marks the loci of the solution among all."""
    clusters = solution.clusters
    is_together = faults.lies_together(clusters)
    is_off = faults.signs(clusters)
    if not is_off.any():
        is_off = _without_room(model, solution)
    stretch = (np.cumsum(fitted) - 1).clip(0) * faults.STRETCHES // fitted.sum()
    counts = faults.loci_by_stretch(clusters) + faults.CROWDING
    density = np.log(counts / counts.mean(axis=1, keepdims=True)) * is_together[:, None]
    costs = clusters.occam + faults.price(clusters)
    kinds = np.where(faults.is_level(clusters), "artefact", "outlier").tolist()
    return {
        one: OffTree(kinds[one], clusters.cellularity[:, one], density[one, stretch], costs[one])
        for one in np.flatnonzero(is_off).tolist()
    }


def _without_room(model: TreeModel, solution: Solution) -> Array:
    """The large clusters make a tree, and each small one goes on it unless it pays to stay off."""
    clusters = solution.clusters
    is_off = faults.is_small(clusters)
    if not is_off.any():
        return is_off
    tree = Phylogeny(model, clusters.sums.counts, np.full(solution.k, NONE), solution.kinds)
    by_height = np.argsort(-clusters.cellularity.sum(axis=0), kind="stable")
    for kind in (REINSERT, SWAP_WITH_PARENT, REGRAFT):
        on_tree = tree.place(1 + by_height[~is_off[by_height]], kind)
    apart = clusters.log_evidence - tree.log_scales[1:] - faults.price(clusters)

    def total(on_tree: float) -> float:
        return (
            on_tree
            + apart @ is_off
            - priors.log_tree_count(int((~is_off).sum()), model.founder_penalty)
        )

    for _ in range(2):  # a cluster may fit only once a smaller one is there
        for one in sorted(np.flatnonzero(is_off), key=lambda one: -clusters.sizes[one]):
            before, parents = total(on_tree), tree.parents.copy()
            is_off[one], with_it = False, tree.insert(np.array([one + 1]))
            if total(with_it) > before:
                on_tree = with_it
            else:
                is_off[one] = True
                tree.set_parents(parents)
    return is_off & (total(on_tree) > solution.log_evidence)
