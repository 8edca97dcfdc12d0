"""`sifa pipeline`: every step, from the user's files to the report."""

import logging
from collections.abc import Sequence

from sifa_cli.aliases import PathLike
from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.settings import Config
from sifa_cli.errors import UsageError
from sifa_cli.results.answer import Results
from sifa_cli.results.patient import check_time_order
from sifa_cli.steps.import_counts import import_counts
from sifa_cli.steps.qc import qc
from sifa_cli.steps.report import report, write_results
from sifa_cli.steps.run import Runner, run
from sifa_cli.steps.segment import segment
from sifa_cli.steps.select import pick, write_selection
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.runs import SavedRun
from sifa_cli.workdir.tables import load_tables

logger = logging.getLogger(__name__)


def pipeline(
    inputs: PathLike | Sequence[PathLike], workdir: PathLike, config: Config | None = None
) -> Results:
    """Import, segment, filter, fit, select and report, skipping work that is still current.

    Without `config.k`, the default model compares the K around its search's best, and the paper's
    model raises K from 2 until the score has turned. K counts the normal cells.

    Args:
        inputs: One patient's file, or a list of files in one format. If the list is empty,
            copy number alone is fitted, from the `alleles` or `bams` of `config.input`.
        workdir: The patient's working directory. It is made if need be.
        config: The settings, or None for the defaults.

    Returns:
        The results for the selected K, which are also written to results/ and report.html.
    """
    config, place = config or Config(), Workdir(workdir)
    is_tempered = config.model.method == "paper" and config.sampler.temperatures > 1
    if config.select.criterion == "paper" and not is_tempered:
        raise UsageError(
            "--criterion paper needs tempered chains: use `-c paper`, with its temperatures."
        )
    counts = import_counts(inputs, workdir, config, reuse=True)
    check_time_order(config.report.time_order, counts.samples)
    segment(workdir, config, reuse=True, counts=counts)
    if place.lacks_mutations:
        run(workdir, config)
        return report(workdir, config)
    qc(workdir, config, reuse=True, counts=counts)
    tables = load_tables(place, counts)
    with Workers(config.threads) as workers:
        runner = Runner(place, tables, config, workers)
        if config.k:
            runs = runner.complete(config.k)
        elif likely := runner.likely_ks(config.max_k):
            runs = runner.complete(likely) if tables.imposed else _widen(runner, likely, config)
        else:
            runs = _scan(runner, config)
    if others := sorted(set(place.finished_ks()) - runs.keys()):
        logger.info(
            "Earlier runs are left out of the selection: K = %s.", ", ".join(map(str, others))
        )
    write_selection(place, runs, config)
    return write_results(place, tables, None, config, reuse=True)


def _widen(runner: Runner, likely: Sequence[int], config: Config) -> dict[int, SavedRun]:
    """Run the likely K, and more beside them until the best has been compared on both sides."""
    runs: dict[int, SavedRun] = {}
    while likely:
        runs |= runner.complete(likely)
        best, reach = pick(runs, config)[config.select.criterion], config.select.patience
        open_sides = [side for side in (-1, 1) if best + side not in runs]
        beside = (best + side * step for side in open_sides for step in range(1, reach + 1))
        likely = [k for k in beside if 2 <= k <= config.max_k and k not in runs]
    return runs


def _scan(runner: Runner, config: Config) -> dict[int, SavedRun]:
    """Run only the K that are sure to be needed, so the set does not depend on the threads."""
    runs: dict[int, SavedRun] = {}
    settings = config.select
    end = 2 + settings.patience
    while wanted := range(len(runs) + 2, min(end, config.max_k) + 1):
        runs |= runner.complete(wanted)
        best, last = pick(runs, config)[settings.criterion], runs[wanted[-1]]
        end = best + settings.patience
        # While the last K is this close to the best, the score has not clearly turned.
        if last.evidence.score < runs[best].evidence.score + settings.margin:
            end = min(max(end, wanted.stop), best + 2 * settings.patience)
    return runs
