"""`sifa select`: compare the finished K and pick one."""

import logging
from collections.abc import Mapping
from dataclasses import asdict

import pandas as pd

from sifa_cli.config.fit import SelectSettings
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.files import checksum, write_table
from sifa_cli.posterior.evidence import choices
from sifa_cli.records import write_record
from sifa_cli.steps.fit_input import Tables
from sifa_cli.steps.saved_runs import SavedRun, load_comparable
from sifa_cli.workdir import PathLike, Workdir

logger = logging.getLogger(__name__)

_CRITERIA = {"score": "the score", "free-energy": "free energy", "paper": "the paper's estimator"}


def select(workdir: PathLike, config: Config | None = None) -> int:
    """Write selection.tsv for every finished K, and return the K that `config.select` picks."""
    place = Workdir(workdir)
    tables = Tables.load(place)
    if not (ks := place.finished_ks()):
        raise SifaError(f"No K is finished. Run `sifa run -w {place.root} -k 2-8` first.")
    return write_selection(place, load_comparable(place, tables, ks), (config or Config()).select)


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
) -> int:
    picked = pick(runs, settings)
    chosen = picked[settings.criterion]
    rows = [
        {"k": k, **asdict(run.evidence), "score": run.evidence.score, "converged": run.converged}
        for k, run in sorted(runs.items())
    ]
    table = pd.DataFrame(rows).astype({"free_energy_paper": float}).round(3)
    table["selected"] = table["k"] == chosen
    columns = ["k", "free_energy", "free_energy_se", "entropy", "score", "converged", "selected"]
    columns += ["free_energy_paper"] * bool(table["free_energy_paper"].notna().any())
    write_table(workdir.selection, table[[*columns, "fewest_mutations"]])
    given = {
        "runs": {str(k): checksum(workdir.samples(k)) for k in sorted(runs)},
        "settings": settings.model_dump(),
    }
    write_record(workdir, "select", given, [workdir.selection], {"k": chosen})

    logger.info("Selected K = %d by %s.", chosen, _CRITERIA[settings.criterion])
    if others := [f"{_CRITERIA[name]} picks K = {k}" for name, k in picked.items() if k != chosen]:
        logger.info("The criteria disagree: %s.", " and ".join(others))
    if chosen == max(runs):
        logger.info("K = %d is the largest tried, so a larger K may be better.", chosen)
    return chosen
