"""The free energy of clusters, against the sum over every clone and multiplicity of every locus."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

from sifa_cli.inference.clustering.clusters import Problem, settle
from sifa_cli.inference.clustering.merging import merge_gains
from sifa_cli.model import grid
from sifa_cli.model.genotypes import with_noise
from tests.reference.default import loci
from tests.reference.default.patients import DIPLOID, DOUBLED, even_mixture, likelihood_of

CELLULARITY = np.array([[0.8, 0.3], [0.8, 0.0]])  # (sample, clone)
OWNERS = [0, 0, 0, 1, 1]
GRID_ERROR = 0.02
GENOMES = pytest.mark.parametrize("alleles", [DIPLOID, DOUBLED[:2]], ids=["diploid", "doubled"])


def settled(depth, alleles, seed, with_outlier=False):
    """The trunk's first two mutations have every copy of their allele."""
    major, minor = np.array([alleles[locus % len(alleles)] for locus in range(len(OWNERS))]).T
    copies = np.where(np.arange(len(OWNERS)) < 2, major, 1)
    vaf = CELLULARITY[:, OWNERS] * copies / (0.4 + 0.8 * (major + minor))
    if with_outlier:
        vaf[:, 2] = 0.02, 0.7
    alt = np.random.default_rng(seed).binomial(depth, vaf.T)
    others = loci.log_any_vaf(alt, depth - alt)[:, None][:, : int(with_outlier)]
    likelihood = likelihood_of(alt, depth - alt, alleles, others=others)
    problem = Problem(likelihood, np.array([[1.0, 200.0]] * with_outlier).reshape(-1, 2))
    mixture = even_mixture(CELLULARITY, other_weights=[0.01] * with_outlier)
    return settle(problem, mixture, 20, prune=False)


def exact(clusters):
    """The log of each term of the marginal likelihood.

    Each cell of the grid is cut into five, so that a narrow likelihood needs no widening.
    """
    last = len(clusters.prior) - 1
    places = np.minimum(np.arange(1, last + 1)[:, None] + np.linspace(-0.4, 0.4, 5), last)
    shares = np.append(grid.points(last + 1)[0], (places / last) ** 2)
    masses = np.append(clusters.prior[0], np.repeat(clusters.prior[1:] / 5, 5))
    cellularities = clusters.problem.likelihood.top[:, None] * shares
    return loci.log_marginal(clusters.problem, clusters.rank, cellularities, masses)


@GENOMES
@pytest.mark.parametrize("depth", [4, 15, 60])
@pytest.mark.parametrize("seed", range(3))
def test_the_free_energy_bounds_the_marginal_likelihood(alleles, depth, seed):
    clusters = settled(depth, alleles, seed)
    gap = logsumexp(exact(clusters)) + clusters.free_energy
    assert -GRID_ERROR < gap < 5


@GENOMES
@pytest.mark.parametrize("with_outlier", [False, True], ids=["", "outlier"])
@pytest.mark.parametrize("depth", [400, 1500])
def test_the_bound_is_tight_for_clusters_that_are_far_apart(alleles, depth, with_outlier):
    """One term is then all of the sum, but for its copies under other names of the clones."""
    clusters = settled(depth, alleles, 0, with_outlier)
    assert clusters.sums.sizes == pytest.approx([2, 2, 1] if with_outlier else [3, 2], abs=0.01)
    terms = exact(clusters)
    assert -clusters.free_energy == pytest.approx(terms.max(), abs=0.05)
    assert logsumexp(terms) - terms.max() < np.log(2) + 0.1


@pytest.mark.parametrize("n_loci", [20, 300, 5000])
@pytest.mark.parametrize("other", [[0.0, 0.8], [0.4, 0.4]], ids=["private", "nested"])
def test_a_merge_of_clones_that_are_far_apart_is_known_to_lose(n_loci, other):
    cellularity = np.column_stack([[0.8, 0.8], other])
    alt = np.random.default_rng(0).binomial(200, np.repeat(cellularity.T / 2, n_loci, axis=0))
    problem = Problem(likelihood_of(alt, 200 - alt), np.zeros((0, 2)))
    apart = settle(problem, even_mixture(cellularity), 5)
    together = settle(problem, even_mixture(cellularity.mean(axis=1, keepdims=True)), 5)
    assert merge_gains(apart)[0, 1] < -30
    if n_loci > 100:
        assert merge_gains(apart)[0, 1] == pytest.approx(apart.score - together.score, rel=0.2)


@pytest.mark.parametrize("start", [0.7, 0.9])
def test_a_bias_that_all_loci_share_goes_into_the_cellularity(start):
    """In 90 samples, each locus's bias is known so well that it holds a wrong start in place."""
    rng = np.random.default_rng(0)
    bias = rng.normal(0, 0.08, (40, 1))
    alt = rng.binomial(300, np.tile(0.4 * np.exp(bias - bias.mean()), 90))
    plain = likelihood_of(alt, 300 - alt)
    noise = plain.noise._replace(shared_sd=0.08)
    likelihood = replace(plain, noise=noise, genotypes=with_noise(plain.genotypes, noise, 9))
    mixture = even_mixture(np.full((90, 1), start))
    clusters = settle(Problem(likelihood, np.zeros((0, 2))), mixture, 5)
    assert clusters.cellularity.mean() == pytest.approx(0.8, abs=0.012)
