"""Tables that `import` stores only when an option gives them, such as metadata.tsv.

Each has a record, named after it. A file of that name without one is the user's own, and is
neither read nor removed.
"""

import logging
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from sifa_cli.workdir.files import checksum, copy_file, write_table
from sifa_cli.workdir.freshness import is_edited
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import is_current, write_record

logger = logging.getLogger(__name__)


def is_stored(workdir: Workdir, path: Path) -> bool:
    return path.exists() and workdir.record(path.stem).exists()


def are_stored(workdir: Workdir, sources: Mapping[Path, str | None]) -> bool:
    """Whether each table that has a source is still as `import` left it."""
    return all(is_current(workdir, path.stem, {}) for path in sources if sources[path] is not None)


def store(workdir: Workdir, path: Path, table: pd.DataFrame) -> None:
    _keep_if_edited(workdir, path)
    write_table(path, table)
    write_record(workdir, path.stem, {}, [path], {})


def discard(workdir: Workdir, path: Path) -> None:
    """For an import that no longer has the option."""
    if is_stored(workdir, path):
        _keep_if_edited(workdir, path)
        path.unlink()
        logger.info("Removed %s, because this import has no --%s.", path, path.stem)
    workdir.record(path.stem).unlink(missing_ok=True)


def _keep_if_edited(workdir: Workdir, path: Path) -> None:
    if is_edited(workdir, path.stem, path):
        copy = path.with_suffix(f".original-{checksum(path)[:8]}{path.suffix}")
        copy_file(path, copy)
        logger.info("%s is not as `sifa import` left it. It is kept as %s.", path, copy.name)
