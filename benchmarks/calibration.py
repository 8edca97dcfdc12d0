"""Whether stated probabilities and intervals mean what they say, and whether seeds agree."""

from dataclasses import replace
from pathlib import Path

import click
import numpy as np
import pandas as pd

from claims import branch_claims, check_branches, clonal_loci, show_calibration
from harness import counts_of, fit, scores, show, verdicts_of
from matching import branch_spreads, identities
from sifa_cli import api
from simulated import simulated_fit


def random_recipe(seed):
    """Odd seeds have LOH, gains of the mutated allele and artefacts."""
    rng = np.random.default_rng([seed, 1])
    hard = seed % 2 == 1
    return api.Recipe(
        k=3 + seed // 2 % 6,
        samples=int(rng.integers(2, 9)),
        loci=int(rng.integers(400, 1500)),
        depth=float(rng.integers(30, 81)),
        depth_bias=float(rng.choice([30, 100])),
        loh_share=0.07 * hard,
        mutant_gain_share=0.1 * hard,
        artefact_share=0.02 * hard,
    )


def unfiltered(seeds):
    return {f"seed{s}": (replace(random_recipe(s), k=3 + s // 2 % 10), s) for s in seeds}


def statements(arguments, folder):
    """The scores, and each stated probability and interval with whether it held."""
    patient, results = simulated_fit(folder, *arguments)
    truth, loci = patient.truth, clonal_loci(results)
    true_clones = truth.mutations.set_index("mutation_id").clone
    identity = identities(loci.clone, true_clones)
    row = scores(folder / "fit", folder) | verdicts_of(results)

    row["branches"] = branch_claims(results, identity, truth.parents)
    row["k_probability"] = results.summary["k_probability"]
    held = loci.clone.map(identity) == true_clones[loci.index]
    row["assignments"] = pd.DataFrame({"stated": loci.clone_probability, "held": held})

    # A clone's own fraction means the same in two trees only if they are the same tree.
    clones = results.clones if row["tree"] else results.clones.iloc[:0]
    matched = clones.clone.map(api.evaluate(folder / "fit", folder).true_clone_of).to_numpy(int)
    fraction = truth.fractions[matched - 1, pd.Index(truth.samples).get_indexer(clones.sample_id)]
    covered = (clones.fraction_low <= fraction) & (fraction <= clones.fraction_high)
    row["intervals"] = pd.DataFrame({"present": fraction > 0, "held": covered})
    return row


def calibrated(bench, patients):
    table = bench.each(statements, patients)
    branches, assignments, intervals = (
        pd.concat(table.pop(name).tolist(), ignore_index=True)
        for name in ("branches", "assignments", "intervals")
    )
    show(table)
    click.echo(
        f"True K in {(table.k == table.true_k).sum()} of {len(table)}, "
        f"too high in {(table.k > table.true_k).sum()}, "
        f"true tree in {table.tree.sum()}, converged {table.converged.sum()}; "
        f"ARI {table.ari.mean():.3f}, ancestry {table.ancestry.mean():.3f}, "
        f"cellularity error {table.cellularity_error.mean():.3f}\n"
    )
    show_calibration("branch", branches)
    show_calibration("branch between real clones", branches[branches.real])
    stated_k = pd.DataFrame({"stated": table.k_probability, "held": table.k == table.true_k})
    show_calibration("k_probability", stated_k)
    show_calibration("clone_probability", assignments)
    click.echo("95% intervals of the fractions, where the tree is right:")
    show(intervals.groupby("present", as_index=False).held.agg(["mean", "size"]))

    check_branches(bench, branches)
    bench.at_least(f"cover of {len(intervals)} 95% intervals", intervals.held.mean(), 0.9)
    return table


def random(bench):
    """60 unfiltered patients: scores, and the calibration of branches and intervals."""
    calibrated(bench, unfiltered(range(60)))


def held_out(bench):
    """200 more, which must play no part in choosing the defaults."""
    calibrated(bench, unfiltered(range(400, 600)))


def distinct(bench):
    """The 40 patients with distinct clones that were held out from 0.1.0."""
    patients = {
        f"seed{seed}": (replace(random_recipe(seed), distinct_clones=True), seed)
        for seed in range(100, 140)
    }
    table = calibrated(bench, patients)
    bench.at_least("true K, against 0.1.0", (table.k == table.true_k).sum(), 36)
    bench.at_least("true tree, against 0.1.0", table.tree.sum(), 34)


def five_seeds(patient, folder):
    """`patient` is a folder, or a recipe and a seed."""
    if not isinstance(patient, Path):
        api.simulate(folder, *patient)
        patient = folder
    fits = [fit(counts_of(patient), folder / f"fit{seed}", {"seed": seed}) for seed in range(1, 6)]
    spreads = branch_spreads([(clonal_loci(f).clone, f.edges.query("clone > 1")) for f in fits])
    purity = pd.DataFrame([f.summary["purity"] for f in fits])
    return {
        "k": " ".join(str(f.summary["k"]) for f in fits),
        "branches": len(spreads),
        "apart": (spreads > 0.15).sum(),
        "branch_range": spreads.max(),
        "purity_range": (purity.max() - purity.min()).max(),
    }


def agreement(bench, patients):
    table = bench.each(five_seeds, patients)
    show(table)
    what = f"widest range of a branch's probability; {(table.apart > 0).sum()} patients exceed it"
    bench.at_most(what, table.branch_range.max(), 0.15)


def seeds(bench):
    """Five seeds on each of 20 unfiltered patients."""
    agreement(bench, unfiltered(range(20)))


def real_seeds(bench):
    """Five seeds on PD9694 and A12."""
    agreement(bench, bench.patients("breast", "PD9694") | bench.patients("prostate", "A12"))
