"""The decorators for compiled code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# No nnan or ninf: an impossible state has log-probability minus infinity.
_FASTMATH = {"contract", "nsz", "arcp"}
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep it in the cache."""
    return cast(Function, numba.njit(fastmath=_FASTMATH, _nrt=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It cannot allocate or return an array."""
    return cast(Function, numba.njit(fastmath=_FASTMATH, **_INNER_OPTIONS)(function))


def inner_fast(function: Function) -> Function:
    """As `inner`, and sums may be reordered, which lets LLVM vectorise them."""
    return cast(Function, numba.njit(fastmath=_FASTMATH | {"reassoc"}, **_INNER_OPTIONS)(function))
