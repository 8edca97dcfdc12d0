"""`sifa report` with no mutations."""

import logging
from typing import Any

from sifa_cli import __version__
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.report.copy_number_page import write_copy_number_report
from sifa_cli.report.figures.alleles import Measurements
from sifa_cli.results.answer import Results
from sifa_cli.results.without_mutations import solution_summary, solution_tables
from sifa_cli.workdir.paths import FORMAT_VERSION, Workdir
from sifa_cli.workdir.provenance import preparation_warnings, repeat_files, segment_settings
from sifa_cli.workdir.records import read_record, recorded_warnings, write_record
from sifa_cli.workdir.results import saving, without_loci
from sifa_cli.workdir.solutions import load_segmented, load_solutions

logger = logging.getLogger(__name__)


def report_without_mutations(workdir: Workdir, config: Config) -> Results:
    segmented = load_segmented(workdir)
    solutions, given = load_solutions(workdir, segmented)
    if config.k and (k := len(solutions.best.parents)) not in config.k:
        raise SifaError(
            f"Without mutations, the directory holds one fit, of K = {k}. "
            f"Run `sifa run -w {workdir.root} -k {config.k[0]}` first."
        )
    imported, earlier = segmented.imported["given"], preparation_warnings(workdir)
    if imported["settings"]["bams"]:
        earlier = recorded_warnings(read_record(workdir, "count")) + earlier
    others = {"input": imported["settings"], "segment": segment_settings(workdir)}
    settings = given["config"] | others | {"select": {"max_k": given["max_k"]}}
    resolved = Config.model_validate(settings | {"report": config.report}).effective(
        exclude={"threads"}
    )
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        **solution_summary(solutions, segmented.samples, earlier),
        "version": __version__,
        "seed": resolved["seed"],
        "inputs": imported["inputs"],
        "command": "sifa pipeline -w repeat -c results/config.yaml",
        "config": resolved,
    }
    results = without_loci(
        summary, solution_tables(solutions, segmented.segments, segmented.samples)
    )
    measured = Measurements(segmented.segments, segmented.evidence, segmented.points)
    with saving(
        workdir, results, repeat_files(workdir, resolved, [], given["filed_purity"])
    ) as paths:
        paths += write_copy_number_report(
            results, solutions.rival, measured, workdir, config.report
        )
    write_record(workdir, "report", {"sources": segmented.sources}, paths, {"k": summary["k"]})
    logger.info("Wrote %s and %s.", workdir.results, workdir.report)
    for sentence in summary["warnings"]:
        logger.warning("%s", sentence)
    return results
