"""The vector arithmetic, and that the kernels really use it."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import kernel
from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE, LOCI_AT_ONCE
from sifa_cli.paper.model.table import new_table, weigh_loci
from tests.reference.patients import tiny_case


@kernel
def exp_in_place(values):
    for start in range(0, len(values), LOCI_AT_ONCE):
        lanes.store(values, start, lanes.exp(lanes.load(values, start)))


@kernel
def log_in_place(values, step):
    for start in range(0, len(values), step):
        lanes.store(values, start, lanes.log(lanes.load(values, start)))


@kernel
def sum_of_first(values, count):
    return lanes.add_up(lanes.load(values, 0), count)


@kernel
def from_a_floor(values, floor):
    kept = lanes.zero_below(lanes.load(values, 0), floor)
    return lanes.largest(kept), lanes.any_positive(kept)


@kernel
def pick(values, lane):
    return lanes.add_up(lanes.load(values, 0) * lanes.one_in(lane), DOUBLES_AT_ONCE)


@kernel
def sum_from(values, index):
    return lanes.add_up(lanes.load(values, index), DOUBLES_AT_ONCE)


def test_an_index_finds_its_place_in_a_whole_array_and_in_a_slice():
    whole = np.arange(4.0 * 5 * 24).reshape(4, 5, 24)
    for values in (whole, whole[1:, ::2, 3:]):
        assert sum_from(values, (2, 1, 7)) == values[2, 1, 7:15].sum()


@given(
    arrays(np.float32, LOCI_AT_ONCE, elements=st.integers(-9, 9)),
    st.integers(-10, 10),
    st.integers(0, DOUBLES_AT_ONCE - 1),
)
def test_lanes_are_compared_and_picked_as_numpy_does(values, floor, lane):
    kept = np.where(values < floor, 0, values)
    assert from_a_floor(values, floor) == (kept.max(), (kept > 0).any())
    assert pick(values.astype(float), lane) == values[lane]


def test_exp_is_right_to_a_few_parts_in_a_million():
    x = np.linspace(-80, 0, 20_000 * LOCI_AT_ONCE, dtype=np.float32)
    found = x.copy()
    exp_in_place(found)
    error = np.abs(found / np.exp(x.astype(float)) - 1)
    # Far from zero, float32 rounds the argument itself by more than that.
    assert error[x > -30].max() < 3e-6
    assert error.max() < 1e-5


def test_exp_of_an_impossible_state_is_tiny_but_not_zero():
    found = np.resize(np.array([-81, -1e4, -1e30, -np.inf], np.float32), LOCI_AT_ONCE)
    exp_in_place(found)
    np.testing.assert_allclose(found, np.exp(-80), rtol=1e-5)


@pytest.mark.parametrize(
    ("dtype", "step", "widest"), [(np.float32, LOCI_AT_ONCE, 1e37), (float, DOUBLES_AT_ONCE, 1e300)]
)
def test_log_is_nearly_as_precise_as_its_type(dtype, step, widest):
    x = np.append(np.geomspace(1 / widest, widest, 4096), np.linspace(0.5, 2, 4096)).astype(dtype)
    found = x.copy()
    log_in_place(found, step)
    np.testing.assert_allclose(found, np.log(x.astype(float)), rtol=8 * np.finfo(dtype).eps)


@given(
    arrays(np.float32, LOCI_AT_ONCE, elements=st.floats(-1e6, 1e6, width=32)), st.integers(0, 40)
)
def test_a_sum_ignores_the_lanes_past_its_count(values, count):
    values[count:] = np.nan
    assert sum_of_first(values, count) == pytest.approx(values[:count].sum(dtype=float), abs=1e-6)


def test_the_loci_are_weighed_by_vector_instructions():
    # Nested, so never cached: numba cannot show the code of a kernel that it has loaded.
    @kernel
    def weigh(data, table, rows):
        top, total = weigh_loci(data, table, rows, 0)
        return lanes.add_up(top + lanes.log(total), LOCI_AT_ONCE)

    case = tiny_case("paper")
    weigh(case.data, new_table(case.model), 2)
    (code,), (assembly,) = weigh.inspect_llvm().values(), weigh.inspect_asm().values()
    for operation in ("fmul", "fadd", "fsub"):
        assert re.search(rf"{operation} [a-z ]*<{LOCI_AT_ONCE} x float>", code)
    assert not re.search(r"call [^\n]*@(llvm\.)?(exp|log)[f.(]", code)
    # Packed single-precision multiplication, on x86, ARM, POWER and RISC-V.
    packed = r"\bv?mulps\b|\bvfmadd\d+ps\b|\bfm(ul|la)\b.*\.4?s\b|\bxvmulsp\b|\bvfmul\.v"
    assert re.search(packed, assembly)
