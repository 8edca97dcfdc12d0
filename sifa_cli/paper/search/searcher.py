"""The search for the best mode, where the chains start. Tempering alone does not find it.

The search at K grows out of the best mode at K - 1, and so on down to 2, so a K that is run alone
gets the same answer as in a scan. Separate searches are made until two end at the same mode.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import SamplerSettings
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.search.climber import Climber, Mode, tolerance
from sifa_cli.paper.search.clusters import SearchLoci
from sifa_cli.paper.seeds import Purpose, generator


@dataclass(frozen=True)
class Found:
    best: Mode
    log_posteriors: list[float]  # where each search ended, highest first
    agreed: bool


class Searcher:
    def __init__(
        self, problem: Problem, settings: SamplerSettings, seed: int, workers: Workers
    ) -> None:
        if problem.n_loci > settings.search_loci:
            rng = generator(seed, Purpose.SEARCH_LOCI)
            loci = rng.choice(problem.n_loci, settings.search_loci, replace=False)
            problem = problem.with_loci(np.sort(loci))
        self._problem, self._settings, self._seed, self._workers = problem, settings, seed, workers
        self._loci = SearchLoci(problem)
        self._found: dict[int, Found] = {}
        self._lock = threading.Lock()

    def find(self, k: int, watch: Callable[[float], None] = lambda _: None) -> Found:
        """`watch` is told the share of the sizes up to K that have been searched."""
        for size in range(2, k + 1):
            if size not in self._found:
                with self._lock:
                    if size not in self._found:
                        self._found[size] = self._search(size)
            watch((size - 1) / (k - 1))
        return self._found[k]

    def _search(self, k: int) -> Found:
        smaller = self._found[k - 1].best if k > 2 else None

        def search(index: int) -> Mode:
            rng = generator(self._seed, Purpose.SEARCH, k, index)
            climber = Climber(self._loci, k, rng, self._workers.check)
            return climber.climb(smaller, index % 2 == 1, self._settings.search_patience)

        modes: list[Mode] = []
        agreed = False
        while not agreed and len(modes) < self._settings.searches:
            indices = range(len(modes), min(len(modes) + 2, self._settings.searches))
            modes += self._workers.map(search, indices)
            modes.sort(key=lambda mode: -mode.log_posterior)
            agreed = modes[0].log_posterior - modes[1].log_posterior < tolerance(self._problem, k)
        return Found(modes[0], [mode.log_posterior for mode in modes], agreed)
