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
    threads_option,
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
            help="Find segments from the depths, with this penalty for each; larger gives fewer. "
            "Default: the segments of the calls, or else a penalty chosen by BIC.",
        ),
        setting(
            file_option,
            "segments_file",
            key="segment.from_file",
            metavar="FILE",
            type=click.Path(dir_okay=False),
            help="Use your own boundaries: a table with chrom, start and end, a BED or .seg file, "
            "or a caller's. For the copy numbers in such a file, use --calls.",
        ),
    )


qc_options = combined(
    setting("--no-qc", key="qc.enabled", flag_value=False, help="Keep every locus."),
    setting(
        "--low-depth",
        key="qc.low_depth",
        type=int,
        metavar="N",
        help="Set aside loci with N reads or fewer in any sample. Default: off; 15 with -c paper.",
    ),
    setting(
        "--low-vaf",
        key="qc.low_vaf",
        type=float,
        metavar="VAF",
        help="Set aside loci with this mean VAF or less. Default: off; 0.1 with -c paper.",
    ),
    setting(
        "--spare-private/--no-spare-private",
        key="qc.spare_private",
        help="Under --low-vaf, keep a locus that is clearly present in one sample. Default: "
        "keep, except with -c paper.",
    ),
    setting(
        "--thin-above",
        key="qc.thin_above",
        type=int,
        metavar="N",
        help="Halve each k-means cluster when more than N loci pass. Default: no thinning, except "
        "with -c paper.",
    ),
    setting(
        "--no-thin",
        key="qc.thin_share",
        flag_value="0",
        help="Never thin the loci, even with -c paper.",
    ),
)


@click.command("segment")
@click.argument("inputs", metavar="[INPUT]...", nargs=-1, type=click.Path())
@workdir_option
@segment_options("--from")
@input_options
@sex_option
@threads_option
@configured
def segment_command(inputs: tuple[str, ...], workdir: Path, config: Config) -> None:
    """Cut the genome into segments of one copy number.

    Imports first, when given INPUT, --alleles or --bam. Writes segments.tsv. If the counts have
    copy-number calls, the segments are cut at every sample's breakpoints. Otherwise they are found
    from the germline SNPs and depth of --alleles or --bam, or else from the mutations' depths.

    \b
    Examples:
      sifa segment -w out
      sifa segment counts.tsv -w out --gamma 5
      sifa segment counts.tsv -w out --calls best.seg.ucn
      sifa segment -w out --from my_segments.tsv
    """
    from sifa_cli.steps.segment import segment

    counts = None
    if inputs or (_is_typed("alleles") or _is_typed("bam")):
        from sifa_cli.steps.import_counts import import_counts

        counts = import_counts(inputs, workdir, config)
    else:
        _refuse_options_of_import()
    segment(workdir, config, counts=counts)


def _is_typed(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def _refuse_options_of_import() -> None:
    names = (
        "calls", "ignore_calls", "uncalled", "reference", "metadata", "clusters", "tree", "snps",
        "targets",
    )  # fmt: skip
    for name in names:
        if _is_typed(name):
            raise click.UsageError(
                f"--{name.replace('_', '-')} acts while the counts are imported, so give INPUT "
                "too. It may be the directory's own counts.tsv."
            )


@click.command("qc")
@workdir_option
@qc_options
@drivers_option
@setting("--seed", key="qc.seed", type=int, metavar="N", help="For thinning. Default: 1.")
@configured
def qc_command(workdir: Path, config: Config) -> None:
    """Choose the loci that the fit uses.

    By default a locus is kept if its mutant reads stand out from sequencing noise, however low
    its VAF, and the loci are not thinned. -c paper applies the fixed limits and the thinning of
    the paper's Appendix G.

    Writes qc.tsv, with a reason for every locus. Loci that are set aside are still assigned to
    clones in the results.

    \b
    Examples:
      sifa qc -w out --drivers genes.txt
      sifa qc -w out --low-vaf 0.05 --low-depth 15
    """
    from sifa_cli.steps.qc import qc

    qc(workdir, config)
