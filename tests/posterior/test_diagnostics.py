"""R-hat and effective sample size against ArviZ, and Geweke's statistic."""

import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

from sifa_cli.config.fit import SamplerSettings
from sifa_cli.posterior import diagnostics
from sifa_cli.posterior.diagnostics import effective_size


@pytest.fixture(scope="module")
def arviz():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it announces its next version on import
        return pytest.importorskip("arviz")


def diagnose(values):
    return diagnostics.diagnose([str(index) for index in range(len(values))], values)


def passes(values):
    return diagnostics.passes(diagnose(values), SamplerSettings(max_rhat=1.05, min_ess=100))


def autoregressive(memory, shape, seed=0):
    noise = np.random.default_rng(seed).standard_normal((*shape[:-1], shape[-1] + 200))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[..., 200:]


CHAINS = {
    "independent": autoregressive(0, (4, 1000)),
    "sticky": autoregressive(0.9, (4, 1000)),
    "odd length": autoregressive(0.5, (3, 501)),
    "skewed": np.exp(3 * autoregressive(0.6, (4, 500))),
    "tied": autoregressive(0.6, (4, 500)).round(),
    "one chain apart": autoregressive(0.5, (4, 500)) + np.c_[[0, 0, 0, 1.5]],
    "one chain wider": autoregressive(0.5, (4, 500)) * np.c_[[1, 1, 1, 4]],
    "drifting": autoregressive(0.5, (4, 500)) + np.linspace(0, 3, 500),
}


@pytest.mark.parametrize("name", CHAINS)
def test_rhat_and_ess_equal_those_of_arviz(arviz, name):
    values = CHAINS[name]
    found = diagnose(values[None])
    assert found.rhat[0] == pytest.approx(arviz.rhat(values), abs=1e-3)
    # ArviZ adds one more lag where the sum of autocorrelations is cut off.
    assert found.ess_bulk[0] == pytest.approx(arviz.ess(values, method="bulk"), rel=0.04)
    assert found.ess_tail[0] == pytest.approx(arviz.ess(values, method="tail"), rel=0.04)


@pytest.mark.parametrize("name", CHAINS)
def test_the_verdict(name):
    sound = name not in ("one chain apart", "one chain wider", "drifting")
    assert passes(CHAINS[name][None]) == sound


@pytest.mark.parametrize("memory", [-0.3, 0, 0.8])
def test_effective_size_is_that_of_theory(memory):
    size = effective_size(autoregressive(memory, (20, 4, 2000))).mean()
    assert size == pytest.approx(8000 * (1 - memory) / (1 + memory), rel=0.1)


def test_a_constant_quantity_passes_and_chains_stuck_apart_do_not():
    constant = diagnose(np.ones((1, 4, 100)))
    assert np.isfinite(constant[1:]).all()
    assert passes(np.ones((1, 4, 100)))
    assert not passes(np.ones((1, 4, 100)) * np.c_[[1, 2, 3, 4]])


@pytest.mark.parametrize("memory", [0, 0.7])
def test_geweke_is_standard_normal_on_stationary_chains(memory):
    z = diagnose(autoregressive(memory, (300, 1, 2000))).geweke_z
    assert z.mean() == pytest.approx(0, abs=0.3)
    assert z.std() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("sign", [-1, 1])
def test_geweke_reports_the_chain_that_started_elsewhere(sign):
    values = autoregressive(0.5, (1, 4, 1000))
    values[0, 2] += sign * 3 * np.exp(-np.arange(1000) / 150)
    assert sign * diagnose(values).geweke_z[0] > 5


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_the_error_of_a_branch_is_its_spread_over_repeats(memory):
    parents = np.tile([-1, 0, 1, 1], (200, 4, 300, 1))
    parents[..., 3] += autoregressive(memory, (200, 4, 300)) > 0
    stated = np.mean([diagnostics.edge_agreement(one).error for one in parents])
    assert stated == pytest.approx((parents[..., 3] == 2).mean(axis=(1, 2)).std(), rel=0.15)


def test_a_tree_that_never_changes_has_no_error():
    assert diagnostics.edge_agreement(np.tile([-1, 0, 1], (4, 50, 1))) == (0, 0)
