"""Which writer serves which format."""

from collections.abc import Sequence
from pathlib import Path

from sifa_cli.exports.arviz import write_arviz
from sifa_cli.exports.clonevol import write_clonevol
from sifa_cli.exports.newick import write_newick
from sifa_cli.exports.pyclone_vi import write_pyclone_vi
from sifa_cli.exports.smc_het import write_smc_het
from sifa_cli.exports.time_series import write_fishplot, write_timescape
from sifa_cli.exports.vcf import write_vcf
from sifa_cli.results.answer import Results
from sifa_cli.results.patient import Patient

_WRITERS = {
    "newick": write_newick,
    "pyclone-vi": write_pyclone_vi,
    "smc-het": write_smc_het,
    "clonevol": write_clonevol,
    "vcf": write_vcf,
    "arviz": write_arviz,
}
_TIME_SERIES_WRITERS = {"fishplot": write_fishplot, "timescape": write_timescape}


def write_export(
    results: Results, folder: Path, format: str, time_order: Sequence[str] | None = None
) -> list[Path]:
    """`format` is one of names.FORMATS."""
    patient = Patient(results)
    if format in _TIME_SERIES_WRITERS:
        return _TIME_SERIES_WRITERS[format](patient, folder, patient.in_time_order(time_order))
    return _WRITERS[format](patient, folder)
