import numpy as np
import pytest

from sifa_cli.compiled.jit import inlined, inner, kernel


def test_infinities_and_nans_keep_their_meaning():
    @inlined
    def total(values):
        result = 0.0
        for value in values:
            result += value
        return result

    @kernel
    def classify(values):
        return total(values) == -np.inf, np.isnan(total(values))

    assert classify(np.array([1.0, -np.inf] * 20)) == (True, False)
    assert classify(np.array([np.inf, -np.inf] * 20)) == (False, True)


def test_closures_do_not_share_code():
    def adding(step):
        return kernel(lambda x: x + step)

    assert (adding(1)(0), adding(2)(0)) == (1, 2)


def test_python_cannot_call_an_inner_function():
    with pytest.raises(TypeError, match="call it from a kernel"):
        inner(lambda x: x)(1)
