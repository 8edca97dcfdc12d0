"""The evidence of a tree, against a list of every state and against the continuous integral."""

import numpy as np
import pytest
from scipy.special import logsumexp

from sifa_cli.model import grid, priors
from sifa_cli.model.messages import MISFIT
from tests.reference.compare import MOST_ERRORS
from tests.reference.default import clones
from tests.reference.default.patients import DIPLOID, DOUBLED, KINDS, clones_at, without_reads

NO_MOVES = np.zeros((0, 3))
FOUR = [[0.7, 0.5], [0.35, 0.0], [0.2, 0.3], [0.05, 0.15]]
SHAPES = [(-1, 0, 1, 2, 3), (-1, 0, 1, 1, 1), (-1, 0, 1, 1, 3), (-1, 3, 0, 0, 0), (-1, 4, 4, 2, 0)]
GRID_ERROR = 0.03  # in nats for each sample
ORDER_ERROR = 0.05  # the same, between orders of four siblings; it is 0.032 at most here


def evidence(patient, tree, size=48):
    return patient.phylogeny(tree, size).move(NO_MOVES)


def listed(patient, tree, size):
    logs = np.array(
        [
            [patient.log_likelihood(sample, clone, grid.points(size)) for clone in range(len(tree))]
            for sample in range(len(patient.likelihood.top))
        ]
    )
    top = logs.max(axis=2, keepdims=True)
    own = KINDS @ priors.fraction_kinds(size)
    by_sample = clones.listed_evidence(tree, np.exp(logs - top) + MISFIT, own)
    return (
        np.log(by_sample).sum()
        + top.sum()
        + np.log(clones.tree_weight(tree, patient.founder_penalty))
    )


@pytest.mark.parametrize("alleles", [DIPLOID, DOUBLED], ids=["diploid", "doubled"])
def test_every_tree_has_the_evidence_of_the_listed_states(alleles):
    patient = clones_at(FOUR, 6, alleles, top=0.9, purity=(0.6, 0.4))
    for tree in clones.all_trees(5):
        assert evidence(patient, tree, 9) == pytest.approx(listed(patient, tree, 9), abs=1e-4)


@pytest.mark.parametrize("n_samples", [1, 15, 16, 17, 35])
def test_each_sample_counts_once_however_they_fill_the_vectors(n_samples):
    patient = clones_at(np.random.default_rng(0).uniform(0, 0.6, (4, n_samples)), 6)
    for tree in SHAPES:
        assert evidence(patient, tree, 9) == pytest.approx(listed(patient, tree, 9), abs=1e-3)


@pytest.mark.parametrize("alleles", [DIPLOID, DOUBLED], ids=["diploid", "doubled"])
@pytest.mark.parametrize("purity", [None, (0.7, 0.1)])
def test_the_evidence_is_the_continuous_integral(alleles, purity):
    patient = clones_at(FOUR, 25, alleles, top=0.9, purity=purity, founder_penalty=0)
    rng = np.random.default_rng(1)
    for tree in SHAPES[:4]:
        wanted, error = clones.log_evidence(tree, patient.curves(), KINDS, 100_000, rng)
        wanted += np.log(clones.tree_weight(tree, 0))
        assert error < 0.05
        assert abs(evidence(patient, tree) - wanted) < MOST_ERRORS * error + 2 * GRID_ERROR


def test_without_reads_the_trees_sum_to_the_chance_that_the_fractions_fit():
    """The prior of the fractions is cut off at a sum of 1, and is not scaled up for that."""
    patient = without_reads(5)
    total = logsumexp([evidence(patient, tree) for tree in clones.all_trees(5)])
    fractions = clones.drawn_fractions(KINDS, (400_000, 4), np.random.default_rng(2))
    fits = np.log((fractions.sum(axis=1) <= 1).mean())
    count = np.log(clones.tree_weights(5, patient.founder_penalty).sum())
    assert total - count == pytest.approx(fits, abs=GRID_ERROR)


@pytest.mark.parametrize("depth", [25, 2500, 250_000])
def test_the_order_in_which_siblings_are_added_matters_little(depth):
    """Rounding to the grid makes sums not quite associative."""
    cellularity = np.array([[0.8], [0.4], [0.25], [0.1], [0.03]])
    orders = [[0, 1, 2, 3, 4], [0, 4, 3, 2, 1], [0, 2, 4, 1, 3], [0, 3, 1, 4, 2]]
    found = [evidence(clones_at(cellularity[o], depth), (-1, 0, 1, 1, 1, 1)) for o in orders]
    assert np.ptp(found) < ORDER_ERROR


def test_a_gross_misfit_in_one_sample_costs_much_but_not_without_limit():
    patient = clones_at([[0.1], [0.8]], 5000)
    lost = evidence(patient, (-1, 2, 0)) - evidence(patient, (-1, 0, 1))
    assert 10 < lost < -np.log(MISFIT)


def test_the_context_of_a_clone_says_how_its_reads_would_change_the_evidence():
    """Other reads for one clone scale the evidence by their mean likelihood under its context."""
    tree, reads = (-1, 0, 1, 1, 1), clones_at(FOUR, 6)
    context = reads.phylogeny(tree).context()
    for clone in range(4):
        changed = np.array(FOUR)
        changed[clone] = 0.9 - changed[clone] / 2 if clone else 0.3
        other = clones_at(changed, 6)
        means = [
            sum(
                logsumexp(one.log_likelihood(sample, clone + 1, grid.points(48)), b=chances)
                for sample, chances in enumerate(context[:, clone])
            )
            for one in (other, reads)
        ]
        gain = evidence(other, tree) - evidence(reads, tree)
        assert abs(gain) > 0.1
        assert means[0] - means[1] == pytest.approx(gain, abs=0.01)
