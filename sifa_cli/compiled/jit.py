"""The decorators for compiled code."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from sifa_cli.compiled.cache_sources import source_digest
from sifa_cli.compiled.cache_store import KernelStore, turn_to_compile

Function = TypeVar("Function", bound=Callable[..., Any])

# No nnan or ninf: an impossible state has log-probability minus infinity.
_FASTMATH = {"contract", "nsz", "arcp"}
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS = {"no_cpython_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep it in the cache."""
    return _dispatch(_Kernel, function, fastmath=_FASTMATH, _nrt=True)


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It cannot allocate or return an array."""
    return _dispatch(_Inner, function, fastmath=_FASTMATH, **_INNER_OPTIONS)


def inlined(function: Function) -> Function:
    """As `inner`, and copied into its callers: for short work in a tight loop."""
    return _dispatch(_Inner, function, fastmath=_FASTMATH, forceinline=True, **_INNER_OPTIONS)


def _dispatch(kind: type[CPUDispatcher], function: Function, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    return cast(Function, kind(function, locals={}, targetoptions=_OPTIONS | options))


class _Kernel(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, **options)
        # Now, and not at the first call: the files may change while the process runs.
        digest = source_digest(function.__module__)
        # A nested function may hold values that are in no source file.
        if digest is not None and "<" not in function.__qualname__:
            self._cache = KernelStore(f"{function.__module__}.{function.__qualname__}", digest)

    def compile(self, sig: Any) -> Any:
        # numba's lock comes first, as it does when one kernel calls another.
        with global_compiler_lock:
            if not isinstance(self._cache, KernelStore) or self._cache.holds(sig):
                return super().compile(sig)
            with turn_to_compile():
                return super().compile(sig)


class _Inner(CPUDispatcher):
    def __call__(self, *args: Any, **kwargs: Any) -> NoReturn:
        # It has no entry point for Python, and the call would crash the interpreter.
        raise TypeError(f"{self.py_func.__name__} is an inner function: call it from a kernel")
