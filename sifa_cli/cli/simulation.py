"""The commands `simulate` and `evaluate`."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from sifa_cli.cli.options import Decorator, workdir_option
from sifa_cli.simulation.designs import DESIGNS
from sifa_cli.simulation.recipe import CALL_STYLES, GENOMES, Recipe


def _ingredient(name: str, kind: Any, text: str) -> Decorator:
    default = getattr(Recipe, name.lstrip("-").replace("-", "_"))
    return click.option(name, type=kind, default=default, show_default=True, help=text)


@click.command("simulate")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for counts.tsv and truth_*.tsv.",
)
@click.option(
    "--design",
    type=click.Choice(list(DESIGNS)),
    metavar="NAME",
    help=f"One of the paper's designs, in place of a random patient: {', '.join(DESIGNS)}.",
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=1, help="The random seed.  [default: 1]"
)
@click.option(
    "--read-seed", type=click.IntRange(min=0), help="Sequence the tumour of --seed again."
)
@_ingredient("-k", int, "Clones, counting the normal cells.")
@_ingredient("--samples", int, "Tumour samples.")
@_ingredient("--loci", int, "Mutations. A calling limit drops those that no sample shows.")
@_ingredient("--depth", float, "Mean reads; in a simple genome, where there are two copies.")
@_ingredient("--depth-bias", float, "Gamma shape of each locus's depth factor; 0 for no bias.")
@_ingredient("--cnv-share", float, "Share of segments that gain or lose the reference allele.")
@_ingredient("--loh-share", float, "Share of segments with copy-neutral LOH.")
@_ingredient("--mutant-gain-share", float, "Share of segments whose gain also copies earlier SNVs.")
@_ingredient("--artefact-share", float, "Share of loci that are false calls.")
@_ingredient("--error-rate", float, "Chance that a read shows the other allele.")
@_ingredient("--founders", int, "Clones that arise from normal cells.  [default: 1, sometimes 2]")
@_ingredient("--private-clones", int, "Clones that are each in one sample only.")
@click.option("--matched-normal", is_flag=True, help="Add the depth of a matched normal.")
@click.option(
    "--distinct-clones",
    is_flag=True,
    help="Redraw until the clones and the tree are easy to tell apart, with no small clone.",
)
@click.option(
    "--purity",
    type=(float, float),
    metavar="LEAST MOST",
    help="The range of the samples' tumour fractions.  [default: mostly 0.4 to 0.95]",
)
@_ingredient(
    "--genome",
    click.Choice(GENOMES),
    "simple has one event on a segment at most; the others evolve event by event.",
)
@_ingredient(
    "--aneuploidy",
    float,
    "The trunk's events over an average base: 0.05 is quiet, 0.7 aneuploid.  [default: drawn]",
)
@_ingredient("--subclonal-cnv-share", float, "Share of an evolved genome's events in subclones.")
@_ingredient("--ploidy", float, "Of a doubled genome, up to 6.  [default: 2.7 to 4.5]")
@_ingredient("--faint-artefact-share", float, "Share of loci falsely at a low VAF in all samples.")
@_ingredient("--germline-share", float, "Share of loci that are germline variants.")
@_ingredient("--tail-share", float, "Share of loci in the 1/f tail of neutral growth, at most.")
@click.option("--exome", is_flag=True, help="Let depth follow capture and GC content.")
@_ingredient("--overdispersion", float, "Beta-binomial correlation of reads, such as 0.002.")
@_ingredient("--vaf-bias", float, "SD of each locus's shift in logit VAF, shared by the samples.")
@_ingredient("--error-spread", float, "SD of the log error rate between loci and between samples.")
@_ingredient(
    "--call-reads",
    int,
    "Mutant reads that a call needs.  [default: 3 with a tail or separate calling]",
)
@_ingredient(
    "--call-vaf", float, "VAF that a call needs.  [default: 0.05 with a tail or separate calling]"
)
@click.option(
    "--separate-calling", is_flag=True, help="Give a sample reads only where it has a call."
)
@_ingredient(
    "--calls",
    click.Choice(CALL_STYLES),
    "Add allele-specific copy number, in whole or mean copies, and purity to the counts.",
)
@_ingredient("--wrong-call-share", float, "Share of the copy-number calls that are off by a copy.")
@_ingredient("--purity-error", float, "How far each stated purity is from the true one.")
@click.pass_context
def simulate_command(
    context: click.Context,
    output: Path,
    design: str | None,
    seed: int,
    read_seed: int | None,
    **ingredients: Any,
) -> None:
    """Make a patient whose truth is known.

    \b
    Examples:
      sifa simulate -o patient --design K5_dep40
      sifa simulate -o patient -k 6 --samples 5 --loci 20000 --loh-share 0.1
      sifa simulate -o patient -k 12 --samples 10 --private-clones 10
      sifa simulate -o exomes --exome --genome undoubled --calls integer --depth 150
      sifa simulate -o plasma --purity 0.002 0.05 --depth 30000 --error-rate 0.0001
      sifa simulate -o doubled --genome doubled --loci 5000 --tail-share 0.3
    """
    for option in context.command.params:
        given = context.get_parameter_source(str(option.name)) is ParameterSource.COMMANDLINE
        if design and given and option.name in ingredients:
            raise click.UsageError(
                f"{option.opts[0]} is for a random patient: drop it or --design."
            )
    ingredients["depth_bias"] = ingredients["depth_bias"] or None
    recipe = Recipe(**ingredients)

    from sifa_cli.steps.simulate import simulate

    simulate(output, design or recipe, seed, read_seed)


@click.command("evaluate")
@workdir_option
@click.option(
    "--truth",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder that `sifa simulate` wrote, or one with a published answer.",
)
def evaluate_command(workdir: Path, truth: Path) -> None:
    """Score a fit against a simulated patient's truth, or a published answer.

    Prints a name and a value on each line, or NA for what the truth cannot score. ari is the
    adjusted Rand index. ancestry is the F-score over ordered pairs of mutations in which the
    first's clone is an ancestor of the second's. rand_ceiling is the Rand index of the best guess
    at each mutation's clone when the true tree, fractions and CNVs are known. Loci with no true
    clone are left out.

    A published answer is truth_mutations.tsv (mutation_id, clone) and, if the tree is known,
    truth_tree.tsv (clone, parent), where parent 0 is the normal cells.

    \b
    Example:
      sifa evaluate -w out --truth patient
    """
    from sifa_cli.steps.evaluate import evaluate

    scores = evaluate(workdir, truth)
    for name, value in vars(scores).items():
        if name != "true_clone_of":
            shown = f"{value:.4f}" if isinstance(value, float) else str(value).lower()
            click.echo(f"{name}\t{'NA' if value is None else shown}")
