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
from sifa_cli.inference.tree.refine import Refiner, Solution
from sifa_cli.posterior.fit import Fit
from sifa_cli.prepare.fit_input import FitInput

SEARCH, STEP, CHAINS = range(3)  # each has its own streams of random numbers
RIVAL_NATS = 1.0  # a K that scores this close to the search's best gets chains of full length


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

    @cached_property
    def _found(self) -> Discovery:
        return discover(self._observations, self._config, self._rng(SEARCH), self._workers.check)

    def likely_ks(self, max_k: int) -> list[int]:
        near = min(self._found.solution.k, max_k)
        best = min(self._around(near, max_k), key=lambda k: self._solution(k).score)
        return self._around(best, max_k)

    def _around(self, k: int, max_k: int) -> list[int]:
        return [other for other in (k - 1, k, k + 1) if 2 <= other <= max_k]

    def fit(self, k: int, watch: Callable[[float], None]) -> Fit:
        rng = self._rng(CHAINS, k)
        sampler = Sampler(
            self._found.tree_model, self._observations.samples, self._config.sampler, self._workers
        )
        solution = self._solution(k)
        is_best = solution.score < self._found.solution.score + RIVAL_NATS
        return finished(self._found, sampler.sample(solution, is_best, rng, watch), rng)

    def _solution(self, k: int) -> Solution:
        solution, model = self._found.solution, self._found.tree_model
        step = 1 if k > solution.k else -1
        for next_k in range(solution.k + step, k + step, step):
            if next_k not in self._solutions:
                refiner = Refiner(model, self._rng(STEP, next_k), self._workers.check)
                self._solutions[next_k] = refiner.next_k(solution, step)
            solution = self._solutions[next_k]
        return solution

    def _rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._config.seed, *purpose])
