"""The routes of spread, with each target beside its measurement.

\b
  python benchmarks/routes.py --data DATA
  python benchmarks/routes.py metastasis priors --data DATA --fits KEPT/metastasis
"""

import shutil
import time
from collections import Counter
from functools import partial
from pathlib import Path

import click
import pandas as pd

from harness import command, counts_of, fit, show
from sifa_cli import api
from sifa_cli.spread.model import Priors
from sifa_cli.spread.tables import spread_results
from sifa_cli.workdir.metadata import load_metadata
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.runs import load_fit, load_run
from sifa_cli.workdir.tables import load_tables

PATTERNS = {
    "mS": "monoclonal, one source",
    "S": "polyclonal, one source",
    "M": "polyclonal, several sources",
    "R": "reseeding",
}
SURE = 0.9


def fitted(fits, patient, out):
    """The patient's fit and metadata, from a copy of an earlier run if there is one."""
    settings = {"input.metadata": str(patient / "sites.tsv")}
    if fits is None:
        results = fit(counts_of(patient), out, settings)
    else:
        shutil.copytree(fits / patient.name, out, dirs_exist_ok=True)
        api.import_counts(counts_of(patient), out, api.load_config(None, settings))
        results = api.report(out)
    workdir = Workdir(out)
    run = load_run(workdir, results.summary["k"])
    return load_fit(workdir, run, run.fit_input(load_tables(workdir))), load_metadata(workdir)


def scored(patient, spread):
    """An unsampled primary is taken for the true one, P."""
    truth = pd.read_csv(patient / "truth_migrations.tsv", sep="\t")
    table = spread.tables["migrations"].replace("unsampled primary", "P")
    pairs = list(zip(table.from_site, table.to_site, strict=True))
    true, found = Counter(zip(truth.from_site, truth.to_site, strict=True)), Counter(pairs)
    earlier = table.groupby(["from_site", "to_site"]).cumcount()
    holds = [true[pair] > n for pair, n in zip(pairs, earlier, strict=True)]
    return {
        "pattern": PATTERNS[patient.name.split("_")[1]],
        "f1": 2 * (true & found).total() / (true.total() + found.total()),
        "primary_seeds_all": 2
        * sum(a == "P" for a, _ in true)
        / (true.total() + len({b for _, b in true} - {"P"})),
        "claims": list(zip(table.probability, holds, strict=True)),
    }


def measured(fits, patient, out):
    found, metadata = fitted(fits, patient, out)
    return scored(patient, spread_results(found, metadata, 1))


def claims_of(table):
    return pd.DataFrame([*table.claims.explode().dropna()], columns=["stated", "holds"])


def metastasis(bench):
    """MACHINA's simulated metastases, by seeding pattern."""
    table = bench.each(partial(measured, bench.earlier), bench.patients("benchmarks/metastasis"))
    show(table.groupby("pattern", as_index=False)[["f1", "primary_seeds_all"]].mean())
    claims = claims_of(table)
    bins = claims.groupby(
        pd.cut(claims.stated, [0, 0.5, 0.7, SURE, 1.01], right=False), observed=True
    )
    show(bins.agg(n=("holds", "size"), stated=("stated", "mean"), true=("holds", "mean")))
    bench.at_least("mean migration F1", table.f1.mean(), 0.78)
    sure = claims.holds[claims.stated >= SURE]
    bench.at_least(f"share true of the {len(sure)} stated at {SURE} or more", sure.mean(), 0.85)


def with_less_metadata(fits, patient, out):
    found, metadata = fitted(fits, patient, out)
    unknown = metadata.assign(is_primary=pd.array([None] * len(metadata), "boolean"))
    sites = metadata.site.mask(metadata.is_primary)
    versions = {
        "sampled, not named": unknown,
        "not sampled, and said so": metadata.assign(site=sites, is_primary=False),
        "not sampled, not said": unknown.assign(site=sites),
    }
    rows = []
    for name, version in versions.items():
        spread = spread_results(found, version, 1)
        true = "P" if name.startswith("sampled") else "unsampled primary"
        rows.append(
            {"primary": name, "named": spread.summary["primary"] == true} | scored(patient, spread)
        )
    return rows


def primary(bench):
    """The same patients, with the primary unknown or its samples given no site."""
    patients = bench.patients("benchmarks/metastasis")
    table = bench.each(partial(with_less_metadata, bench.earlier), patients)
    show(table.groupby("primary", as_index=False)[["f1", "named"]].mean())
    for name, rows in table.groupby("primary"):
        sure = claims_of(rows).query("stated >= @SURE").holds
        bench.at_least(f"{name}: share true of {len(sure)} sure routes", sure.mean(), 0.85)


def with_other_priors(fits, patient, out):
    found, metadata = fitted(fits, patient, out)
    rows = []
    for name, value in Priors()._asdict().items():
        for factor in (0.5, 2) if name != "unsampled_primary" else ():
            spread = spread_results(found, metadata, 1, Priors(**{name: value * factor}))
            rows.append({"prior": name, "factor": factor} | scored(patient, spread))
    return rows


def priors(bench):
    """The F1 with each prior halved and doubled."""
    patients = bench.patients("benchmarks/metastasis")
    table = bench.each(partial(with_other_priors, bench.earlier), patients)
    means = table.pivot_table("f1", "prior", "factor", sort=False)
    show(means.reset_index())
    bench.at_least("the lowest mean F1", means.min(axis=None), 0.78)


def timed(patient, out):
    seconds = []
    for settings in ({}, {"input.metadata": str(patient / "sites.tsv")}):
        start = time.process_time()
        fit(counts_of(patient), out / str(len(seconds)), settings)
        seconds.append(time.process_time() - start)
    return dict(zip(["without", "with"], seconds, strict=True))


def speed(bench):
    """The CPU time that metadata adds to a pipeline, once its code is compiled."""
    patients = bench.patients("benchmarks/metastasis")
    bench.each(timed, dict(list(bench.chosen(patients).items())[:1]))  # compiles
    table = bench.each(timed, patients)
    show(table[["without", "with"]].mean().to_frame().T)
    bench.at_most("share added", table["with"].sum() / table["without"].sum() - 1, 0.2)


OPTIONS = [
    click.option(
        "--fits",
        "earlier",
        type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
        help="Working directories of these patients, which spare fitting them again.",
    ),
    click.option("--jobs", type=click.IntRange(min=1), default=1, help="Patients at a time."),
]

if __name__ == "__main__":
    command(__doc__, [metastasis, primary, priors, speed], OPTIONS)()
