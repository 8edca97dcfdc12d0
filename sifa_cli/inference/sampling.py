"""The chains of one K: started apart, run until they agree, and summed up in one tree."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sifa_cli.compiled.lanes import LOCI_AT_ONCE
from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import SamplerSettings
from sifa_cli.inference.chains import Chain, Draw
from sifa_cli.inference.phylogeny import Phylogeny, TreeModel
from sifa_cli.inference.refine import Refiner, Solution
from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import edge_probabilities, subtrees
from sifa_cli.posterior.diagnostics import diagnose, passes
from sifa_cli.posterior.fit import Diagnostics

# A sweep's work is clones squared times blocks of 16 samples. Beyond this much the chains are
# shorter than the settings say, as the square root of the excess; many samples leave little doubt.
FULL_LENGTH_WORK = 400
FEWEST_DRAWS = 20
CELLS_PER_SWEEP = 30_000  # with more, the loci's clones are not drawn in every sweep
LOST_BY = (10.0, 0.5)  # a start this many nats behind, and this for each clone, is given up
EDGE_GAP = 0.25  # the most that chains may differ in a branch's probability, beyond their noise


@dataclass(frozen=True)
class Sample:
    solution: Solution  # with the best tree that any start found
    score_se: float
    starts_agreed: bool
    chains: list[list[Draw]]
    parents: Array  # the tree that is reported
    given_tree: list[Draw]
    diagnostics: Diagnostics
    edge_gap: float  # the largest difference between two chains in the probability of a branch
    converged: bool


class Sampler:
    def __init__(
        self,
        model: TreeModel,
        samples: tuple[str, ...],
        settings: SamplerSettings,
        workers: Workers,
    ) -> None:
        self._model, self._samples, self._settings, self._workers = (
            model,
            samples,
            settings,
            workers,
        )

    def sample(
        self, solution: Solution, rng: np.random.Generator, watch: Callable[[float], None]
    ) -> Sample:
        settings, workers = self._settings, self._workers
        streams = rng.spawn(settings.chains + 1)
        starts = workers.map(lambda stream: self._start(solution, stream), streams[1:])
        best = min(solution, *starts, key=lambda one: one.score)
        limit = best.score + LOST_BY[0] + LOST_BY[1] * best.k
        scores = [one.score for one in (solution, *starts) if one.score < limit]
        chains = [
            self._chain(one if one.score < limit else best, stream)
            for one, stream in zip(starts, streams[1:], strict=True)
        ]

        work = solution.k**2 * -(-len(self._samples) // LOCI_AT_ONCE)
        shrink = min(1.0, (FULL_LENGTH_WORK / work) ** 0.5)
        n_burn, n_draws = (
            int(np.ceil(settings.burn_in * shrink)),
            max(round(settings.draws * shrink), FEWEST_DRAWS),
        )
        most = max(round((settings.max_draws or 0) * shrink**2), n_draws)
        ticks = [0]

        def tick() -> None:
            workers.check()
            ticks[0] += 1  # the share nears 1 ever more slowly, since the chains may have to go on
            watch(1 - 0.25 ** (ticks[0] / (len(chains) * (n_burn + planned))))

        planned = n_draws
        workers.map(lambda chain: chain.burn_in(n_burn, tick), chains)
        while True:
            workers.map(lambda chain, n=n_draws: chain.advance(n, tick), chains)  # type: ignore[misc]
            draws = [chain.draws for chain in chains]
            parents = np.array([[draw.parents for draw in chain] for chain in draws])
            reported = central_tree(parents.reshape(-1, best.k), best)
            diagnostics = self._diagnostics(draws, (parents != reported).sum(axis=2))
            gap = float(np.ptp([edge_probabilities(chain) for chain in parents], axis=0).max())
            # Shorter chains are held to what their length allows.
            eased = {
                "min_ess": settings.min_ess * shrink,
                "max_rhat": 1 + (settings.max_rhat - 1) / shrink,
            }
            converged = passes(
                diagnostics, settings.model_copy(update=eased)
            ) and gap <= EDGE_GAP + 2 / np.sqrt(n_draws)
            if converged or n_draws >= most:
                break
            n_draws = min(2 * n_draws, most)

        given_tree = [draw for chain in draws for draw in chain if (draw.parents == reported).all()]
        if len(given_tree) < 2 * planned:
            held = self._chain(replace(best, parents=reported), streams[0])
            held.hold_tree()
            held.advance(2 * planned - len(given_tree), tick)
            given_tree += held.draws
        error = max(float(np.std(scores)), 0.1)
        return Sample(
            best,
            error,
            len(scores) > 1,
            draws,
            reported,
            given_tree,
            diagnostics,
            gap,
            bool(converged),
        )

    def _start(self, solution: Solution, rng: np.random.Generator) -> Solution:
        return Refiner(self._model, rng, self._workers.check).replanted(solution)

    def _chain(self, start: Solution, rng: np.random.Generator) -> Chain:
        clusters = start.clusters
        tree = Phylogeny(self._model, clusters.sums.counts, start.parents, start.kinds)
        cells = clusters.problem.n_loci * len(self._samples)
        return Chain(clusters, tree, rng, int(np.clip(cells // CELLS_PER_SWEEP, 1, 4)))

    def _diagnostics(self, chains: list[list[Draw]], distance: Array) -> Diagnostics:
        def followed(draw: Draw) -> Array:
            mean = draw.mixture.cellularity @ draw.mixture.weights
            return np.concatenate([[draw.log_likelihood], draw.purity, mean])

        names = [
            f"{what}[{name}]" for what in ("purity", "mean_cellularity") for name in self._samples
        ]
        values = np.array([[followed(draw) for draw in chain] for chain in chains]).transpose(
            2, 0, 1
        )
        return diagnose(
            ["log_likelihood", *names, "branches_changed"], np.concatenate([values, [distance]])
        )


def central_tree(drawn: Array, best: Solution) -> Array:
    """Of the (draw, clone) trees and the search's, the nearest to the posterior as a whole.

    It has the fewest expected errors, in branches and in the order of pairs of mutations.
    """
    trees, repeats = np.unique(np.vstack([drawn, best.parents]), axis=0, return_counts=True)
    weights, sizes = repeats / repeats.sum(), np.append(0, best.clusters.sizes)
    holds = subtrees(trees)
    chances = np.einsum("t,tij->ij", weights, holds)
    pairs = np.outer(sizes, sizes) / sizes.sum() ** 2
    wrong_pairs = np.einsum("tij,ij->t", holds, pairs * (1 - 2 * chances))
    right_branches = edge_probabilities(trees, weights)[np.arange(1, best.k), trees[:, 1:]].mean(
        axis=1
    )
    return trees[(4 * wrong_pairs - right_branches).argmin()]
