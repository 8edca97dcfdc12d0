"""How near a fit is to the truth (Section 3.2)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment

from sifa_cli.errors import SifaError
from sifa_cli.posterior.agreement import adjusted_rand_index, contingency, rand_index
from sifa_cli.simulation.truth import NO_CLONE, Answer, Truth, effect_chances

_LEAST_VAF = 1e-3  # so that one erroneous read does not rule a clone out


@dataclass(frozen=True)
class Evaluation:
    """Only the mutations that have a true clone count. None marks what the truth cannot score."""

    rand_index: float
    rand_ceiling: float | None  # of the best guess, given the true tree, fractions and simple CNVs
    cellularity_error: float | None  # mean absolute, against the cellularity of the true clone
    true_k: int
    found_k: int
    tree_match: bool | None
    n_mutations: int
    true_clone_of: dict[int, int]  # found clone to true clone, one to one, by shared mutations
    ari: float
    ancestry: float | None


def compare(truth: Truth | Answer, clones: pd.DataFrame, mutations: pd.DataFrame) -> Evaluation:
    """Score the tables `clones` and `mutations` of a fit's results."""
    if isinstance(truth, Answer):
        return _score(truth, 0, clones, mutations)
    real = truth.mutations[truth.mutations["clone"] != NO_CLONE]
    answer = Answer(
        real.set_index("mutation_id")["clone"],
        dict(enumerate(truth.parents[1:], start=2)),
        pd.DataFrame(truth.cellularity, range(1, len(truth.parents) + 1), list(truth.samples)),
    )
    scores = _score(answer, 1, clones, mutations)
    if not truth.has_simple_genome:
        return scores
    cells = _cells_of(mutations, answer.clones.index, truth.samples)
    ref_reads, alt_reads = (_matrix(cells[f"{a}_counts"], len(real)) for a in ("ref", "alt"))
    best_guess = _best_guess(truth, real, ref_reads, alt_reads)
    return replace(scores, rand_ceiling=rand_index(real["clone"], best_guess))


def _score(
    answer: Answer, normal: int, clones: pd.DataFrame, mutations: pd.DataFrame
) -> Evaluation:
    """`normal` is the answer's number for the normal cells."""
    true_clones = answer.clones.to_numpy()
    samples = mutations["sample_id"][:1] if answer.cellularity is None else answer.cellularity
    cells = _cells_of(mutations, answer.clones.index, tuple(samples))
    found_clones = _matrix(cells["clone"], len(true_clones))[:, 0].astype(int)
    tumour = clones[clones["clone"] > 1].drop_duplicates("clone")
    found_parents = dict(zip(tumour["clone"].tolist(), tumour["parent"].tolist(), strict=True))

    true_labels, found_labels = sorted(answer.parents or set(true_clones)), sorted(found_parents)
    shared = pd.crosstab(found_clones, true_clones)
    shared = shared.reindex(index=found_labels, columns=true_labels, fill_value=0)
    matches = zip(*linear_sum_assignment(shared, maximize=True), strict=True)
    true_clone_of = {1: normal} | {found_labels[a]: int(true_labels[b]) for a, b in matches}

    tree_match = ancestry = error = None
    if answer.parents is not None:
        tree_match = len(found_parents) == len(answer.parents) and answer.parents == {
            true_clone_of[clone]: true_clone_of[parent] for clone, parent in found_parents.items()
        }
        ancestry = ancestry_score(true_clones, answer.parents, found_clones, found_parents)
    if answer.cellularity is not None:
        found = _matrix(cells["cellularity"], len(true_clones))
        error = float(np.abs(found - answer.cellularity.loc[true_clones].to_numpy()).mean())
    return Evaluation(
        rand_index=rand_index(true_clones, found_clones),
        rand_ceiling=None,
        cellularity_error=error,
        true_k=len(true_labels) + 1,
        found_k=len(found_labels) + 1,
        tree_match=tree_match,
        n_mutations=len(true_clones),
        true_clone_of=true_clone_of,
        ari=adjusted_rand_index(true_clones, found_clones),
        ancestry=ancestry,
    )


def ancestry_score(
    true_clones: ArrayLike,
    true_parents: Mapping[int, int],
    found_clones: ArrayLike,
    found_parents: Mapping[int, int],
) -> float:
    """The F-score over ordered pairs of mutations whose first's clone is above the second's.

    It is 1 when neither tree has such a pair.
    """
    table, true_labels, found_labels = contingency(true_clones, found_clones)
    true_above = _strict_ancestors(true_labels, true_parents)
    found_above = _strict_ancestors(found_labels, found_parents)
    true_sizes, found_sizes = table.sum(axis=1), table.sum(axis=0)
    in_both = np.sum(table * (true_above @ table @ found_above.T))
    in_each = true_sizes @ true_above @ true_sizes + found_sizes @ found_above @ found_sizes
    return float(2 * in_both / in_each) if in_each else 1.0


def _strict_ancestors(labels: list[int], parents: Mapping[int, int]) -> NDArray[np.bool_]:
    """[a, b] is true when labels[a] is above labels[b]. Normal cells are above nothing."""
    above = np.zeros((len(labels), len(labels)), dtype=bool)
    for column, label in enumerate(labels):
        line = [label]
        while line[-1] in parents and parents[line[-1]] not in line:
            line.append(parents[line[-1]])
        above[:, column] = np.isin(labels, line[1:-1])
    return above


def _matrix(cells: pd.Series, n_loci: int) -> NDArray[np.float64]:
    return cells.fillna(0).to_numpy(float).reshape(n_loci, -1)


def _cells_of(mutations: pd.DataFrame, ids: pd.Index, samples: tuple[str, ...]) -> pd.DataFrame:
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
