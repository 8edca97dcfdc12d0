"""A run's draws depend on its seed alone: not on stretches, checkpoints or threads."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import SamplerSettings
from sifa_cli.paper import run as run_module
from sifa_cli.paper.run import Run, snapshot_state
from sifa_cli.paper.sampling import draw_targets, share_done
from sifa_cli.paper.tempering import ladder
from tests.reference.patients import short_sampler, tiny_case

N_DRAWS = 45
PLAIN = short_sampler(chains=3, tune=11, burn_in=6, draws=N_DRAWS)
TEMPERED = PLAIN.model_copy(update={"chains": 2, "temperatures": 3, "swap_interval": 7})


@pytest.fixture(scope="module")
def case():
    return tiny_case("free baseline", 4)


def new_run(case, sampler, seed=1):
    run = Run(case.data, case.model, case.first_state(), sampler, seed)
    run.call_cnvs()
    return run


def finished(run, threads=1):
    with Workers(threads) as workers:
        while run.n_draws < N_DRAWS:
            run.advance(N_DRAWS, workers)
    return vars(run.draws()) | {"tempered": run.tempered_log_likelihood()}


@settings(max_examples=15)
@given(sampler=st.sampled_from([PLAIN, TEMPERED]), work=st.floats(1, 3e5), stop=st.integers(1, 55))
def test_short_stretches_and_a_checkpoint_change_nothing(case, sampler, work, stop):
    whole = finished(new_run(case, sampler))
    with pytest.MonkeyPatch.context() as patch, Workers(1) as workers:
        patch.setattr(run_module, "STRETCH_WORK", work)
        run = new_run(case, sampler)
        while run.n_sweeps < stop:
            run.advance(N_DRAWS, workers)
    saved = run.snapshot()
    resumed = Run(case.data, case.model, snapshot_state(saved, 0), sampler, 1)
    resumed.restore(saved)
    np.testing.assert_equal(finished(resumed), whole)
    np.testing.assert_equal(finished(run), whole)


@pytest.mark.parametrize("sampler", [PLAIN, TEMPERED], ids=["plain", "tempered"])
def test_the_seed_decides_and_threads_do_not(case, sampler):
    one = finished(new_run(case, sampler))
    np.testing.assert_equal(finished(new_run(case, sampler), threads=2), one)
    assert (finished(new_run(case, sampler, seed=2))["fractions"] != one["fractions"]).any()
    assert (one["fractions"][0] != one["fractions"][1]).any()
    assert one["fractions"].shape == (sampler.chains, N_DRAWS, 2, 4)
    assert one["cnv"].shape[1] == len(range(0, N_DRAWS, one["cnv_stride"]))


def test_the_ladder_is_the_papers_and_ends_on_the_prior():
    betas = ladder(SamplerSettings(temperatures=3, temperature_step=0.35))
    np.testing.assert_allclose(betas, [1, 1 / 1.35, 1 / 1.7, 0])
    assert ladder(SamplerSettings(temperatures=1)).tolist() == [1]


@given(st.integers(20, 5000), st.none() | st.integers(20, 50_000), st.integers(1, 10**6))
def test_checks_of_convergence_start_at_the_draws_and_keep_to_the_cap(draws, cap, n_loci):
    targets = draw_targets(SamplerSettings(draws=draws, max_draws=cap), n_loci)
    assert targets[0] == draws
    assert targets == sorted(set(targets))
    assert targets[-1] <= max(draws, cap or 0)


@given(st.sets(st.integers(1, 500), min_size=1, max_size=5))
def test_the_share_done_rises_to_one_however_often_the_run_is_extended(checks):
    shares = [share_done(n_sweeps, sorted(checks)) for n_sweeps in range(max(checks) + 1)]
    assert (shares[0], shares[-1]) == (0, 1)
    assert (np.diff(shares) > 0).all()
