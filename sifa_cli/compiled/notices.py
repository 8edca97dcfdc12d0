"""What the user is told while kernels compile."""

import functools
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from numba.core import event

from sifa_cli.compiled.cache_places import places

logger = logging.getLogger(__name__)

CHOOSE_A_FOLDER = "Set SIFA_CACHE_DIR to a writable folder, or every run will compile again."
_SECONDS_BETWEEN_LINES = 10.0


def announce_compiling() -> None:
    if (folder := places().writable) is None:
        say_once(logging.WARNING, f"Compiling, with nowhere to keep the code. {CHOOSE_A_FOLDER}")
    else:
        say_once(
            logging.INFO,
            f"Compiling for this machine, which can take a minute. It happens once: "
            f"the code is kept in {folder}.",
        )


@functools.cache
def say_once(level: int, message: str) -> None:
    _say(level, message)


def _say(level: int, message: str) -> None:
    # On a terminal, the line would otherwise be written onto the end of a progress bar.
    bars = getattr(sys.modules.get("tqdm"), "tqdm", None)
    with bars.external_write_mode(sys.stderr) if bars else nullcontext():
        logger.log(level, message)


class _Reminder(event.Listener):
    """Counts the time spent compiling, and states it now and then, as a function is begun."""

    def __init__(self) -> None:
        self._seconds = self._last_stated = 0.0
        self._counted_until: float | None = None  # None while nothing is compiling

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Around the compiling of a kernel, under numba's lock. One kernel may call another."""
        if self._counted_until is not None:
            yield
            return
        self._counted_until = time.monotonic()
        try:
            with event.install_listener("numba:compile", self):
                yield
        finally:
            self._count()
            self._counted_until = None

    def on_start(self, _: event.Event) -> None:
        self._count()
        if self._seconds - self._last_stated >= _SECONDS_BETWEEN_LINES:
            self._last_stated = self._seconds
            _say(logging.INFO, f"Still compiling: {self._seconds:.0f} s so far.")

    def on_end(self, _: event.Event) -> None:
        pass

    def _count(self) -> None:
        if self._counted_until is not None:
            now = time.monotonic()
            self._seconds += now - self._counted_until
            self._counted_until = now


reminding = _Reminder().listening
