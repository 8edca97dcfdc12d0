"""Which overlap between clusters is charged for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.model.overlap import CHARGE, likeness
from tests.reference.default.patients import even_mixture, likelihood_of

LARGE = np.full(2, 1e5)
ALT = np.random.default_rng(1).binomial(40, [0.3, 0.2], (30, 2))
READS, MIXTURE = likelihood_of(ALT, 40 - ALT), even_mixture(np.array([[0.7, 0.5], [0.4, 0.4]]))


def between(first, second, sizes=LARGE):
    return likeness(np.column_stack([first, second]), sizes)[0, 1]


def test_only_large_clusters_at_a_modest_ratio_are_alike():
    assert between([0.6, 0.4], [0.4, 0.4]) > 0.9
    assert between([0.6, 0.4], [0.6, 0.0]) < 0.05
    assert between([0.6, 0.4], [0.4, 0.4], np.full(2, 10.0)) < 0.05
    assert between([0.6, 0.002], [0.6, 0.0]) > 0.9  # a trace may be error


@given(st.integers(0, 1000), st.floats(0.01, 1))
def test_likeness_is_mutual_and_the_same_at_any_purity(seed, purity):
    rng = np.random.default_rng(seed)
    cellularity, sizes = rng.random((3, 4)) * (rng.random((3, 4)) < 0.7), rng.uniform(1, 2000, 4)
    alike = likeness(cellularity, sizes)
    assert alike == pytest.approx(alike.T)
    assert alike == pytest.approx(likeness(purity * cellularity, sizes), abs=1e-4)


def test_clusters_that_are_not_alike_are_left_as_they_are():
    sums = READS.weigh(MIXTURE, alike=np.eye(2))
    assert sums.charge == 0
    assert sums.chances == pytest.approx(READS.weigh(MIXTURE).chances, abs=1e-6)


def test_clusters_that_are_wholly_alike_pay_for_all_their_entropy():
    sums, plain = READS.weigh(MIXTURE, alike=np.ones((2, 2))), READS.weigh(MIXTURE).chances
    sharpened = plain ** (1 / (1 - CHARGE))
    assert sums.chances == pytest.approx(sharpened / sharpened.sum(axis=1, keepdims=True), abs=1e-5)
    assert sums.charge == pytest.approx(CHARGE * sums.entropy.sum(), rel=1e-3)
