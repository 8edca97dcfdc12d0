"""Each prior sums to one over all that it is a prior of."""

import itertools
import math

import numpy as np
import pytest
from scipy.special import gammaln

from sifa_cli.config.fit import ModelSettings
from sifa_cli.model import clones as model
from sifa_cli.model import grid, priors
from tests.reference.default import clones
from tests.reference.default.patients import FRACTION_WEIGHTS


@pytest.mark.parametrize("size", [7, 48, 96])
def test_each_kind_of_fraction_sums_to_one(size):
    kinds = model.fraction_components(size)
    assert kinds.min() >= 0
    assert kinds.sum(axis=1) == pytest.approx(1)
    assert kinds[:, 0].tolist() == [1] + [0] * (len(kinds) - 1)


def test_the_fractions_on_the_grid_have_the_continuous_distribution():
    kinds, n_draws = FRACTION_WEIGHTS, 400_000
    fractions = clones.drawn_fractions(kinds, (n_draws,), np.random.default_rng(0))
    wanted = (fractions[:, None] <= grid.cell_edges(48)[1::4]).mean(axis=0)
    found = np.cumsum(kinds @ model.fraction_components(48))[1::4]
    assert found == pytest.approx(wanted, abs=5 * 0.5 / np.sqrt(n_draws))


@pytest.mark.parametrize("n_clones", [1, 2, 3, 5])
def test_the_prior_of_a_shape_is_that_from_listing_the_trees(n_clones):
    wanted = [clones.shape_weight(n_clones + 1, leaves) for leaves in range(1, n_clones + 1)]
    assert np.exp(model.log_shape_prior(32)[n_clones, 1 : n_clones + 1]) == pytest.approx(wanted)


@pytest.mark.parametrize("n_clones", [2, 3, 5])
def test_the_prior_of_the_shape_hardly_changes_the_count_of_trees(n_clones):
    """It is scaled for one founder, so the count is exact only where a second is ruled out."""
    for penalty, error in ((1e4, 1e-9), (ModelSettings().founder_penalty, 0.2)):
        total = clones.tree_weights(n_clones + 1, penalty).sum()
        assert np.log(total) == pytest.approx(
            (n_clones - 1) * np.log(n_clones + np.exp(-penalty)), abs=error
        )


def test_a_large_tree_is_drawn_to_the_shape_that_it_has():
    steps = np.diff(model.log_shape_prior(256)[100])
    assert np.isfinite(steps).all()
    assert steps[20] < -1 and abs(steps[37]) < 0.3 and steps[55] > 1


@pytest.mark.parametrize(("k", "n_loci"), [(1, 4), (2, 5), (4, 5)])
def test_the_splits_of_the_loci_and_the_trees_sum_to_the_prior_of_their_number(k, n_loci):
    """A split into unnamed clones is listed once for each way to name them."""
    splits = (np.bincount(one, minlength=k) for one in itertools.product(range(k), repeat=n_loci))
    total = sum(
        np.exp(gammaln(sizes + 1).sum() - gammaln(n_loci)) for sizes in splits if sizes.all()
    )
    founders = np.array([tree.count(0) for tree in clones.all_trees(k + 1)])
    total *= np.exp(-1.3 * (founders - 1)).sum() / math.factorial(k)
    found = total * np.exp(model.log_count_prior(k, n_loci, 1.3)[-1])
    assert found == pytest.approx((k + 1) ** -priors.CLONES_POWER)


@pytest.mark.parametrize("stated", [0.01, 0.4, 1.0])
def test_a_stated_purity_is_the_likeliest_and_only_a_callers_may_be_far_off(stated):
    purities = np.append(stated, np.linspace(0, 1, 101))
    typed, called = (model.log_stated_purity(purities, stated, exact) for exact in (True, False))
    assert [typed[0], called[0], typed.max(), called.max()] == pytest.approx([0] * 4, abs=0.003)
    assert called.min() > -20 > typed.min()


def test_the_manual_has_every_prior(checkout):
    page = (checkout / "docs/method.md").read_text("utf-8")
    for value, unit, reason in priors.TABLE:
        values = np.atleast_1d(value)
        shown = ", ".join(one if isinstance(one, str) else f"{one:.3g}" for one in values)
        if len(values) >= 8:
            shown = f"{len(values)} values, from {values[0]:g} to {values[-1]:g}"
        assert f"| {shown} | {unit} | {reason} |" in page
