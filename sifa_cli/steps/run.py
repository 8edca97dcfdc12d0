"""`sifa run`: sample the posterior for each K."""

import logging
from collections.abc import Sequence
from functools import cached_property, partial

from sifa_cli.aliases import PathLike
from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.settings import Config
from sifa_cli.errors import UsageError
from sifa_cli.posterior.fit import Engine, Fit
from sifa_cli.prepare.fit_input import FitInput, Tables
from sifa_cli.text.progress import Progress, Searching
from sifa_cli.workdir.checkpoints import CheckpointFiles
from sifa_cli.workdir.files import require_writable
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.provenance import other_preset
from sifa_cli.workdir.records import is_current, read_record, write_record
from sifa_cli.workdir.runs import SavedRun, describe, load_current, load_run, run_config, save_run
from sifa_cli.workdir.tables import load_tables

logger = logging.getLogger(__name__)


def run(workdir: PathLike, config: Config | None = None) -> None:
    """Fit the model for each K in `config.k`, and write `K<k>/samples.npz`.

    A K that is finished and still current is kept. Under the paper's model, one that was
    interrupted continues. With no mutations, copy number alone is fitted, and `k` is optional.

    Args:
        workdir: The patient's working directory.
        config: The settings, which must give `k`: the numbers of clones, normal cells included.
            This step also reads `model`, `sampler`, `sex`, `seed` and `threads`.
    """
    place, config = Workdir(workdir), config or Config()
    if place.lacks_mutations:
        from sifa_cli.steps.without_mutations.run import run_without_mutations  # loads scipy

        run_without_mutations(place, config)
        return
    if not config.k:
        raise UsageError("Give the number of clones: -k 5, or `k: 5` in the config.")
    with Workers(config.threads) as workers:
        Runner(place, load_tables(place), config, workers).complete(config.k)


def open_engine(
    fit_input: FitInput, config: Config, workers: Workers, checkpoints: CheckpointFiles
) -> Engine:
    """The model that `config` asks for. Each is imported only now, since it loads numba."""
    if config.model.method == "paper":
        from sifa_cli.paper.engine import PaperEngine

        return PaperEngine(fit_input, config, workers, checkpoints)
    from sifa_cli.inference.engine import DefaultEngine

    return DefaultEngine(fit_input, config, workers)


class Runner:
    """Runs any number of K on one set of tables, with one engine, so that they share its search."""

    def __init__(self, workdir: Workdir, tables: Tables, config: Config, workers: Workers) -> None:
        self._workdir, self._workers = workdir, workers
        self._input = FitInput(tables, config)
        self._config = run_config(config, self._input)
        self._made_from = describe(self._input.digest(), self._config)
        self._noted: set[str] = set()
        self._warnings = other_preset(workdir, tables.counts, config)
        for note in self._input.notes:
            logger.info("%s", note)
        for warning in self._warnings:
            logger.warning("%s", warning.text)

    @cached_property
    def _engine(self) -> Engine:
        checkpoints = CheckpointFiles(self._workdir, self._made_from)
        return open_engine(self._input, self._config, self._workers, checkpoints)

    def likely_ks(self, max_k: int) -> list[int]:
        """As the engine gives them. They are recorded, so that a repeat needs no search."""
        given = self._made_from | {"max_k": max_k}
        if is_current(self._workdir, "search", given):
            return (read_record(self._workdir, "search") or {})["found"]["ks"]
        require_writable(self._workdir.record("search"))
        engine = self._engine
        with Searching():
            ks = sorted(map(int, engine.likely_ks(max_k)))
        if ks:
            write_record(self._workdir, "search", given, [], {"ks": ks})
        return ks

    def complete(self, ks: Sequence[int]) -> dict[int, SavedRun]:
        runs = {k: saved for k in ks if (saved := self._finished(k)) is not None}
        if waiting := sorted(set(ks) - runs.keys()):
            require_writable(self._workdir.samples(waiting[0]))
            engine = self._engine
            with Progress(waiting) as progress:
                fit_one = partial(self._fit, engine, progress)
                if self._config.model.method == "paper":
                    # Its one chain leaves threads idle, so the K run side by side, longest first.
                    done = self._workers.map(fit_one, waiting[::-1])
                else:
                    done = [fit_one(k) for k in waiting]
            runs |= {saved.k: saved for saved in done}
        return runs

    def _finished(self, k: int) -> SavedRun | None:
        saved = load_current(self._workdir, k, self._made_from)
        if saved is not None:
            self._workdir.checkpoint(k).unlink(missing_ok=True)
            logger.info("%s is up to date.", self._workdir.samples(k))
        return saved

    def _fit(self, engine: Engine, progress: Progress, k: int) -> SavedRun:
        fit = engine.fit(k, partial(progress.update, k))
        save_run(self._workdir, fit, self._input, self._made_from, self._warnings)
        self._workdir.checkpoint(k).unlink(missing_ok=True)
        progress.update(k, 1.0)
        for note in fit.findings.get("notes", []):
            if note not in self._noted:
                self._noted.add(note)
                progress.say(note)
        progress.say(_outcome(fit))
        return load_run(self._workdir, k)


def _outcome(fit: Fit) -> str:
    n_chains, n_draws = fit.draws.log_likelihood.shape
    verdict = "converged" if fit.converged else "not converged"
    searches = "" if fit.searches_agreed else "; the searches disagree"
    return (
        f"K = {fit.k}: score {fit.evidence.score:.1f}, {verdict} "
        f"({n_chains} x {n_draws:,} draws, R-hat {fit.diagnostics.rhat.max():.2f}, "
        f"ESS {fit.diagnostics.ess_bulk.min():.0f}{searches})."
    )
