"""The commands `run`, `select`, `report`, `pipeline` and `export`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from sifa_cli.cli.inputs import input_options
from sifa_cli.cli.options import (
    Decorator,
    GroupedCommand,
    combined,
    configured,
    drivers_option,
    seed_option,
    setting,
    sex_option,
    threads_option,
    workdir_option,
)
from sifa_cli.cli.prepare import qc_options, segment_options
from sifa_cli.cli.purity import purity_option
from sifa_cli.exports.names import FORMATS

if TYPE_CHECKING:
    from sifa_cli.config.settings import Config
    from sifa_cli.results.answer import Results


def _k_option(text: str) -> Decorator:
    return setting("-k", key="k", metavar="K", help=text)


_run_options = combined(
    seed_option,
    threads_option,
    sex_option,
    purity_option,
    setting(
        "--ploidy",
        key="model.ploidy",
        type=float,
        metavar="COPIES",
        help="The tumour's known mean copy number, such as 3.6 after a genome doubling. Default: "
        "that of the calls, or else inferred, and with it whether the genome has doubled.",
    ),
    setting(
        "--one-founder",
        key="model.one_founder",
        is_flag=True,
        help="Allow only trees in which every subclone descends from one.",
    ),
    setting(
        "--no-copy-number",
        key="model.copy_number",
        flag_value=False,
        help="Fit no copy-number changes. Exomes and panels do not need this: they are "
        "recognised, and copy number is not read from their depth.",
    ),
)
_criterion_option = setting(
    "--criterion",
    key="select.criterion",
    type=click.Choice(["score", "free-energy", "paper"]),
    help="What picks K: the model's score, the free energy, or the paper's estimate of it, which "
    "needs -c paper. Default: score.",
)
_time_order_option = setting(
    "--time-order",
    key="report.time_order",
    metavar="A,B",
    help="Samples that form a time series, earliest first, for the fish plot.",
)
_report_options = combined(
    drivers_option,
    setting(
        "--figure-format",
        key="report.figure_formats",
        multiple=True,
        type=click.Choice(["svg", "pdf", "png"], case_sensitive=False),
        help="Also save the figures in this format. May be repeated. Default: svg.",
    ),
    _time_order_option,
)


def _print_tree(results: Results) -> None:
    if not results.summary["n_loci"]:
        from sifa_cli.report.copy_number_page import text_summary

        click.echo(text_summary(results))
        return
    from sifa_cli.report.text import text_tree

    click.echo(text_tree(results).rstrip("\n"))


@click.command("run")
@workdir_option
@_k_option("Clones, counting the normal cells: 5, 3-7 or 3,5.")
@_run_options
@configured
def run_command(workdir: Path, config: Config) -> None:
    """Sample the posterior for K clones.

    Writes K<k>/samples.npz. Runs with different K may share a directory at the same time. After
    an interruption, the same command keeps each K that was finished. With -c paper it also
    continues an unfinished K from its checkpoint.

    \b
    Examples:
      sifa run -w out -k 5
      sifa run -w out -k 3-7 --sex male --purity primary=0.62,liver=0.85
      for k in 3 4 5; do sifa run -w out -c paper -k $k & done; wait
    """
    from sifa_cli.steps.run import run

    run(workdir, config)


@click.command("select")
@workdir_option
@_criterion_option
@configured
def select_command(workdir: Path, config: Config) -> None:
    """Compare the finished K and pick one.

    Writes selection.tsv.

    \b
    Example:
      sifa select -w out --criterion free-energy
    """
    from sifa_cli.steps.select import select

    select(workdir, config)


@click.command("report")
@workdir_option
@_k_option("The finished K to report. Default: the selected one.")
@_report_options
@configured
def report_command(workdir: Path, config: Config) -> None:
    """Write the result tables and report.html.

    Also prints the tree, with each clone's fractions.

    \b
    Examples:
      sifa report -w out --drivers genes.txt
      sifa report -w out -k 4 --figure-format pdf --time-order diagnosis,relapse
    """
    from sifa_cli.steps.report import report

    _print_tree(report(workdir, config))


_PIPELINE_GROUPS = {
    "Main options": "--workdir --bam --normal --sex --drivers",
    "Samples": "--samples --patient --metadata --time-order --no-sample-checks",
    "Counting reads": "--snps --targets --min-base-quality --min-mapping-quality",
    "Reading the input": "--format --filters --somatic-only --indels --uncalled --reference "
    "--encoding --sheet",
    "Copy number and purity": "--alleles --calls --purity --ploidy --ignore-calls "
    "--no-copy-number --segments --gamma",
    "Quality control": "--no-qc --low-depth --low-vaf --spare-private --thin-above --no-thin",
    "Clones and tree": "-k --max-k --clusters --tree --one-founder --criterion",
}


@click.command("pipeline", cls=GroupedCommand, groups=_PIPELINE_GROUPS)
@click.argument("inputs", metavar="[INPUT]...", nargs=-1, type=click.Path())
@workdir_option
@_k_option("Clones, counting the normal cells: 5, 3-7 or 3,5. Default: the range is found.")
@setting(
    "--max-k",
    key="select.max_k",
    type=int,
    metavar="K",
    help="The largest K to try. Default: 250; 20 with -c paper.",
)
@_run_options
@input_options
@segment_options("--segments")
@qc_options
@_criterion_option
@_report_options
@configured
def pipeline_command(inputs: tuple[str, ...], workdir: Path, config: Config) -> None:
    """Go from read counts to the report.

    Runs import, segment, qc, run, select and report. Without -k it finds the likely numbers of
    clones, and fits and compares only those. Repeating it skips the work that is finished and
    still current. `sifa import --help` lists the formats of INPUT.

    Copy number is inferred from germline SNPs and depth, which --bam counts and --alleles reads.
    Otherwise it comes from --calls or from calls inside INPUT, or else from the mutations' own
    depths in a whole genome. With --bam or --alleles and no INPUT, copy number alone is fitted.

    \b
    Examples:
      sifa pipeline somatic.vcf --bam primary=p.bam --bam blood=n.bam --normal blood -w out
      sifa pipeline mutect2.vcf.gz -w out --sex female --drivers genes.txt
      sifa pipeline exomes.vcf.gz -w out --calls primary=p.facets.vcf --calls liver=l.facets.vcf
      sifa pipeline counts.tsv -w out -c paper -k 3-7 --segments segments.tsv --no-qc
    """
    from sifa_cli.steps.pipeline import pipeline

    _print_tree(pipeline(inputs, workdir, config))


@click.command("export")
@workdir_option
@click.option(
    "--format",
    "formats",
    required=True,
    multiple=True,
    type=click.Choice(FORMATS, case_sensitive=False),
    metavar="FORMAT",
    help=f"One of {', '.join(FORMATS)}. May be repeated.",
)
@_time_order_option
@configured
def export_command(workdir: Path, formats: tuple[str, ...], config: Config) -> None:
    """Write the results for other tools.

    Prints the path of each file that it writes under exports/.

    \b
    Example:
      sifa export -w out --format newick --format vcf
    """
    from sifa_cli.steps.export import export

    for name in formats:
        for path in export(workdir, name, config):
            click.echo(path)
