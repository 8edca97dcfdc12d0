"""Progress of fitting: a bar on a terminal, an occasional plain line in a log."""

import logging
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

from sifa_cli.text.words import listed

logger = logging.getLogger(__name__)

SECONDS_BETWEEN_LINES = 10.0

_compilations: list[None] = []  # one for each that is under way


@contextmanager
def compiling() -> Iterator[None]:
    """Stops the search's clock, and its lines: the compiler says for itself how it is going."""
    _compilations.append(None)
    try:
        yield
    finally:
        _compilations.pop()


def _bar(label: str, layout: str) -> Any:
    """None unless there is a terminal to draw on."""
    if not (sys.stderr.isatty() and logger.isEnabledFor(logging.INFO)):
        return None
    from tqdm import tqdm

    return tqdm(desc=label, total=1.0, leave=False, miniters=0, smoothing=0, bar_format=layout)


class Searching:
    """The time spent so far, since the search cannot tell how long it will take."""

    LABEL = "Searching for the clones"

    def __init__(self) -> None:
        self._is_over = threading.Event()
        self._clock = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        self._bar = _bar(self.LABEL, "{desc}")
        self._clock.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        self._is_over.set()
        self._clock.join()
        if self._bar is not None:
            self._bar.close()

    def _tick(self) -> None:
        seconds, last_line, before = 0.0, 0.0, time.monotonic()
        while not self._is_over.wait(min(SECONDS_BETWEEN_LINES, 1)):
            now, is_compiling = time.monotonic(), bool(_compilations)
            seconds, before = seconds + (0 if is_compiling else now - before), now
            line = f"{self.LABEL}: {seconds:.0f} s so far"
            if self._bar is not None:
                self._bar.set_description_str("Compiling" if is_compiling else line)
            elif seconds - last_line >= SECONDS_BETWEEN_LINES:
                last_line = seconds
                logger.info("%s.", line)


class Progress:
    """The share of the work that is done, over several K. It never falls.

    Until the first update, the engine is still searching for where to start.
    """

    def __init__(self, ks: Sequence[int]) -> None:
        self._shares = dict.fromkeys(ks, 0.0)
        self._label = f"K = {listed(sorted(ks))}"
        self._lock = threading.Lock()
        self._started, self._last_line = 0.0, time.monotonic()
        self._before = 0.0  # the share that was done when the clock was started
        self._bar: Any = None
        self._searching = Searching()

    def __enter__(self) -> Self:
        self._searching.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._searching.stop()
        if self._bar is not None:
            self._bar.close()

    @property
    def done(self) -> float:
        """The work on a K grows about in proportion to K."""
        return sum(k * share for k, share in self._shares.items()) / sum(self._shares)

    def update(self, k: int, share: float) -> None:
        with self._lock:
            self._shares[k] = min(max(self._shares[k], share), 1.0)
            done, now = self.done, time.monotonic()
            if not self._started:  # only now, or compiling would count towards the time left
                self._started, self._last_line, self._before = now, now, done
                self._searching.stop()
                self._bar = _bar(self._label, "{desc}: {percentage:3.0f}%|{bar}| {remaining} left")
            if self._bar is not None:
                self._bar.n = done
                self._bar.update(0)
            elif now - self._last_line >= SECONDS_BETWEEN_LINES and self._before < done < 1:
                self._last_line = now
                left = (now - self._started) * (1 - done) / (done - self._before)
                logger.info("%s: %d%% done, about %.0f s left.", self._label, 100 * done, left)

    def say(self, line: str) -> None:
        with self._lock:
            if self._bar is not None:
                self._bar.clear()
            logger.info("%s", line)
