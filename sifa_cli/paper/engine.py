"""The paper's model as an Engine: search for the best mode, sample from there, and summarise."""

import logging
from collections.abc import Callable
from typing import Any, Protocol

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.settings import Config
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.trees import State
from sifa_cli.paper.patient import PaperInput
from sifa_cli.paper.posterior.summary import summarise
from sifa_cli.paper.sampler.fit import finish_run
from sifa_cli.paper.sampler.run import Run, snapshot_state
from sifa_cli.paper.sampler.search import Searcher
from sifa_cli.posterior.fit import Fit
from sifa_cli.prepare.fit_input import FitInput

logger = logging.getLogger(__name__)

SEARCH_SHARE = 0.1  # of the work on one K
Snapshot = tuple[dict[str, Array], dict[str, Any]]  # the chains, and what the search found


class Checkpoints(Protocol):
    """Where unfinished runs are kept."""

    def load(self, k: int) -> Snapshot | None: ...

    def save_if_due(self, k: int, snapshot: Callable[[], Snapshot]) -> None: ...


class PaperEngine:
    """Several threads may call `fit` at once, each with its own K."""

    def __init__(
        self, fit_input: FitInput, config: Config, workers: Workers, checkpoints: Checkpoints
    ) -> None:
        self._input = PaperInput(fit_input)
        self._problem = self._input.fitted
        self._config, self._workers, self._checkpoints = config, workers, checkpoints
        self._searcher = Searcher(self._problem, config.sampler, config.seed, workers)

    def likely_ks(self, max_k: int) -> list[int]:
        return []

    def fit(self, k: int, watch: Callable[[float], None]) -> Fit:
        run, search = self._resume(k) or self._start(k, watch)

        def between_stretches(share: float) -> None:
            watch(SEARCH_SHARE + (1 - SEARCH_SHARE) * share)
            self._checkpoints.save_if_due(k, lambda: (run.snapshot(), search))

        sampled = finish_run(
            self._problem, run, self._config.seed, self._workers, between_stretches
        )
        return summarise(self._input, sampled, search, self._config.sampler)

    def _start(self, k: int, watch: Callable[[float], None]) -> tuple[Run, dict[str, Any]]:
        found = self._searcher.find(k, lambda share: watch(SEARCH_SHARE * share))
        run = self._run(found.best.state)
        run.settle()
        return run, {"heights": found.heights, "agreed": found.agreed}

    def _resume(self, k: int) -> tuple[Run, dict[str, Any]] | None:
        if (saved := self._checkpoints.load(k)) is None:
            return None
        arrays, search = saved
        run = self._run(snapshot_state(arrays, 0))
        run.restore(arrays)
        logger.info("K = %d: continuing from the checkpoint at sweep %s.", k, f"{run.n_sweeps:,}")
        return run, search

    def _run(self, start: State) -> Run:
        model = self._problem.model(len(start.parents))
        return Run(self._problem.data, model, start, self._config.sampler, self._config.seed)
