"""Threads for independent pieces of work. Kernels release the interpreter's lock.

Each piece has its own random numbers, so the number of threads never changes a result.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Self, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")


class Stopped(Exception):
    """Raised in the other threads once one has failed or been interrupted."""


def allowed_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """At most `threads` threads at work, however deeply calls to `map` are nested."""

    def __init__(self, threads: int | None = None) -> None:
        self.threads = min(threads or allowed_cores(), allowed_cores())
        self._free = threading.Semaphore(self.threads - 1)
        self._pool = ThreadPoolExecutor(4 * self.threads)
        self._failure: BaseException | None = None
        self._undo = ExitStack()

    def __enter__(self) -> Self:
        # The matrices are tiny, and idle BLAS threads spin. The command has seen to this already.
        if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
            self._undo.enter_context(threadpool_limits(1, "blas"))
        return self

    def __exit__(self, *_: object) -> None:
        self._failure = self._failure or Stopped()
        self._pool.shutdown(wait=False, cancel_futures=True)
        self._undo.close()

    def check(self) -> None:
        """Long pieces of work call this every fraction of a second."""
        if self._failure is not None:
            raise Stopped

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        results: dict[int, Result] = {}
        queue = iter(enumerate(items))

        def work() -> None:
            try:
                for index, item in queue:
                    self.check()
                    results[index] = function(item)
            except BaseException as failure:
                self._failure = self._failure or failure
                raise

        def help_out() -> None:
            try:
                work()
            finally:
                self._free.release()

        helpers: list[Future[None]] = []
        while len(helpers) < len(items) - 1 and self._free.acquire(blocking=False):
            helpers.append(self._pool.submit(help_out))
        try:
            work()
            if helpers:
                self._free.release()  # this thread only waits, so another may work
                wait(helpers)
                self._free.acquire()
                self.check()
        except Stopped:
            raise self._failure or Stopped from None
        return [results[index] for index in range(len(items))]
