"""K<k>/samples.npz, and the checks that keep runs of different data or models apart."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from sifa_cli import __version__
from sifa_cli.cautions import Caution
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.posterior.fit import Evidence, Fit
from sifa_cli.posterior.membership import owned
from sifa_cli.prepare.fit_input import FitInput, Tables
from sifa_cli.workdir import fits
from sifa_cli.workdir.archives import read_archive, write_archive
from sifa_cli.workdir.format_1 import runs as format_1
from sifa_cli.workdir.paths import Workdir


@dataclass(frozen=True)
class SavedRun:
    """What a run says of itself: enough to compare it with others, without loading its arrays."""

    k: int
    evidence: Evidence
    rough_evidence: bool  # the usual estimator of the free energy failed, and another stood in
    converged: bool
    searches_agreed: bool
    fewest_mutations: int  # that any tumour clone owns
    warnings: list[Caution]  # of the step, not of the fit
    data_digest: str
    config: Config  # only what bears on a run
    filed_purity: dict[str, float]
    version: str
    format_version: int
    k_interval: tuple[int, int] | None  # if its free energy is minus the log posterior of K
    format_1_model: dict[str, Any] | None  # the model keys of a run in that format

    @property
    def has_retired_model(self) -> bool:
        """Whether it is of an earlier format's default model, which can be read but not run."""
        return self.format_version < 3 and self.config.model.method != "paper"

    def fit_input(self, tables: Tables) -> FitInput:
        return FitInput(tables, self.config, self.filed_purity)


def run_config(config: Config, fit_input: FitInput) -> Config:
    """The settings that can change a run's draws."""
    kept = config.effective(include={"seed", "model", "sampler"})
    return Config.model_validate(kept | {"sex": fit_input.sex})


def describe(data_digest: str, config: Config) -> dict[str, Any]:
    """What a run is made from. Two runs with the same description have the same draws."""
    settings = config.effective(include={"seed", "sex", "model", "sampler"})
    return {"version": __version__, "data_digest": data_digest, "config": settings}


def save_run(
    workdir: Workdir,
    fit: Fit,
    fit_input: FitInput,
    made_from: dict[str, Any],
    warnings: Sequence[Caution] = (),
) -> None:
    """`made_from` is as `describe` gives it."""
    arrays, about = fits.encode(fit)
    model = json.dumps(made_from["config"]["model"] | {"purity_file": None})
    digest = hashlib.sha256((made_from["data_digest"] + model).encode()).hexdigest()
    fewest = int(owned(fit.loci, fit_input.used).min())
    about |= made_from | {
        "k": fit.k,
        "filed_purity": fit_input.filed_purity,
        "fewest_mutations": fit.checks.get("fewest_mutations", fewest),
        "warnings": list(warnings),
    }
    compressed = [name for name in arrays if not name.endswith("fractions")]
    write_archive(workdir.samples(fit.k), arrays | {"digest": digest}, about, compressed)


def load_run(workdir: Workdir, k: int) -> SavedRun:
    with _opened(workdir, k, ["format_version"]) as (arrays, about):
        if arrays["format_version"] == 1:
            about = format_1.upgraded(*read_archive(workdir.samples(k), _remedy(workdir, k)))
        if about["k"] != k:
            raise SifaError(
                f"{workdir.samples(k)} holds a run with K = {about['k']}. {_remedy(workdir, k)}"
            )
        return SavedRun(
            k=k,
            evidence=Evidence(**about["evidence"]),
            rough_evidence=bool(about["checks"].get("rough_evidence")),
            converged=about["chains_converged"] and about["searches_agreed"],
            searches_agreed=about["searches_agreed"],
            fewest_mutations=about["fewest_mutations"],
            warnings=[Caution(*warning) for warning in about["warnings"]],
            data_digest=about["data_digest"],
            config=Config.model_validate(about["config"]),
            filed_purity=about["filed_purity"],
            version=about["version"],
            format_version=int(arrays["format_version"]),
            k_interval=_k_interval(about.get("findings", {})),
            format_1_model=about.get("format_1_model"),
        )


def _k_interval(findings: dict[str, Any]) -> tuple[int, int] | None:
    return (findings["k_low"], findings["k_high"]) if findings.get("k_low") else None


def load_fit(workdir: Workdir, run: SavedRun, fit_input: FitInput) -> Fit:
    with _opened(workdir, run.k) as (arrays, about):
        if run.format_1_model is None:
            return fits.decode(arrays, about)
        from sifa_cli.workdir.format_1.fit import as_fit  # slow to import, and seldom needed

        return as_fit(workdir, arrays, about, fit_input)


def load_current(workdir: Workdir, k: int, made_from: dict[str, Any]) -> SavedRun | None:
    """The run of K, if it is whole and a new run would only give it again."""
    try:
        with _opened(workdir, k) as (arrays, about):
            is_same = all(about[name] == value for name, value in made_from.items())
        run = load_run(workdir, k) if is_same and "tree" in arrays else None
        return None if run is None or run.has_retired_model else run
    except SifaError:
        return None


def load_comparable(workdir: Workdir, tables: Tables, ks: Sequence[int]) -> dict[int, SavedRun]:
    """The runs of `ks`, which must all be of the directory's data and of one model."""
    runs = {k: load_run(workdir, k) for k in ks}
    known: dict[str, tuple[str, Any]] = {}
    identity, stale = {}, []
    for k, run in runs.items():
        key = repr(
            (
                run.config.sex,
                run.config.model,
                run.filed_purity,
                run.format_1_model,
                run.format_version,
            )
        )
        if key not in known:
            known[key] = _present_identity(workdir, run, tables)
        expected_digest, identity[k] = known[key]
        if run.data_digest != expected_digest:
            stale.append(k)
    if stale:
        why = "sampled from other loci, calls, segments or QC than the directory's"
        raise _refusal(workdir, stale, why)
    # A retired model cannot be run again, so it is never the one to match.
    newest = max(
        ks, key=lambda k: (not runs[k].has_retired_model, workdir.samples(k).stat().st_mtime_ns)
    )
    if other := [k for k in ks if identity[k] != identity[newest]]:
        why = f"sampled under another model, sex or purity than K{newest}"
        if runs[other[0]].has_retired_model and not runs[newest].has_retired_model:
            why = f"sampled under the default model of sifa {runs[other[0]].version}"
        raise _refusal(workdir, other, why)
    return runs


def _present_identity(workdir: Workdir, run: SavedRun, tables: Tables) -> tuple[str, Any]:
    """The digest that the run would have today, and what it must share with comparable runs."""
    try:
        fit_input = run.fit_input(tables)
    except SifaError:
        return "", None  # its settings name samples that are gone
    digest = fit_input.digest()
    model = run.config.effective(include={"model"})["model"] | {"purity_file": None}
    identity = (
        digest,
        (run.format_1_model or [run.format_version, model]) if run.has_retired_model else model,
    )
    if run.format_1_model is not None:
        digest = format_1.digest(workdir, fit_input, run.format_1_model)
    return digest, identity


@contextmanager
def _opened(
    workdir: Workdir, k: int, names: Sequence[str] | None = None
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    path = workdir.require(workdir.samples(k), f"run -k {k}")
    try:
        yield read_archive(path, _remedy(workdir, k), names)
    except (KeyError, TypeError, ValueError) as error:
        raise SifaError(f"{path} is damaged or incomplete. {_remedy(workdir, k)}") from error


def _remedy(workdir: Workdir, k: int) -> str:
    return f"Repeat `sifa run -w {workdir.root} -k {k}`."


def _refusal(workdir: Workdir, ks: list[int], why: str) -> SifaError:
    names = ", ".join(workdir.samples(k).parent.name for k in ks)
    return SifaError(
        f"In {workdir.root}, {names} {'is' if len(ks) == 1 else 'are'} stale: {why}. "
        f"Repeat `sifa run -w {workdir.root} -k {','.join(map(str, ks))}` with the same config "
        "for every K, or delete those folders."
    )
