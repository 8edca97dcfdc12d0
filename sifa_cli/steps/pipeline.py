"""`sifa pipeline`: every step, from the user's files to the report."""

import logging
from collections.abc import Sequence

from sifa_cli.aliases import PathLike
from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import SelectSettings
from sifa_cli.config.settings import Config
from sifa_cli.errors import UsageError
from sifa_cli.paper.posterior.evidence import is_rival
from sifa_cli.results.answer import Results
from sifa_cli.results.patient import check_time_order
from sifa_cli.steps.import_counts import import_counts
from sifa_cli.steps.qc import qc
from sifa_cli.steps.report import write_results
from sifa_cli.steps.run import Runner
from sifa_cli.steps.segment import segment
from sifa_cli.steps.select import pick, write_selection
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.runs import SavedRun
from sifa_cli.workdir.tables import load_tables

logger = logging.getLogger(__name__)


def pipeline(
    inputs: PathLike | Sequence[PathLike], workdir: PathLike, config: Config | None = None
) -> Results:
    """Import, segment, QC, run, select and report, skipping work that is still current.

    Without `config.k`, K rises from 2 until the score has turned.
    """
    config, place = config or Config(), Workdir(workdir)
    if config.select.criterion == "paper" and config.sampler.temperatures == 1:
        raise UsageError(
            "--criterion paper needs tempered chains: use `-c paper` or sampler.temperatures."
        )
    samples = import_counts(inputs, workdir, config, reuse=True).samples
    check_time_order(config.report.time_order, samples)
    segment(workdir, config, reuse=True)
    qc(workdir, config, reuse=True)
    tables = load_tables(place)
    with Workers(config.threads) as workers:
        runner = Runner(place, tables, config, workers)
        runs = runner.complete(config.k) if config.k else _scan(runner, config.select)
    if others := sorted(set(place.finished_ks()) - runs.keys()):
        logger.info(
            "Earlier runs are left out of the selection: K = %s.", ", ".join(map(str, others))
        )
    write_selection(place, runs, config.select)
    return write_results(place, tables, None, config, reuse=True)


def _scan(runner: Runner, settings: SelectSettings) -> dict[int, SavedRun]:
    """Run only the K that are sure to be needed, so the set does not depend on the threads."""
    runs: dict[int, SavedRun] = {}
    end = 2 + settings.patience
    while wanted := range(len(runs) + 2, min(end, settings.max_k) + 1):
        runs |= runner.complete(wanted)
        best, last = pick(runs, settings)[settings.criterion], runs[wanted[-1]]
        end = best + settings.patience
        margins = settings.for_samples(last.n_samples)
        if is_rival(last.evidence, runs[best].evidence, last.n_loci, margins):
            end = min(max(end, wanted.stop), best + 2 * settings.patience)
    return runs
