"""`sifa simulate`: a patient whose truth is known."""

import logging
from pathlib import Path

from sifa_cli.aliases import PathLike
from sifa_cli.simulation.patients import paper_patient, random_patient
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.simulation.storage import write_patient
from sifa_cli.simulation.truth import SimulatedPatient

logger = logging.getLogger(__name__)


def simulate(
    folder: PathLike,
    design: str | Recipe | None = None,
    seed: int = 1,
    read_seed: int | None = None,
) -> SimulatedPatient:
    """Make a patient whose truth is known, and write counts.tsv and `truth_*.tsv`.

    Args:
        folder: Where to write them.
        design: The name of one of the paper's designs, or the `Recipe` of a random patient. None is
            the default recipe.
        seed: Fixes the tumour and its reads.
        read_seed: Sequences the tumour of `seed` again, with other reads.

    Returns:
        The patient, with its `counts` and its `truth`.
    """
    if isinstance(design, str):
        patient = paper_patient(design, seed if read_seed is None else read_seed)
    else:
        patient = random_patient(design, seed, read_seed)
    path = write_patient(Path(folder), patient)
    logger.info(
        "Simulated %s loci in %d samples, with the tree %s. Wrote %s and its truth_*.tsv.",
        f"{len(patient.counts.loci):,}",
        len(patient.counts.samples),
        ",".join(map(str, patient.truth.parents)),
        path,
    )
    return patient
