"""`sifa run`: sample the posterior for each K."""

import logging
import time
from collections.abc import Sequence
from typing import Any

from sifa_cli import __version__
from sifa_cli.aliases import PathLike
from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError, UsageError
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.model.trees import State
from sifa_cli.paper.sampler.fit import finish_run
from sifa_cli.paper.sampler.run import Run, snapshot_state
from sifa_cli.paper.sampler.search import Searcher
from sifa_cli.prepare.fit_input import FitInput, Tables
from sifa_cli.text.progress import Progress
from sifa_cli.workdir.archives import read_archive, write_archive
from sifa_cli.workdir.files import require_writable
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.runs import SavedRun, describe, load_run, run_config, save_run
from sifa_cli.workdir.tables import load_tables

logger = logging.getLogger(__name__)

SECONDS_BETWEEN_CHECKPOINTS = 2.0
MOST_TIME_SAVING = 0.05  # share of the time that checkpoints may take


def run(workdir: PathLike, config: Config | None = None) -> None:
    """Write K<k>/samples.npz for each K in `config.k`.

    A K that is finished and still current is kept, and one that was interrupted continues.
    """
    config = config or Config()
    if not config.k:
        raise UsageError("Give the number of clones: -k 5, or `k: 5` in the config.")
    place = Workdir(workdir)
    with Workers(config.threads) as workers:
        Runner(place, load_tables(place), config, workers).complete(config.k)


class Runner:
    """Runs any number of K on one set of tables, sharing the searches among them."""

    def __init__(self, workdir: Workdir, tables: Tables, config: Config, workers: Workers) -> None:
        fit_input = FitInput(tables, config)
        for note in fit_input.notes:
            logger.info("%s", note)
        self._workdir, self._workers = workdir, workers
        self._config, self._digest = run_config(config, fit_input), fit_input.digest()
        self._problem = Problem.of(fit_input.observations(fit_input.used)[0], fit_input.settings)
        self._searcher = Searcher(self._problem, config.sampler, config.seed, workers)

    def complete(self, ks: Sequence[int]) -> dict[int, SavedRun]:
        runs = {k: saved for k in ks if (saved := self._finished(k)) is not None}
        # The largest take longest, so start first.
        if waiting := sorted(set(ks) - runs.keys(), reverse=True):
            require_writable(self._workdir.samples(waiting[0]))
            sampler = self._config.sampler
            planned = dict.fromkeys(waiting[::-1], sampler.tune + sampler.burn_in + sampler.draws)
            with Progress(planned) as progress:
                resumed = {k: self._resume(k, progress) for k in waiting}
                # Each search needs the one before it, and uses the threads itself.
                for k in range(2, max((k for k in waiting if not resumed[k]), default=0) + 1):
                    progress.searching(k)
                    self._searcher.find(k)
                done = self._workers.map(
                    lambda k: self._sample(k, *resumed.pop(k) or self._start(k), progress), waiting
                )
            runs.update(zip(waiting, done, strict=True))
        return runs

    def _finished(self, k: int) -> SavedRun | None:
        try:
            saved = load_run(self._workdir, k)
        except SifaError:
            return None
        made_from = (saved.version, saved.data_digest, saved.config)
        if made_from != (__version__, self._digest, self._config):
            return None
        self._workdir.checkpoint(k).unlink(missing_ok=True)
        logger.info("%s is up to date.", self._workdir.samples(k))
        return saved

    def _sample(self, k: int, chains: Run, search: dict[str, Any], progress: Progress) -> SavedRun:
        next_checkpoint = time.monotonic() + SECONDS_BETWEEN_CHECKPOINTS
        checkpoint = self._workdir.checkpoint(k)

        def watch(planned: int) -> None:
            nonlocal next_checkpoint
            progress.update(k, chains.n_sweeps, planned)
            if (now := time.monotonic()) >= next_checkpoint:
                about = {"run": describe(self._digest, self._config), "search": search}
                write_archive(checkpoint, chains.snapshot(), about)
                pause = (time.monotonic() - now) / MOST_TIME_SAVING
                next_checkpoint = now + max(SECONDS_BETWEEN_CHECKPOINTS, pause)

        fit = finish_run(self._problem, chains, self._config.seed, self._workers, watch)
        saved = SavedRun(
            fit.draws,
            fit.diagnostics,
            fit.evidence,
            search["heights"],
            search["agreed"],
            self._problem.n_loci,
            self._digest,
            self._config,
        )
        save_run(self._workdir, saved)
        checkpoint.unlink(missing_ok=True)
        progress.say(_outcome(saved))
        return saved

    def _chains(self, start: State) -> Run:
        model = self._problem.model(len(start.parents))
        return Run(self._problem.data, model, start, self._config.sampler, self._config.seed)

    def _start(self, k: int) -> tuple[Run, dict[str, Any]]:
        found = self._searcher.find(k)
        chains = self._chains(found.best.state)
        chains.settle()
        return chains, {"heights": found.heights, "agreed": found.agreed}

    def _resume(self, k: int, progress: Progress) -> tuple[Run, dict[str, Any]] | None:
        path = self._workdir.checkpoint(k)
        if not path.exists():
            return None
        try:
            arrays, about = read_archive(path, "Starting this K afresh.")
        except SifaError as error:
            progress.say(str(error))
            return None
        if about.get("run") != describe(self._digest, self._config):
            progress.say(f"{path} is of other data or settings. Starting this K afresh.")
            return None
        chains = self._chains(snapshot_state(arrays, 0))
        chains.restore(arrays)
        progress.resume(k, chains.n_sweeps)
        progress.say(f"K = {k}: continuing from the checkpoint at sweep {chains.n_sweeps:,}.")
        return chains, about["search"]


def _outcome(run: SavedRun) -> str:
    n_chains, n_draws = run.draws.log_likelihood.shape
    verdict = "converged" if run.converged else "not converged"
    searches = "" if run.searches_agreed else "; the searches disagree"
    return (
        f"K = {run.draws.k}: score {run.evidence.score:.1f}, {verdict} "
        f"({n_chains} x {n_draws:,} draws, R-hat {run.diagnostics.rhat.max():.2f}, "
        f"ESS {run.diagnostics.ess_bulk.min():.0f}{searches})."
    )
