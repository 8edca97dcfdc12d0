"""Compiled kernels on disk.

An entry is one file, named after everything that it depends on and headed by its own checksum.
With no index to update, writers cannot clash, and a damaged entry is simply a miss.
"""

import functools
import hashlib
import logging
import os
import pickle
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from sifa_cli.atomic import replacing
from sifa_cli.compiled.cache_places import places
from sifa_cli.compiled.notices import CHOOSE_A_FOLDER, announce_compiling, say_once
from sifa_cli.errors import SifaError

_LONGEST_WAIT_SECONDS = 300  # in one process, over all its kernels
_SUPERSEDED_KEPT_SECONDS = 30 * 24 * 3600  # another installed version may still use them
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_X86_64_V3 = {"+avx", "+avx2", "+bmi", "+bmi2", "+f16c", "+fma", "+lzcnt", "+movbe", "+xsave"}
_CODE_VARIABLES = ("NUMBA_OPT", "NUMBA_BOUNDSCHECK", "NUMBA_DEBUGINFO", "NUMBA_LOOP_VECTORIZE",
                   "NUMBA_SLP_VECTORIZE", "NUMBA_DISABLE_INTEL_SVML")  # fmt: skip
_CHANGED_INTERNALS = (AttributeError, TypeError, ValueError)

_waits: list[float] = []  # for the lock, in seconds


class KernelStore(NullCache):
    """The entries of one kernel, behind the interface of numba's caches."""

    def __init__(self, name: str, source_digest: str) -> None:
        self._name = name
        self._source_digest = source_digest[:16]

    def holds(self, signature: Any) -> bool:
        return self._read(signature) is not None

    def load_overload(self, sig: Any, target_context: Any) -> CompileResult | None:
        payload = self._read(sig)
        if payload is None:
            announce_compiling()
            return None
        # numba's own cache refreshes the whole context, half a second that only compiling needs.
        with _or_no_cache():
            rtsys.initialize(target_context)
            return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with _or_no_cache():
            self._save(sig, cres)

    def _save(self, sig: Any, cres: Any) -> None:
        folder = places().writable
        if folder is None or not _machines() or cres.library.has_dynamic_globals:
            return
        path = folder / _machines()[0] / self._file_name(sig)
        # Loading an environment imports its module: much of numba, and scipy.linalg. Compiled code
        # reads only their constants, and few have any.
        *parts, environments = cres._reduce()
        payload = dumps((*parts, tuple(one for one in environments if one.consts)))
        try:
            with replacing(path) as temporary:
                temporary.write_bytes(hashlib.sha256(payload).digest() + payload)
        except SifaError:
            say_once(logging.WARNING, f"Cannot keep compiled code in {folder}. {CHOOSE_A_FOLDER}")
        self._remove_superseded(path.parent)

    def _file_name(self, signature: Any) -> str:
        return f"{self._name}-{self._source_digest}-{_short_digest(str(signature))}.kernel"

    def _read(self, signature: Any) -> bytes | None:
        for machine in _machines():
            for folder in places().readable:
                with suppress(OSError):
                    content = (folder / machine / self._file_name(signature)).read_bytes()
                    payload = content[_CHECKSUM_BYTES:]
                    if hashlib.sha256(payload).digest() == content[:_CHECKSUM_BYTES]:
                        return payload
        return None

    def _remove_superseded(self, folder: Path) -> None:
        with suppress(OSError):
            for path in folder.glob(f"{self._name}-*.kernel"):
                age = time.time() - path.stat().st_mtime
                if self._source_digest not in path.name and age > _SUPERSEDED_KEPT_SECONDS:
                    path.unlink()


@contextmanager
def _or_no_cache() -> Iterator[None]:
    """A numba that stores its code in another way costs time, and stops nothing."""
    try:
        yield
    except _CHANGED_INTERNALS:
        say_once(
            logging.WARNING,
            f"Compiled code cannot be kept with numba {numba.__version__}, so every run compiles "
            "again. Update sifa, or install an earlier numba.",
        )


@contextmanager
def turn_to_compile() -> Iterator[None]:
    """Wait while another process compiles for this kind of machine. Re-entrant.

    The lock only saves work, so a file system without locks or a stuck holder stops nobody.
    """
    with ExitStack() as held:
        if (folder := places().writable) is not None and _machines():
            with suppress(OSError, NotImplementedError):  # filelock's Timeout is an OSError
                lock = _lock(folder / f"{_machines()[0]}.lock")
                try:
                    held.enter_context(lock.acquire(timeout=0))
                except TimeoutError:
                    say_once(logging.INFO, "Waiting for another sifa that is compiling.")
                    patience = max(_LONGEST_WAIT_SECONDS - sum(_waits), 0)
                    start = time.monotonic()
                    try:
                        held.enter_context(lock.acquire(timeout=patience))
                    finally:
                        _waits.append(time.monotonic() - start)
        yield


@functools.cache
def _lock(path: Path) -> Any:
    from filelock import FileLock

    return FileLock(path)


@functools.cache
def _machines() -> tuple[str, ...]:
    """Folder names: for this CPU, then for portable code that it can run (see the Dockerfile)."""
    with _or_no_cache():
        return _folder_names(*cpu_target.target_context.codegen().magic_tuple())
    return ()


def _folder_names(triple: str, cpu: str, features: str) -> tuple[str, ...]:
    targets = [(cpu, features)]
    if not triple.startswith("x86_64"):
        targets.append(("generic", ""))
    elif set(features.split(",")) >= _X86_64_V3:
        targets.append(("x86-64-v3", ""))
    tools = [sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__]
    tools += [os.environ.get(name, "") for name in _CODE_VARIABLES]
    return tuple(
        f"{cpu}-{_short_digest(repr((triple, features, tools)))}" for cpu, features in targets
    )


def _short_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
