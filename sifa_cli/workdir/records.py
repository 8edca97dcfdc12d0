"""Records of finished steps, by which `pipeline` tells current work from stale."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sifa_cli import __version__
from sifa_cli.cautions import Caution
from sifa_cli.errors import SifaError
from sifa_cli.workdir.files import checksum, write_json
from sifa_cli.workdir.paths import FORMAT_VERSION, Workdir


def write_record(
    workdir: Workdir, step: str, given: Any, outputs: Sequence[Path], found: dict[str, Any]
) -> None:
    """Note what `step` was `given` (checksums and settings), what it wrote and what it `found`."""
    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "given": given,
        "outputs": _checksums(workdir, outputs),
        "found": found,
    }
    write_json(workdir.record(step), record)


def read_record(workdir: Workdir, step: str) -> dict[str, Any] | None:
    """The record of `step`, or None when it has none."""
    path = workdir.record(step)
    if not path.exists():
        return None
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
    except ValueError:
        record = None
    if not isinstance(record, dict) or not {"given", "outputs", "found"} <= record.keys():
        raise SifaError(f"{path} is damaged. Delete it and repeat `sifa {step}`.")
    return record


def record_of(workdir: Workdir, step: str, path: Path) -> dict[str, Any] | None:
    """The record of `step`, provided that its one output, `path`, is still as it left it."""
    record = read_record(workdir, step)
    if record is None or not path.exists():
        return None
    return record if record["outputs"] == _checksums(workdir, [path]) else None


def recorded_warnings(record: dict[str, Any] | None) -> list[Caution]:
    found = {} if record is None else record["found"]
    # Format 1 kept only the warnings of `select`, and without their codes.
    uncoded = [
        Caution("k-largest-tried" if "largest" in text else "k-smallest-tried", text)
        for text in found.get("doubts", [])
    ]
    return uncoded + [Caution(**warning) for warning in found.get("warnings", [])]


def is_current(workdir: Workdir, step: str, given: Any) -> bool:
    """Whether this version ran `step` on `given`, and its outputs are still as it left them."""
    try:
        record = read_record(workdir, step)
    except SifaError:
        return False
    if record is None or record.get("version") != __version__:
        return False
    outputs = [workdir.root / name for name in record["outputs"]]
    return (
        record["given"] == json.loads(json.dumps(given))
        and all(path.exists() for path in outputs)
        and record["outputs"] == _checksums(workdir, outputs)
    )


def _checksums(workdir: Workdir, paths: Sequence[Path]) -> dict[str, str]:
    return {path.relative_to(workdir.root).as_posix(): checksum(path) for path in paths}
