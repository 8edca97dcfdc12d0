"""The allele-specific states and their priors."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.copy_number.states import sample_priors, states, trunk_priors

pytestmark = pytest.mark.parametrize("doubled", [False, True], ids=["diploid", "doubled"])


def test_states_are_distinct_and_the_whole_ones_come_first(doubled):
    space = states(doubled)
    assert len(set(zip(space.major, space.minor, strict=True))) == len(space.major)
    assert (space.major >= space.minor).all() and space.minor.min() == 0 < space.major.min()
    is_whole = (space.major % 1 == 0) & (space.minor % 1 == 0)
    assert np.array_equal(is_whole, np.arange(len(is_whole)) < space.n_whole)


def test_the_trunks_priors_sum_to_one_and_a_quiet_genome_is_mostly_unchanged(doubled):
    space, priors = states(doubled), trunk_priors(doubled)
    assert priors.min() > 0
    assert priors.sum(axis=1) == pytest.approx(1)
    likeliest = priors[0].argmax()
    assert space.major[likeliest] == space.minor[likeliest] == 1 + doubled
    assert (np.diff(priors[:, likeliest]) < 0).all()


def test_the_two_alleles_change_independently(doubled):
    """So a state with unequal alleles, which arises in two ways, obeys Hardy and Weinberg's law."""
    space = states(doubled)
    for prior in trunk_priors(doubled):
        chance = dict(zip(zip(space.major, space.minor, strict=True), prior, strict=False))
        for a, b in [(2, 1), (3, 1), (3, 2)]:
            assert chance[a, b] ** 2 == pytest.approx(4 * chance[a, a] * chance[b, b])


@given(st.floats(0.001, 0.5))
def test_a_samples_prior_sums_to_one_and_rules_out_nothing(doubled, private_change):
    priors = sample_priors(doubled, private_change)
    assert priors.min() > 0
    assert priors.sum(axis=1) == pytest.approx(1)
    assert 1 - np.diagonal(priors) == pytest.approx(private_change, rel=0.01)
