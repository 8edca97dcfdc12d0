"""`sifa report`: the point estimates of one K, as tables and as a page."""

import json
import logging
import math
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from sifa_cli import __version__
from sifa_cli.aliases import PathLike
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.prepare.fit_input import Tables
from sifa_cli.readers.side_tables import read_drivers
from sifa_cli.results.answer import Results
from sifa_cli.results.cautions import cautions
from sifa_cli.results.summary import fit_summary
from sifa_cli.results.tables import result_draws, result_tables
from sifa_cli.steps.select import Selection, load_selection
from sifa_cli.workdir.alleles import load_evidence
from sifa_cli.workdir.counts import load_import_findings
from sifa_cli.workdir.files import checksum, read_table
from sifa_cli.workdir.metadata import load_metadata
from sifa_cli.workdir.paths import FORMAT_VERSION, Workdir
from sifa_cli.workdir.provenance import (
    edit_notes,
    note_other_preset,
    preparation_warnings,
    repeat_command,
    repeat_files,
    resolved_config,
)
from sifa_cli.workdir.records import is_current, write_record
from sifa_cli.workdir.results import load_results, saving, sources
from sifa_cli.workdir.runs import SavedRun, load_comparable, load_fit, load_run
from sifa_cli.workdir.tables import load_tables

logger = logging.getLogger(__name__)


def report(workdir: PathLike, config: Config | None = None) -> Results:
    """Write results/ and report.html for one K.

    Args:
        workdir: The patient's working directory.
        config: The settings, or None for the defaults. If `k` is one number, that K is reported,
            and otherwise the selected one. This step also reads `report` and `drivers`.

    Returns:
        The results that were written.
    """
    place, config = Workdir(workdir), config or Config()
    if place.lacks_mutations:
        from sifa_cli.steps.without_mutations.report import report_without_mutations

        return report_without_mutations(place, config)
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
    note_other_preset(run, config)
    drivers = frozenset() if config.drivers is None else read_drivers(Path(config.drivers))
    resolved, qc_drivers = resolved_config(workdir, run, ks, config)
    metadata = load_metadata(workdir)
    given: dict[str, Any] = {
        "sources": sources(workdir, k),
        "config": resolved,
        "drivers": sorted(drivers),
        "metadata": _by_sample(metadata),
    }
    earlier = preparation_warnings(workdir) + run.warnings
    of_choice = selection.warnings if selection is not None and selected_k == k else []
    given["warnings"] = earlier + of_choice
    if reuse and is_current(workdir, "report", given):
        logger.info("%s is up to date.", workdir.report)
        results = load_results(workdir)
    else:
        from sifa_cli.report.figures.alleles import Measurements
        from sifa_cli.report.page import write_report  # slow to import

        fit_input = run.fit_input(tables)
        fit = load_fit(workdir, run, fit_input)
        warnings = [*earlier, *cautions(fit, fit_input), *of_choice]
        summary: dict[str, Any] = {"format_version": FORMAT_VERSION}
        summary |= fit_summary(fit, fit_input, warnings)
        summary["notes"] += edit_notes(workdir)
        summary |= {"metadata": given["metadata"], "spread": None}
        spread_tables: dict[str, Any] = {}
        if metadata is not None:
            from sifa_cli.spread.tables import spread_results  # loads numba

            spread_tables, summary["spread"], notes = spread_results(fit, metadata, run.config.seed)
            summary["notes"] += [] if summary["spread"] else notes
            for note in notes:
                logger.info("%s", note)
        summary |= _history(workdir, run, selection, resolved)
        results = Results(
            summary,
            **result_tables(fit, fit_input),
            selection=None if selection is None else selection.table,
            draws=result_draws(fit),
            **spread_tables,
        )
        texts = repeat_files(workdir, resolved, qc_drivers or sorted(drivers), run.filed_purity)
        measured = None
        if summary["copy_number_from"] == "depth" and run.config.model.method != "paper":
            found = load_evidence(workdir, tables.counts.samples, tables.segments)
            measured = None if found is None else Measurements(tables.segments, *found)
        with saving(workdir, results, texts) as paths:
            paths += write_report(results, workdir, config.report, drivers, measured)
        write_record(workdir, "report", given, paths, {"k": k})
        logger.info("Wrote %s and %s.", workdir.results, workdir.report)
    for sentence in results.summary["warnings"]:
        logger.warning("%s", sentence)
    return results


def _by_sample(metadata: pd.DataFrame | None) -> dict[str, Any] | None:
    if metadata is None:
        return None
    table = metadata.set_index("sample_id")
    return table.astype(object).where(table.notna(), None).to_dict("index")


def _history(
    workdir: Workdir, run: SavedRun, selection: Selection | None, resolved: dict[str, Any]
) -> dict[str, Any]:
    """The part of summary.json that says how the result came about, and how to repeat it."""
    imported = load_import_findings(workdir)
    inputs = (
        imported["inputs"]
        if imported
        else [{"path": workdir.counts.name, "sha256": checksum(workdir.counts)}]
    )
    selected_k = None if selection is None else selection.k
    rows = None if selection is None else json.loads(selection.table.to_json(orient="records"))
    return {
        "selected_k": selected_k,
        "k_probability": _k_probability(run, rows or []),
        "import": imported,
        "qc": _set_aside(workdir),
        "selection": rows,
        "version": __version__,
        "seed": run.config.seed,
        "inputs": inputs,
        "command": repeat_command(run.k, selected_k),
        "config": resolved,
    }


def _k_probability(run: SavedRun, selection: list[dict[str, Any]]) -> float | None:
    """The default model's runs each know theirs. Those of format 2 have one only among others."""
    if run.k_interval:
        return round(math.exp(-run.evidence.free_energy), 3)
    chances = {row["k"]: row.get("probability") for row in selection}
    return chances.get(run.k) if len(chances) > 1 else None


def _set_aside(workdir: Workdir) -> dict[str, int]:
    if not workdir.qc.exists():
        return {}
    table = read_table(workdir.qc, {"kept": bool, "reason": str}, "Repeat `sifa qc`.")
    return dict(Counter(table["reason"][~table["kept"]]).most_common())
