"""`sifa select`: compare the finished K and pick one."""

import logging
from collections.abc import Mapping
from dataclasses import asdict
from typing import NamedTuple

import pandas as pd

from sifa_cli.aliases import PathLike
from sifa_cli.config.fit import SelectSettings
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.paper.posterior.evidence import choices, mutations_needed
from sifa_cli.prepare.fit_input import Tables
from sifa_cli.workdir.files import checksum, read_table, write_table
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import read_record, write_record
from sifa_cli.workdir.runs import SavedRun, load_comparable
from sifa_cli.workdir.tables import load_tables

logger = logging.getLogger(__name__)

_CRITERIA = {"score": "the score", "free-energy": "free energy", "paper": "the paper's estimator"}
_COLUMNS: dict[str, type] = {
    "k": int,
    **dict.fromkeys(["free_energy", "free_energy_se", "entropy", "score"], float),
    **dict.fromkeys(["converged", "selected"], bool),
    "fewest_mutations": int,
}


class Selection(NamedTuple):
    table: pd.DataFrame
    k: int
    doubts: list[str]


def select(workdir: PathLike, config: Config | None = None) -> int:
    """Write selection.tsv for every finished K, and return the K that `config.select` picks."""
    place = Workdir(workdir)
    tables = load_tables(place)
    runs = load_comparable(place, tables, _finished_ks(place))
    chosen, doubts = write_selection(place, runs, (config or Config()).select)
    for sentence in doubts:
        logger.warning("%s", sentence)
    return chosen


def pick(runs: Mapping[int, SavedRun], settings: SelectSettings) -> dict[str, int]:
    """The K of each criterion, of which `settings.criterion` is one."""
    evidence, any_run = {k: run.evidence for k, run in runs.items()}, next(iter(runs.values()))
    picked = choices(evidence, any_run.n_loci, settings.for_samples(any_run.n_samples))
    if settings.criterion not in picked:
        raise SifaError(
            "The paper's estimator needs tempered chains at every K. Run them with `-c paper` or "
            "sampler.temperatures above 1, or choose another --criterion."
        )
    return picked


def write_selection(
    workdir: Workdir, runs: Mapping[int, SavedRun], settings: SelectSettings
) -> tuple[int, list[str]]:
    """Returns the chosen K, and any warnings about the choice."""
    picked = pick(runs, settings)
    chosen = picked[settings.criterion]
    rows = [
        {"k": k, **asdict(run.evidence), "score": run.evidence.score, "converged": run.converged}
        for k, run in sorted(runs.items())
    ]
    table = pd.DataFrame(rows).astype({"free_energy_paper": float}).round(3)
    table["selected"] = table["k"] == chosen
    columns = list(_COLUMNS)
    if table["free_energy_paper"].notna().any():
        columns.insert(columns.index("selected") + 1, "free_energy_paper")
    write_table(workdir.selection, table[columns])
    given = {
        "runs": {str(k): checksum(workdir.samples(k)) for k in sorted(runs)},
        "finished": workdir.finished_ks(),
        "settings": settings.model_dump(),
    }
    doubts = _doubts(runs, chosen, settings)
    write_record(workdir, "select", given, [workdir.selection], {"k": chosen, "doubts": doubts})

    logger.info("Selected K = %d by %s.", chosen, _CRITERIA[settings.criterion])
    if others := [f"{_CRITERIA[name]} picks K = {k}" for name, k in picked.items() if k != chosen]:
        logger.info("The criteria disagree: %s.", " and ".join(others))
    best = min(runs, key=lambda k: runs[k].evidence.score)
    if settings.criterion == "score" and best != chosen:
        gain, fewest = (
            runs[chosen].evidence.score - runs[best].evidence.score,
            runs[best].evidence.fewest_mutations,
        )
        too_few = fewest < mutations_needed(runs[best].n_loci, settings)
        why = (
            f"one of its clones owns too few mutations ({fewest})"
            if too_few
            else "that is within the margin"
        )
        logger.info(
            "K = %d scores %.1f better, but %s. `report -k %d` shows it.", best, gain, why, best
        )
    return chosen, doubts


def _doubts(runs: Mapping[int, SavedRun], chosen: int, settings: SelectSettings) -> list[str]:
    """Warnings that the best K may lie outside those compared. One K alone is the user's choice."""
    doubts = []
    if chosen == max(runs) and (len(runs) > 1 or chosen == settings.max_k):
        doubts.append(
            f"K = {chosen} is the largest tried, so there may be more clones: "
            "try larger ones with -k or --max-k."
        )
    if chosen == min(runs) > 2 and len(runs) > 1:
        doubts.append(
            f"K = {chosen} is the smallest tried, so there may be fewer clones: "
            "try smaller ones with -k."
        )
    return doubts


def load_selection(workdir: Workdir, tables: Tables, k: int | None) -> Selection:
    """selection.tsv, which must be current, and comparable with the run of `k` if that is given."""
    finished = _finished_ks(workdir)
    path = workdir.require(workdir.selection, "select")
    remedy = f"Repeat `sifa select -w {workdir.root}`."
    table = read_table(path, _COLUMNS, remedy)
    if table["selected"].sum() != 1:
        raise SifaError(f"{path} is damaged: one row must be selected. {remedy}")
    load_comparable(workdir, tables, sorted({*table["k"].tolist(), *([k] if k else [])}))
    record = read_record(workdir, "select") or {"given": {}, "found": {}}
    compared = record["given"].get("runs", {})
    now = {str(size): checksum(workdir.samples(size)) for size in table["k"]}
    changed = [int(size) for size, digest in compared.items() if now.get(size) != digest]
    if changed := changed + sorted(set(finished) - set(record["given"].get("finished", finished))):
        raise SifaError(f"{path} is stale: K = {changed[0]} has been run since. {remedy}")
    if "free_energy_paper" in table:
        table["free_energy_paper"] = pd.to_numeric(table["free_energy_paper"], errors="coerce")
    chosen = int(table["k"][table["selected"]].iloc[0])
    return Selection(table, chosen, record["found"].get("doubts", []))


def _finished_ks(workdir: Workdir) -> list[int]:
    if not (ks := workdir.finished_ks()):
        raise SifaError(f"No K is finished. Run `sifa run -w {workdir.root} -k 2-8` first.")
    return ks
