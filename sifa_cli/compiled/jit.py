"""The decorators for compiled code."""

import functools
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

logger = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

_NEWEST_TESTED = (0, 68)  # of numba's releases
# No nnan or ninf: an impossible state has log-probability minus infinity.
_FASTMATH = {"contract", "nsz", "arcp"}
_PUBLIC_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": _FASTMATH,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep it in the cache."""
    return _dispatch(function, inner=False)


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It cannot allocate or return an array."""
    return _dispatch(function, inner=True)


def inlined(function: Function) -> Function:
    """As `inner`, and copied into its callers: for short work in a tight loop."""
    return _dispatch(function, inner=True, forceinline=True)


def _dispatch(function: Function, *, inner: bool, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    if _internals_may_work():
        with suppress(ImportError, AttributeError, TypeError):
            return _through_internals(function, inner=inner, **options)
    _warn_of_plain_numba()
    # Without numba's own cache, which serves stale code after an edit to another file.
    return cast(Function, numba.jit(**_PUBLIC_OPTIONS)(function))


def _through_internals(function: Function, *, inner: bool, **options: Any) -> Function:
    from sifa_cli.compiled.dispatchers import dispatcher

    options |= _PUBLIC_OPTIONS | {"no_cfunc_wrapper": True, "_nrt": not inner}
    if inner:
        options["no_cpython_wrapper"] = True
    return cast(Function, dispatcher(function, options, inner=inner))


@functools.cache
def _internals_may_work() -> bool:
    """A numba newer than any tested must first compile, keep, load and run a small kernel.

    Most changes to its internals would show only in a kernel's first call, too late to do without.
    """
    if tuple(map(int, re.findall(r"\d+", numba.__version__)[:2])) <= _NEWEST_TESTED:
        return True
    global _trial_step
    try:
        _trial_step = _through_internals(_first, inner=True, forceinline=True)
        # The second kernel loads what the first has kept.
        kernels = [_through_internals(_trial, inner=False) for _ in range(2)]
        return all(one(np.array([41.0])) == 42 for one in kernels)
    except Exception:
        logger.debug("The trial of numba's internals failed.", exc_info=True)
        return False


def _first(values: Any) -> Any:
    return values[0]


_trial_step = _first


def _trial(values: Any) -> Any:
    return _trial_step(values) + 1


@functools.cache
def _warn_of_plain_numba() -> None:
    logger.warning(
        "numba %s differs from the versions that sifa knows, so every run compiles again and is "
        "slower. Update sifa, or install an earlier numba.",
        numba.__version__,
    )
