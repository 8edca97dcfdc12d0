"""Draws of the fractions on a tree, against the continuous posterior."""

import itertools

import numpy as np
import pytest
from scipy import stats

from sifa_cli.inference.chains import FINE_SWEEPS
from tests.reference.default import clones
from tests.reference.default.compare import assert_agree, chain_means, weighted_means
from tests.reference.default.patients import DOUBLED, KINDS, clones_at, without_reads

TREE = (-1, 0, 1, 1)
THREE = [[0.7], [0.35], [0.2]]


def in_many_samples(cellularity):
    """Samples are independent given the tree, so copies of one give independent draws."""
    return np.tile(cellularity, 20)


def drawn(patient, tree, n_sweeps=FINE_SWEEPS, n_draws=400):
    """(draw, clone) shares of the top."""
    phylogeny, rng = patient.phylogeny(tree), np.random.default_rng(0)
    draws = [phylogeny.draw(rng, n_sweeps).cellularity for _ in range(n_draws)]
    return np.concatenate(draws) / patient.likelihood.top[0]


def own_fractions(tree, shares):
    below = shares @ (np.array(tree)[:, None] == np.arange(len(tree)))
    return shares - below


def statistics(tree, shares, centre=0.0, unit=1.0):
    scaled, own, found = (shares - centre) / unit, own_fractions(tree, shares), {}
    for clone in range(len(tree)):
        found[f"mean[{clone}]"] = scaled[:, clone]
        found[f"square[{clone}]"] = scaled[:, clone] ** 2
        found[f"P(no cells of its own)[{clone}]"] = own[:, clone] < 1e-12
    return found


BROAD = {
    "no reads": (without_reads(4, 20), TREE),
    "siblings": (clones_at(in_many_samples(THREE), 30), TREE),
    "chain": (clones_at(in_many_samples(THREE), 30), (-1, 0, 1, 2)),
    "three founders": (clones_at(in_many_samples([[0.4], [0.3], [0.2]]), 30), (-1, 0, 0, 0)),
    "absent clone": (clones_at(in_many_samples([[0.6], [0.6], [0.0]]), 60), (-1, 0, 1, 2)),
    "numbered upwards": (clones_at(in_many_samples(THREE[::-1]), 30), (-1, 3, 3, 0)),
    "doubled, with a purity": (
        clones_at(in_many_samples(THREE), 30, DOUBLED, top=0.9, purity=(0.6, 0.05)),
        TREE,
    ),
}


@pytest.mark.parametrize("n_sweeps", [0, FINE_SWEEPS])
@pytest.mark.parametrize("name", BROAD)
def test_draws_follow_a_broad_posterior(name, n_sweeps):
    patient, tree = BROAD[name]
    rng = np.random.default_rng(1)
    shares, weights = clones.weighted_draws(tree, patient.curves()[0], KINDS, 150_000, rng)
    wanted = weighted_means(statistics(tree, shares), weights)
    assert_agree(chain_means(statistics(tree, drawn(patient, tree, n_sweeps))), wanted, 0.004)


def sharp_posterior(patient, tree, centre, sd, rng, n_draws=30_000):
    """Importance sampling near the truth, for each set of clones that have cells of their own."""
    shares, logs, own = [], [], own_fractions(tree, centre)[1:]
    for present in map(np.array, itertools.product([False, True], repeat=len(tree) - 1)):
        proposal = stats.norm(own[present], 2.5 * sd.max())
        fractions = np.zeros((n_draws, len(present)))
        fractions[:, present] = np.abs(proposal.rvs((n_draws, present.sum()), rng))
        free, found = fractions[:, present], clones.cellularities(tree, fractions)
        odds = clones.fraction_density(KINDS, free) / (proposal.pdf(free) + proposal.pdf(-free))
        prior = np.log(odds).sum(axis=1) + (~present).sum() * np.log(KINDS[0])
        logs.append(np.where(found[:, 0] <= 1, prior + patient.curves()[0](found), -np.inf))
        shares.append(found)
    logs = np.concatenate(logs)
    return np.concatenate(shares), np.exp(logs - logs.max())


@pytest.mark.parametrize("depth", [3000, 30_000, 300_000])
@pytest.mark.parametrize(
    "cellularity",
    [[0.71, 0.33, 0.17], [0.6, 0.37, 0.0], [0.6, 0.37, 0.23], [0.6, 0.37, 0.21]],
    ids=["all present", "absent leaf", "parent replaced", "parent nearly replaced"],
)
def test_draws_follow_a_posterior_that_is_sharper_than_the_grid(cellularity, depth):
    patient = clones_at(in_many_samples(np.array(cellularity)[:, None]), depth)
    centre = np.array([cellularity[0], *cellularity])
    sd = 2 * np.sqrt((centre / 2 + 0.002) * (1 - centre / 2) / depth)
    shares, weights = sharp_posterior(patient, TREE, centre, sd, np.random.default_rng(2))
    wanted = weighted_means(statistics(TREE, shares, centre, sd), weights)
    found = chain_means(statistics(TREE, drawn(patient, TREE), centre, sd))
    assert_agree(found, wanted, 0.1, most_error=0.1)


@pytest.mark.parametrize("depth", [600, 30_000])
@pytest.mark.parametrize("tree", [TREE, (-1, 0, 0, 1)], ids=["one founder", "two founders"])
def test_draws_keep_to_a_purity_that_is_sharper_than_the_grid(tree, depth):
    cellularity = np.array([0.55, 0.3, 0.17])
    purity = cellularity[np.array(tree[1:]) == 0].sum()
    patient = clones_at(in_many_samples(cellularity[:, None]), depth, purity=(purity, 0.004))
    centre = np.append(purity, cellularity)
    sd = 2 * np.sqrt(centre / 2 * (1 - centre / 2) / depth)
    shares, weights = sharp_posterior(patient, tree, centre, sd, np.random.default_rng(2), 100_000)
    wanted = weighted_means(statistics(tree, shares, centre, sd), weights)
    found = chain_means(statistics(tree, drawn(patient, tree), centre, sd))
    assert_agree(found, wanted, 0.1, most_error=0.1)


def test_the_counts_of_the_kinds_are_those_of_the_prior_when_all_fractions_fit():
    faint = np.where(np.arange(len(KINDS)) < len(KINDS) - 3, KINDS, 1e-9)
    faint /= faint.sum()
    phylogeny, rng = without_reads(4, 20).phylogeny(TREE, kinds=faint), np.random.default_rng(3)
    counts = np.array([phylogeny.draw(rng, 0).kinds for _ in range(200)])
    assert counts.sum(axis=1) == pytest.approx(60)
    assert counts.mean(axis=0) / 60 == pytest.approx(faint, abs=0.02)


def test_a_seed_gives_the_same_draws():
    patient, tree = BROAD["siblings"]
    assert np.array_equal(drawn(patient, tree, n_draws=3), drawn(patient, tree, n_draws=3))
