"""Code that is compiled with the shortcuts does what Python does."""

import gc
import sys

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from sifa_cli.compiled.dispatchers import _Kernel
from sifa_cli.compiled.jit import inner, kernel


@pytest.fixture(autouse=True)
def never_falls_back():
    yield
    assert _Kernel._shortcuts_work


def _shift(table, last):
    for row in range(table.shape[0]):
        table[row, np.uint8(0)] = table[row, last] + table[-1 - row][1] + 0.5
    return table[1:, 0].sum()


@pytest.mark.parametrize("view", [np.ascontiguousarray, np.asfortranarray, lambda a: a[::-2, ::2]])
def test_indexing_follows_numpy(view):
    shift = inner(_shift)
    ours, expected = (view(np.arange(30, dtype=np.int32).reshape(5, 6)) for _ in range(2))
    assert kernel(lambda table: shift(table, -1))(ours) == _shift(expected, -1)
    np.testing.assert_array_equal(ours, expected)


def _last_above(values, least):
    for value in values:
        if value > least:
            found = value
    pair = (least, found)
    while pair[0] < found:
        pair = (pair[0] + 2, pair[1])
    return pair[0] * found


def test_a_variable_keeps_its_value_from_an_earlier_round():
    last_above, values = inner(_last_above), np.array([1, 7, 2, 6, 0])
    assert kernel(lambda values: last_above(values, 3))(values) == 42


def test_references_are_neither_lost_nor_left_behind():
    @kernel
    def choose(pair, index):
        first, second = pair
        own = (first + second, second)
        return pair[0], own[index]

    pair = (np.ones(3), np.full(3, 2.0))
    choose(pair, 0)
    gc.collect()
    before = list(map(sys.getrefcount, pair))
    for index, expected in enumerate([3.0, 2.0]):
        assert [one.tolist() for one in choose(pair, index)] == [[1.0] * 3, [expected] * 3]
    assert list(map(sys.getrefcount, pair)) == before


def test_a_callee_may_print_raise_and_hold_a_closure(capsys):
    @inner
    def doubled(x):
        def twice():
            return 2 * x

        if x < 0:
            raise ValueError("negative")
        print("given", x)
        return twice()

    first, second = kernel(lambda x: doubled(x)), kernel(lambda x: doubled(x) + doubled(1))
    assert (first(4), second(5), first(6)) == (8, 12, 12)
    assert capsys.readouterr().out.split()[1::2] == ["4", "5", "1", "6"]
    with pytest.raises(ValueError, match="negative"):
        first(-1)


@inner
def _is_even(n):
    if n == 0:
        return True
    return _is_odd(n - 1)


@inner
def _is_odd(n):
    if n == 0:
        return False
    return _is_even(n - 1)


def test_callees_may_call_each_other():
    is_even = kernel(lambda n: _is_even(n))
    assert (is_even(10), is_even(7)) == (True, False)


def test_plain_numba_works_afterwards_and_can_use_the_same_callees():
    smaller = inner(lambda x: min(x, 3))
    assert kernel(lambda x: smaller(x))(5) == 3
    with pytest.raises(TypingError):
        kernel(lambda x: x.absent)(5)
    assert gc.isenabled()
    plain = numba.njit(lambda x: smaller(x) + min(x, 4))
    assert plain(5) == 7
    assert type(plain.overloads[numba.int64,].library).__module__.startswith("numba.")
