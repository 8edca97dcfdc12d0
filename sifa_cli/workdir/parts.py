"""Long work in parts, each kept when it is finished, so that a kill loses only those under way."""

import hashlib
import json
import logging
import shutil
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from sifa_cli import __version__
from sifa_cli.compiled.parallel import Workers
from sifa_cli.errors import SifaError
from sifa_cli.text.progress import SECONDS_BETWEEN_LINES
from sifa_cli.workdir.archives import read_archive, write_archive

logger = logging.getLogger(__name__)

Item = TypeVar("Item")
Arrays = Mapping[str, Any]


class Parts:
    """Kept in a hidden folder beside `output`, until `remove`."""

    def __init__(self, output: Path, workers: Workers) -> None:
        self._folder = output.with_name(f".{output.name}.parts")
        self._workers = workers

    def map(
        self, label: str, given: Any, function: Callable[[Item], Arrays], items: Sequence[Item]
    ) -> list[Arrays]:
        """A part is reused only for the same `given`, which must determine the items."""
        digest = hashlib.sha256(json.dumps([__version__, label, given]).encode()).hexdigest()
        paths = [self._folder / f"{digest[:16]}-{index}.npz" for index in range(len(items))]
        found = {}
        for index, path in enumerate(paths):
            with suppress(SifaError):  # absent or damaged, and so done again
                found[index] = read_archive(path, "")[0]
        if found:
            logger.info("%s: %s of %s parts are already done.", label, len(found), len(items))
        with _Progress(label, len(found), len(items)) as progress:

            def work(index: int) -> None:
                found[index] = dict(function(items[index]))
                write_archive(paths[index], found[index], {})
                progress.advance()

            self._workers.map(work, [index for index in range(len(items)) if index not in found])
        return [found[index] for index in range(len(items))]

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


class _Progress:
    """A bar on a terminal, and an occasional line in a log."""

    def __init__(self, label: str, done: int, total: int) -> None:
        self._label, self._before, self._done, self._total = label, done, done, total
        self._started = self._last_line = time.monotonic()
        self._lock = threading.Lock()
        self._bar = None
        if sys.stderr.isatty() and logger.isEnabledFor(logging.INFO):
            self._bar = tqdm(desc=label, initial=done, total=total, unit="part", leave=False)

    def __enter__(self) -> "_Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self) -> None:
        with self._lock:
            self._done, now = self._done + 1, time.monotonic()
            if self._bar is not None:
                self._bar.update()
            elif now - self._last_line >= SECONDS_BETWEEN_LINES:
                self._last_line = now
                left = (
                    (now - self._started) * (self._total - self._done) / (self._done - self._before)
                )
                share = 100 * self._done / self._total
                logger.info("%s: %d%% done, about %.0f s left.", self._label, share, left)
