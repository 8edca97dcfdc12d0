"""numba's dispatchers, changed through its internals. `jit` does without them if it must.

They give a cache that notices an edit to any module, and functions with no wrapper for Python and
no counting of references. docs/deployment.md has the measured gain.
"""

import logging
from collections.abc import Callable
from typing import Any, NoReturn

from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.cpu import CPUTargetOptions
from numba.core.errors import TypingError
from numba.core.registry import CPUDispatcher

from sifa_cli.compiled.cache_sources import source_digest
from sifa_cli.compiled.cache_store import KernelStore, turn_to_compile
from sifa_cli.compiled.notices import reminding
from sifa_cli.text.progress import compiling

logger = logging.getLogger(__name__)


def dispatcher(function: Callable[..., Any], options: dict[str, Any], *, inner: bool) -> Any:
    # numba itself would refuse an option that it no longer has only at the first call.
    if unknown := [name for name in options if not hasattr(CPUTargetOptions, name)]:
        raise AttributeError(f"no option {unknown[0]}")
    return (_Inner if inner else _Kernel)(function, locals={}, targetoptions=options)


class _Kernel(CPUDispatcher):
    _shortcuts_work = True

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
            if not isinstance(self._cache, KernelStore):
                return self._compile_quickly(sig)
            if self._cache.holds(sig):
                return super().compile(sig)
            with compiling(), turn_to_compile(), reminding():
                return self._compile_quickly(sig)

    def _compile_quickly(self, sig: Any) -> Any:
        """Or in numba's own way, if its compiler has changed."""
        if _Kernel._shortcuts_work:
            try:
                # Only now: a run that finds its code in the cache has no use for these imports.
                from sifa_cli.compiled.shortcuts import shortcuts

                with shortcuts():
                    return super().compile(sig)
            except TypingError:
                raise
            except Exception:
                logger.debug("Compiling without the shortcuts, which failed.", exc_info=True)
                _Kernel._shortcuts_work = False
        return super().compile(sig)


class _Inner(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would compile the function again for each constant that it is given.
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    def __call__(self, *args: Any, **kwargs: Any) -> NoReturn:
        # It has no entry point for Python, and the call would crash the interpreter.
        raise TypeError(f"{self.py_func.__name__} is an inner function: call it from a kernel")
