"""Fits that keep the experts' clusters of the leukaemias, and new plasma read against them."""

from functools import partial

import numpy as np
import pandas as pd

from harness import counts_of, fit, scores, show

TUMOUR_FRACTION, DEPTH, ERROR_RATE = 0.005, 5000, 0.0005


def with_clusters(patient, out):
    fit(counts_of(patient), out, {"input.clusters": str(patient / "truth_mutations.tsv")})
    return scores(out, patient)


def given_clusters(bench):
    """The leukaemias' trees, given the experts' clusters."""
    table = bench.each(with_clusters, bench.patients("benchmarks/leukaemia"))
    show(table)
    bench.at_least("mean ancestry", table.ancestry.mean(), 0.98)


def with_plasma(patient, seed, out):
    """The first sample is thinned to make one, and another has no tumour."""
    counts, rng = pd.read_csv(counts_of(patient), sep="\t"), np.random.default_rng(seed)
    clusters = pd.read_csv(patient / "truth_mutations.tsv", sep="\t", index_col=0).clone
    first = counts[counts.sample_id == counts.sample_id[0]]
    vaf = first.alt_counts / (first.alt_counts + first.ref_counts).clip(1)
    of_clusters = vaf.groupby(first.mutation_id.map(clusters)).mean()
    scale = TUMOUR_FRACTION / 2 / of_clusters.max()
    tables = [counts]
    for name, share in (("thinned", scale), ("healthy", 0)):
        depth = rng.poisson(DEPTH, len(first))
        alt = rng.binomial(depth, ERROR_RATE + share * vaf)
        tables.append(first.assign(sample_id=name, alt_counts=alt, ref_counts=depth - alt))
    pd.concat(tables).to_csv(out / "counts.tsv", sep="\t", index=False)
    given = {"input.clusters": "truth_mutations.tsv", "input.tree": "truth_tree.tsv"}
    results = fit(out / "counts.tsv", out / "fit", {k: str(patient / v) for k, v in given.items()})
    clones = results.clones.query("clone > 1").set_index(["sample_id", "clone"])
    true = (2 * scale * of_clusters).rename(
        lambda name: results.summary["imposed"]["clones"][f"{name:g}"]
    )
    thinned, healthy = clones.loc["thinned"], clones.loc["healthy"]
    is_above = true[thinned.index] > thinned.detection_limit
    return {
        "above_limit": int(is_above.sum()),
        "found": int(thinned.detected[is_above].sum()),
        "false": bool(healthy.detected.any()),
    }


def with_plasma_of(patients, seed, out):
    return with_plasma(patients[seed % len(patients)], seed, out)


def plasma(bench):
    """A leukaemia thinned to 0.5% tumour at 5,000x, and a sample with none, in 20 draws."""
    patients = list(bench.patients("benchmarks/leukaemia").values())
    table = bench.each(partial(with_plasma_of, patients), {f"seed{s}": s for s in range(20)})
    show(table)
    what = f"share found of {table.above_limit.sum()} clones above their limits"
    bench.at_least(what, table.found.sum() / table.above_limit.sum(), 0.95)
    bench.at_least("share of draws with no false detection", 1 - table.false.mean(), 0.95)
