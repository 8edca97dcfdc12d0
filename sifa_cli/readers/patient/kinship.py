"""Whether separately called samples share enough mutations to be one patient's."""

import numpy as np
from numpy.typing import NDArray

from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError
from sifa_cli.readers.reading import Reading
from sifa_cli.text.words import listed

# Two patients may share a hotspot such as KRAS G12D, and in whole genomes some artefacts.
_MOST_BY_CHANCE = 2
_LEAST_SHARE = 0.02  # of the smaller sample's mutations
_SURE_SHARE = 0.25
_ENOUGH_TO_TELL = 5  # mutations outside the largest group


def check_one_patient(
    source: str, counts: Counts, reading: Reading, *, may_be_cohort: bool
) -> None:
    """Refuse unrelated samples in a file that may hold a cohort, and otherwise warn of them."""
    groups = _related_groups(counts.observed)
    if len(groups) < 2:
        return
    sizes = [counts.observed[:, group].any(axis=1).sum() for group in groups]
    names = [listed([counts.samples[column] for column in group], most=3) for group in groups]
    found = (
        f"fall into {len(groups):,} groups that share almost no mutations: "
        f"{listed([f'({name})' for name in names], most=5)}"
    )
    if may_be_cohort and sum(sizes) - max(sizes) >= _ENOUGH_TO_TELL:
        raise SifaError(
            f"{source} seems to hold several patients, as its samples {found}. Give --patient "
            "the start of one patient's sample names, or list the samples with --samples."
        )
    reading.warn(
        "unrelated-samples",
        f"The samples {found}. Check that they are one patient's and on one genome build; "
        "--patient or --samples chooses among them.",
    )


def _related_groups(called: NDArray[np.bool_]) -> list[list[int]]:
    if called.all(axis=1).mean() >= _SURE_SHARE:
        return [list(range(called.shape[1]))]
    from scipy.sparse.csgraph import connected_components

    matrix = called.astype(np.float32)
    shared = matrix.T @ matrix
    share = shared / np.minimum.outer(shared.diagonal(), shared.diagonal())
    related = (share >= _SURE_SHARE) | ((shared > _MOST_BY_CHANCE) & (share >= _LEAST_SHARE))
    n_groups, group = connected_components(related, directed=False)
    return [np.flatnonzero(group == number).tolist() for number in range(n_groups)]
