"""The sum over fractions, and their draws, against Monte Carlo without a grid."""

import numpy as np
import pytest

from sifa_cli.inference.phylogeny import Phylogeny
from sifa_cli.model import joint
from sifa_cli.model.reads import with_errors
from tests.reference.default import clones
from tests.reference.default.compare import assert_agree, chain_means, weighted_means
from tests.reference.default.patients import (
    ERROR_RATE,
    FRACTION_WEIGHTS,
    data_of,
    parameters_of,
    reads_of,
    state_of,
)

ALT = np.array([[8, 6], [3, 0], [2, 3]])
TREES = [(-1, 0, 1, 1), (-1, 0, 1, 2), (-1, 0, 0, 1)]


def phylogeny_of(alt, depth, parents, size=48):
    data = data_of(reads_of(alt, depth), size=size)
    parameters = parameters_of(data, parents, np.full(np.shape(alt), 0.1))
    return data, Phylogeny(state_of(data, parameters, 1 + np.arange(len(alt))))


def curve(alt, depth):
    def log_likelihood(cellularity):
        seen = with_errors(cellularity[:, 1:] / 2, ERROR_RATE)
        return (alt * np.log(seen) + (depth - alt) * np.log1p(-seen)).sum(axis=1)

    return log_likelihood


@pytest.mark.parametrize("repeats", [1, 9], ids=["2 samples", "18 samples"])
@pytest.mark.parametrize("tree", TREES)
def test_the_evidence_of_a_tree_is_the_mean_likelihood_under_the_prior(tree, repeats):
    data, phylogeny = phylogeny_of(np.tile(ALT, repeats), 20, tree)
    curves, rng = [curve(alt, 20) for alt in ALT.T], np.random.default_rng(0)
    wanted, error = clones.log_evidence(tree, curves, FRACTION_WEIGHTS, 400_000, rng)
    of_tree = np.log(clones.tree_weight(tree, data.founder_penalty))
    found = phylogeny.log_evidence() - of_tree
    assert found / repeats == pytest.approx(wanted, abs=4 * error + 0.05)


@pytest.mark.parametrize("tree", TREES)
def test_drawn_fractions_follow_the_posterior(tree):
    def statistics(shares):
        named = {f"cellularity {clone}": shares[:, clone] for clone in range(4)}
        return named | {"absent": shares[:, 2] == 0, "square": shares[:, 1] ** 2}

    phylogeny = phylogeny_of(ALT, 20, tree)[1]
    drawn = np.array([phylogeny.draw_fractions()[0][:, 1] for _ in range(2000)])
    rng = np.random.default_rng(1)
    shares, weights = clones.weighted_draws(
        tree, curve(ALT[:, 1], 20), FRACTION_WEIGHTS, 200_000, rng
    )
    assert_agree(chain_means(statistics(drawn)), weighted_means(statistics(shares), weights), 0.01)


@pytest.mark.parametrize("vaf", [0.0015 + ERROR_RATE, 0.2, 0.44, 0.495])
def test_a_clone_of_many_reads_is_known_more_finely_than_the_grid(vaf):
    depth = 300_000
    phylogeny = phylogeny_of([[round(vaf * depth)]], depth, (-1, 0))[1]
    drawn = [phylogeny.draw_fractions()[0][1, 0] for _ in range(300)]
    sd = 2 * np.sqrt(vaf * (1 - vaf) / depth)
    assert np.mean(drawn) == pytest.approx(
        2 * (vaf - ERROR_RATE) / (1 - 2 * ERROR_RATE), abs=sd + 2e-4
    )
    assert 0.6 * sd < np.std(drawn) < 2 * sd


def test_the_joint_density_weighs_fractions_as_the_reference_does():
    data = data_of(reads_of([[8]], 20))
    low, high = (joint.log_fractions(data, parameters_of(data, [-1, 0], [[c]])) for c in (0.1, 0.7))
    wanted = np.log(clones.fraction_density(FRACTION_WEIGHTS, np.array([0.1, 0.7])))
    assert high - low == pytest.approx(wanted[1] - wanted[0])
