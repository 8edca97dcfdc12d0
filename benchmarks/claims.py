"""Stated probabilities, beside how often they held."""

import numpy as np
import pandas as pd

from harness import show
from matching import true_branches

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
