"""The settings behind a result, gathered from the steps that made it, and how to repeat them."""

import logging
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from sifa_cli.cautions import Caution
from sifa_cli.config.loading import PRESETS, load_config
from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts
from sifa_cli.workdir.freshness import is_edited
from sifa_cli.workdir.optional import is_stored
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import read_record, record_of, recorded_warnings
from sifa_cli.workdir.runs import SavedRun

logger = logging.getLogger(__name__)

_INSIDE = Workdir("")  # paths as seen from the working directory
# Records keep only a warning's code and text. These are the reasons of those that void a result.
_UNRELIABLE = {"swapped-columns": "the reference and mutant reads seem to be swapped"}


def resolved_config(
    workdir: Workdir, run: SavedRun, ks: Sequence[int], config: Config
) -> tuple[dict[str, Any], list[str]]:
    """Each step may have had a config of its own. Also returns the driver genes that QC had."""
    given = {
        step: (read_record(workdir, step) or {}).get("given", {})
        for step in ("import", "qc", "select")
    }
    settings = run.config.model_dump() | {
        "k": list(ks),
        "drivers": config.drivers,
        "input": given["import"].get("settings", {}),
        "segment": segment_settings(workdir),
        "qc": given["qc"].get("settings", {}) if workdir.qc.exists() else {"enabled": False},
        "select": given["select"].get("settings", {}),
        "report": config.report,
    }
    resolved = Config.model_validate(settings).effective(exclude={"threads"})
    return resolved, given["qc"].get("drivers", [])


def segment_settings(workdir: Workdir) -> dict[str, Any]:
    given = (read_record(workdir, "segment") or {}).get("given", {})
    if given.get("ranges") is not None or is_edited(workdir, "segment", workdir.segments):
        return {"from_file": str(_INSIDE.segments)}
    return {"gamma": given.get("gamma")}


def preparation_warnings(workdir: Workdir) -> list[Caution]:
    """Those of `import`, `segment` and `qc`, where their tables are as they left them."""
    tables = {"import": workdir.counts, "segment": workdir.segments, "qc": workdir.qc}
    tables["alleles"] = workdir.alleles
    records = [record_of(workdir, step, path) for step, path in tables.items()]
    if records[0] is not None and records[0]["given"].get("settings", {}).get("bams"):
        records.insert(0, read_record(workdir, "count"))
    warnings = (warning for record in records for warning in recorded_warnings(record))
    return [
        warning._replace(unreliable=_UNRELIABLE.get(warning.code, warning.unreliable))
        for warning in warnings
    ]


def other_preset(workdir: Workdir, counts: Counts, config: Config) -> list[Caution]:
    """Warnings of a step that had one preset when `run` has the other, as if a -c was forgotten.

    `import` does the same under both.
    """
    method = config.model.method
    (other,) = PRESETS.keys() - {method}
    differs = {
        workdir.segments: _segment_preset(workdir, counts) == other,
        workdir.qc: _qc_had(workdir, other, config),
    }
    remedy = "give the same -c to every step, and repeat the step that lacked it."
    made = f"was made with the {other} preset, but the fit is with the {method} preset: {remedy}"
    return [Caution("other-preset", f"{path.name} {made}") for path in differs if differs[path]]


def _segment_preset(workdir: Workdir, counts: Counts) -> str | None:
    """None where both give the same segments: without alleles, or calls inside the counts."""
    given = (record_of(workdir, "segment", workdir.segments) or {}).get("given", {})
    if "alleles" in given or "leaves_alleles" in given:
        return "default" if "alleles" in given else "paper"
    has_calls = counts.has_positions and counts.calls is not None and counts.calls.has_copies
    if not has_calls or "by_calls" not in given or given["gamma"] or given["ranges"]:
        return None
    return "default" if given["by_calls"] else "paper"


def _qc_had(workdir: Workdir, other: str, config: Config) -> bool:
    """Where the presets differ, it had some settings of the other one and none of the fit's."""
    record = record_of(workdir, "qc", workdir.qc)
    used = {} if record is None else record["given"]["settings"]
    if not used.get("enabled") or used == config.qc.model_dump():
        return False
    ours, theirs = (load_config(name).qc.model_dump() for name in (config.model.method, other))
    keys = [key for key in ours if ours[key] != theirs[key]]
    return any(used.get(key) == theirs[key] for key in keys) and all(
        used.get(key) != ours[key] for key in keys
    )


def note_other_preset(run: SavedRun, config: Config) -> None:
    """For the steps after `run`, which go by the model of the runs whatever they are given."""
    if (method := run.config.model.method) != config.model.method:
        logger.info(
            "The runs were made with the %s preset, and this step was given the %s preset. "
            "It keeps to the model of the runs; give the same -c to every step.",
            method,
            config.model.method,
        )


def edit_notes(workdir: Workdir) -> list[str]:
    if is_edited(workdir, "qc", workdir.qc):
        return ["qc.tsv is not as `sifa qc` left it, so the recorded command may fit other loci."]
    return []


def repeat_files(
    workdir: Workdir, resolved: dict[str, Any], drivers: Sequence[str], purity: dict[str, float]
) -> dict[Path, str]:
    """The text of the files that `repeat_command` reads. It starts from counts.tsv."""
    settings = {name: value for name, value in resolved.items() if name != "input"}
    optional = (workdir.metadata, workdir.clusters, workdir.tree, workdir.alleles)
    stored = {path.stem: path.name for path in optional if is_stored(workdir, path)}
    settings["input"] = {"somatic_only": False} | stored  # counts.tsv has had the germline test
    settings["drivers"] = str(_INSIDE.repeat_drivers) if drivers else None
    purity_file = str(_INSIDE.repeat_purity) if purity else None
    settings["model"] = settings["model"] | {"purity_file": purity_file}
    files = {workdir.repeat_config: yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)}
    if drivers:
        files[workdir.repeat_drivers] = "".join(f"{gene}\n" for gene in drivers)
    if purity:
        table = pd.DataFrame({"sample_id": list(purity), "purity": list(purity.values())})
        files[workdir.repeat_purity] = table.to_csv(sep="\t", index=False, lineterminator="\n")
    return files


def repeat_command(k: int, selected_k: int | None) -> str:
    """To be run inside the working directory."""
    shared = ["-w", "repeat", "-c", str(_INSIDE.repeat_config)]
    command = shlex.join(["sifa", "pipeline", str(_INSIDE.counts), *shared])
    if selected_k not in (k, None):
        command += " && " + shlex.join(["sifa", "report", *shared, "-k", str(k)])
    return command
