"""The settings behind a result, gathered from the steps that made it, and how to repeat them."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from sifa_cli.config.settings import Config
from sifa_cli.workdir.freshness import is_edited
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import read_record
from sifa_cli.workdir.runs import SavedRun

_INSIDE = Workdir("")  # paths as seen from the working directory


def resolved_config(
    workdir: Workdir, run: SavedRun, ks: Sequence[int], config: Config
) -> tuple[dict[str, Any], list[str]]:
    """Each step may have had a config of its own. Also returns the driver genes that QC had."""
    given = {
        step: (read_record(workdir, step) or {}).get("given", {})
        for step in ("import", "segment", "qc", "select")
    }
    settings = run.config.model_dump() | {
        "k": list(ks),
        "drivers": config.drivers,
        "input": given["import"].get("settings", {}),
        "segment": {"gamma": given["segment"].get("gamma")},
        "qc": given["qc"].get("settings", {}) if workdir.qc.exists() else {"enabled": False},
        "select": given["select"].get("settings", {}),
        "report": config.report,
    }
    if given["segment"].get("ranges") is not None or is_edited(
        workdir, "segment", workdir.segments
    ):
        settings["segment"] = {"from_file": str(_INSIDE.segments)}
    resolved = Config.model_validate(settings).model_dump(mode="json", exclude={"threads"})
    return resolved, given["qc"].get("drivers", [])


def edit_notes(workdir: Workdir) -> list[str]:
    if is_edited(workdir, "qc", workdir.qc):
        return ["qc.tsv is not as `sifa qc` left it, so the recorded command may fit other loci."]
    return []


def repeat_files(
    workdir: Workdir, resolved: dict[str, Any], drivers: Sequence[str]
) -> dict[Path, str]:
    """The text of the files that `repeat_command` reads. It starts from counts.tsv."""
    settings = {name: value for name, value in resolved.items() if name != "input"}
    settings["drivers"] = str(_INSIDE.repeat_drivers) if drivers else None
    files = {workdir.repeat_config: yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)}
    if drivers:
        files[workdir.repeat_drivers] = "".join(f"{gene}\n" for gene in drivers)
    return files


def repeat_command(k: int, selected_k: int | None) -> str:
    """To be run inside the working directory."""
    shared = ["-w", "repeat", "-c", str(_INSIDE.repeat_config)]
    command = shlex.join(["sifa", "pipeline", str(_INSIDE.counts), *shared])
    if selected_k not in (k, None):
        command += " && " + shlex.join(["sifa", "report", *shared, "-k", str(k)])
    return command
