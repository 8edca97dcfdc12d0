"""The compiled density against the plain one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.config.fit import ModelSettings
from sifa_cli.paper.model.marginal import WIDE_REACH
from sifa_cli.paper.observations import Observations
from tests.reference.adapter import Case
from tests.reference.patients import MODELS, PAPER, no_loci, random_patient

# The kernels weigh loci in float32.
ERROR_PER_LOCUS = 1e-4

any_settings = st.builds(
    ModelSettings,
    max_mutant_copies=st.integers(1, 3),
    max_total_copies=st.integers(2, 5),
    zeta=st.sampled_from([0.01, 1]),
    fraction_prior=st.sampled_from([0.7, 1, 1.5]),
    pi_prior=st.sampled_from([(1, 2), (10000, 1)]),
    copy_number=st.sampled_from([True, True, True, False]),
    depths=st.sampled_from([{}, {"a": 17.0}]),
    purity=st.sampled_from([{}, {"a": 0.4}, {"a": 1.0}]),
    ploidy=st.sampled_from([None, 1.8, 3.5]),
    one_founder=st.booleans(),
    genome_doubled=st.sampled_from([None, False, True]),
)


def assert_equals_reference(case, points):
    tolerance = case.problem.n_loci * ERROR_PER_LOCUS + 1e-6
    summed = case.reference.summed(points)
    expected = summed.log_evidence + case.prior.log_density(points)
    for index in range(len(expected)):
        height, events = case.log_posterior(case.state(points, index))
        assert height == pytest.approx(expected[index], abs=tolerance)
        for found, wanted in zip(events, summed.events, strict=True):
            np.testing.assert_allclose(found, wanted[index], atol=tolerance)


@pytest.mark.parametrize("name", MODELS)
def test_each_option_equals_the_reference(name):
    settings, extras = MODELS[name]
    rng = np.random.default_rng(1)
    # One segment is longer than a vector of loci.
    case = Case(random_patient(rng, [19, 1, 9, 3], 3, 20, extras), ModelSettings(**settings), 4)
    assert_equals_reference(case, case.prior.draw(3, rng)[0])


@given(
    settings=any_settings,
    extras=st.sets(st.sampled_from(["missing", "male"])),
    sizes=st.sampled_from([[4], [1, 1], [3, 0, 5], [16, 15, 1]]),
    n_samples=st.integers(1, 5),
    k=st.integers(2, 5),
    seed=st.integers(0, 10_000),
)
def test_any_mixture_of_options_equals_the_reference(settings, extras, sizes, n_samples, k, seed):
    rng = np.random.default_rng(seed)
    case = Case(random_patient(rng, sizes, n_samples, 15, extras), settings, k)
    assert_equals_reference(case, case.prior.draw(1, rng)[0])


@given(settings=any_settings, male=st.booleans(), k=st.integers(2, 4))
def test_the_prior_integrates_to_one(settings, male, k):
    """Summed over every tree and CNV state, and by importance sampling over the rest."""
    if settings.purity.get("a") == 1:
        settings = settings.model_copy(update={"purity": {"a": 0.9}})
    case = Case(no_loci(["male"] * male), settings, k)
    points, log_weight = case.prior.draw(6, np.random.default_rng(k))
    of_trees = np.log([case.prior.trees[tuple(tree)] for tree in points.parents])
    log_proposal = case.prior.log_density(points) - of_trees - log_weight
    masses = np.zeros(len(log_weight))
    for tree in case.prior.trees:
        points.parents[:] = tree
        heights = [case.log_posterior(case.state(points, i))[0] for i in range(len(masses))]
        masses += np.exp(heights - log_proposal)
    # Only a stated purity leaves the weights uneven: the Dirichlet tilts across its narrow normal.
    assert masses.mean() == pytest.approx(1, abs=0.01 if settings.purity else 1e-9)


def test_the_wide_reach_leaves_out_nothing_that_counts():
    rng = np.random.default_rng(2)
    case = Case(random_patient(rng, [6, 2, 8], 2, 20), ModelSettings(**PAPER), 3)
    points, _ = case.prior.draw(20, rng)
    heights = [case.log_posterior(case.state(points, i), WIDE_REACH)[0] for i in range(20)]
    np.testing.assert_allclose(heights, case.reference.log_posterior(points), atol=0.05)


def test_a_state_that_the_mutant_reads_rule_out_does_not_hide_the_others():
    """Depth alone says that the founder lost both copies, but then nothing could be mutant."""
    depth = np.repeat([[60, 60], [12, 12]], [12, 8], axis=0)
    segment = np.repeat([0, 1], [12, 8])
    observations = Observations(("a", "b"), depth // 3, depth - depth // 3, segment, np.full(2, 2))
    case = Case(observations, ModelSettings(**PAPER), 3)
    points, _ = case.prior.draw(1, np.random.default_rng(0))
    points.parents[:], points.fractions[:] = (-1, 0, 1), (0.2, 0.5, 0.3)
    height, _ = case.log_posterior(case.state(points), WIDE_REACH)
    assert height == pytest.approx(case.reference.log_posterior(points)[0], abs=0.01)
