"""The chains of one K: started apart, run until they agree, and summed up in one tree."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import SamplerSettings
from sifa_cli.inference.chains import Chain, Draw
from sifa_cli.inference.schedule import Schedule
from sifa_cli.inference.starts import Starts
from sifa_cli.inference.tree.phylogeny import Phylogeny, TreeModel
from sifa_cli.inference.tree.refine import Solution
from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import edge_probabilities, subtrees
from sifa_cli.posterior.diagnostics import Agreement, diagnose, edge_agreement
from sifa_cli.posterior.fit import Diagnostics


@dataclass(frozen=True)
class Sample:
    starts: Starts
    chains: list[list[Draw]]
    parents: Array  # the tree that is reported
    given_tree: list[Draw]
    diagnostics: Diagnostics
    edges: Agreement
    converged: bool


@dataclass(frozen=True)
class Sampler:
    model: TreeModel
    samples: tuple[str, ...]
    settings: SamplerSettings
    workers: Workers

    def sample(
        self,
        starts: Starts,
        is_best: bool,
        rng: np.random.Generator,
        watch: Callable[[float], None],
    ) -> Sample:
        """`is_best` says that this K scores at least as well as the one that the search found."""
        best, (last, *streams) = starts.best, rng.spawn(len(starts.for_chains) + 1)
        schedule = Schedule.of(self.settings, self.model, best, is_best)
        chains = [
            self._chain(one, schedule, stream)
            for one, stream in zip(starts.for_chains, streams, strict=True)
        ]
        ticks = count(1)

        def tick() -> None:
            """The share nears 1 ever more slowly, since the chains may have to go on."""
            self.workers.check()
            watch(1 - 0.25 ** (next(ticks) / len(chains) / (schedule.burn_in + schedule.draws)))

        self.workers.map(partial(Chain.burn_in, n_sweeps=schedule.burn_in, tick=tick), chains)
        n_draws: int | None = schedule.draws
        while n_draws:
            self.workers.map(partial(Chain.advance, n_draws=n_draws, tick=tick), chains)
            draws = [chain.draws for chain in chains]
            parents = np.array([[draw.parents for draw in chain] for chain in draws])
            reported = central_tree(parents.reshape(-1, best.k), best)
            diagnostics = self._diagnostics(draws, (parents != reported).sum(axis=2))
            edges = edge_agreement(parents)
            converged = schedule.has_converged(diagnostics, edges, n_draws)
            n_draws = schedule.after(n_draws, diagnostics, edges)

        given_tree = [draw for chain in draws for draw in chain if (draw.parents == reported).all()]
        if len(given_tree) < 2 * schedule.draws:
            held = self._chain(replace(best, parents=reported), schedule, last)
            held.hold_tree()
            held.advance(2 * schedule.draws - len(given_tree), tick)
            given_tree += held.draws
        return Sample(starts, draws, reported, given_tree, diagnostics, edges, converged)

    def _chain(self, start: Solution, schedule: Schedule, rng: np.random.Generator) -> Chain:
        clusters = start.clusters
        tree = Phylogeny(self.model, clusters.sums.counts, start.parents, start.kinds)
        return Chain(clusters, tree, rng, schedule.loci_every)

    def _diagnostics(self, chains: list[list[Draw]], distance: Array) -> Diagnostics:
        def followed(draw: Draw) -> Array:
            mean = draw.mixture.cellularity @ draw.mixture.weights
            return np.concatenate([[draw.log_likelihood], draw.purity, mean])

        names = [
            f"{what}[{name}]" for what in ("purity", "mean_cellularity") for name in self.samples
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
    pairs = np.outer(sizes, sizes) / max(sizes.sum(), 1) ** 2
    wrong_pairs = np.einsum("tij,ij->t", holds, pairs * (1 - 2 * chances))
    right_branches = edge_probabilities(trees, weights)[np.arange(1, best.k), trees[:, 1:]].mean(
        axis=1
    )
    return trees[(4 * wrong_pairs - right_branches).argmin()]
