"""Every accuracy figure in docs/accuracy.md, with default settings unless a row says otherwise.

python benchmarks/accuracy.py --data ../shared/data
python benchmarks/accuracy.py scenarios random held_out      # these need no public data
"""

import logging
import tempfile
from pathlib import Path

import click
import numpy as np
import pandas as pd

from sifa_cli.config.loading import load_config
from sifa_cli.simulation.designs import DESIGNS
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.steps.evaluate import evaluate
from sifa_cli.steps.pipeline import pipeline
from sifa_cli.steps.simulate import simulate

NO_QC = {"qc.enabled": False}
REFERENCE_FREE_ENERGY = {
    "simulations/K4_dep40": {3: 4718.5, 4: 4606.5, 5: 4619.6},
    "simulations/K5_dep40_tree3": {4: 4765.5, 5: 4692.8},
    "breast/PD9694": {3: 6953.6, 4: 6321.3, 5: 6243.3},
}


def fit(patient, out, settings=None, preset=None):
    return pipeline(next(patient.glob("counts.tsv*")), out, load_config(preset, settings or {}))


def show(title, rows, *summary):
    table = pd.DataFrame(rows)
    click.echo(f"\n## {title}\n\n{table.round(3).to_string(index=False)}")
    for line in summary:
        click.echo(line(table))


def scores(patient, out):
    found = evaluate(out, patient)
    return {
        "patient": patient.name,
        "true_k": found.true_k,
        "k": found.found_k,
        "tree": found.tree_match,
        "rand": found.rand_index,
        "ceiling": found.rand_ceiling,
        "cellularity_error": found.cellularity_error,
    }


def means(table):
    return (
        f"K right {(table.k == table.true_k).sum()} of {len(table)}, "
        f"tree right {table.tree.sum()}, "
        f"Rand {table.rand.mean():.3f} (ceiling {table.ceiling.mean():.3f}), "
        f"cellularity error {table.cellularity_error.mean():.3f}"
    )


def score_all(title, patients, scratch):
    rows = []
    for patient in patients:
        fit(patient, scratch / "fits" / patient.name, NO_QC)
        rows.append(scores(patient, scratch / "fits" / patient.name))
    show(title, rows, means)


def published(data, scratch):
    score_all("The published simulations", sorted((data / "simulations").iterdir()), scratch)


def scenarios(_, scratch):
    for name in DESIGNS:
        simulate(scratch / name, name)
    score_all("The paper's eleven designs, drawn afresh", [scratch / n for n in DESIGNS], scratch)


def random_recipe(seed):
    rng = np.random.default_rng([seed, 1])
    hard = seed % 2 == 1
    return Recipe(
        k=3 + seed // 2 % 6,
        samples=int(rng.integers(2, 9)),
        loci=int(rng.integers(400, 1500)),
        depth=float(rng.integers(30, 81)),
        depth_bias=float(rng.choice([30, 100])),
        loh_share=0.07 * hard,
        mutant_gain_share=0.1 * hard,
        artefact_share=0.02 * hard,
    )


def random(_, scratch, seeds=range(60)):
    rows, calls = [], []
    for seed in seeds:
        recipe, folder = random_recipe(seed), scratch / f"patient{seed}"
        truth = simulate(folder, recipe, seed).truth
        results = fit(folder, folder / "fit")
        row = scores(folder, folder / "fit") | {"samples": recipe.samples, "depth": recipe.depth}
        row |= {"loci": recipe.loci, "converged": results.summary["converged"]}
        true_clone = evaluate(folder / "fit", folder).true_clone_of
        if row["tree"]:
            clones = results.clones
            true = truth.fractions[[true_clone[c] - 1 for c in clones.clone.unique()]].ravel()
            inside = (clones.fraction_low <= true) & (true <= clones.fraction_high)
            row |= {"covered": inside.sum(), "intervals": len(inside)}
        if row["k"] == row["true_k"]:
            loci = results.mutations.drop_duplicates("mutation_id").merge(
                truth.mutations.query("clone > 0"), on="mutation_id", suffixes=("", "_true")
            )
            right = loci.clone.map(true_clone) == loci.clone_true
            calls.append(pd.DataFrame({"stated": loci.clone_probability, "right": right}))
        rows.append(row)
    show(
        "Random patients; odd ones have LOH, mutant-allele gains and artefacts",
        rows,
        means,
        lambda table: f"Converged {table.converged.sum()}",
        lambda table: f"95% intervals cover {table.covered.sum() / table.intervals.sum():.1%}",
    )
    calls = pd.concat(calls)
    bins = pd.cut(calls.stated, [0, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99, 1])
    groups = calls.groupby(bins.rename("bin"), observed=True)
    show("clone_probability", groups.mean().assign(mutations=groups.size()).reset_index())


def held_out(data, scratch):
    """Patients that played no part in choosing the defaults. Keep it so."""
    random(data, scratch, range(100, 140))


def describe(results):
    summary = results.summary
    return {
        "k": summary["k"],
        "tree": ",".join(map(str, summary["parents"])),
        "purity": " ".join(f"{value:.3f}" for value in summary["purity"].values()),
        "converged": summary["converged"],
    }


def seeds(data, scratch):
    rows = [
        {"patient": patient.name, "seed": seed}
        | describe(fit(patient, scratch / patient.name, {"seed": seed}))
        for patient in (data / "breast/PD9694", data / "prostate/A12")
        for seed in range(1, 6)
    ]
    show("Five seeds", rows)


def real(data, scratch):
    rows = []
    cases = [(patient, None) for patient in sorted(data.glob("[bp]*/*"))]
    for patient, ploidy in [*cases, (data / "prostate/A31", 3.6)]:
        results = fit(patient, scratch / f"{patient.name}-{ploidy}", {"model.ploidy": ploidy})
        row = {"patient": patient.name, "ploidy": ploidy} | describe(results)
        row["doubling_warning"] = any("doubl" in text for text in results.summary["warnings"])
        row["vaf_error"] = results.summary["vaf_error"]
        if (patient / "study_purity.tsv").exists():
            study = pd.read_csv(patient / "study_purity.tsv", sep="\t", index_col=0).purity
            row["purity_error"] = (pd.Series(results.summary["purity"]) - study).abs().mean()
            copies = pd.read_csv(patient / "study_copy_number.tsv.gz", sep="\t")
            both = results.mutations.merge(copies, on=["mutation_id", "sample_id"])
            row["copy_number_r"] = both.copy_number_x.corr(both.copy_number_y)
        rows.append(row)
    show("Real patients", rows)


def paper(data, scratch):
    rows = []
    for name, reference in REFERENCE_FREE_ENERGY.items():
        patient = data / name
        segments, ks = patient / "published_segments.tsv", "3-7"
        if not segments.exists():
            segments, ks = scratch / f"{patient.name}.tsv", list(reference)
            true_segments(patient).to_csv(segments, sep="\t", index=False)
        settings = NO_QC | {"k": ks, "segment.from_file": str(segments)}
        results = fit(patient, scratch / patient.name, settings, "paper")
        for row in results.selection.to_dict("records"):
            rows.append({"patient": patient.name, "reference": reference.get(row["k"])} | row)
    show("The paper's model", rows)
    fractions = results.clones.pivot(index=["clone", "parent", "n_mutations"], columns="sample_id")
    show("PD9694 under it", fractions["fraction"].reset_index())


def true_segments(patient):
    """The published simulations have their loci at positions 1, 2, ... of chromosome 1."""
    states = pd.read_csv(patient / "truth_mutations.tsv", sep="\t")[["cnv_clone", "cnv_change"]]
    starts = 1 + np.flatnonzero((states != states.shift()).any(axis=1))
    return pd.DataFrame({"chrom": 1, "start": starts, "end": [*starts[1:] - 1, len(states)]})


PARTS = {
    part.__name__: part for part in (paper, published, scenarios, random, held_out, seeds, real)
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--data", type=click.Path(exists=True, path_type=Path), help="The public data.")
def main(parts, data):
    logging.disable(logging.WARNING)
    for name in parts or PARTS:
        if data is None and name not in ("scenarios", "random", "held_out"):
            click.echo(f"\nSkipped {name}: it needs --data.")
            continue
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[name](data, Path(scratch))


if __name__ == "__main__":
    main()
