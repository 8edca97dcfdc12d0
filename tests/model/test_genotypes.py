"""What holds of the multiplicities at any copy number."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sifa_cli.model.genotypes import (
    EARLY,
    FIXED,
    LATE,
    SLOPE_STEP,
    Copies,
    genotypes,
    with_noise,
)
from sifa_cli.model.reads import Noise

ROUNDING = 0.51 * SLOPE_STEP


@st.composite
def copy_numbers(draw):
    shape = (draw(st.integers(1, 4)), draw(st.sampled_from([1, 2, 3, 10])))
    allele = st.sampled_from([0, 0, 1, 1, 1, 2, 2, 3, 4, 12, 0.25, 0.5, 1.4, 2.5])
    minor, major = np.sort(draw(arrays(float, (2, *shape), elements=allele)), axis=0)
    purity = draw(arrays(float, shape[1], elements=st.floats(0.01, 0.99)))
    total = 2 * (1 - purity) + purity * (major + minor)
    return Copies(np.arange(shape[0]), total, major, minor, draw(arrays(bool, shape[0])))


def groups(copies, found):
    """Each group's rows, with their mutant copies in each sample."""
    for group, rows in enumerate(map(np.arange, found.first_row, found.first_row[1:])):
        slopes = found.slopes_at(np.full(len(rows), group), np.arange(len(rows)))
        yield group, rows, slopes * copies.total[group]


@given(copy_numbers(), st.sampled_from([1, 3, 9]), st.floats(0, 1), st.sampled_from([0, 0.2]))
def test_the_prior_of_the_multiplicities_sums_to_one(copies, n_steps, early, strays):
    found = with_noise(genotypes(copies), Noise(None, shared_sd=0.1, stray_share=strays), n_steps)
    timing = {FIXED: 1, LATE: 1 - early, EARLY: early}
    for _, rows, _ in groups(copies, found):
        total = sum(np.exp(found.log_prior[row]) * timing[found.timing[row]] for row in rows)
        assert total == pytest.approx(1, abs=1e-5)


@given(copy_numbers())
def test_the_first_row_is_one_copy_and_none_has_more_than_its_allele(copies):
    found = genotypes(copies)
    for group, rows, mutant in groups(copies, found):
        major = copies.major[group]
        assert mutant[0] == pytest.approx(np.minimum(major, 1), rel=ROUNDING, abs=1e-7)
        assert found.copies[rows] == pytest.approx(mutant.max(axis=1), rel=ROUNDING, abs=1e-7)
        if copies.is_called[group]:
            assert (mutant <= major * (1 + ROUNDING) + 1e-7).all()


@given(copy_numbers())
def test_a_mutation_may_follow_a_gained_major_allele(copies):
    for group, _, mutant in groups(copies, genotypes(copies)):
        if copies.major[group].max() >= 2:
            assert np.isclose(mutant, copies.major[group], ROUNDING, 1e-7).all(axis=1).any()


@given(copy_numbers(), st.floats(0.01, 0.3), st.sampled_from([3, 5, 9]))
def test_a_bias_scales_all_samples_alike_and_has_about_its_sd(copies, sd, n_steps):
    plain = genotypes(copies)
    biased = with_noise(plain, Noise(None, shared_sd=sd), n_steps)
    slopes = biased.slopes_at(np.zeros(n_steps, int), np.arange(n_steps))[:, copies.major[0] > 0]
    factors = np.log(slopes / plain.slopes_at(np.zeros(1, int), 0)[:, copies.major[0] > 0])
    chances = np.exp(biased.log_prior[:n_steps] - plain.log_prior[0])
    assert factors[0] == pytest.approx(0, abs=1e-9)
    assert chances @ factors == pytest.approx(0, abs=SLOPE_STEP)
    assert np.sqrt(chances @ factors**2) == pytest.approx(sd, abs=0.1 * sd + SLOPE_STEP)


@pytest.mark.parametrize(
    ("major", "minor", "wanted"),
    [
        ([1], [1], {(1,)}),
        ([1], [0], {(1,)}),
        ([2], [2], {(1,), (2,)}),
        ([4], [0], {(1,), (2,), (3,), (4,)}),
        ([1, 1], [1, 0], {(1, 1), (1, 0)}),
    ],
)
def test_the_multiplicities_of_called_states(major, minor, wanted):
    major, minor = np.array([major], float), np.array([minor], float)
    copies = Copies(np.zeros(1), major + minor, major, minor, np.ones(1, bool))
    ((_, _, mutant),) = groups(copies, genotypes(copies))
    assert sorted(map(tuple, mutant.round())) == sorted(wanted)
