"""The number of clones, judged on the tree.

Without a tree, each cluster pays for its cellularities as if they could be anything. On the tree
they are nearly fixed by its children's, so a small clone costs far less, while a cluster that fits
nowhere costs more. So every doubtful merge and split is tried again here.
"""

from dataclasses import dataclass, replace

import numpy as np

from sifa_cli.inference.clustering import faults
from sifa_cli.inference.clustering.clusters import Change, Clusters, changed, settle
from sifa_cli.inference.clustering.merging import reductions, removal
from sifa_cli.inference.clustering.splitting import expansions
from sifa_cli.inference.tree.moves import REGRAFT
from sifa_cli.inference.tree.phylogeny import Phylogeny, TreeModel, grown
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.likelihood import Mixture
from sifa_cli.model.messages import NONE

# What a change must promise, in nats, to be tried. A split's promise leaves out the cost of a place
# on the tree, and is rougher with each sample. A merge loses most of what the tree saves a clone.
LEAST_MERGE_GAIN, LOST_IN_MERGE = -4.0, 0.75
LEAST_SPLIT_GAIN, LESS_PER_SAMPLE = 1.0, 0.3
PATIENCE = 25  # changes are tried best first, until so many in a row have failed
MOST_ROUNDS = 6
MOST_PASSES, USUAL_FALL, SLOWEST_FALL = 20, 0.85, 0.95
HOPELESS = np.array([15, 1, 0.01])  # nats lost after one pass: in all, by sample and by locus
LITTLE_GAIN = 0.2  # in nats for each clone
NO_CLONE = 5.0  # the least nats by which a K loses to the one below, if all that it adds is a fault
TRIED_FOR_NEXT_K, MOST_TRIED_FOR_NEXT_K = 3, 12


@dataclass(frozen=True)
class Solution:
    clusters: Clusters
    parents: Array  # (clone,) the best tree found; clone i is cluster i - 1
    kinds: Array  # the prior of the fractions
    log_evidence: float  # of the reads, with the tree's prior
    surprise: Array  # (clone,) how much more all its other places would add to that
    floor: float = -np.inf  # under the score, if it holds a cluster that is no clone

    @property
    def k(self) -> int:
        return len(self.parents)

    @property
    def free_energy(self) -> float:
        return -self.log_evidence - float(self.surprise.sum()) - self.clusters.log_rest

    @property
    def score(self) -> float:
        return max(self.free_energy + self.clusters.charge, self.floor)


class Refiner:
    def __init__(self, model: TreeModel, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng

    def planted(self, clusters: Clusters) -> Solution:
        """A first tree for these clusters, with the prior of the fractions that suits it."""
        heights = clusters.cellularity.sum(axis=0)
        tree = grown(self._model, clusters.sums.counts, heights, priors.usual_kinds(), self._rng)
        for _ in range(2):
            tree.learn_kinds(self._rng, 5)
            tree.sweep(np.arange(1, tree.k), self._rng)
        first = self._polished(clusters, tree)
        return min(first, self.replanted(first), key=lambda one: one.score)

    def replanted(self, solution: Solution) -> Solution:
        """The same clusters on a tree that is built afresh, in another order and by chance."""
        clusters = solution.clusters
        heights = clusters.cellularity.sum(axis=0) * np.exp(self._rng.normal(0, 0.1, clusters.k))
        tree = grown(self._model, clusters.sums.counts, heights, solution.kinds, self._rng)
        tree.sweep(np.arange(1, tree.k), self._rng)
        return replace(self._polished(clusters, tree), floor=solution.floor)

    def settled(self, solution: Solution) -> Solution:
        """With the loci shared out on its tree, whose clones constrain each other."""
        return self._settled(solution, self._tree_of(solution))

    def improved(self, solution: Solution) -> tuple[Solution, bool]:
        """Make every change that lowers the score. Also says whether the gains ran out."""
        solution = self._tidied(solution, self._tree_of(solution))
        for _ in range(MOST_ROUNDS):
            start = solution
            solution = self._try_each(solution, self._splits(solution))
            solution = self._try_each(solution, self._merges(solution))
            if solution is start:
                return solution, True
            gain = start.score - solution.score
            tree = self._tree_of(solution)
            tree.learn_kinds(self._rng, 3)
            solution = self._tidied(self._polished(solution.clusters, tree), tree)
            if gain < LITTLE_GAIN * solution.k:
                return solution, True
        return solution, False

    def next_k(self, solution: Solution, step: int) -> Solution:
        """The best solution with one clone more (`step` 1) or one fewer (-1)."""
        clusters = solution.clusters
        changes = (
            expansions(clusters, solution.kinds, self._rng) if step > 0 else reductions(clusters, 2)
        )
        tried: list[tuple[bool, Solution]] = []
        mixture = self._mixture(solution)
        for change in changes[:MOST_TRIED_FOR_NEXT_K]:
            trial = self._tried(solution, mixture, change)[0]
            tried.append((_is_spoilt(solution, trial), trial))
            if sum(not is_spoilt for is_spoilt, _ in tried) == TRIED_FOR_NEXT_K:
                break
        is_spoilt, best = min(tried, key=lambda one: (one[0], one[1].score))
        if step > 0 and (is_spoilt or np.isfinite(solution.floor)):
            return replace(best, floor=solution.score + NO_CLONE)
        return best

    def _splits(self, solution: Solution) -> list[Change]:
        least = LEAST_SPLIT_GAIN - LESS_PER_SAMPLE * len(self._model.log_purity_prior)
        changes = expansions(solution.clusters, solution.kinds, self._rng)
        return [change for change in changes if change.gain > least or not change.old]

    def _merges(self, solution: Solution) -> list[Change]:
        clusters = solution.clusters
        if clusters.k == 1:
            return []
        lost = LOST_IN_MERGE * clusters.gain_from(self._tree_of(solution).context()).clip(0)
        changes = [
            change._replace(gain=change.gain - lost[list(change.old)].min())
            for change in reductions(clusters, 2 * solution.k)
        ]
        return sorted((c for c in changes if c.gain > LEAST_MERGE_GAIN), key=lambda c: -c.gain)

    def _try_each(self, solution: Solution, changes: list[Change]) -> Solution:
        if not changes:
            return solution
        now = np.arange(solution.k - 1)  # where each of the first clusters is now, or -1
        mixture, failures = self._mixture(solution), 0
        for change in changes:
            if failures == PATIENCE:
                break
            old = now[list(change.old)]
            if (old < 0).any() or solution.k - len(old) + len(change.weights) < 2:
                continue
            trial, origin = self._tried(solution, mixture, change._replace(old=tuple(old)))
            failures += 1
            is_allowed = trial.k < solution.k or not _is_spoilt(solution, trial)
            if trial.score < solution.score and is_allowed:
                place = {int(was): index for index, was in enumerate(origin) if was not in old}
                now = np.array([place.get(int(was), -1) if was >= 0 else -1 for was in now])
                solution, mixture, failures = trial, self._mixture(trial), 0
        return solution

    def _tried(
        self, solution: Solution, mixture: Mixture, change: Change
    ) -> tuple[Solution, Array]:
        """Only the clones that the change touches are placed afresh."""
        mixture, origin = changed(mixture, [change])
        clusters = settle(solution.clusters.problem, mixture, 1, prune=False)
        was = np.concatenate([[0], np.where(origin < 0, NONE, origin + 1)])
        new_number = {int(clone): index for index, clone in enumerate(was) if clone != NONE}
        parents, orphans = np.full(len(was), NONE), []
        for index, clone in enumerate(was):
            parent = solution.parents[clone] if clone > 0 else NONE
            while parent != NONE and parent not in new_number:
                parent = solution.parents[parent]
                orphans.append(index)
            parents[index] = new_number.get(int(parent), NONE)
        tree = self._tree(clusters, parents, solution.kinds)
        tree.surprise[:] = solution.surprise[was]
        new = np.arange(tree.k - len(change.weights), tree.k)[::-1]
        trial = self._solution(clusters, tree, tree.insert(new, orphans))
        n_samples, problem = len(mixture.cellularity), clusters.problem
        if trial.score - solution.score > HOPELESS @ (1, n_samples, problem.n_loci):
            return trial, origin
        first, trial = trial, self._settled(trial, tree, solution.score)
        if trial.score < first.score - 1 and len(new):
            trial = self._solution(trial.clusters, tree, tree.insert(new))
        return trial, origin

    def _tidied(self, solution: Solution, tree: Phylogeny) -> Solution:
        """Settled, and without the clusters that this leaves empty."""
        solution = self._settled(solution, tree)
        while solution.k > 2 and (is_empty := _is_empty(solution.clusters)).any():
            one = int(np.where(is_empty, solution.clusters.sizes, np.inf).argmin())
            change = removal(solution.clusters, one)
            solution = self._tried(solution, self._mixture(solution), change)[0]
        return solution

    def _settled(self, solution: Solution, tree: Phylogeny, to_beat: float = np.inf) -> Solution:
        """Share out the loci and estimate the clones in turn, on the solution's `tree`.

        It stops when that gains little, or too little ever to reach the score `to_beat`.
        """
        problem, last_gain = solution.clusters.problem, 0.0
        for _ in range(MOST_PASSES):
            sums = problem.weigh(solution.clusters.mixture_given(tree.context()))
            tree.set_reads(sums.counts, tree.kinds)
            found = self._solution(Clusters(problem, sums), tree, tree.move(np.zeros((0, 3))))
            gain = solution.score - found.score
            if gain < 0:
                tree.set_reads(solution.clusters.sums.counts, tree.kinds)
                break
            # The gains fall by about one factor from pass to pass.
            factor = min(gain / last_gain, SLOWEST_FALL) if last_gain else USUAL_FALL
            solution, last_gain = found, gain
            if gain < problem.least_gain or found.score - gain / (1 - factor) > to_beat:
                break
        return solution

    def _mixture(self, solution: Solution) -> Mixture:
        return solution.clusters.mixture_given(self._tree_of(solution).context())

    def _tree_of(self, solution: Solution) -> Phylogeny:
        tree = self._tree(solution.clusters, solution.parents, solution.kinds)
        tree.surprise[:] = solution.surprise
        return tree

    def _tree(self, clusters: Clusters, parents: Array, kinds: Array) -> Phylogeny:
        return Phylogeny(self._model, clusters.sums.counts, parents, kinds)

    def _polished(self, clusters: Clusters, tree: Phylogeny) -> Solution:
        clones = np.arange(1, tree.k)
        tree.sweep(clones, self._rng, best=True)
        return self._solution(clusters, tree, tree.place(clones, REGRAFT))

    def _solution(self, clusters: Clusters, tree: Phylogeny, log_evidence: float) -> Solution:
        log_evidence -= priors.log_tree_count(clusters.k, self._model.founder_penalty)
        return Solution(
            clusters, tree.parents.copy(), tree.kinds, log_evidence, tree.surprise.copy()
        )


def _is_spoilt(before: Solution, after: Solution) -> bool:
    """Whether a change has left a cluster that is empty, or has added one that is no clone."""
    old, new = before.clusters, after.clusters
    if _is_empty(new).sum() > _is_empty(old).sum():
        return True
    if after.k < before.k:
        return False
    signs = [faults.signs(one).sum() for one in (old, new)]
    lost_to_tree = (after.score - new.score) - (before.score - old.score)
    has_no_room = faults.is_small(new)[-1] and lost_to_tree > faults.price(new)[-1]
    return bool(signs[1] > signs[0] or has_no_room)


def _is_empty(clusters: Clusters) -> Array:
    owned = np.bincount(clusters.owners, minlength=clusters.k)[: clusters.k]
    return (owned == 0) | (clusters.sizes < 0.5)
