"""`sifa report`: the point estimates of one K, as tables and as a page."""

import json
import logging
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from sifa_cli import __version__
from sifa_cli.aliases import PathLike
from sifa_cli.config.fit import SelectSettings
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.prepare.fit_input import FitInput, Tables
from sifa_cli.readers.side_tables import read_drivers
from sifa_cli.results.answer import Results
from sifa_cli.results.cautions import cautions
from sifa_cli.results.tables import DECIMALS, Answer, result_tables
from sifa_cli.steps.select import Selection, load_selection
from sifa_cli.workdir.counts import load_import_findings
from sifa_cli.workdir.files import checksum, read_table
from sifa_cli.workdir.paths import FORMAT_VERSION, Workdir
from sifa_cli.workdir.provenance import edit_notes, repeat_command, repeat_files, resolved_config
from sifa_cli.workdir.records import is_current, write_record
from sifa_cli.workdir.results import load_results, saving, sources
from sifa_cli.workdir.runs import load_comparable, load_run
from sifa_cli.workdir.tables import load_tables

logger = logging.getLogger(__name__)


def report(workdir: PathLike, config: Config | None = None) -> Results:
    """Write results/ and report.html for the selected K, or for `config.k` if that is one K."""
    place, config = Workdir(workdir), config or Config()
    k = config.k[0] if config.k and len(config.k) == 1 else None
    if config.k and k is None:  # as in a config that `run` was given too
        logger.info("A report is of one K. Several were given, so it is of the selected one.")
    return write_results(place, load_tables(place), k, config)


def write_results(
    workdir: Workdir, tables: Tables, k: int | None, config: Config, *, reuse: bool = False
) -> Results:
    try:
        selection = load_selection(workdir, tables, k)
    except SifaError as error:
        if k is None:
            raise
        selection = None
        load_comparable(workdir, tables, [k])
        if workdir.selection.exists():
            logger.warning("The report leaves the selection out. %s", error)
    selected_k = None if selection is None else selection.k
    k = k or selected_k
    assert k is not None
    ks = [k] if selection is None else sorted({k, *selection.table["k"].tolist()})
    run = load_run(workdir, k)
    drivers = frozenset() if config.drivers is None else read_drivers(Path(config.drivers))
    resolved, qc_drivers = resolved_config(workdir, run, ks, config)
    given = {"sources": sources(workdir, k), "config": resolved, "drivers": sorted(drivers)}
    if reuse and is_current(workdir, "report", given):
        logger.info("%s is up to date.", workdir.report)
        results = load_results(workdir)
    else:
        from sifa_cli.report.page import write_report  # loads matplotlib

        answer = Answer.of(FitInput(tables, run.config), run)
        summary = _summary(workdir, answer, selection, resolved)
        table = None if selection is None else selection.table
        results = Results(summary, **result_tables(answer), selection=table, draws=_draws(answer))
        texts = repeat_files(workdir, resolved, qc_drivers or sorted(drivers))
        with saving(workdir, results, texts) as paths:
            paths += write_report(results, workdir, config.report, drivers)
        write_record(workdir, "report", given, paths, {"k": k})
        logger.info("Wrote %s and %s.", workdir.results, workdir.report)
    for sentence in results.summary["warnings"]:
        logger.warning("%s", sentence)
    return results


def _summary(
    workdir: Workdir, answer: Answer, selection: Selection | None, resolved: dict[str, Any]
) -> dict[str, Any]:
    run, estimates, fit_input = answer.run, answer.estimates, answer.fit_input
    imported = load_import_findings(workdir)
    inputs = (
        imported["inputs"]
        if imported
        else [{"path": workdir.counts.name, "sha256": checksum(workdir.counts)}]
    )
    n_observed = fit_input.tables.counts.observed[fit_input.used].sum()
    vaf_error = estimates.loci.vaf_error[answer.place][fit_input.used].sum() / n_observed
    selected_k = None if selection is None else selection.k
    doubts = selection.doubts if selection is not None and selected_k == run.draws.k else []
    rows = None if selection is None else json.loads(selection.table.to_json(orient="records"))

    def by_sample(values: Any) -> dict[str, float]:
        return dict(zip(answer.samples, np.round(values, 6).tolist(), strict=True))

    return {
        "format_version": FORMAT_VERSION,
        "k": run.draws.k,
        "parents": (1 + estimates.aligned.trees[0]).tolist(),
        "purity": by_sample(answer.purity),
        "converged": run.converged,
        "warnings": cautions(answer, SelectSettings(**resolved["select"])) + doubts,
        "samples": list(answer.samples),
        "n_loci": len(fit_input.used),
        "n_loci_fitted": int(fit_input.used.sum()),
        "selected_k": selected_k,
        "tree_probability": round(float(estimates.aligned.probabilities[0]), 6),
        "searches_agreed": run.searches_agreed,
        "search_heights": np.round(run.search_heights, 1).tolist(),
        "copy_number_fitted": fit_input.settings.copy_number,
        "baseline_depth": by_sample(estimates.baseline_depth),
        "depth_bias_sd": round(answer.problem.depths.locus_bias_sd, DECIMALS),
        "vaf_error": round(float(vaf_error), DECIMALS),
        "notes": fit_input.notes + edit_notes(workdir),
        "import": imported,
        "qc": _set_aside(workdir),
        "selection": rows,
        "version": __version__,
        "seed": run.config.seed,
        "inputs": inputs,
        "command": repeat_command(run.draws.k, selected_k),
        "config": resolved,
    }


def _set_aside(workdir: Workdir) -> dict[str, int]:
    if not workdir.qc.exists():
        return {}
    table = read_table(workdir.qc, {"kept": bool, "reason": str}, "Repeat `sifa qc`.")
    return dict(Counter(table["reason"][~table["kept"]]).most_common())


def _draws(answer: Answer) -> dict[str, Any]:
    aligned = answer.estimates.aligned
    return {
        "log_likelihood": aligned.draws.log_likelihood,
        "tree_rank": 1 + aligned.rank,
        "purity": 1 - aligned.draws.fractions[..., 0],
        "fractions": aligned.draws.fractions.swapaxes(2, 3).astype(np.float32, order="C"),
        "cellularity": aligned.draws.cellularity.swapaxes(2, 3).astype(np.float32, order="C"),
    }
