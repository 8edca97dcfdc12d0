"""Accuracy on public data: real patients, and simulations that others made."""

from functools import partial

import click
import numpy as np
import pandas as pd

from claims import (
    branch_claims,
    check_branches,
    check_clones,
    clonal_loci,
    clone_claims,
    show_calibration,
)
from harness import counts_of, fit, scores, show, verdicts_of
from matching import identities, study_clones_found
from sifa_cli import api
from sifa_cli.simulation.metrics import adjusted_rand_index, ancestry_score

# By 0.1.0: the mean error of purity, and the correlation of copy number with the study's.
RELEASED_PROSTATE = {"A10": (0.006, 0.69), "A12": (0.009, 0.84), "A24": (0.007, 0.82)}
# From an independent implementation of the paper's model.
REFERENCE_FREE_ENERGY = {
    "simulations/K4_dep40": {3: 4718.5, 4: 4606.5, 5: 4619.6},
    "simulations/K5_dep40_tree3": {4: 4765.5, 5: 4692.8},
    "breast/PD9694": {3: 6953.6, 4: 6321.3, 5: 6243.3},
}


def scored(patient, out, settings=None):
    """With what the fit says of K, of its clones and of each mutation, and whether that held."""
    results = fit(counts_of(patient), out, settings)
    row = scores(out, patient) | verdicts_of(results)
    row |= {name: results.summary[name] for name in ("k_low", "k_high", "k_probability")}
    misled = sum(cause["loci"] for cause in results.summary["causes"])
    row["misled"] = misled / results.mutations.mutation_id.nunique()
    return row | {"claims": clone_claims(results, patient)}


def scored_with_branches(patient, out):
    """Also each stated branch, and whether it held. These truths number tumour clones from 1."""
    row, (clones, parents) = scored(patient, out), truth_of(patient)
    results = api.load_results(out)
    identity = identities(clonal_loci(results).clone, clones + 1)
    return row | {"branches": branch_claims(results, identity, [0, *parents + 1])}


def truth_of(patient):
    """Each mutation's clone, and each clone's parent."""
    clones = pd.read_csv(patient / "truth_mutations.tsv", sep="\t", index_col="mutation_id").clone
    parents = pd.read_csv(patient / "truth_tree.tsv", sep="\t", index_col="clone").parent
    return clones, parents.sort_index()


def scored_beside_oracle(patient, out):
    """Also the scores of a caller that knows the tree and each clone's size and cellularities.

    It has only to put each mutation, with its one copy in two, in the likeliest clone.
    """
    clones, parents = truth_of(patient)
    true = pd.read_csv(patient / "truth_cellularity.tsv", sep="\t")
    vaf = (true.pivot(index="sample_id", columns="clone", values="cellularity") / 2).clip(1e-5)
    reads = pd.read_csv(counts_of(patient), sep="\t").pivot(
        index="mutation_id", columns="sample_id"
    )
    logs = reads.alt_counts @ np.log(vaf) + reads.ref_counts @ np.log1p(-vaf)
    called = (logs + np.log(clones.value_counts())).idxmax(axis=1)[clones.index]
    return scored(patient, out) | {
        "oracle_ari": adjusted_rand_index(clones, called),
        "oracle_ancestry": ancestry_score(clones, dict(parents), called, dict(parents)),
    }


def scored_set(bench, name, measure=scored, **targets):
    table = bench.each(measure, bench.patients(f"benchmarks/{name}"))
    show(table.drop(columns=["rand", "branches", "claims"], errors="ignore"))
    click.echo(f"Mean tumour clones: {table.k.mean() - 1:.1f} of {table.true_k.mean() - 1:.1f}")
    small = table[table.true_k <= 41]
    if len(small):
        bench.at_least(
            f"converged, of {len(small)} with up to 40 clones", small.converged.mean(), 0.95
        )
    bench.at_most("share of loci taken for damage, foreign or blood", table.misled.mean(), 0.01)
    for score, target in targets.items():
        bench.at_least(f"mean {score}", table[score].mean(), target)
    return table


def leukaemia(bench):
    """B-ALL and its xenografts, against the study's clusters and trees."""
    scored_set(bench, "leukaemia", ari=0.943, ancestry=0.969)


def metastasis(bench):
    """MACHINA's simulated metastases."""
    table = scored_set(bench, "metastasis", scored_with_branches, ari=0.91, ancestry=0.92)
    branches = pd.concat(table.branches.tolist(), ignore_index=True)
    show_calibration("branch", branches)
    check_branches(bench, branches)
    check_clones(bench, table)


def large_trees(bench):
    """Pairtree's simulations of 10, 30 and 100 clones."""
    table = scored_set(bench, "large_trees", scored_beside_oracle, ari=0.891, ancestry=0.921)
    check_clones(bench, table)
    show(table.groupby("true_k", as_index=False)[["k", "ari", "ancestry", "cpu_s"]].mean())
    click.echo(
        f"Knowing all but each mutation's clone: ARI {table.oracle_ari.mean():.3f}, "
        f"ancestry {table.oracle_ancestry.mean():.3f}"
    )


def aml(bench):
    """AML31 at about 1,000x."""
    scored_set(bench, "aml", ari=0.98)


def lung(bench):
    """TRACERx CRUK0001: exomes with calls."""
    scored_set(bench, "lung", ari=0.78, ancestry=0.80)


def neuroblastoma(bench):
    """Genomes of 2 to 7 samples, against the clusters that Metient's authors used."""
    scored_set(bench, "neuroblastoma", ari=0.90, ancestry=0.93)


def smc_het(bench):
    """The DREAM challenge's simulated genome, with false calls."""
    scored_set(bench, "smc_het", partial(scored, settings={"sex": "male"}), ari=0.60)


def mixture(bench):
    """Four people's DNA in known shares."""
    scored_set(bench, "mixture", ari=0.95, ancestry=0.95)


def ovarian(bench):
    """Five deep samples with calls, against clones from single cells."""
    scored_set(bench, "ovarian", ari=0.85, ancestry=0.90)


def breast_mets(bench):
    """A primary and four metastases, deeply resequenced."""
    scored_set(bench, "breast_mets", ari=0.93)


def tracerx(bench):
    """Lung exomes with calls, against the study's clusters."""
    scored_set(bench, "tracerx", ari=0.96)


def tracerx_sim(bench):
    """CONIPHER's simulated exomes, with doublings and lost mutations."""
    scored_set(bench, "tracerx_sim", ari=0.92, ancestry=0.95)


def at_two_seeds(patient, out):
    both = [fit(counts_of(patient), out / str(seed), {"seed": seed}) for seed in (1, 2)]
    clones = [one.mutations.drop_duplicates("mutation_id").clone for one in both]
    warned = any("several-clusterings" in one.summary["warning_codes"] for one in both)
    return {"ari": adjusted_rand_index(*clones), "warned": warned}


def two_seeds(bench):
    """The clusters of each real patient, at two seeds."""
    sets = ("leukaemia", "aml", "breast_mets", "ovarian", "tracerx", "lung", "neuroblastoma")
    patients = {k: v for name in sets for k, v in bench.patients(f"benchmarks/{name}").items()}
    table = bench.each(at_two_seeds, patients)
    show(table)
    bench.at_least(
        "agree to 0.93, or are warned of", ((table.ari >= 0.93) | table.warned).mean(), 1
    )


def described(patient, out, settings=None):
    """The fit, against whatever the study gives."""
    results = fit(counts_of(patient), out, settings)
    summary = results.summary
    row = {
        "k": summary["k"],
        "founders": summary["parents"].count(1),
        "purity": " ".join(f"{value:.2f}" for value in summary["purity"].values()),
        "doubled": {True: "yes", False: "no", None: "unknown"}[summary.get("genome_doubled")],
        "p_doubled": summary.get("doubling_probability"),
        "vaf_error": summary["vaf_error"],
    }
    if (path := patient / "study_purity.tsv").exists():
        study = pd.read_csv(path, sep="\t", index_col=0).purity
        errors = (pd.Series(summary["purity"]) - study).abs()
        row |= {"purity_error": errors.mean(skipna=False), "worst": errors.max()}
    if (path := patient / "study_copy_number.tsv.gz").exists():
        both = results.mutations.merge(pd.read_csv(path, sep="\t"), on=["mutation_id", "sample_id"])
        row["copy_number_r"] = both.copy_number_x.corr(both.copy_number_y)
    if (path := patient / "study_clones.tsv").exists():
        tumour = results.clones.query("clone > 1")
        ccf = tumour.pivot(index="clone", columns="sample_id", values="ccf")
        found, counted = study_clones_found(pd.read_csv(path, sep="\t", index_col=0), ccf)
        row |= {"study_clones": counted, "found": found, "reported": len(ccf)}
    return row | verdicts_of(results)


def described_with_calls(patient, out):
    return described(patient, out, {"input.calls": [str(patient / "hatchet.seg.ucn")]})


def at_three_seeds(patient, out):
    """Each seed's fit, and how its clusters agree with the first's."""
    rows = [described(patient, out / str(seed), {"seed": seed}) for seed in (1, 2, 3)]
    fits = [api.load_results(out / str(seed)) for seed in (1, 2, 3)]
    clones = [one.mutations.drop_duplicates("mutation_id").clone for one in fits]
    return [
        row | {"agreement": adjusted_rand_index(clones[0], own)}
        for row, own in zip(rows, clones, strict=True)
    ]


def colorectal(bench):
    """Six whole genomes with their faint calls left in, at three seeds."""
    table = bench.each(at_three_seeds, bench.patients("benchmarks/colorectal"))
    show(table)
    bench.equal("most founders", table.founders.max(), 1)
    bench.equal("different K", table.k.nunique(), 1)
    bench.at_least("least agreement of the clusters", table.agreement.min(), 0.93)
    bench.at_least("share converged", table.converged.mean(), 1)
    bench.at_most("mean purity error", table.purity_error.mean(), 0.05)


def check_study_clones(bench, table, target):
    show(table)
    what = f"study clones found, of {table.study_clones.sum()}, from {table.reported.sum()}"
    bench.at_least(what, table.found.sum(), target)


def prostate(bench):
    """Metastatic prostate genomes, with no calls."""
    table = bench.each(described, bench.patients("prostate"))
    check_study_clones(bench, table, 20)
    for row in table.itertuples():
        is_met = row.worst <= 0.05 or "depth-contradicted" in row.warnings
        bench.check(f"{row.patient} worst purity error", row.worst, "0.05, or a warning", is_met)
        if row.patient == "A31":
            bench.equal("A31 doubled", row.doubled, "yes")
            bench.at_most("A31 mean purity error", row.purity_error, 0.04)
        elif row.patient in RELEASED_PROSTATE:
            error, r = RELEASED_PROSTATE[row.patient]
            bench.equal(f"{row.patient} doubled", row.doubled, "no")
            bench.no_worse(f"{row.patient} mean purity error", row.purity_error, error, "lower")
            bench.no_worse(f"{row.patient} copy-number r", row.copy_number_r, r, "higher")


def prostate_calls(bench):
    """The same, with HATCHet's calls."""
    table = bench.each(described_with_calls, bench.patients("prostate"))
    check_study_clones(bench, table, 25)
    bench.at_least(
        "share of reported clones matched", table.found.sum() / table.reported.sum(), 0.7
    )


def breast(bench):
    """The paper's breast genomes."""
    table = bench.each(described, bench.patients("breast"))
    show(table)
    for row in table.query("patient == 'PD9694'").itertuples():
        bench.equal("PD9694 doubled", row.doubled, "no")
        bench.equal("PD9694 founders", row.founders, 2)
        bench.no_worse("PD9694 VAF error", row.vaf_error, 0.046, "lower")
    for row in table.query("patient == 'PD9771'").itertuples():
        bench.equal("PD9771 doubled", row.doubled, "yes")
        bench.at_least("PD9771 tumour clones", row.k - 1, 2)


def check_designs(bench, table, rand, cellularity_error):
    """0.1.0 had every K and tree right, and these means."""
    show(table.drop(columns="claims", errors="ignore"))
    bench.at_least("share with the true K and tree", table.tree.mean(), 1)
    bench.no_worse("mean Rand index", table.rand.mean(), rand, "higher")
    error = table.cellularity_error.mean()
    bench.no_worse("mean cellularity error", error, cellularity_error, "lower")


def published(bench):
    """The paper's published simulations."""
    check_designs(bench, bench.each(scored, bench.patients("simulations")), 0.939, 0.021)


def under_paper_preset(data, name, out):
    patient, reference = data / name, REFERENCE_FREE_ENERGY[name]
    segments, ks = patient / "published_segments.tsv", "3-7"
    if not segments.exists():
        segments, ks = out / "true_segments.tsv", list(reference)
        true_segments(patient).to_csv(segments, sep="\t", index=False)
    settings = {"qc.enabled": False, "k": ks, "segment.from_file": str(segments)}
    results = fit(counts_of(patient), out / "fit", settings, "paper")
    tree = ",".join(map(str, results.summary["parents"]))
    return [
        row | {"reference": reference.get(row["k"], np.nan), "tree": tree * row["selected"]}
        for row in results.selection.to_dict("records")
    ]


def true_segments(patient):
    """The published simulations have their loci at positions 1, 2, ... of chromosome 1."""
    states = pd.read_csv(patient / "truth_mutations.tsv", sep="\t")[["cnv_clone", "cnv_change"]]
    starts = 1 + np.flatnonzero((states != states.shift()).any(axis=1))
    return pd.DataFrame({"chrom": 1, "start": starts, "end": [*starts[1:] - 1, len(states)]})


def paper(bench):
    """The paper preset, against reference free energies and the published tree."""
    names = {name.split("/")[1]: name for name in REFERENCE_FREE_ENERGY}
    table = bench.each(partial(under_paper_preset, bench.folder("data")), names)
    show(table)
    gap = (table.free_energy - table.reference).abs().max()
    bench.at_most("largest gap to a reference free energy, in nats", gap, 1)
    for row in table.query("patient == 'PD9694' and selected").itertuples():
        bench.equal("PD9694 tree", row.tree, "0,1,1,2,3")
