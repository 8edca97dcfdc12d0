"""How near a fit is to the truth (Section 3.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment

from sifa_cli.errors import SifaError
from sifa_cli.simulation.truth import ARTEFACT, Truth, effect_chances

_LEAST_VAF = 1e-3  # so that one erroneous read does not rule a clone out


@dataclass(frozen=True)
class Evaluation:
    """Artefacts have no true clone, and count in none of these."""

    rand_index: float
    rand_ceiling: float  # of the best guess from the reads, given the true tree, fractions and CNVs
    cellularity_error: float  # mean absolute, against the cellularity of the true clone
    true_k: int
    found_k: int
    tree_match: bool
    n_mutations: int
    true_clone_of: dict[int, int]  # found clone to true clone, one to one, by shared mutations


def compare(truth: Truth, clones: pd.DataFrame, mutations: pd.DataFrame) -> Evaluation:
    """Score the tables `clones` and `mutations` of a fit's results."""
    real = truth.mutations[truth.mutations["clone"] != ARTEFACT]
    cells = _cells_of(mutations, real["mutation_id"], truth.samples)

    def matrix(column: str) -> NDArray[np.float64]:
        return cells[column].fillna(0).to_numpy(float).reshape(len(real), len(truth.samples))

    true_clones, found_clones = real["clone"].to_numpy(), matrix("clone")[:, 0].astype(int)
    found_parents = clones.groupby("clone")["parent"].first().to_dict()
    true_k, found_k = len(truth.parents), len(found_parents)
    shared = _contingency(found_clones, true_clones, (found_k + 1, true_k + 1))[2:, 2:]
    rows, columns = linear_sum_assignment(shared, maximize=True)
    true_clone_of = {1: 1} | {int(a) + 2: int(b) + 2 for a, b in zip(rows, columns, strict=True)}
    tree_match = true_k == found_k and all(
        true_clone_of.get(parent, 0) == truth.parents[true_clone_of[clone] - 1]
        for clone, parent in found_parents.items()
    )
    best_guess = _best_guess(truth, real, matrix("ref_counts"), matrix("alt_counts"))
    errors = np.abs(matrix("cellularity") - truth.cells_from(true_clones))
    return Evaluation(
        rand_index=rand_index(true_clones, found_clones),
        rand_ceiling=rand_index(true_clones, best_guess),
        cellularity_error=float(errors.mean()),
        true_k=true_k,
        found_k=found_k,
        tree_match=tree_match,
        n_mutations=len(real),
        true_clone_of=true_clone_of,
    )


def rand_index(first: ArrayLike, second: ArrayLike) -> float:
    """The share of pairs that two labellings both join or both part."""
    rows, columns = (np.unique(labels, return_inverse=True)[1] for labels in (first, second))
    table = _contingency(rows, columns, (rows.max() + 1, columns.max() + 1))

    def pairs(sizes: NDArray[np.int64]) -> int:
        return int(np.sum(sizes * (sizes - 1) // 2))

    disputed = pairs(table.sum(axis=0)) + pairs(table.sum(axis=1)) - 2 * pairs(table)
    return 1 - disputed / max(pairs(table.sum()), 1)


def _contingency(
    rows: NDArray[np.int64], columns: NDArray[np.int64], shape: tuple[int, int]
) -> NDArray[np.int64]:
    return np.bincount(rows * shape[1] + columns, minlength=shape[0] * shape[1]).reshape(shape)


def _cells_of(mutations: pd.DataFrame, ids: pd.Series, samples: tuple[str, ...]) -> pd.DataFrame:
    """The rows of `mutations` for `ids`, locus by locus, with the samples in order."""
    wanted = pd.MultiIndex.from_product([ids, samples])
    rows = pd.MultiIndex.from_frame(mutations[["mutation_id", "sample_id"]]).get_indexer(wanted)
    if (rows < 0).any():
        mutation, sample = wanted[int(rows.argmin())]
        raise SifaError(
            f"The results lack mutation {mutation} in sample {sample}, which the truth has. "
            "Give --truth the folder of the patient that was fitted, with all its samples."
        )
    return mutations.iloc[rows]


def _best_guess(
    truth: Truth, loci: pd.DataFrame, ref_reads: NDArray[np.float64], alt_reads: NDArray[np.float64]
) -> NDArray[np.int64]:
    """Each locus's most probable clone when everything else is known."""
    changed = truth.cells_from(loci["cnv_clone"].to_numpy())
    total = truth.total_copies()[loci.index]
    sizes = np.bincount(loci["clone"], minlength=len(truth.parents) + 1)
    log_posterior = np.full((len(sizes), len(loci)), -np.inf)
    for clone in np.flatnonzero(sizes):
        chances = effect_chances(truth.parents, int(clone), loci)
        for effect in (-1, 0, 1):
            rows = chances[:, effect + 1] > 0
            vaf = (truth.cellularity[clone - 1] + effect * changed[rows]) / total[rows]
            vaf = vaf.clip(_LEAST_VAF, 1 - _LEAST_VAF)
            fit = (alt_reads[rows] * np.log(vaf) + ref_reads[rows] * np.log1p(-vaf)).sum(axis=1)
            prior = np.log(sizes[clone] * chances[rows, effect + 1])
            log_posterior[clone, rows] = np.logaddexp(log_posterior[clone, rows], fit + prior)
    return log_posterior.argmax(axis=0)
