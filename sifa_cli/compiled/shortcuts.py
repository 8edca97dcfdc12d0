"""Changes to numba's compiler that hold only while a kernel compiles, under numba's lock.

Other users of numba in the process do not see them. docs/deployment.md has the measured gain.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import CodeType
from typing import Any

from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.types.functions import BaseFunction
from numba.core.untyped_passes import InlineClosureLikes

from sifa_cli.compiled.linking import CalleeLibrary, KernelLibrary
from sifa_cli.compiled.lowering import Lower


def _into_our_library(run_pass: Callable[..., Any]) -> Callable[..., Any]:
    def run(self: Any, state: Any) -> Any:
        if state.library is None:
            kind = CalleeLibrary if state.flags.no_cpython_wrapper else KernelLibrary
            state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
        return run_pass(self, state)

    return run


def _only_if_needed(run_pass: Callable[..., Any]) -> Callable[..., Any]:
    """For a pass that works on closures, or on expressions that allocate an array."""

    def run(self: Any, state: Any) -> Any:
        has_closure = any(isinstance(one, CodeType) for one in state.func_id.code.co_consts)
        return bool(state.flags.nrt or has_closure) and run_pass(self, state)

    return run


def _remembered(get_call_type: Callable[..., Any]) -> Callable[..., Any]:
    """numba tries dozens of definitions for each `+` or `[]`, at each round of its inference."""
    known: dict[Any, Any] = {}

    def get(self: Any, context: Any, args: Any, kws: Any) -> Any:
        flags = ConfigStack.top_or_none()
        key = self, context, tuple(args), tuple(dict(kws).items()), flags and repr(flags._values)
        if key not in known:
            signature = get_call_type(self, context, args, kws)
            known[key] = signature, self._impl_keys[signature.args]
        # The implementation is looked up next, and differs with the flags.
        signature, self._impl_keys[signature.args] = known[key]
        return signature

    return get


_CHANGES = [
    (NativeLowering, "lowering_class", Lower),
    (NativeLowering, "run_pass", _into_our_library(NativeLowering.run_pass)),
    (InlineClosureLikes, "run_pass", _only_if_needed(InlineClosureLikes.run_pass)),
    (NopythonRewrites, "run_pass", _only_if_needed(NopythonRewrites.run_pass)),
    (BaseFunction, "get_call_type", _remembered(BaseFunction.get_call_type)),
]


@contextmanager
def shortcuts() -> Iterator[None]:
    """Re-entrant, since one kernel may call another."""
    with ExitStack() as undo:
        for owner, name, replacement in _CHANGES:
            undo.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, replacement)
        if gc.isenabled():  # the compiler makes millions of objects, and keeps most to the end
            undo.callback(gc.enable)
            gc.disable()
        yield
