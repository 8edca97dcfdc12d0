"""The clustering that stands for the draws, against every partition of a few loci."""

import itertools

import numpy as np
import pytest
from scipy.special import entr

from sifa_cli.posterior.agreement import contingency
from sifa_cli.posterior.partitions import Clusterings


def expected_loss(clusters, labels):
    tables = [contingency(clusters, row)[0] / len(clusters) for row in labels]
    losses = [
        1.5 * entr(t).sum() - 0.5 * entr(t.sum(0)).sum() - entr(t.sum(1)).sum() for t in tables
    ]
    mutual = [t.argmax(0)[t.argmax(1)] == np.arange(len(t)) for t in tables]
    n_unsupported = (np.mean(mutual, axis=0) < 0.5).sum()
    return len(clusters) * np.mean(losses) + 2 * np.log(len(clusters)) * n_unsupported


@pytest.mark.parametrize("seed", range(5))
def test_the_best_clustering_has_the_least_expected_loss(seed):
    rng = np.random.default_rng(seed)
    labels = np.where(rng.random((12, 5)) < 0.3, rng.integers(1, 4, (12, 5)), [1, 1, 2, 2, 3])
    found = Clusterings(labels)
    least = min(
        expected_loss((1, *rest), labels) for rest in itertools.product([1, 2, 3, 4], repeat=4)
    )
    # The search is local, and its steps do not see the charge for a cluster that most draws lack.
    assert least - 1e-6 < found.loss(found.best_k) < least + 0.1
    for k in range(2, 7):
        assert len(set(found.of(k)) - {0}) == k - 1
        assert found.loss(k) == pytest.approx(expected_loss(found.of(k), labels))


def test_a_clone_that_each_draw_cuts_at_random_is_one_cluster():
    halves = np.random.default_rng(0).integers(1, 3, (30, 200))
    found = Clusterings(np.hstack([halves, np.full((30, 3), 3)]))
    assert found.best_k == 3
    assert np.bincount(found.of(3)).tolist() == [0, 200, 3]


def test_loci_that_fit_either_of_two_clones_are_no_cluster_of_their_own():
    rng = np.random.default_rng(0)
    between = rng.integers(1, 4, (60, 1)).repeat(2, axis=1)
    found = Clusterings(np.hstack([np.tile(np.repeat([1, 2, 3], 100), (60, 1)), between]))
    assert found.best_k == 4
