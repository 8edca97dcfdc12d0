"""A simulated patient's folder."""

from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.simulation.truth import CNV_KINDS, SimulatedPatient, Truth
from sifa_cli.workdir.files import read_table, write_table

_COUNTS = "counts.tsv"
_CLONES = "truth_clones.tsv"
_MUTATIONS = "truth_mutations.tsv"
_SEGMENTS = "truth_segments.tsv"
_REMEDY = "Give --truth a folder that `sifa simulate` wrote."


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
    write_table(folder / _COUNTS, patient.counts.long_table())
    return folder / _COUNTS


def read_truth(folder: Path) -> Truth:
    """Also reads the paper's own truth files, which lack `cnv_kind` and `mutant_change`."""
    clones = read_table(
        folder / _CLONES,
        {"clone": int, "parent": int, "sample_id": str, "fraction": float},
        _REMEDY,
    )
    numbers = dict.fromkeys(["clone", "mutant_copies", "cnv_clone", "cnv_change"], int)
    mutations = read_table(folder / _MUTATIONS, {"mutation_id": str, **numbers}, _REMEDY)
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
        and mutations[["clone", "cnv_clone"]].isin(range(k + 1)).all(axis=None)
        and mutations["cnv_kind"].isin(CNV_KINDS).all()
        and (mutations["clone"] > 1).any()
    ):
        raise SifaError(f"{folder / _CLONES} and {_MUTATIONS} do not describe one tree. {_REMEDY}")
    return Truth(parents, samples, fractions.to_numpy().reshape(k, len(samples)), mutations)
