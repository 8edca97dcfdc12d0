"""Each move on the tree, and on the number of clones, visits states as the joint density says."""

import itertools
from collections import Counter
from functools import cache

import numpy as np
import pytest
from scipy.special import gammaln, softmax

from sifa_cli.inference.phylogeny import Phylogeny
from sifa_cli.model import joint
from tests.reference.default import clones
from tests.reference.default.patients import data_of, parameters_of, reads_of, state_of

ALT, DEPTH = np.array([[5, 4], [3, 1], [2, 3], [1, 0]]), 12
BACKGROUND = 0.2


@cache
def patient():
    return data_of(reads_of(ALT, DEPTH))


def phylogeny_of(parents, label, spare=0):
    data = patient()
    parameters = parameters_of(data, parents, np.full((len(parents) - 1, 2), 0.1), BACKGROUND)
    state = state_of(data, parameters, label)
    return state, Phylogeny(state, spare)


def log_posterior(parents, label):
    """The joint density, with the fractions and the clones' weights summed out."""
    state, phylogeny = phylogeny_of(parents, label)
    label, n_clones = np.array(label), len(parents) - 1
    # The messages include the prior of the tree's shape, which the joint density has too.
    of_reads = phylogeny.log_evidence() - np.log(clones.tree_weight(parents, 1.0))
    sizes, in_clones = state.sizes, (label > 0).sum()
    of_labels = gammaln(sizes[1:] + 1).sum() - gammaln(in_clones)
    of_labels += (in_clones - n_clones) * np.log(1 - BACKGROUND)
    weights = state.parameters.background_weights
    others = np.log(np.exp(state.features()[1][label == 0, : len(weights)].astype(float)) @ weights)
    return of_reads + of_labels + others.sum() + joint.log_tree(patient(), np.array(parents), sizes)


def distance(visited, states, logs):
    """In total variation."""
    counts = Counter(visited)
    assert counts.keys() <= set(states)
    return np.abs([counts[one] / len(visited) for one in states] - softmax(logs)).sum() / 2


MOVES = {
    "subtrees": lambda tree, clone: tree.regraft(clone, clone < 0),
    "single clones": lambda tree, clone: tree.regraft(clone, clone > 0),
    # Swaps keep a tree's shape more often than not, so they need help to reach all trees.
    "swaps": lambda tree, clone: (
        tree.swap(np.tile(clone, 6)),
        tree.regraft(clone[:1], clone[:1] < 0),
    ),
}


@pytest.mark.parametrize("move", MOVES)
def test_a_move_on_the_tree_keeps_the_posterior(move):
    trees, label = clones.all_trees(5), [1, 2, 3, 4]
    phylogeny, rng, visited = phylogeny_of(trees[0], label)[1], np.random.default_rng(0), []
    for _ in range(12_000):
        MOVES[move](phylogeny, rng.integers(1, 5, 3))
        visited.append(tuple(phylogeny.parents.tolist()))
    logs = np.array([log_posterior(tree, label) for tree in trees])
    assert distance(visited, trees, logs) < 0.05
    assert distance(visited, trees, logs / 1.5) > 0.08, "the test cannot tell posteriors apart"


def test_splits_merges_births_and_deaths_keep_the_posterior_of_the_partition():
    def named(label):
        """Clones by their first locus."""
        names = {0: 0}
        return tuple(names.setdefault(one, len(names)) for one in label)

    partitions = sorted({named(one) for one in itertools.product(range(5), repeat=4)})[1:]
    logs = [
        np.logaddexp.reduce([log_posterior(tree, one) for tree in clones.all_trees(max(one) + 1)])
        for one in partitions
    ]
    state, phylogeny = phylogeny_of((-1, 0), [1, 1, 1, 1], spare=5)
    label, weights, visited = state.drawn.label, state.parameters.background_weights, []
    for _ in range(12_000):
        phylogeny.split_and_merge(label, state.features()[1], weights, 20)
        on_tree = np.flatnonzero(phylogeny.parents >= 0)
        phylogeny.regraft(on_tree, on_tree > 0)
        visited.append(named(label.tolist()))
    assert distance(visited, partitions, logs) < 0.04
    tilted = logs + 0.4 * np.max(partitions, axis=1)
    assert distance(visited, partitions, tilted) > 0.08, "the test cannot tell priors of K apart"
