"""`sifa evaluate`: a fit against the truth of a simulated patient, or a published answer."""

import logging
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sifa_cli.aliases import PathLike
from sifa_cli.errors import SifaError
from sifa_cli.simulation.metrics import Evaluation, compare
from sifa_cli.simulation.storage import read_truth_or_answer
from sifa_cli.simulation.truth import Answer
from sifa_cli.workdir.files import read_table
from sifa_cli.workdir.paths import Workdir

logger = logging.getLogger(__name__)


def evaluate(workdir: PathLike, truth: PathLike) -> Evaluation:
    """Score the results of the last report against a known answer.

    Args:
        workdir: The patient's working directory.
        truth: The folder that `simulate` wrote, or one with a published answer in
            truth_mutations.tsv and, if the tree is known, truth_tree.tsv.

    Returns:
        The scores as attributes, such as `ari`, `ancestry` and `tree_match`. `sifa evaluate --help`
        defines them. One that the truth cannot give is None.
    """
    place = Workdir(workdir)
    remedy = f"Run `sifa report -w {place.root}` first."
    clones = read_table(place.result_table("clones"), {"clone": int, "parent": int}, remedy)
    numbers = dict.fromkeys(["ref_counts", "alt_counts", "clone", "cellularity"], float)
    mutations = read_table(
        place.result_table("mutations"),
        {"mutation_id": str, "chrom": str, "sample_id": str, **numbers},
        remedy,
    )
    if (
        clones.empty
        or mutations.empty
        or not clones["parent"][clones["clone"] > 1].isin(clones["clone"]).all()
        or mutations.duplicated(["mutation_id", "sample_id"]).any()
    ):
        raise SifaError(f"The tables in {place.results} are damaged. Repeat `sifa report`.")
    known = read_truth_or_answer(Path(truth))
    if isinstance(known, Answer):
        known = _among(known, mutations["mutation_id"])
    return compare(known, clones, mutations)


def _among(answer: Answer, fitted: pd.Series) -> Answer:
    """A study may have an answer for a few mutations that its counts lack."""
    is_fitted = answer.clones.index.isin(fitted)
    lacking = f"{(~is_fitted).sum():,} of the {len(is_fitted):,} mutations that have an answer"
    if is_fitted.mean() < 0.5:
        raise SifaError(
            f"The results lack {lacking}, such as {answer.clones.index[~is_fitted][0]}. "
            "Give --truth the folder of the patient that was fitted."
        )
    if not is_fitted.all():
        logger.warning("The results lack %s. They count in no score.", lacking)
    return replace(answer, clones=answer.clones[is_fitted])
