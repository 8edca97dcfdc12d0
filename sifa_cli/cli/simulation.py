"""The commands `simulate` and `evaluate`."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from sifa_cli.cli.options import Decorator, workdir_option
from sifa_cli.simulation.designs import DESIGNS
from sifa_cli.simulation.recipe import Recipe


def _ingredient(name: str, kind: type, text: str) -> Decorator:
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
@_ingredient("-k", int, "Clones, counting the normal cells.")
@_ingredient("--samples", int, "Tumour samples.")
@_ingredient("--loci", int, "Mutations.")
@_ingredient("--depth", float, "Mean reads where there are two copies.")
@_ingredient("--depth-bias", float, "Gamma shape of each locus's depth factor; 0 for no bias.")
@_ingredient("--cnv-share", float, "Share of segments that gain or lose the reference allele.")
@_ingredient("--loh-share", float, "Share of segments with copy-neutral LOH.")
@_ingredient("--mutant-gain-share", float, "Share of segments whose gain also copies earlier SNVs.")
@_ingredient("--artefact-share", float, "Share of loci that are false calls.")
@_ingredient("--error-rate", float, "Chance that a read shows the other allele.")
@_ingredient("--founders", int, "Clones that arise from normal cells.  [default: 1, sometimes 2]")
@_ingredient("--private-clones", int, "Clones that are each in one sample only.")
@click.option("--matched-normal", is_flag=True, help="Add the depth of a matched normal.")
@click.pass_context
def simulate_command(
    context: click.Context, output: Path, design: str | None, seed: int, **ingredients: Any
) -> None:
    """Make a patient whose truth is known.

    \b
    Examples:
      sifa simulate -o patient --design K5_dep40
      sifa simulate -o patient -k 6 --samples 5 --loci 20000 --loh-share 0.1
      sifa simulate -o patient -k 12 --samples 10 --private-clones 10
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

    simulate(output, design or recipe, seed)


@click.command("evaluate")
@workdir_option
@click.option(
    "--truth",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder that `sifa simulate` wrote.",
)
def evaluate_command(workdir: Path, truth: Path) -> None:
    """Score a fit against a simulated patient's truth.

    Prints a name and a value on each line. rand_ceiling is the Rand index of the best guess at
    each mutation's clone when the true tree, fractions and CNVs are known. Artefacts are left out.

    \b
    Example:
      sifa evaluate -w out --truth patient
    """
    from sifa_cli.steps.evaluate import evaluate

    scores = evaluate(workdir, truth)
    for name in ("rand_index", "rand_ceiling", "cellularity_error"):
        click.echo(f"{name}\t{getattr(scores, name):.4f}")
    for name in ("true_k", "found_k", "tree_match", "n_mutations"):
        click.echo(f"{name}\t{getattr(scores, name)}".lower())
