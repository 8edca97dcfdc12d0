"""Refusing a table that was made from other counts."""

from pathlib import Path

from sifa_cli.errors import SifaError
from sifa_cli.files import checksum
from sifa_cli.records import read_record
from sifa_cli.workdir import Workdir


def refuse_stale(workdir: Workdir, step: str, path: Path) -> None:
    """A table that has no record, or was edited since, is left to be judged by its content."""
    record = read_record(workdir, step)
    if (
        record is not None
        and record["outputs"] == {path.name: checksum(path)}
        and record["given"].get("counts") != checksum(workdir.counts)
    ):
        raise SifaError(
            f"{path} was made from an earlier {workdir.counts.name}. "
            f"Repeat `sifa {step} -w {workdir.root}`."
        )
