"""The paper's model as an Engine: search for the best mode, sample from there, and summarise."""

import logging
from collections.abc import Callable
from typing import Any, Protocol

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.parameters import State
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.observations import Layout
from sifa_cli.paper.posterior.estimates import estimate
from sifa_cli.paper.posterior.summary import Verdicts
from sifa_cli.paper.run import Run, snapshot_state
from sifa_cli.paper.sampling import finish_run
from sifa_cli.paper.search.searcher import Searcher
from sifa_cli.posterior.diagnostics import passes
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
        self._layout = layout = Layout(fit_input.imported_loci(), fit_input.settings.copy_number)
        self._has_calls = fit_input.tables.counts.calls is not None
        if fit_input.settings.ploidy is not None and not layout.has_cnvs:
            raise SifaError(
                "The paper's model can use a ploidy only with copy-number changes, which are "
                "switched off or lack positions. Leave out --ploidy."
            )
        purity = fit_input.filed_purity | fit_input.settings.purity
        stated = {"copy_number": layout.has_cnvs, "purity": purity}
        self._problem = Problem.of(layout.fitted, fit_input.settings.model_copy(update=stated))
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
        verdicts = Verdicts(
            diagnostics=sampled.diagnostics,
            evidence=sampled.evidence,
            rough_evidence=sampled.rough_evidence,
            chains_converged=passes(sampled.diagnostics, self._config.sampler),
            searches_agreed=bool(search["agreed"]),
            search_log_posteriors=search["log_posteriors"],
        )
        fit = estimate(self._layout, self._problem, sampled.aligned, verdicts)
        fit.checks["fewest_mutations"] = sampled.fewest_mutations
        if self._has_calls:
            fit.findings["notes"].append(
                "The paper's model reads copy number from depth, so it ignores the copy number "
                "and purity that came with the input."
            )
        return fit

    def _start(self, k: int, watch: Callable[[float], None]) -> tuple[Run, dict[str, Any]]:
        found = self._searcher.find(k, lambda share: watch(SEARCH_SHARE * share))
        run = self._run(found.best.state)
        run.call_cnvs()
        return run, {"log_posteriors": found.log_posteriors, "agreed": found.agreed}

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
