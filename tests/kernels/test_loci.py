"""The pass over the loci, against the joint density."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from sifa_cli.model import genomes, joint
from sifa_cli.model.calling import CallingLimit
from tests.reference.default.patients import data_of, parameters_of, reads_of, state_of

PARENTS = [-1, 0, 1, 1]
CELLS = np.array([[0.8, 0.6, 0.7], [0.5, 0.1, 0], [0.2, 0.3, 0.35]])
N_LOCI, N_SEGMENTS = 120, 12


def patient(seed, changes=False, departs=False, limit=None, depth=60, **settings):
    """Reads near the clones' VAFs, on one or two copies, in segments with random histories."""
    rng = np.random.default_rng(seed)
    vafs = CELLS[rng.integers(3, size=N_LOCI)] * rng.choice([0.35, 0.5, 0.5, 0.9], (N_LOCI, 1))
    alt = rng.binomial(depth, vafs)
    reads = reads_of(alt, depth, alt < (limit.reads if limit else 0))
    minor = rng.choice([0, 0.6, 1, 2, np.nan], (N_SEGMENTS, 3))
    total = np.nan_to_num(minor) + rng.choice([2, 2.4, 3], minor.shape)
    data = data_of(reads, np.arange(N_LOCI) * N_SEGMENTS // N_LOCI, total, minor, limit)
    parameters = parameters_of(data, PARENTS, CELLS, **settings)
    if changes:
        shape = parameters.genomes.changes.shape
        parameters.genomes.changes[:] = rng.choice([-1, 0, 1, 2], shape, p=[0.1, 0.75, 0.1, 0.05])
        parameters.genomes.changes[:, :, 0] = parameters.genomes.changes[:, :, 0].clip(0)
        parameters.genomes.doubled[rng.choice([0, 2, 3])] = seed % 2
        parameters.genomes.change_time[::2] = -0.3
    if departs:
        parameters.genomes.departure[:] = rng.choice(4, (N_SEGMENTS, 3))
    return data, parameters


KINDS = {
    "plain": ({}, 1e-3),
    "overdispersed": ({"locus_sd": 0.2, "correlation": 0.01}, 1e-3),
    "background": ({"background_weight": 0.3}, 1e-3),
    "miscalled": ({"miscalled": 0.3, "background_weight": 0.01}, 1e-3),
    "calling limit": ({"limit": CallingLimit(5, 0.0), "background_weight": 0.1}, 2e-3),
    # Rows that are alike are joined, and the bias has a normal approximation.
    "changes": ({"changes": True, "background_weight": 0.05}, 0.05),
    "departures": ({"changes": True, "departs": True, "background_weight": 0.05}, 0.1),
    "bias": ({"bias_sd": 0.06, "background_weight": 0.05}, 0.1),
    "bias in deep reads": ({"bias_sd": 0.06, "depth": 2000, "background_weight": 0.05}, 0.3),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_the_likelihood_and_responsibilities_are_the_joint_densitys(kind, seed):
    settings, tolerance = KINDS[kind]
    data, parameters = patient(seed, **settings)
    weights = np.append(parameters.weights, parameters.background_weights)
    wanted = joint.log_likelihoods(data, parameters) + np.log(weights + 1e-300)
    state = state_of(data, parameters)
    found = state.weigh(parameters.genomes, responsibilities=True)
    constant = data.reads.log_constant(data.reads.weights(parameters.noise)).sum(axis=1)
    error = np.abs(found.log_likelihood + constant - logsumexp(wanted, axis=1))
    fits = wanted[:, : parameters.k].max(axis=1) > -10
    assert fits.sum() > 25
    assert np.quantile(error[fits], 0.9) < tolerance
    assert np.abs(found.responsibilities - softmax(wanted, axis=1)).mean() < tolerance / 10


def test_a_locus_is_drawn_by_its_responsibilities_unless_it_is_held():
    data, parameters = patient(0, depth=8, background_weight=0.3)
    state, n_draws = state_of(data, parameters), 400
    wanted = state.weigh(parameters.genomes, responsibilities=True).responsibilities[:, 1:4]
    state.held[0] = 2
    labels = np.array([state.weigh(parameters.genomes).label for _ in range(n_draws)])
    assert (labels[:, 0] == 2).all()
    found = (labels[..., None] == [1, 2, 3]).mean(axis=0)
    assert found[1:] == pytest.approx(wanted[1:], abs=5 * 0.5 / np.sqrt(n_draws))
    assert (found - wanted)[1:].mean(axis=0) == pytest.approx(0, abs=0.01)


def test_a_held_locus_has_the_likelihood_of_its_clone_or_of_the_background():
    data, parameters = patient(1, changes=True, miscalled=0.2, background_weight=0.1)
    state = state_of(data, parameters)
    free = state.weigh(parameters.genomes, responsibilities=True)
    chances = np.column_stack([free.responsibilities[:, :4], free.responsibilities[:, 4:].sum(1)])
    state.held = np.where(data.segment < 4, 1 + data.segment % 3, np.arange(N_LOCI) % 4)
    state.held[state.held == 0] = -1
    found, share = state.weigh(parameters.genomes), chances[np.arange(N_LOCI), state.held]
    assert (np.where(found.label > 0, found.label, -1) == state.held).all()
    seen = share > 1e-20
    assert seen.sum() > 60
    wanted = free.log_likelihood[seen] + np.log(share[seen])
    assert found.log_likelihood[seen] == pytest.approx(wanted, abs=1e-3)


def test_a_locus_that_is_held_where_it_cannot_fit_is_an_outlier_if_it_may_be():
    data = data_of(reads_of([[120, 90, 105], [120, 0, 0], [120, 0, 0]], 300))
    parameters = parameters_of(data, PARENTS, CELLS, background_weight=0.01)
    state = state_of(data, parameters)
    state.held[:], state.may_be_outlier[:2] = 1, True
    assert state.weigh(parameters.genomes).label.tolist() == [1, 0, 1]


@pytest.mark.parametrize("seed", range(4))
def test_the_evidence_of_the_measured_copies_is_the_joint_densitys(seed):
    data, parameters = patient(seed, changes=True)
    evidence, measured = data.evidence, parameters.measured(data.evidence)
    found, copies = state_of(data, parameters).weigh_genomes(parameters.genomes, measured)
    rate = parameters.genomes.departure_rate
    assert found == pytest.approx(
        genomes.log_evidence(parameters.alleles(evidence), measured, rate).sum()
    )
    assert (copies[:, :-1] == parameters.copies(evidence)).all()


def test_a_mutation_on_a_lost_allele_is_gone_from_that_lineage():
    data = data_of(reads_of([[50, 50]], 100), total=2, minor=1)
    parameters = parameters_of(data, [-1, 0, 1], [[1, 1], [0, 1]])
    parameters.genomes.changes[0, 2, 1] = -1
    copies, chances = joint.multiplicities(parameters, data.evidence, 0, 1)
    assert chances[copies[:, 1] == 0].sum() == pytest.approx(0.5, abs=0.01)
    assert (copies[:, 0] == 1).all()


def test_a_lost_allele_never_returns():
    data = data_of(reads_of([[5]], 10))
    parameters = parameters_of(data, [-1, 0, 1, 2], [[0.9], [0.5], [0.2]])
    parameters.genomes.changes[0, 2:] = [[1, -1], [1, 2]]
    parameters.genomes.doubled[3] = True
    copies = genomes.clone_copies(parameters.genomes, parameters.parents, np.array([2]))
    assert copies[0].tolist() == [[1, 1], [1, 1], [2, 0], [5, 0]]
