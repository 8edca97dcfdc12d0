"""When a reported clone is a known one, and when a stated branch is true."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

CCF_TOLERANCE = 0.15
LEAST_STUDY_CCF = 0.2


def study_clones_found(study, reported):
    """(found, counted), from two tables of CCF, clones by samples.

    Clones match one to one when they are within 0.15 in every sample. A study clone that is below
    0.2 everywhere is not counted.
    """
    counted = study[(study >= LEAST_STUDY_CCF).any(axis=1)]
    gaps = np.abs(counted.to_numpy()[:, None] - reported[study.columns].to_numpy())
    near = (gaps <= CCF_TOLERANCE).all(axis=2)
    return int(near[linear_sum_assignment(near, maximize=True)].sum()), len(counted)


def identities(found, reference):
    """The reference clone that each found clone stands for, from two series of clones by mutation.

    A found clone claims the reference clone that gives it the most mutations. When several claim
    the same, it goes to the one that has the most of them, and the others are spurious. Mutations
    with no reference clone vote as clone 0, so a clone made of artefacts is spurious too.
    """
    shared = pd.crosstab(found, reference.reindex(found.index).fillna(0).astype(int))
    claims = pd.DataFrame({"on": shared.idxmax(axis=1), "votes": shared.max(axis=1)})
    claims = claims[(claims.index > 1) & (claims["on"] > 1)]
    holders = claims.sort_values("votes", ascending=False, kind="stable").drop_duplicates("on")
    return {1: 1} | holders["on"].to_dict()


def true_branches(identity, true_parents):
    """The (clone, parent) pairs that are true, in the found clones' numbers.

    The true tree is first cut down to the clones that were found: a clone's true parent is its
    nearest ancestor that some found clone stands for. Missing a clone is thus no fault of a
    branch, while every branch to or from a spurious clone is false.
    """
    stands_for = {true: found for found, true in identity.items()}
    branches = set()
    for true, found in stands_for.items():
        ancestor = true_parents[true - 1]
        while ancestor and ancestor not in stands_for:
            ancestor = true_parents[ancestor - 1]
        if ancestor:
            branches.add((found, stands_for[ancestor]))
    return branches


def branch_spreads(fits):
    """By branch, the range of its probability over fits of one patient.

    Each fit is its clones by mutation, and its table of edges. Clones are matched to the first
    fit's. A fit that lacks a branch, or one of its clones, gives it 0.
    """
    stated = []
    for number, (clones, edges) in enumerate(fits):
        same = identities(clones, fits[0][0])
        names = {c: str(same.get(c, f"{c} of fit {number}")) for c in {*edges.clone, *edges.parent}}
        branches = edges.parent.map(names) + " > " + edges.clone.map(names)
        stated.append(edges.probability.set_axis(branches))
    table = pd.concat(stated, axis=1, sort=True).fillna(0)
    return table.max(axis=1) - table.min(axis=1)
