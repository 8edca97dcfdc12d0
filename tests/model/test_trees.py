"""Subtrees, and the reference's own prior on trees."""

import math

import numpy as np
import pytest

from sifa_cli.model.trees import (
    cellularities,
    count_trees,
    edge_probabilities,
    renumbered,
    subtrees,
    top_down_order,
)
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


def test_cellularities_follow_each_draws_own_tree():
    trees = np.array(list(tree_prior(5, 0))).reshape(5, 25, 5)
    fractions = np.random.default_rng(1).dirichlet(np.ones(5), (5, 25, 3))
    wanted = fractions @ subtrees(trees).swapaxes(-1, -2)
    np.testing.assert_allclose(cellularities(trees, fractions), wanted)
    np.testing.assert_allclose(cellularities(trees[2, 7], fractions[2, 7]), wanted[2, 7])


def test_top_down_numbers_put_parents_first_and_then_larger_siblings():
    parents = np.array([-1, 3, 3, 0, 1])
    old = top_down_order(parents, sizes=np.array([0, 5, 9, 1, 20]))
    assert old.tolist() == [0, 3, 2, 1, 4]
    assert renumbered(parents, old).tolist() == [-1, 0, 1, 1, 3]


def test_trees_and_edges_are_counted_with_more_clones_than_a_byte_holds():
    chain, other = np.arange(250) - 1, np.append(np.arange(249) - 1, 200)
    draws = np.array([[other, chain, chain, chain]])
    trees, probabilities, rank = count_trees(draws)
    np.testing.assert_array_equal(trees, [chain, other])
    assert (probabilities.tolist(), rank.tolist()) == ([0.75, 0.25], [[1, 0, 0, 0]])
    edges = edge_probabilities(draws)
    assert (edges[249, 248], edges[249, 200], edges[100, 99], edges[0].sum()) == (0.75, 0.25, 1, 0)
