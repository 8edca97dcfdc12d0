"""Progress of sampling: a bar on a terminal, an occasional plain line in a log."""

import logging
import sys
import threading
import time
from collections.abc import Mapping
from typing import Any, Self

logger = logging.getLogger(__name__)

SECONDS_BETWEEN_LINES = 10.0


class Progress:
    """Sweeps done and planned for each K. A plan grows when its run has not yet converged."""

    def __init__(self, planned: Mapping[int, int]) -> None:
        self._planned, self._done = dict(planned), dict.fromkeys(planned, 0)
        self._label = "K = " + ", ".join(map(str, planned))
        self._lock = threading.Lock()
        self._started, self._last_line = 0.0, time.monotonic()
        self._before = 0  # sweeps done when the clock was started
        self._bar: Any = None
        if sys.stderr.isatty() and logger.isEnabledFor(logging.INFO):
            from tqdm import tqdm

            layout = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
            total = sum(planned.values())
            self._bar = tqdm(desc=self._label, total=total, leave=False, bar_format=layout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def searching(self, k: int) -> None:
        if self._bar is not None:
            self._bar.set_description_str(f"{self._label} (searching at K = {k})")
        elif (now := time.monotonic()) - self._last_line >= SECONDS_BETWEEN_LINES:
            self._last_line = now
            logger.info("%s: searching for the best fit at K = %d.", self._label, k)

    def resume(self, k: int, done: int) -> None:
        with self._lock:
            self._done[k] = done

    def update(self, k: int, done: int, planned: int) -> None:
        with self._lock:
            self._done[k], self._planned[k] = done, planned
            so_far, total = sum(self._done.values()), sum(self._planned.values())
            now = time.monotonic()
            if not self._started:  # only now, or compiling and searching would count as sweeps
                self._started, self._last_line, self._before = now, now, so_far
                if self._bar is not None:
                    self._bar.set_description_str(self._label)
                    self._bar.unpause()
            if self._bar is not None:
                self._bar.total = total
                self._bar.update(so_far - self._bar.n)
            elif now - self._last_line >= SECONDS_BETWEEN_LINES:
                self._last_line = now
                left = (now - self._started) * (total - so_far) / max(so_far - self._before, 1)
                logger.info(
                    "%s: %d%% done, about %.0f s left.", self._label, 100 * so_far / total, left
                )

    def say(self, line: str) -> None:
        with self._lock:
            if self._bar is not None:
                self._bar.clear()
            logger.info("%s", line)
