"""The default model, fitted to one patient.

One search finds the best number of clones. Any other K is reached from that solution a clone at a
time, so a K gives the same fit whether it is run alone or beside others.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.inference.discovery.discover import Discovery, discover
from sifa_cli.inference.finish import finished
from sifa_cli.inference.sampling import Sampler
from sifa_cli.inference.starts import Starts
from sifa_cli.inference.tree.phylogeny import TreeModel
from sifa_cli.inference.tree.refine import Refiner, Solution
from sifa_cli.posterior.fit import Fit
from sifa_cli.prepare.fit_input import FitInput

SEARCH, STEP, CHAINS, STARTS, AGAIN = range(5)  # each has its own streams of random numbers
BETTER_TREE = 3.0  # nats gained by a fresh tree, from which the merges and splits are tried again


class DefaultEngine:
    def __init__(self, fit_input: FitInput, config: Config, workers: Workers) -> None:
        self._observations, self._config, self._workers = fit_input.observations(), config, workers
        calls, model = self._observations.calls, config.model
        is_fitted = model.copy_number and (self._observations.n_segments or calls is not None)
        if model.ploidy is not None and not is_fitted:
            raise SifaError(
                "A ploidy needs copy-number changes, which are switched off or lack positions. "
                "Leave out --ploidy."
            )
        self._solutions: dict[int, Solution] = {}
        self._started: dict[int, Starts] = {}

    @cached_property
    def _search(self) -> tuple[Discovery, Starts]:
        """With its solution's starts, since they may show that the search was not over."""
        found = discover(self._observations, self._config, self._rng(SEARCH), self._workers)
        starts = self._starts_on(found.solution, found.tree_model)
        if starts.best.score < found.solution.score - BETTER_TREE:
            found = found.refined(starts.best, self._rng(AGAIN))
            starts = self._starts_on(found.solution, found.tree_model)
        return found, starts

    @property
    def _found(self) -> Discovery:
        return self._search[0]

    def likely_ks(self, max_k: int) -> list[int]:
        best = self._best_k(max_k)
        return [k for k in (best - 1, best, best + 1) if 2 <= k <= max_k]

    def fit(self, k: int, watch: Callable[[float], None]) -> Fit:
        found, rng = self._found, self._rng(CHAINS, k)
        sampler = Sampler(
            found.tree_model, self._observations.samples, self._config.sampler, self._workers
        )
        is_best = self._score(k) <= self._score(found.solution.k)
        return finished(found, sampler.sample(self._starts(k), is_best, rng, watch), rng)

    def _best_k(self, max_k: int) -> int:
        """Downhill from the search's K."""
        k = min(self._found.solution.k, max_k)
        while True:
            near = [other for other in (k, k - 1, k + 1) if 2 <= other <= max_k]
            if (best := min(near, key=self._score)) == k:
                return k
            k = best

    def _score(self, k: int) -> float:
        return self._starts(k).best.score

    def _starts(self, k: int) -> Starts:
        found, first = self._search
        if k != first.best.k and k not in self._started:
            self._started[k] = self._starts_on(self._solution(k), found.tree_model)
        return self._started.get(k, first)

    def _solution(self, k: int) -> Solution:
        found, first = self._search
        solution, step = first.best, 1 if k > first.best.k else -1
        for next_k in range(solution.k + step, k + step, step):
            if next_k not in self._solutions:
                refiner = Refiner(found.tree_model, self._rng(STEP, next_k))
                self._solutions[next_k] = refiner.next_k(solution, step)
            solution = self._solutions[next_k]
        return solution

    def _starts_on(self, solution: Solution, model: TreeModel) -> Starts:
        streams = self._rng(STARTS, solution.k).spawn(self._config.sampler.chains)
        return Starts.of(solution, model, streams, self._workers)

    def _rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._config.seed, *purpose])
