"""When the chains stop."""

import numpy as np
import pytest

from sifa_cli.config.fit import SamplerSettings
from sifa_cli.inference.schedule import Schedule
from sifa_cli.posterior.diagnostics import Agreement
from sifa_cli.posterior.fit import Diagnostics


def next_length(rhat=1.0, size=300, error=0.0, share=1.0, is_best=True, n_draws=100):
    values = (np.array([value]) for value in ("purity", rhat, size, size, 0.0))
    schedule = Schedule(SamplerSettings(), share, is_best, 1)
    return schedule.after(n_draws, Diagnostics(*values), Agreement(0.1, error))


def test_converged_chains_go_on_until_the_branches_are_precise():
    assert next_length(error=0.02) is None
    assert next_length(error=0.04) == 200
    assert next_length(error=0.04, n_draws=800) is None
    assert next_length(error=0.04, is_best=False) is None


@pytest.mark.parametrize(("size", "wanted"), [(30, 100), (9, None)], ids=["slow", "stuck"])
def test_costly_chains_go_on_only_if_that_would_help(size, wanted):
    assert next_length(rhat=1.4, size=size, share=0.5, n_draws=50) == wanted


def test_a_rare_tree_keeps_chains_going_that_look_stuck():
    assert next_length(rhat=1.4, size=9, error=0.1) == 200
