"""`sifa export`: the reported results in the formats of other tools."""

import logging
from pathlib import Path

from sifa_cli.aliases import PathLike
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError, UsageError
from sifa_cli.exports.names import FORMATS
from sifa_cli.exports.writers import write_export
from sifa_cli.report.answer import describe_failure
from sifa_cli.results.patient import Patient
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.results import are_superseded, load_results

logger = logging.getLogger(__name__)


def export(workdir: PathLike, format: str, config: Config | None = None) -> list[Path]:
    """Write the results of the last report to exports/, for another tool.

    Args:
        workdir: The patient's working directory.
        format: One of `newick`, `pyclone-vi`, `smc-het`, `fishplot`, `clonevol`, `timescape`, `vcf`
            and `arviz`.
        config: The settings, or None for the defaults. fishplot and timescape take their samples
            from `report.time_order`, or else from the time order of the report, or else in the
            order imported.

    Returns:
        The paths of the files written.
    """
    if format not in FORMATS:
        raise UsageError(f"There is no export format {format!r}. Choose from {', '.join(FORMATS)}.")
    directory = Workdir(workdir)
    results = load_results(directory)
    if not results.summary["n_loci"]:
        raise SifaError(
            f"{directory.root} was fitted without somatic mutations, which every export needs. "
            f"Its tables are in {directory.results}."
        )
    if are_superseded(directory, k := results.summary["k"]):
        logger.warning(
            "These results, of K = %d, are older than the runs or tables in %s. "
            "Repeat `sifa report` to export the present ones.",
            k,
            directory.root,
        )
    if failure := describe_failure(Patient(results)):
        logger.warning("%s See the warnings in %s.", failure, directory.report)
    reported_order = results.summary["config"]["report"]["time_order"]
    time_order = (config or Config()).report.time_order or reported_order
    return write_export(results, directory.exports, format, time_order)
