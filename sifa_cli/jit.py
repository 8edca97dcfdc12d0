"""The one decorator for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Infinities keep their meaning: an impossible state has log-probability minus infinity.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz", "arcp"}}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep it in the cache."""
    return cast(Function, numba.njit(**_OPTIONS)(function))
