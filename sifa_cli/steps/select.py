"""`sifa select`: compare the finished K and pick one."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import NamedTuple

import pandas as pd

from sifa_cli.aliases import PathLike
from sifa_cli.cautions import Caution
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.posterior.choice import choices, error_of_difference, k_probabilities
from sifa_cli.prepare.fit_input import Tables
from sifa_cli.text.words import listed
from sifa_cli.workdir.files import checksum, read_table, write_table
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.provenance import note_other_preset
from sifa_cli.workdir.records import read_record, recorded_warnings, write_record
from sifa_cli.workdir.runs import SavedRun, load_comparable
from sifa_cli.workdir.tables import load_tables

logger = logging.getLogger(__name__)

RIVAL_NATS = 5.0  # a K that scores this close to the chosen one might win with a better run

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
    warnings: list[Caution]


def select(workdir: PathLike, config: Config | None = None) -> int:
    """Compare every finished K, and write selection.tsv.

    Args:
        workdir: The patient's working directory.
        config: The settings, or None for the defaults. This step reads `select`.

    Returns:
        The chosen K, which counts the normal cells.
    """
    place, config = Workdir(workdir), config or Config()
    runs = load_comparable(place, load_tables(place), _finished_ks(place))
    note_other_preset(next(iter(runs.values())), config)
    chosen, warnings = write_selection(place, runs, config)
    for warning in warnings:
        logger.warning("%s", warning.text)
    return chosen


def pick(runs: Mapping[int, SavedRun], config: Config) -> dict[str, int]:
    """The K of each criterion, of which `config.select.criterion` is one."""
    margin = config.select.margin if _needs_margin(runs) else 0.0
    picked = choices({k: run.evidence for k, run in runs.items()}, margin)
    if config.select.criterion not in picked:
        raise SifaError(
            "The paper's estimator needs tempered chains at every K. Run them with `-c paper` and "
            "sampler.temperatures above 1, or choose another --criterion."
        )
    return picked


def _needs_margin(runs: Mapping[int, SavedRun]) -> bool:
    """Under the paper's model, and the one that grew from it, a spare clone gains a few nats."""
    return any(r.config.model.method == "paper" or r.format_version == 1 for r in runs.values())


def write_selection(
    workdir: Workdir, runs: Mapping[int, SavedRun], config: Config
) -> tuple[int, list[Caution]]:
    """Returns the chosen K, and any warnings about the choice."""
    criterion, picked = config.select.criterion, pick(runs, config)
    chosen = picked[criterion]
    evidence, is_posterior = {k: runs[k].evidence for k in runs}, bool(runs[chosen].k_interval)
    chances = {} if _needs_margin(runs) else k_probabilities(evidence, is_posterior)
    write_table(workdir.selection, _table(runs, chosen, chances))
    given = {
        "runs": {str(k): checksum(workdir.samples(k)) for k in sorted(runs)},
        "finished": workdir.finished_ks(),
        "settings": config.select.model_dump(),
    }
    warnings = [*_at_an_edge(runs, chosen, config.max_k), *_rough_evidence(runs)]
    if chances and criterion == "score" and not is_posterior:
        warnings += _close_calls(runs, chosen)
    found = {"k": chosen, "warnings": [{"code": w.code, "text": w.text} for w in warnings]}
    write_record(workdir, "select", given, [workdir.selection], found)

    how_sure = ""
    if interval := runs[chosen].k_interval:
        low, high = interval
        how_sure = f" (the true K is probably {low if low == high else f'from {low} to {high}'})"
    elif len(chances) > 1:
        how_sure = f" (probability {chances[chosen]:.2f}, of the clones that these data can show)"
    logger.info("Selected K = %d by %s%s.", chosen, _CRITERIA[criterion], how_sure)
    if not is_posterior and (
        others := [f"{_CRITERIA[name]} picks K = {k}" for name, k in picked.items() if k != chosen]
    ):
        logger.info("The criteria disagree: %s.", " and ".join(others))
    best = min(sorted(runs), key=lambda k: runs[k].evidence.score)
    if criterion == "score" and best != chosen:
        logger.info(
            "K = %d scores %.1f better, but that is within the margin. `report -k %d` shows it.",
            best,
            runs[chosen].evidence.score - runs[best].evidence.score,
            best,
        )
    return chosen, warnings


def _table(runs: Mapping[int, SavedRun], chosen: int, chances: Mapping[int, float]) -> pd.DataFrame:
    rows = [
        asdict(run.evidence)
        | {"k": k, "converged": run.converged, "selected": k == chosen}
        | {"fewest_mutations": run.fewest_mutations, "probability": chances.get(k)}
        for k, run in sorted(runs.items())
    ]
    table = pd.DataFrame(rows).astype({"free_energy_paper": float, "probability": float}).round(3)
    columns = [*_COLUMNS, "probability"]
    if table["free_energy_paper"].notna().any():
        columns.insert(columns.index("selected") + 1, "free_energy_paper")
    return table[columns]


def _at_an_edge(runs: Mapping[int, SavedRun], chosen: int, max_k: int) -> Iterator[Caution]:
    """The best K may lie outside those compared. One K alone is the user's choice."""
    if chosen == max(runs) and (len(runs) > 1 or chosen == max_k):
        yield Caution(
            "k-largest-tried",
            f"K = {chosen} is the largest tried, so there may be more clones: "
            "try larger ones with -k or --max-k.",
        )
    if chosen == min(runs) > 2 and len(runs) > 1:
        yield Caution(
            "k-smallest-tried",
            f"K = {chosen} is the smallest tried, so there may be fewer clones: "
            "try smaller ones with -k.",
        )


def _rough_evidence(runs: Mapping[int, SavedRun]) -> Iterator[Caution]:
    if len(runs) > 1 and (rough := [k for k in sorted(runs) if runs[k].rough_evidence]):
        yield Caution(
            "k-rough-evidence",
            f"The usual estimator of the free energy failed at K = {listed(rough)}, and a rougher "
            "one stood in, so the choice of K is less sure: raise sampler.draws in the config.",
        )


def _close_calls(runs: Mapping[int, SavedRun], chosen: int) -> Iterator[Caution]:
    best = runs[chosen].evidence
    gap = {k: run.evidence.score - best.score for k, run in sorted(runs.items()) if k != chosen}
    error = {k: error_of_difference(runs[k].evidence, best) for k in gap}
    if tied := [k for k in gap if gap[k] <= error[k]]:
        rival = min(tied, key=gap.__getitem__)
        yield Caution(
            "k-within-error",
            f"K = {rival} scores only {gap[rival]:.1f} nats worse than K = {chosen}, which is "
            f"within Monte Carlo error ({error[rival]:.1f}), so another seed may choose it: "
            f"compare `sifa report -k {rival}`, or raise sampler.chains in the config.",
        )
    deciding = [chosen, *(k for k in gap if gap[k] <= RIVAL_NATS + error[k])] if gap else []
    if unsettled := sorted(k for k in deciding if not runs[k].searches_agreed):
        yield Caution(
            "k-not-converged",
            f"The choice of K = {chosen} rests on searches that have not converged "
            f"(K = {listed(unsettled)}): compare another --seed.",
        )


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
    for name in table.columns.intersection(["free_energy_paper", "probability"]):
        table[name] = pd.to_numeric(table[name], errors="coerce")
    chosen = int(table["k"][table["selected"]].iloc[0])
    return Selection(table, chosen, recorded_warnings(record))


def _finished_ks(workdir: Workdir) -> list[int]:
    if not (ks := workdir.finished_ks()):
        raise SifaError(f"No K is finished. Run `sifa run -w {workdir.root} -k 2-8` first.")
    return ks
