"""The command `cohort`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from sifa_cli.cli.options import configured, setting

if TYPE_CHECKING:
    from sifa_cli.config.settings import Config


@click.command("cohort")
@click.argument(
    "workdirs", metavar="WORKDIR...", nargs=-1, required=True, type=click.Path(readable=False)
)
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the tables and report.html.",
)
@setting(
    "--drivers",
    key="drivers",
    metavar="FILE",
    type=click.Path(dir_okay=False),
    help="Gene symbols, one to a line. Default: those that the patients' runs were given.",
)
@configured
def cohort_command(workdirs: tuple[str, ...], output: Path, config: Config) -> None:
    """Compare finished patients.

    Writes patients.tsv, drivers.tsv, events.tsv, orders.tsv and report.html: each patient's
    drivers and arm-level events with their timing, and the order in which events recur. A patient
    that is unfinished or unreliable is listed, and is not counted.

    \b
    Example:
      sifa cohort P1 P2 P3 -o cohort --drivers genes.txt
    """
    from sifa_cli.steps.cohort import cohort

    cohort(workdirs, output, config)
