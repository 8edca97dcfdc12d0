"""The 95% intervals of shares."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sifa_cli.posterior.spread import Spread

LEVELS = (np.arange(4000) + 0.5) / 4000


@pytest.mark.parametrize(
    ("a", "b", "tails"), [(30, 50, (0.025, 0.975)), (1, 40, (0, 0.95)), (40, 1, (0.05, 1))]
)
def test_tails_are_equal_unless_the_draws_pile_up_at_a_bound(a, b, tails):
    share = stats.beta(a, b)
    found = Spread.of(share.ppf(LEVELS))
    np.testing.assert_allclose(found, [share.mean(), share.std(), *share.ppf(tails)], atol=5e-4)


@given(st.lists(st.tuples(st.floats(0.3, 200), st.floats(0.3, 200)), min_size=1, max_size=3))
def test_each_interval_holds_95_percent_of_its_draws(parameters):
    shares = np.random.default_rng(0).beta(*np.transpose(parameters), (2000, len(parameters)))
    found = Spread.of(shares)
    assert ((found.low >= 0) & (found.high <= 1)).all()
    inside = (found.low <= shares) & (shares <= found.high)
    np.testing.assert_allclose(inside.mean(axis=0), 0.95, atol=0.002)
