"""The inputs of fishplot and timescape, which draw clones over time."""

from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.results.colours import clone_colour
from sifa_cli.results.patient import Floats, Patient, Tree
from sifa_cli.workdir.files import write_table

# fishplot checks sums with no tolerance. Multiples of 1/64 are exact both in binary and in six
# decimals, so they add up in R just as they do here.
STEPS_PER_PERCENT = 64


def write_fishplot(patient: Patient, folder: Path, order: list[int]) -> list[Path]:
    percentages = nested_percentages(patient.tree, patient.by_clone("fraction")[:, order])
    clones = patient.tumour_clones
    tables = {
        "frac_table": pd.DataFrame(percentages[1:], columns=[patient.samples[t] for t in order]),
        "clones": pd.DataFrame(
            {
                "clone": clones,
                "parent_row": [patient.tree.parent[clone] - 1 for clone in clones],
                "colour": map(clone_colour, clones),
            }
        ),
    }
    return _write_tables(folder / "fishplot", tables)


def nested_percentages(tree: Tree, fractions: Floats) -> Floats:
    """Cellularity (clone, sample) in percent, rounded so that children never exceed a parent.

    No clone is rounded to nothing, because fishplot refuses one that vanishes and returns.
    """
    whole = 100 * STEPS_PER_PERCENT
    steps = np.maximum(np.round(fractions * whole), 1)
    steps[steps.argmax(axis=0), np.arange(steps.shape[1])] += whole - steps.sum(axis=0)
    nested = [steps[np.array(tree.subtree(clone)) - 1].sum(axis=0) for clone in tree.parent]
    return np.array(nested) / STEPS_PER_PERCENT


def write_timescape(patient: Patient, folder: Path, order: list[int]) -> list[Path]:
    """Normal cells stay in as the root: timescape allows one, and a tumour may have two."""
    clones = patient.clones
    tables = {
        "clonal_prev": pd.DataFrame(
            {
                "timepoint": [patient.samples[column] for column in order for _ in clones],
                "clone_id": clones * len(order),
                "clonal_prev": patient.by_clone("fraction")[:, order].T.ravel().round(6),
            }
        ),
        "tree_edges": pd.DataFrame(
            {"source": [patient.tree.parent[clone] for clone in clones[1:]], "target": clones[1:]}
        ),
        "clone_colours": pd.DataFrame({"clone_id": clones, "colour": map(clone_colour, clones)}),
    }
    return _write_tables(folder / "timescape", tables)


def _write_tables(folder: Path, tables: dict[str, pd.DataFrame]) -> list[Path]:
    paths = [folder / f"{name}.tsv" for name in tables]
    for path, table in zip(paths, tables.values(), strict=True):
        write_table(path, table)
    return paths
