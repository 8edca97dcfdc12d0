"""Each move on the genomes, the weights and the noise, against the joint density."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from sifa_cli.copy_number.depth import LogRatios
from sifa_cli.inference.moves import (
    assign,
    doubling,
    histories,
    measurement,
    noise,
    timing,
    weights,
)
from sifa_cli.model import genomes, joint, priors
from sifa_cli.model.reads import with_errors
from tests.reference.default.compare import assert_agree, chain_means, weighted_means
from tests.reference.default.patients import (
    data_of,
    parameters_of,
    reads_of,
    state_of,
    with_genomes,
)

CELLS = [[0.8, 0.7], [0.5, 0.1]]


def log_reads(data, parameters):
    """With the loci's clones summed out."""
    shares = np.append(parameters.weights, parameters.background_weights)
    return logsumexp(joint.log_likelihoods(data, parameters), 1, shares).sum()


def chain(state, moves, statistics, n_draws):
    draws = []
    for _ in range(n_draws):
        for move in moves:
            move(state)
        draws.append(statistics(state.parameters))
    return chain_means({name: [draw[name] for draw in draws] for name in draws[0]})


def listed(states, logs, statistics):
    values = [statistics(one) for one in states]
    chances = softmax(logs)
    mean = np.array([[value[name] for value in values] for name in values[0]], float) @ chances
    return chain_means({name: np.full(50, one) for name, one in zip(values[0], mean, strict=True)})


@pytest.mark.parametrize("minor", [np.nan, 0.8], ids=["total only", "alleles"])
def test_histories_follow_the_measured_copies_and_the_snvs(minor, monkeypatch):
    monkeypatch.setattr(histories, "change_rates", lambda *_: np.full(3, 0.2))
    data = data_of(reads_of([[9, 9], [5, 1]], 20), total=[2.5, 2.3], minor=minor)
    start = with_genomes(
        parameters_of(data, [-1, 0, 1], CELLS), call_sd=0.4, departure_rate=np.zeros(2)
    )
    states, logs, design_effect = [], [], 1 + priors.SEGMENT_CORRELATION[1]
    for changes in itertools.product([-1, 0, 1, 2], repeat=4):
        array = np.array([[changes[:2], (0, 0), changes[2:]]], np.int8)
        one = with_genomes(start, changes=array)
        prior = np.where(changes, np.log(0.25), 0).sum() + genomes.log_size_prior()[array].sum()
        evidence = genomes.log_evidence(
            one.alleles(data.evidence), one.measured(data.evidence), np.zeros(2)
        )
        if one.copies(data.evidence).sum(axis=2).min() > 0:
            states.append(one)
            logs.append(prior + evidence.sum() + log_reads(data, one) / design_effect)

    def statistics(parameters):
        changes = parameters.genomes.changes[0]
        is_listed = changes.min() >= -1 and changes.max() <= 2
        is_listed &= parameters.copies(data.evidence).sum(axis=2).min() > 0
        return {"listed": is_listed} | {
            f"{change} on {clone}": is_listed and changes[clone].sum() == change
            for clone in (0, 2)
            for change in (0, 1)
        }

    state = state_of(data, start)
    state.has_branch_changes = True
    found = chain(state, [histories.draw_histories], statistics, 5000)
    found = found._replace(value=found.value / found.value[0])
    assert_agree(found, listed(states, logs, statistics), 0.01, most_error=0.03)


def test_the_scale_of_the_depth_follows_its_ratios():
    """With no changes or departures, it is minus the mean log ratio, with the error of a mean."""
    rng, n_segments, sd = np.random.default_rng(0), 100, 0.02
    ratios = np.array([0.05, -0.03]) + rng.normal(0, sd, (n_segments, 2))
    depth = LogRatios(ratios, np.full_like(ratios, sd**2), *np.zeros((2, n_segments)))
    data = data_of(reads_of(np.full((n_segments, 2), 9), 30), np.arange(n_segments))
    data = replace(data, evidence=replace(data.evidence, source="depth", depth=depth))
    start = with_genomes(parameters_of(data, [-1, 0], [[0.8, 0.7]]), departure_rate=np.zeros(2))
    state, scales = state_of(data, start), []
    for _ in range(250):
        measurement.draw_measurement(state)
        scales.append(state.parameters.genomes.log_scale)
    assert np.mean(scales[50:], axis=0) == pytest.approx(-ratios.mean(axis=0), abs=0.001)
    assert np.std(scales[50:], axis=0) == pytest.approx(sd / np.sqrt(n_segments), rel=0.25)


def test_a_branch_that_gains_a_copy_of_every_allele_comes_to_be_doubled():
    data = data_of(reads_of(np.full((40, 2), 9), 30), np.arange(40), [2, 4], [1, 2])
    start = parameters_of(data, [-1, 0, 1], [[0.8, 0.7], [0, 0.7]])
    start.genomes.changes[:, 2] = 1
    state = state_of(data, start)
    state.has_branch_changes = True
    for _ in range(20):
        doubling.draw_doubling(state)
    assert state.parameters.genomes.doubled.tolist() == [False, False, True]
    assert not state.parameters.genomes.changes.any()
    assert joint.log_genomes(data, state.parameters) > joint.log_genomes(data, start) + 20


@pytest.mark.parametrize("doubled", [False, True], ids=["a gain", "a doubling"])
def test_times_follow_the_mutations_on_one_copy_and_on_two(doubled):
    total = 4 if doubled else 3
    data = data_of(reads_of(np.repeat([[60], [120]], [9, 3], axis=0), 60 * total), total=total)
    start = parameters_of(data, [-1, 0], [[1.0]])
    start.genomes.doubled[0], start.genomes.changes[0, 0, 0] = doubled, not doubled
    name = "doubling_time" if doubled else "change_time"

    def statistics(parameters):
        time = getattr(parameters.genomes, name)[0]
        return {"time": time, "square": time**2}

    states = [
        with_genomes(start, **{name: np.full(1 + doubled, t)}) for t in np.arange(0.01, 1, 0.02)
    ]
    wanted = listed(states, [log_reads(data, one) for one in states], statistics)
    found = chain(state_of(data, start), [assign.assign, timing.draw_times], statistics, 1000)
    assert_agree(found, wanted, 0.005)


def test_mutations_on_two_of_four_copies_put_a_gain_before_the_doubling():
    alt = np.repeat([[60], [120], [240]], [8, 14, 2], axis=0)
    data = data_of(reads_of(alt, 240), total=4)
    start = parameters_of(data, [-1, 0], [[1.0]])
    start.genomes.doubled[0], start.genomes.changes[0, 0] = True, (2, -2)

    def statistics(parameters):
        change, doubling = parameters.genomes.change_time[0], parameters.genomes.doubling_time[0]
        return {"early": float(change < 0), "change": change, "doubling": doubling}

    states = [
        with_genomes(start, change_time=np.array([change]), doubling_time=np.full(2, doubling))
        for change in np.arange(-0.975, 1, 0.05)
        for doubling in np.arange(0.025, 1, 0.05)
    ]
    wanted = listed(states, [log_reads(data, one) for one in states], statistics)
    found = chain(state_of(data, start), [assign.assign, timing.draw_times], statistics, 1000)
    assert found.value[list(found.names).index("early")] > 0.9
    assert_agree(found, wanted, 0.01)


def test_the_weights_of_clones_and_background_follow_the_joint_density(monkeypatch):
    monkeypatch.setattr(priors, "BACKGROUND_WEIGHTS", (3.0, 0.3))
    data = data_of(reads_of(np.ones((9, 1)), 10))
    data = replace(data, settings=data.settings.model_copy(update={"outlier_prior": (1.0, 5.0)}))
    start, label = (
        parameters_of(data, [-1, 0, 1], [[0.8], [0.3]], miscalled=0.1),
        np.array([1, 1, 1, 1, 2, 2, 0, -1, -1]),
    )
    rng, states = np.random.default_rng(0), []
    for outliers, tail, first in rng.random((6000, 3)):
        others = np.array([outliers, (1 - outliers) * tail])
        shares = np.array([0, first, 1 - first]) * (1 - others.sum())
        states.append(replace(start, weights=shares, background_weights=others))
    # The density is of each weight's share of what the earlier ones leave.
    logs = [
        joint.log_labels(one, label) + joint.log_weights(data, one) + np.log(one.weights.sum())
        for one in states
    ]

    def statistics(one):
        return dict(enumerate([*one.weights[1:], *one.background_weights]))

    values = {name: [statistics(one)[name] for one in states] for name in range(4)}
    moves = [weights.draw_background_weights, weights.draw_clone_weights]
    found = chain(state_of(data, start, label), moves, statistics, 1500)
    assert_agree(found, weighted_means(values, softmax(logs)), 0)


def test_the_size_of_the_biases_follows_the_joint_density():
    rng = np.random.default_rng(0)
    alt = rng.binomial(300, 0.3 * rng.lognormal(0, 0.07, (12, 1)), (12, 2))
    data = data_of(reads_of(alt, 300))
    start = parameters_of(data, [-1, 0], [[0.6, 0.6]])
    states = [replace(start, noise=start.noise._replace(bias_sd=sd)) for sd in priors.BIAS_SD]
    logs = [log_reads(data, one) + joint.log_noise(data, one) for one in states]

    def statistics(one):
        return {"none": one.noise.bias_sd == 0, "sd": 10 * one.noise.bias_sd}

    found = chain(state_of(data, start), [assign.draw_bias_sd], statistics, 1500)
    assert_agree(found, listed(states, logs, statistics), 0.03)


def test_the_error_rate_follows_the_joint_density():
    data = data_of(reads_of([[1, 250], [0, 250], [3, 250], [2, 250]], 1000))
    start = parameters_of(data, [-1, 0], [[0.001, 0.5]])
    rates = np.array(
        list(itertools.product(np.geomspace(1e-6, 0.02, 60), np.geomspace(1e-6, 0.02, 14)))
    )
    states = [replace(start, noise=start.noise._replace(error_rate=pair)) for pair in rates]
    logs = [log_reads(data, one) + joint.log_noise(data, one) for one in states]
    logs += np.log(rates).sum(axis=1)

    def statistics(one):
        return {"rate": 200 * one.noise.error_rate[0]}

    found = chain(state_of(data, start), [noise.draw_error_rates], statistics, 2000)
    assert_agree(found, listed(states, logs, statistics), 0.003)


@pytest.mark.parametrize(("locus_sd", "correlation"), [(0, 0), (0.21, 0), (0, 0.012)])
def test_the_scatter_is_learned_from_beta_binomial_reads(locus_sd, correlation):
    rng, cells = np.random.default_rng(0), np.array([[0.9, 0.04]])
    seen = with_errors(np.repeat(cells, 600, axis=0) / 2, 0.002)
    precision = 1 / (locus_sd**2 * seen * (1 - seen) + correlation + 1e-9) - 1
    data = data_of(
        reads_of(rng.binomial(500, rng.beta(seen * precision, (1 - seen) * precision)), 500)
    )
    state = state_of(data, parameters_of(data, [-1, 0], cells))
    for _ in range(150):
        noise.draw_dispersion(state)
    found, wanted = (
        state.parameters.noise,
        state.parameters.noise._replace(locus_sd=locus_sd, correlation=correlation),
    )
    assert 1 + 500 * found.dispersion(seen[0]) == pytest.approx(
        1 + 500 * wanted.dispersion(seen[0]), rel=0.25
    )


def test_the_joint_density_prefers_the_clones_that_the_reads_came_from():
    data = data_of(reads_of([[40, 35], [41, 33], [25, 5]], 100), total=2, minor=1)
    right = parameters_of(data, [-1, 0, 1], CELLS, background_weight=0.01, miscalled=0.01)
    wrong = replace(right, cellularity=right.cellularity * 0.6)
    label = np.array([1, 1, 2])
    best = joint.log_joint(data, right, label)
    assert np.isfinite(best)
    assert (
        best
        > max(joint.log_joint(data, wrong, label), joint.log_joint(data, right, label[::-1])) + 5
    )


def test_a_scattered_trace_of_tumour_is_not_taken_for_errors():
    """Binomial errors could not leave a third of such deep cells without a mutant read."""
    traces = [0, 0, 0, 0, 30, 40, 100, 115, 140, 530, 620, 5]
    data = data_of(reads_of(np.column_stack([np.full(12, 16_000), traces]), 40_000))
    state = state_of(data, parameters_of(data, [-1, 0], [[0.8, 0]], correlation=0.002))
    noise.draw_error_rates(state)
    assert state.parameters.noise.error_rate[1] < 1e-4
