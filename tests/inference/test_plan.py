"""The clusters of one K follow the draws in which K is free."""

from types import SimpleNamespace

import numpy as np

from sifa_cli.inference.plan import own_plan
from sifa_cli.posterior.partitions import Clusterings

USUAL = [1, 1, 1, 1, 2, 2, 2, 2, 0, 0]


def held_in(unusual):
    """The loci's clones in an `unusual` draw, by the two clusters that the other draws have."""
    labels = np.array([*[USUAL] * 9, unusual], np.int16)
    posterior = SimpleNamespace(
        labels=labels,
        draws=[SimpleNamespace(k=row.max() + 1) for row in labels],
        summarised=np.arange(10),
        summary_draws=np.arange(10),
        clusterings=Clusterings(labels),
        best_k=3,
        copy_clones_at=lambda _: [],
    )
    held = own_plan(posterior, 3).held
    held = np.where(held > 0, np.where(held == held[0, 0], 1, 2), held)
    assert held[0].tolist() == [1, 1, 1, 1, 2, 2, 2, 2, -1, -1]
    return held[-1].tolist()


def test_a_locus_follows_the_draw_whatever_its_clones_are_called():
    assert held_in([2, 2, 2, 1, 1, 1, 1, 0, 0, 2]) == [1, 1, 1, 2, 2, 2, 2, -1, -1, 1]


def test_a_draw_that_merges_or_splits_the_clusters_leaves_them_as_they_are():
    assert held_in([1, 1, 1, 1, 1, 1, 1, 1, 0, 0]) == [1, 1, 1, 1, 2, 2, 2, 2, -1, -1]
    assert held_in([1, 1, 3, 3, 2, 2, 2, 2, 0, 0]) == [1, 1, 1, 1, 2, 2, 2, 2, -1, -1]
