"""Accuracy on the project's own simulated patients. These need no public data."""

from dataclasses import replace
from functools import partial

import click
import numpy as np

from harness import fit, scores, show, verdicts_of
from public import check_designs
from sifa_cli import api
from sifa_cli.simulation.designs import DESIGNS

CONFIDENT = 0.9


def simulated_fit(folder, design, seed, read_seed=None):
    patient = api.simulate(folder, design, seed, read_seed)
    return patient, fit(folder / "counts.tsv", folder / "fit", {"seed": read_seed or 1})


def scored(arguments, folder):
    results = simulated_fit(folder, *arguments)[1]
    return scores(folder / "fit", folder) | verdicts_of(results)


def scenarios(bench):
    """The paper's eleven designs, drawn afresh."""
    check_designs(bench, bench.each(scored, {name: (name, 1) for name in DESIGNS}), 0.973, 0.014)


def depth(bench):
    """One tumour at three depths, with and without overdispersion, each sequenced 20 times."""
    # With distinct clones, so that 100x can show the true K.
    tumour = api.Recipe(k=5, samples=3, loci=150, cnv_share=0, founders=1, distinct_clones=True)
    runs = {
        f"seed{seed}_{reads}x_rho{rho}": (replace(tumour, depth=reads, overdispersion=rho), 1, seed)
        for seed in range(1, 21)
        for rho in (0, 0.002)
        for reads in (100, 1000, 30_000)
    }
    table = bench.each(scored, runs)
    table["rho"] = [runs[name][0].overdispersion for name in table.patient]
    table["depth"] = [runs[name][0].depth for name in table.patient]
    table["right_k"] = table.k == table.true_k
    means = table.groupby(["rho", "depth"], as_index=False)[["right_k", "k", "tree", "ari"]].mean()
    show(means)
    for row in means.itertuples():
        bench.at_least(f"share with the true K at {row.depth}x, rho {row.rho}", row.right_k, 0.9)
    for rho, rows in means.groupby("rho"):
        drop = (rows.right_k.cummax() - rows.right_k).max()
        bench.at_most(f"fall of that share with more depth, rho {rho}", drop, 0)


def with_and_without(changes, arguments, folder):
    """The same reads, as they are and with `changes` to the recipe."""
    recipe, seed = arguments
    plain = scored((recipe, seed), folder / "plain")
    changed = scored((replace(recipe, **changes), seed), folder / "changed")
    names = ("k", "ari", "ancestry")
    return {"true_k": plain["true_k"]} | {
        name + suffix: row[name]
        for name in names
        for suffix, row in (("", plain), ("_changed", changed))
    }


def check_loss(bench, recipes, **changes):
    patients = {f"seed{seed}": (recipe, seed) for seed, recipe in recipes.items()}
    table = bench.each(partial(with_and_without, changes), patients)
    show(table)
    before, after = table.ari.mean(), table.ari_changed.mean()
    bench.at_most(f"loss of mean ARI, from {before:.3f} to {after:.3f}", before - after, 0.03)


def wrong_calls(bench):
    """Exomes with 10% of the calls wrong and purity off by 0.03, against true calls."""
    exome = api.Recipe(loci=400, depth=150, exome=True, calls="integer", overdispersion=0.001)
    genomes = ("undoubled", "doubled")
    recipes = {
        seed: replace(exome, k=4 + seed % 5, samples=3 + seed % 3, genome=genomes[seed % 2])
        for seed in range(200, 220)
    }
    check_loss(bench, recipes, wrong_call_share=0.1, purity_error=0.03)


def separate(bench):
    """Samples that were called separately, against joint counts."""
    joint = api.Recipe(loci=500, depth=80, call_reads=3, call_vaf=0.05)
    recipes = {s: replace(joint, k=4 + s % 5, samples=2 + s % 4) for s in range(300, 320)}
    check_loss(bench, recipes, separate_calling=True)


def doubling_verdict(seed, folder):
    rng = np.random.default_rng([seed, 1])
    recipe = api.Recipe(
        k=int(rng.integers(3, 7)),
        samples=int(rng.integers(2, 6)),
        loci=int(rng.integers(2000, 5000)),
        depth=float(rng.integers(40, 81)),
        purity=(0.3, 0.9),
        genome="doubled" if seed % 2 else "undoubled",
    )
    patient, results = simulated_fit(folder, recipe, seed)
    true, summary = patient.samples.set_index("sample_id"), results.summary
    chance = summary.get("doubling_probability")
    row = {
        "doubled": bool(seed % 2),
        "called": summary.get("genome_doubled"),
        "p_doubled": np.nan if chance is None else chance,
        "ploidy": true.ploidy.mean(),
        "purity": true.purity.mean(),
    }
    for name in ("ploidy", "purity"):
        found = true.index.map(summary.get(name) or {}).astype(float)
        row[f"{name}_error"] = (true[name] - found).abs().mean()
    scored = scores(folder / "fit", folder)
    return row | {name: scored[name] for name in ("true_k", "k", "ari")}


def doubling(bench):
    """40 genomes with no calls, half of them doubled, at purity 0.3 to 0.9."""
    table = bench.each(doubling_verdict, {f"seed{seed}": seed for seed in range(400, 440)})
    show(table)
    right = table.called == table.doubled
    click.echo(f"Undecided: {table.called.isna().sum()}")
    bench.at_least("called right", right.sum(), 36)
    # A wrong verdict counts as confident unless it comes with a probability below 0.9.
    hedged = table.p_doubled.where(~table.doubled, 1 - table.p_doubled) < CONFIDENT
    bench.at_most("confidently wrong", (~right & table.called.notna() & ~hedged).sum(), 1)
