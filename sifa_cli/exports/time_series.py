"""The inputs of fishplot and timescape, which draw clones over time."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.results.colours import clone_colour
from sifa_cli.results.patient import Floats, Patient, Tree
from sifa_cli.workdir.files import write_table

logger = logging.getLogger(__name__)

# fishplot checks sums with no tolerance. Multiples of 1/4096 are exact both in binary and in twelve
# decimals, so they add up in R just as they do here.
STEPS_PER_PERCENT = 4096
TIMESCAPE_ORIGIN = "T0"  # timescape adds a time point of this name, in place of any that has it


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
    return tree.with_descendants(steps) / STEPS_PER_PERCENT


def write_timescape(patient: Patient, folder: Path, order: list[int]) -> list[Path]:
    """Normal cells stay in as the root: timescape allows one, and a tumour may have two."""
    clones = patient.clones
    tables = {
        "clonal_prev": pd.DataFrame(
            {
                "timepoint": [name for name in _time_points(patient, order) for _ in clones],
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


def _time_points(patient: Patient, order: list[int]) -> list[str]:
    names = [patient.samples[column] for column in order]
    if TIMESCAPE_ORIGIN in names:
        stand_in = f"{TIMESCAPE_ORIGIN}_sample"
        while stand_in in (name.replace(" ", "_") for name in names):  # as timescape compares them
            stand_in += "_"
        names[names.index(TIMESCAPE_ORIGIN)] = stand_in
        logger.warning(
            "timescape erases a time point named %s, so that sample is written as %s.",
            *(TIMESCAPE_ORIGIN, stand_in),
        )
    return names


def _write_tables(folder: Path, tables: dict[str, pd.DataFrame]) -> list[Path]:
    paths = [folder / f"{name}.tsv" for name in tables]
    for path, table in zip(paths, tables.values(), strict=True):
        write_table(path, table)
    return paths
