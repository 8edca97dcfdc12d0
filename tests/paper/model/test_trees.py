"""Subtrees, and the reference's own prior on trees."""

import math

import numpy as np
import pytest

from sifa_cli.paper.model.trees import subtrees
from tests.reference.trees import inherits, tree_prior


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_subtrees_of_every_tree(k):
    trees = list(tree_prior(k, 0))
    assert len(trees) == k ** (k - 2)  # Cayley's formula
    wanted = [[inherits(tree, clone) for clone in range(k)] for tree in trees]
    np.testing.assert_array_equal(subtrees(np.array(trees)), wanted)


def test_the_prior_of_a_tree_falls_with_the_sizes_of_its_subtrees():
    for tree, chance in tree_prior(5, 0).items():
        sizes = subtrees(np.array(tree)).sum(axis=1)[1:]
        assert chance == pytest.approx(1 / math.factorial(4) / sizes.prod())
