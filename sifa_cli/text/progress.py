"""Progress of fitting: a bar on a terminal, an occasional plain line in a log."""

import logging
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any, Self

from sifa_cli.text.words import listed

logger = logging.getLogger(__name__)

SECONDS_BETWEEN_LINES = 10.0


class Progress:
    """The share of the work that is done, over several K. It never falls."""

    def __init__(self, ks: Sequence[int]) -> None:
        self._shares = dict.fromkeys(ks, 0.0)
        self._label = f"K = {listed(sorted(ks))}"
        self._lock = threading.Lock()
        self._started, self._last_line = 0.0, time.monotonic()
        self._before = 0.0  # the share that was done when the clock was started
        self._bar: Any = None
        if sys.stderr.isatty() and logger.isEnabledFor(logging.INFO):
            from tqdm import tqdm

            layout = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
            self._bar = tqdm(
                desc=self._label, total=1.0, leave=False, miniters=0, smoothing=0, bar_format=layout
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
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
                if self._bar is not None:
                    self._bar.unpause()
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
