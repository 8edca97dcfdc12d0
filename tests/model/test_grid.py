"""Likelihoods on the grid of cellularities."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.compiled.jit import kernel
from sifa_cli.model import grid

SIZE = 48
PLACES = np.arange(SIZE)


@kernel
def highest(values):
    return grid.highest(values)


def profile(logs):
    shape, log_scale = grid.profiles(logs[None, None])
    return shape[0, 0], log_scale[0, 0]


@given(st.floats(4, SIZE - 5), st.floats(0.005, 1.0), st.floats(-1e6, 0))
def test_a_narrow_peak_keeps_its_area_and_its_mean(centre, sd, height):
    shape, log_scale = profile(height - ((PLACES - centre) / sd) ** 2 / 2)
    assert shape.max() <= 1
    area = np.log(shape.sum()) + log_scale - height
    assert area == pytest.approx(np.log(sd * np.sqrt(2 * np.pi)), abs=0.002)
    assert shape @ PLACES / shape.sum() == pytest.approx(centre, abs=0.01)


@given(st.floats(0, SIZE - 1), st.floats(1.01 * grid.LEAST_SD, 30))
def test_a_broad_peak_is_left_as_it_is(centre, sd):
    logs = -(((PLACES - centre) / sd) ** 2) / 2
    shape, log_scale = profile(logs)
    assert shape * np.exp(log_scale) == pytest.approx(np.exp(logs), abs=1e-15)


def test_widening_does_not_make_a_clone_with_reads_absent():
    logs = 200 * np.log(1e-4 + grid.points(SIZE)) - 200 / 0.002 * grid.points(SIZE)
    shape, _ = profile(logs)
    assert shape.argmax() == 2
    assert shape[0] < 1e-30


def test_widening_keeps_a_floor_far_from_the_peak():
    """A caller's purity may be plain wrong, however narrow the peak at it is."""
    logs = np.logaddexp(-(((PLACES - 4.2) / 0.4) ** 2) / 2, np.log(0.002))
    shape, log_scale = profile(logs)
    assert shape[10:] * np.exp(log_scale) == pytest.approx(0.002)


@given(st.lists(st.floats(-1e7, 0), min_size=8, max_size=24))
def test_any_finite_likelihood_has_a_finite_profile(logs):
    shape, log_scale = profile(np.array(logs))
    assert np.isfinite(log_scale)
    assert shape.min() >= 0 and 0.3 < shape.max() <= 1


@pytest.mark.parametrize("size", [7, 48, 96])
def test_each_point_but_the_first_lies_in_its_cell(size):
    edges, points = grid.cell_edges(size), grid.points(size)
    assert points[0] == 0 and edges[-1] == 1
    assert (edges[:-1] < points[1:]).all() and (points[1:] <= edges[1:]).all()


@given(st.lists(st.sampled_from([-3.0, -1.0, 0.0, 2.5]), min_size=8, max_size=50))
def test_the_highest_point_is_the_first_of_equals(values):
    assert highest(np.array(values)) == np.argmax(values)


@pytest.mark.parametrize("size", [32, 48, 72])
def test_a_finer_grid_keeps_each_point_where_it_was(size):
    shares = grid.finer(size, 96)
    assert shares.sum(axis=1) == pytest.approx(1)
    assert shares[0, 0] == 1 and not shares[1:, 0].any()
    means = shares @ np.linspace(0, size - 1, 96)
    assert means[2:-1] == pytest.approx(np.arange(2, size - 1), abs=0.1)
