"""K<k>/checkpoint.npz: the chains of an unfinished run of the paper's model."""

import logging
import time
from collections.abc import Callable
from typing import Any

from sifa_cli.errors import SifaError
from sifa_cli.model.arrays import Array
from sifa_cli.workdir.archives import read_archive, write_archive
from sifa_cli.workdir.paths import Workdir

logger = logging.getLogger(__name__)

SECONDS_BETWEEN_CHECKPOINTS = 2.0
MOST_TIME_SAVING = 0.05  # share of the time that checkpoints may take

Snapshot = tuple[dict[str, Array], dict[str, Any]]


class CheckpointFiles:
    def __init__(self, workdir: Workdir, made_from: dict[str, Any]) -> None:
        """Only a checkpoint that was made from the same data and settings is taken up."""
        self._workdir, self._made_from = workdir, made_from
        self._due: dict[int, float] = {}

    def load(self, k: int) -> Snapshot | None:
        path = self._workdir.checkpoint(k)
        if not path.exists():
            return None
        try:
            arrays, about = read_archive(path, "Starting this K afresh.")
        except SifaError as error:
            logger.info("%s", error)
            return None
        if about.get("run") != self._made_from:
            logger.info("%s is of other data or settings. Starting this K afresh.", path)
            return None
        return arrays, about["search"]

    def save_if_due(self, k: int, snapshot: Callable[[], Snapshot]) -> None:
        now = time.monotonic()
        if now >= self._due.setdefault(k, now + SECONDS_BETWEEN_CHECKPOINTS):
            arrays, search = snapshot()
            about = {"run": self._made_from, "search": search}
            write_archive(self._workdir.checkpoint(k), arrays, about)
            pause = (time.monotonic() - now) / MOST_TIME_SAVING
            self._due[k] = now + max(SECONDS_BETWEEN_CHECKPOINTS, pause)
