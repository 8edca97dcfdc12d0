"""Stated probabilities, beside how often they held."""

import numpy as np
import pandas as pd

from harness import show
from matching import identities, true_branches

NOT_CLONES = ("neutral_tail", "artefact", "germline")
BINS = [0, 0.1, 0.4, 0.6, 0.9, 0.99, np.inf]


def clonal_loci(results):
    """By mutation: those that the fit counts in a clone."""
    loci = results.mutations.drop_duplicates("mutation_id").set_index("mutation_id")
    return loci[~loci.flag.isin(NOT_CLONES) & loci.clone.notna()].astype({"clone": int})


def branch_claims(results, identity, true_parents):
    """Each stated branch, whether it held, and whether both its clones stand for true ones."""
    edges, true = results.edges.query("clone > 1"), true_branches(identity, true_parents)
    return edges.assign(
        stated=edges.probability,
        held=[branch in true for branch in zip(edges.clone, edges.parent, strict=True)],
        real=edges.clone.isin(identity) & edges.parent.isin(identity),
    )


def show_calibration(title, claims):
    groups = claims.groupby(pd.cut(claims.stated, BINS, right=False).rename(title), observed=True)
    show(groups[["stated", "held"]].mean().assign(n=groups.size()).reset_index())


def check_branches(bench, branches):
    sure = branches.held[branches.stated >= 0.9]
    bench.at_least(f"true, of {len(sure)} branches stated at 0.9 or more", sure.mean(), 0.9)
    even = branches.held[branches.stated.between(0.4, 0.6)]
    what = f"true, of {len(even)} branches stated at 0.4 to 0.6"
    bench.check(what, even.mean(), "0.4 to 0.6", 0.4 <= even.mean() <= 0.6)


def clone_claims(results, patient):
    """Each clone's support and each mutation's clone and interval, and whether they held."""
    true = pd.read_csv(patient / "truth_mutations.tsv", sep="\t", index_col="mutation_id").clone + 1
    loci = clonal_loci(results)
    loci = loci[loci.index.isin(true.index)]
    identity = identities(loci.clone, true)
    clones = results.clones.query("clone > 1").drop_duplicates("clone")
    claims = {
        "clone_support": (clones.clone_support, clones.clone.isin(identity)),
        "clone_probability": (loci.clone_probability, loci.clone.map(identity) == true[loci.index]),
    }
    if (path := patient / "truth_cellularity.tsv").exists():
        cells = results.mutations.assign(clone=results.mutations.mutation_id.map(true) - 1)
        cells = cells.merge(pd.read_csv(path, sep="\t"), on=["clone", "sample_id"])
        claims["interval"] = (
            0.95,
            cells.cellularity_y.between(cells.cellularity_low, cells.cellularity_high),
        )
    tables = [pd.DataFrame({"of": of, "stated": s, "held": h}) for of, (s, h) in claims.items()]
    return pd.concat(tables, ignore_index=True)


def check_clones(bench, table):
    """`table` has a row for each patient, with its `claims`."""
    gap = table.k_probability.mean() - (table.k == table.true_k).mean()
    bench.at_most("mean k_probability, less the share of right K", gap, 0.15)
    bench.at_least("true K is at least k_low", (table.true_k >= table.k_low).mean(), 0.95)
    is_inside = table.true_k.between(table.k_low, table.k_high)
    bench.at_least("true K is inside the interval", is_inside.mean(), 0.8)
    for of, claims in pd.concat(table.claims.tolist()).groupby("of"):
        if of == "interval":
            covered = claims.held.mean()
            bench.check(
                "coverage of the mutations' intervals",
                covered,
                "0.9 to 0.98",
                0.9 <= covered <= 0.98,
            )
        else:
            show_calibration(of, claims)
            sure = claims.held[claims.stated.between(0.9, 0.99)]
            bench.at_least(f"true, of {len(sure)} with a {of} of 0.9 to 0.99", sure.mean(), 0.9)
