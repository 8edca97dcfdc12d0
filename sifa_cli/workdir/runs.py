"""K<k>/samples.npz, and the checks that keep runs of different data or models apart."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

from sifa_cli import __version__
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.paper.posterior.diagnostics import Diagnostics
from sifa_cli.paper.posterior.draws import Draws
from sifa_cli.paper.posterior.evidence import Evidence
from sifa_cli.prepare.fit_input import FitInput, Tables
from sifa_cli.workdir.archives import read_archive, write_archive
from sifa_cli.workdir.paths import Workdir


@dataclass(frozen=True)
class SavedRun:
    draws: Draws
    diagnostics: Diagnostics
    evidence: Evidence
    search_heights: list[float]
    searches_agreed: bool
    n_loci: int
    data_digest: str
    config: Config  # only what bears on a run
    version: str = __version__

    @property
    def n_samples(self) -> int:
        return self.draws.log_baseline.shape[-1]

    @property
    def converged(self) -> bool:
        return self.searches_agreed and self.diagnostics.passes(self.config.sampler)


def run_config(config: Config, fit_input: FitInput) -> Config:
    """The settings that can change a run's draws."""
    kept = {"seed": config.seed, "model": config.model, "sampler": config.sampler}
    return Config.model_validate(kept | {"sex": fit_input.sex})


def describe(data_digest: str, config: Config) -> dict[str, Any]:
    """What a run is made from. Two runs with the same description have the same draws."""
    settings = config.model_dump(mode="json", include={"seed", "sex", "model", "sampler"})
    return {"version": __version__, "data_digest": data_digest, "config": settings}


def save_run(workdir: Workdir, run: SavedRun) -> None:
    digest = hashlib.sha256((run.data_digest + run.config.model.model_dump_json()).encode())
    arrays = vars(run.draws) | run.diagnostics._asdict() | {"digest": digest.hexdigest()}
    about = describe(run.data_digest, run.config) | {
        "evidence": asdict(run.evidence),
        "search_heights": run.search_heights,
        "searches_agreed": run.searches_agreed,
        "n_loci": run.n_loci,
    }
    write_archive(workdir.samples(run.draws.k), arrays, about)


def load_run(workdir: Workdir, k: int) -> SavedRun:
    path = workdir.require(workdir.samples(k), f"run -k {k}")
    remedy = f"Repeat `sifa run -w {workdir.root} -k {k}`."
    arrays, about = read_archive(path, remedy)
    try:
        draws: dict[str, Any] = {field.name: arrays[field.name] for field in fields(Draws)}
        draws["cnv_stride"] = int(draws["cnv_stride"])
        run = SavedRun(
            Draws(**draws),
            Diagnostics(*(arrays[name] for name in Diagnostics._fields)),
            Evidence(**about["evidence"]),
            about["search_heights"],
            about["searches_agreed"],
            about["n_loci"],
            about["data_digest"],
            Config.model_validate(about["config"]),
            about["version"],
        )
    except (KeyError, TypeError, ValueError) as error:
        raise SifaError(f"{path} is damaged or incomplete. {remedy}") from error
    if run.draws.k != k:
        raise SifaError(f"{path} holds a run with K = {run.draws.k}. {remedy}")
    return run


def load_comparable(workdir: Workdir, tables: Tables, ks: Sequence[int]) -> dict[int, SavedRun]:
    """The runs of `ks`, which must all be of the directory's data and of one model."""
    runs = {k: load_run(workdir, k) for k in ks}
    digests: dict[str, str | None] = {}
    for run in runs.values():
        if (key := _model_key(run)) not in digests:
            try:
                digests[key] = FitInput(tables, run.config).digest()
            except SifaError:
                digests[key] = None  # its settings name samples that are gone
    if stale := [k for k, run in runs.items() if run.data_digest != digests[_model_key(run)]]:
        raise _refusal(
            workdir, stale, "sampled from other loci, segments or QC than the directory's"
        )
    newest = max(ks, key=lambda k: workdir.samples(k).stat().st_mtime_ns)
    latest = (runs[newest].data_digest, runs[newest].config.model)
    if other := [k for k, run in runs.items() if (run.data_digest, run.config.model) != latest]:
        raise _refusal(workdir, other, f"sampled under another model or sex than K{newest}")
    return runs


def _model_key(run: SavedRun) -> str:
    return run.config.model_dump_json(include={"sex", "model"})


def _refusal(workdir: Workdir, ks: list[int], why: str) -> SifaError:
    names = ", ".join(workdir.samples(k).parent.name for k in ks)
    return SifaError(
        f"In {workdir.root}, {names} {'is' if len(ks) == 1 else 'are'} stale: {why}. "
        f"Repeat `sifa run -w {workdir.root} -k {','.join(map(str, ks))}` with the same config "
        "for every K, or delete those folders."
    )
