"""The residuals that the noise is learned from."""

import numpy as np
import pytest

from sifa_cli.inference.clustering.clusters import Problem, settle
from sifa_cli.inference.clustering.noise import residuals
from tests.reference.default.patients import DIPLOID, even_mixture, likelihood_of

CELLULARITY = np.array([[0.6, 0.42]])  # (sample, clone) so close that most loci are in doubt
N_LOCI, DEPTH = 1000, 100


@pytest.mark.parametrize("alleles", [DIPLOID, [(2, 0)]], ids=["diploid", "LOH"])
def test_binomial_reads_have_a_variance_of_one_whatever_the_seed(alleles):
    rng = np.random.default_rng(0)
    alt = rng.binomial(DEPTH, CELLULARITY.T[rng.integers(2, size=N_LOCI)] / 2)
    problem = Problem(likelihood_of(alt, DEPTH - alt, alleles), np.zeros((0, 2)))
    clusters = settle(problem, even_mixture(CELLULARITY, early_share=0.02), 1)
    found = [residuals(clusters, np.random.default_rng(seed)) for seed in range(20)]
    variances = [np.average(one.values**2, weights=one.free) for one in found]

    assert np.mean([one.free.sum() for one in found]) == pytest.approx(N_LOCI, rel=0.02)
    assert np.mean(variances) == pytest.approx(1, abs=3 * np.sqrt(2 / N_LOCI))
    assert np.std(variances) < 0.012
