"""Where compiled kernels are looked for and kept."""

import functools
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_TEMPORARY_VARIABLES = ("TMPDIR", "TEMP", "TMP")
# The last stays writable in a container whose root is read-only.
_TEMPORARY_FOLDERS = ("/tmp", "/var/tmp", "/dev/shm")


class Places(NamedTuple):
    readable: tuple[Path, ...]
    writable: Path | None


@functools.cache
def places() -> Places:
    """A cache that came with the installation, then each candidate up to the first writable one."""
    readable = [Path(sys.prefix) / "share" / "sifa" / "cache"]
    for folder in _candidates():
        readable.append(folder)
        if _is_writable(folder):
            return Places(tuple(readable), folder)
    return Places(tuple(readable), None)


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("SIFA_CACHE_DIR"):
        yield Path(chosen).absolute()
    # Not Path.home(), which raises for a user id with no entry in /etc/passwd.
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    if Path(user).is_absolute() and _claim(folder := Path(user) / "sifa"):
        yield folder
    temporary = _temporary_folder()
    if temporary is not None and _claim(folder := temporary / f"sifa-cache-{os.getuid()}"):
        yield folder


def _temporary_folder() -> Path | None:
    """Not `tempfile.gettempdir`, whose last resort is the current folder, with the user's data."""
    for name in [*map(os.environ.get, _TEMPORARY_VARIABLES), *_TEMPORARY_FOLDERS]:
        if name and os.path.isdir(name) and _is_writable(Path(name)):  # noqa: PTH112
            return Path(name).absolute()
    return None


def _claim(folder: Path) -> bool:
    """Make `folder`, and say whether it is this user's alone: what it holds will be run."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        link, target = folder.lstat(), folder.stat()
    except OSError:
        return False
    others_may_write = target.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return link.st_uid == target.st_uid == os.getuid() and not others_may_write


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(4096))  # an empty file would fit on a full disk
    except OSError:
        return False
    return True
