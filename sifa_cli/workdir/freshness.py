"""Tables that were made from other counts, or edited since they were written."""

import logging
from pathlib import Path

from sifa_cli.errors import SifaError
from sifa_cli.workdir.files import checksum, copy_file
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import record_of

logger = logging.getLogger(__name__)


def refuse_stale(workdir: Workdir, step: str, path: Path) -> None:
    """A table that has no record, or was edited since, is left to be judged by its content."""
    record = record_of(workdir, step, path)
    if record is not None and record["given"].get("counts") != checksum(workdir.counts):
        raise SifaError(
            f"{path} was made from an earlier {workdir.counts.name}. "
            f"Repeat `sifa {step} -w {workdir.root}`."
        )


def is_edited(workdir: Workdir, step: str, path: Path) -> bool:
    try:
        record = record_of(workdir, step, path)
    except SifaError:
        record = None  # the step is about to write a new one, or its reader reports it
    return path.exists() and record is None


def keep_if_edited(workdir: Workdir, step: str, path: Path) -> None:
    """Before `step` replaces a table that is not as it left it."""
    if is_edited(workdir, step, path):
        copy = path.with_suffix(f".edited-{checksum(path)[:8]}.tsv")
        copy_file(path, copy)
        logger.warning("%s is not as `sifa %s` left it. It is kept as %s.", path, step, copy.name)
