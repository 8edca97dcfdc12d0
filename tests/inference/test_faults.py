"""How much evidence it takes to call a cluster or a copy number a fault."""

from types import SimpleNamespace

import numpy as np
import pytest

from sifa_cli.inference.clustering.faults import is_small
from sifa_cli.inference.discovery.copies import by_segment


@pytest.mark.parametrize(
    ("sizes", "n_small"),
    [([900, 61, 39], 1), ([70, 17, 11, 7, 2], 2), ([12, 7, 4, 2], 1), ([2, 2], 0)],
    ids=["genome", "panel", "small panel", "all largest"],
)
def test_which_clusters_may_leave_the_tree(sizes, n_small):
    small = is_small(SimpleNamespace(sizes=np.array(sizes, float)))
    assert small.tolist() == [False] * (len(sizes) - n_small) + [True] * n_small


def test_one_locus_can_veto_a_change_of_a_call_but_cannot_carry_it():
    gains, segment = np.array([90, 0, 9, 9, -90, 9, 9.0]), np.array([0, 0, 1, 1, 2, 2, 2])
    alone, agreed, vetoed = by_segment(gains, segment, np.bincount(segment), True)
    assert alone == 0
    assert agreed > 8
    assert vetoed < -70
