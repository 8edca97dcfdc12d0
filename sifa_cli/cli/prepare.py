"""The commands `segment` and `qc`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from sifa_cli.cli.inputs import input_options
from sifa_cli.cli.options import (
    Decorator,
    combined,
    configured,
    drivers_option,
    setting,
    sex_option,
    workdir_option,
)

if TYPE_CHECKING:
    from sifa_cli.config.settings import Config


def segment_options(file_option: str) -> Decorator:
    return combined(
        setting(
            "--gamma",
            key="segment.gamma",
            type=float,
            metavar="G",
            help="The penalty for a new segment; larger gives fewer. Default: chosen by BIC.",
        ),
        setting(
            file_option,
            "segments_file",
            key="segment.from_file",
            metavar="FILE",
            type=click.Path(dir_okay=False),
            help="Use your own segments: a table with chrom, start and end.",
        ),
    )


qc_options = combined(
    setting("--no-qc", key="qc.enabled", flag_value=False, help="Keep every locus."),
    setting(
        "--low-depth",
        key="qc.low_depth",
        type=int,
        metavar="N",
        help="Set aside loci with N reads or fewer in any sample. Default: 15.",
    ),
    setting(
        "--low-vaf",
        key="qc.low_vaf",
        type=float,
        metavar="VAF",
        help="Set aside loci with this mean VAF or less. Default: 0.1.",
    ),
    setting(
        "--spare-private/--no-spare-private",
        key="qc.spare_private",
        help="Keep a locus of low mean VAF that is clearly present in one sample. Default: keep.",
    ),
    setting(
        "--thin-above",
        key="qc.thin_above",
        type=int,
        metavar="N",
        help="Halve each k-means cluster when more than N loci pass. Default: 3000.",
    ),
    setting("--no-thin", key="qc.thin_share", flag_value="0", help="Never thin the loci."),
)


@click.command("segment")
@click.argument("inputs", metavar="[INPUT]...", nargs=-1, type=click.Path())
@workdir_option
@segment_options("--from")
@input_options
@sex_option
@configured
def segment_command(inputs: tuple[str, ...], workdir: Path, config: Config) -> None:
    """Cut the genome into segments of one copy number.

    Imports INPUT first, when it is given. Writes segments.tsv.

    \b
    Examples:
      sifa segment -w out
      sifa segment counts.tsv -w out --gamma 5
      sifa segment -w out --from my_segments.tsv
    """
    from sifa_cli.steps.segment import segment

    counts = None
    if inputs:
        from sifa_cli.steps.import_counts import import_counts

        counts = import_counts(inputs, workdir, config)
    else:
        _refuse_options_of_import()
    segment(workdir, config, counts=counts)


def _refuse_options_of_import() -> None:
    context = click.get_current_context()
    for name in ("calls", "ignore_calls", "uncalled", "reference"):
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(
                f"--{name.replace('_', '-')} acts while the counts are imported, so give INPUT "
                "too. It may be the directory's own counts.tsv."
            )


@click.command("qc")
@workdir_option
@qc_options
@drivers_option
@setting("--seed", key="qc.seed", type=int, metavar="N", help="For thinning.  [default: 1]")
@configured
def qc_command(workdir: Path, config: Config) -> None:
    """Choose the loci that the fit uses.

    Writes qc.tsv, with a reason for every locus. Loci that are set aside are still assigned to
    clones in the results.

    \b
    Examples:
      sifa qc -w out --drivers genes.txt
      sifa qc -w out --low-vaf 0.05 --no-thin
    """
    from sifa_cli.steps.qc import qc

    qc(workdir, config)
