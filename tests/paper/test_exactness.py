"""Each move, and the whole sampler, against the reference posterior."""

from types import SimpleNamespace

import numpy as np
import pytest

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import ModelSettings
from sifa_cli.paper import run as run_module
from sifa_cli.paper.model.marginal import WIDE_REACH
from sifa_cli.paper.moves.sweep import Trace
from sifa_cli.paper.run import Run
from sifa_cli.paper.tempering import swap_states
from tests.reference.adapter import Case
from tests.reference.compare import EFFORT, MOST_ERRORS, assert_agree, expected, observed
from tests.reference.moves import EVERY_MOVE, MOVES, check_move
from tests.reference.patients import (
    MIXTURES,
    MODELS,
    no_loci,
    random_patient,
    short_sampler,
    tiny_case,
)


def sample(case, n_sweeps, beta=1.0, thinning=1):
    """As in a run: tuned, and with CNV proposals that come from one state."""
    chain = case.chain(case.first_state())
    chain.advance(100, EVERY_MOVE._replace(beta=beta, adapt=True))
    chain.call_cnvs(WIDE_REACH)
    trace = chain.advance(n_sweeps * EFFORT, EVERY_MOVE._replace(beta=beta))
    return observed(case, Trace(*(array[:: thinning * EFFORT] for array in trace)), beta)


def test_the_whole_sampler_in_a_short_chain():
    case = tiny_case("paper")
    assert_agree(sample(case, 20_000), expected(case, 8000))


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize(
    ("name", "beta"), [("paper", 1.0), ("free baseline", 1.0), ("free baseline", 0.5)]
)
@pytest.mark.slow
def test_each_move_alone(move, name, beta):
    check_move(tiny_case(name, MOVES[move].k), MOVES[move], beta)


@pytest.mark.parametrize("move", ["rates", "slice"])
def test_moves_that_see_the_multiplicities_of_a_doubled_genome(move):
    check_move(tiny_case("doubling", MOVES[move].k), MOVES[move], beta=0.5)


@pytest.mark.parametrize("move", ["fractions", "slice", "regraft"])
@pytest.mark.slow
def test_each_move_alone_keeps_the_prior_with_no_data(move):
    check_move(tiny_case("paper", MOVES[move].k, no_loci), MOVES[move])


@pytest.mark.parametrize("move", ["snv", "cnv from depth"])
@pytest.mark.slow
def test_discrete_moves_with_more_loci_and_samples_than_a_vector_holds(move):
    rng = np.random.default_rng(5)
    settings, extras = MODELS["free baseline"]
    case = Case(random_patient(rng, [45, 19], 5, 12, extras), ModelSettings(**settings), 4)
    check_move(case, MOVES[move]._replace(n_sweeps=20_000), beta=0.02)


@pytest.mark.parametrize("name", MODELS if EFFORT > 1 else MIXTURES)
@pytest.mark.slow
def test_the_whole_sampler(name):
    case = tiny_case(name)
    # A doubled genome explains these reads badly, so few draws from its prior would fit them.
    beta = 0.5 if case.problem.settings.is_doubled else 1.0
    assert_agree(sample(case, 90_000, beta, thinning=3), expected(case, 15_000, beta))


@pytest.mark.parametrize(("name", "k"), [("paper", 2), ("free baseline", 2), ("no copy number", 4)])
@pytest.mark.slow
def test_the_whole_sampler_at_other_k(name, k):
    case = tiny_case(name, k)
    assert_agree(sample(case, 40_000), expected(case, 20_000))


@pytest.mark.parametrize(
    ("name", "k"), [("paper", 4), ("free baseline", 4), ("one founder", 4), ("doubled", 3)]
)
@pytest.mark.slow
def test_no_data_gives_the_prior(name, k):
    case = tiny_case(name, k, no_loci)
    assert_agree(sample(case, 30_000), expected(case, 20_000))


@pytest.mark.parametrize("name", ["paper", "free baseline"])
@pytest.mark.slow
def test_the_likelihood_to_the_power_zero_gives_the_prior(name):
    """Even of the states that the likelihood rules out, as equation 2.4 needs."""
    case = tiny_case(name)
    assert_agree(sample(case, 30_000, beta=0.0), expected(case, 10_000, beta=0.0))


def tempered_run(case, n_draws, swap_interval):
    settings = short_sampler(
        chains=1,
        temperatures=3,
        temperature_step=3,
        swap_interval=swap_interval,
        tree_moves=12,
        slice_probability=0.4,
    )
    run = Run(case.data, case.model, case.first_state(), settings, 1)
    run.call_cnvs()
    with Workers(1) as workers:
        while run.n_draws < n_draws:
            run.advance(n_draws, workers)
    return run


@pytest.mark.parametrize("name", ["paper", "free baseline"])
@pytest.mark.slow
def test_the_cold_chain_of_a_ladder(name, monkeypatch):
    monkeypatch.setattr("sifa_cli.paper.run.MOST_CNV_DRAWS", 10**9)
    case, n_draws = tiny_case(name), 20_000 * EFFORT
    draws = tempered_run(case, n_draws, swap_interval=15).draws()
    trace = Trace(*(getattr(draws, field)[0] for field in Trace._fields))
    cnv = np.repeat(trace.cnv, draws.cnv_stride, axis=0)[:n_draws]
    assert_agree(observed(case, trace._replace(cnv=cnv)), expected(case, 15_000))


def errors_of_the_rungs():
    """Of each one's mean log-likelihood, with swaps so frequent that no sweep could mend them."""
    case = tiny_case("paper")
    run = tempered_run(case, 4000 * EFFORT, swap_interval=1)
    errors = []
    for loglik, beta in zip(run.tempered_log_likelihood(), [1, 1 / 4, 1 / 7], strict=False):
        wanted, batches = expected(case, 4000, beta), loglik.reshape(50, -1).mean(axis=1)
        at = wanted.names.index("log-likelihood")
        error = np.hypot(batches.std(ddof=1) / np.sqrt(len(batches)), wanted.error[at])
        errors.append((batches.mean() - wanted.value[at]) / error)
    return np.abs(errors)


@pytest.mark.slow
def test_swaps_keep_each_rung_at_its_temperature():
    assert errors_of_the_rungs().max() < MOST_ERRORS


@pytest.mark.slow
def test_swaps_that_ignore_the_likelihood_are_caught(monkeypatch):
    def always_swap(chains, betas, log_likelihood, turn, rng):
        swap_states(chains, betas, 0 * log_likelihood, turn, rng)

    monkeypatch.setattr(run_module, "swap_states", always_swap)
    assert errors_of_the_rungs().max() > MOST_ERRORS


def test_neighbours_swap_at_the_metropolis_rate_and_the_prior_never_does():
    rng, betas = np.random.default_rng(0), np.array([1, 0.5, 0.2, 0])
    swapped = np.zeros((2, 4))
    for turn in range(20_000):
        chains = [SimpleNamespace(state=rung) for rung in range(4)]
        swap_states(chains, betas, np.array([-10.0, -12.0, -11.0, -1.0]), turn, rng)
        swapped[turn % 2] += [chain.state != rung for rung, chain in enumerate(chains)]
    rate = np.exp(-0.5 * 2)
    np.testing.assert_allclose(swapped / 10_000, [[rate, rate, 0, 0], [0, 1, 1, 0]], atol=0.025)
