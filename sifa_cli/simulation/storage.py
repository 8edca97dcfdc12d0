"""A simulated patient's folder, and a public benchmark's."""

from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.simulation.truth import CNV_KINDS, Answer, SimulatedPatient, Truth
from sifa_cli.workdir.files import read_table, write_table

_COUNTS = "counts.tsv"
_CLONES = "truth_clones.tsv"
_MUTATIONS = "truth_mutations.tsv"
_SEGMENTS = "truth_segments.tsv"
_SAMPLES = "truth_samples.tsv"
_CALLS = "truth_calls.tsv"
_TREE = "truth_tree.tsv"
_CELLULARITY = "truth_cellularity.tsv"
_REMEDY = (
    f"Give --truth a folder that `sifa simulate` wrote, or one with {_MUTATIONS} "
    f"(mutation_id, clone) and, if it is known, {_TREE} (clone, parent; 0 for normal cells)."
)


def write_patient(folder: Path, patient: SimulatedPatient) -> Path:
    """Write the truth and the counts, and return the path of the counts."""
    if (folder / _COUNTS).exists() and not (folder / _CLONES).exists():
        raise SifaError(
            f"{folder / _COUNTS} exists and was not simulated. Choose another folder with -o."
        )
    truth = patient.truth
    k, n_samples = truth.fractions.shape
    clones = {
        "clone": np.repeat(np.arange(1, k + 1), n_samples),
        "parent": np.repeat(truth.parents, n_samples),
        "sample_id": truth.samples * k,
        "fraction": truth.fractions.ravel(),
    }
    write_table(folder / _CLONES, pd.DataFrame(clones))
    write_table(folder / _MUTATIONS, truth.mutations)
    write_table(folder / _SEGMENTS, patient.segments)
    for name, table in ((_SAMPLES, patient.samples), (_CALLS, patient.calls)):
        if table is None:
            (folder / name).unlink(missing_ok=True)  # an earlier patient's
        else:
            write_table(folder / name, table)
    write_table(folder / _COUNTS, patient.counts.long_table())
    return folder / _COUNTS


def read_truth_or_answer(folder: Path) -> Truth | Answer:
    """Only the simulator's layout has `mutant_copies`, and counts the normal cells as clone 1."""
    mutations = read_table(folder / _MUTATIONS, {"mutation_id": str, "clone": float}, _REMEDY)
    if "mutant_copies" in mutations or (folder / _CLONES).exists():
        return read_truth(folder)
    clones = mutations.set_index("mutation_id")["clone"].dropna()
    if clones.empty or clones.index.has_duplicates or not ((clones >= 1) & (clones % 1 == 0)).all():
        raise SifaError(
            f"{folder / _MUTATIONS} must give each mutation once, with a clone numbered from 1, "
            "or NA if it has no answer."
        )
    clones = clones.astype(int)
    return Answer(clones, _read_tree(folder / _TREE, clones), _read_cellularity(folder, clones))


def _read_tree(path: Path, clones: pd.Series) -> dict[int, int] | None:
    if not path.exists():
        return None
    table = read_table(path, {"clone": int, "parent": int}, _REMEDY)
    parents = dict(zip(table["clone"].tolist(), table["parent"].tolist(), strict=True))
    rooted = {0}
    while children := {c for c, parent in parents.items() if parent in rooted} - rooted:
        rooted |= children
    if len(rooted) != len(table) + 1 or not clones.isin(rooted).all():
        raise SifaError(f"{path} is not one tree of all the clones in {_MUTATIONS}. {_REMEDY}")
    return parents


def _read_cellularity(folder: Path, clones: pd.Series) -> pd.DataFrame | None:
    path = folder / _CELLULARITY
    if not path.exists():
        return None
    table = read_table(path, {"clone": int, "sample_id": str, "cellularity": float}, _REMEDY)
    cellularity = table.pivot_table("cellularity", "clone", "sample_id")
    if cellularity.empty or cellularity.reindex(clones.unique()).isna().any(axis=None):
        raise SifaError(f"{path} must give every clone in every sample. Complete or remove it.")
    return cellularity


def read_truth(folder: Path) -> Truth:
    """Also reads the paper's own truth files, which lack `cnv_kind` and `mutant_change`."""
    clones = read_table(
        folder / _CLONES,
        {"clone": int, "parent": int, "sample_id": str, "fraction": float},
        _REMEDY,
    )
    columns = {"mutation_id": str, "clone": int, "mutant_copies": int}
    mutations = read_table(folder / _MUTATIONS, columns, _REMEDY)
    if "cnv_clone" in mutations:
        columns |= {"cnv_clone": int, "cnv_change": int}
        mutations = read_table(folder / _MUTATIONS, columns, _REMEDY)
        if "cnv_kind" not in mutations:
            kinds = np.array(["neutral", "gain", "loss"])[np.sign(mutations["cnv_change"])]
            mutations = mutations.assign(cnv_kind=kinds, mutant_change=0)

    samples = tuple(clones["sample_id"].unique())
    parents = tuple(clones.groupby("clone")["parent"].first().tolist())
    k = len(parents)
    cells = pd.MultiIndex.from_product([range(1, k + 1), samples])
    fractions = clones.groupby(["clone", "sample_id"])["fraction"].sum().reindex(cells)
    if not (
        fractions.notna().all()
        and all(0 < parent < clone for clone, parent in enumerate(parents[1:], start=2))
        and mutations.filter(["clone", "cnv_clone"]).isin(range(k + 1)).all(axis=None)
        and mutations.filter(["cnv_kind"]).isin(CNV_KINDS).all(axis=None)
        and (mutations["clone"] > 1).any()
    ):
        raise SifaError(f"{folder / _CLONES} and {_MUTATIONS} do not describe one tree. {_REMEDY}")
    return Truth(parents, samples, fractions.to_numpy().reshape(k, len(samples)), mutations)
