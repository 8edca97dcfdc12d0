"""The decorators for compiled code."""

import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

logger = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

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
    return _dispatch(function, inner=True, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """As `inner`, and copied into its callers: for short work in a tight loop."""
    return _dispatch(function, inner=True, no_cpython_wrapper=True, forceinline=True)


def _dispatch(function: Function, *, inner: bool, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    options |= _PUBLIC_OPTIONS | {"no_cfunc_wrapper": True, "_nrt": not inner}
    try:
        from sifa_cli.compiled.dispatchers import dispatcher

        return cast(Function, dispatcher(function, options, inner=inner))
    except (ImportError, AttributeError, TypeError):
        _warn_of_plain_numba()
        # Without numba's own cache, which serves stale code after an edit to another file.
        return cast(Function, numba.jit(**_PUBLIC_OPTIONS)(function))


@functools.cache
def _warn_of_plain_numba() -> None:
    logger.warning(
        "numba %s differs from the versions that sifa knows, so every run compiles again and is "
        "slower. Update sifa, or install an earlier numba.",
        numba.__version__,
    )
