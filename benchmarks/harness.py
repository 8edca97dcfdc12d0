"""What the benchmarks share: choosing patients, running them, and printing beside the targets."""

import logging
import math
import shutil
import sys
import tempfile
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from fnmatch import fnmatch
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import click
import numpy as np
import pandas as pd

from sifa_cli import api

# "No worse than 0.1.0" compares with one run of it, so it allows half a unit in the second decimal.
ALLOWANCE = 0.005


class NothingToMeasure(Exception):
    """Ends a part early. Its message says why."""


@dataclass
class Bench:
    scratch: Path
    data: Path | None = None
    cases: Path | None = None
    only: tuple[str, ...] = ()
    first: int | None = None
    jobs: int = 1
    pyclone_vi: Path | None = None
    earlier: Path | None = None

    part: str = ""
    verdicts: list[tuple[bool, str]] = field(default_factory=list)
    _coverage: str = ""  # a note on the latest patients, when they are not the whole set

    def folder(self, option, name=""):
        root = getattr(self, option)
        if root is None:
            raise NothingToMeasure(f"it needs --{option}")
        if not (root / name).is_dir():
            raise NothingToMeasure(f"{root / name} does not exist")
        return root / name

    def patients(self, name, pattern="*"):
        """The folders of one public set, by name."""
        folders = sorted(self.folder("data", name).glob(pattern))
        return {folder.name: folder for folder in folders if folder.is_dir()}

    def chosen(self, patients):
        names = [n for n in patients if not self.only or any(fnmatch(n, p) for p in self.only)]
        if not names:
            raise NothingToMeasure("no patient is chosen")
        return {name: patients[name] for name in names[: self.first]}

    def each(self, measure, patients):
        """A table of `measure(patient, empty folder)`, which gives one row or a list of rows.

        A patient that fails is a missed target, and the others go on.
        """
        chosen = self.chosen(patients)
        work = partial(_measured, measure), chosen.values(), map(self.workdir, chosen)
        if self.jobs == 1:
            outcomes = list(map(*work))
        else:
            with ProcessPoolExecutor(self.jobs, get_context("spawn")) as pool:
                outcomes = list(pool.map(*work))
        self._coverage, rows = "", []
        for name, outcome in zip(chosen, outcomes, strict=True):
            if isinstance(outcome, str):
                click.echo(outcome)
                self.check(name, "failed", "finishes", False)
            else:
                rows += [{"patient": name} | row for row in outcome]
        if not rows:
            raise NothingToMeasure("no patient finished")
        if (done := len({row["patient"] for row in rows})) < len(patients):
            self._coverage = f"  [only {done} of {len(patients)} patients]"
        return pd.DataFrame(rows)

    def workdir(self, name):
        """Empty, as the pipeline would reuse an earlier fit."""
        folder = self.scratch / self.part / name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        return folder

    def check(self, what, measured, target, met):
        shown = f"{measured:.4g}" if isinstance(measured, float) else str(measured)
        line = f"{'met   ' if met else 'MISSED'} {self.part}: {what}: {shown} (target: {target})"
        self.verdicts.append((bool(met), line + self._coverage))
        click.echo(line + self._coverage)

    def equal(self, what, measured, target):
        self.check(what, measured, target, measured == target)

    def at_least(self, what, measured, target):
        self.check(what, measured, f"at least {target:g}", measured >= target - 1e-9)

    def at_most(self, what, measured, target):
        self.check(what, measured, f"at most {target:g}", measured <= target + 1e-9)

    def no_worse(self, what, measured, released, better):
        """`better` is "higher" or "lower"."""
        shortfall = released - measured if better == "higher" else measured - released
        target = f"{released:g} as in 0.1.0, give or take {ALLOWANCE}, or {better}"
        self.check(what, measured, target, shortfall <= ALLOWANCE)

    def run(self, name, part):
        self.part, self._coverage = name, ""
        click.echo(f"\n## {name}: {part.__doc__.splitlines()[0]}\n")
        try:
            part(self)
        except NothingToMeasure as reason:
            click.echo(f"Skipped: {reason}.")
            return False
        return True


def _measured(measure, patient, folder):
    """The rows, or the traceback."""
    logging.disable(logging.WARNING)
    start = time.process_time()
    try:
        rows = measure(patient, folder)
    except Exception:
        return traceback.format_exc()
    rows = [rows] if isinstance(rows, dict) else rows
    return [row | {"cpu_s": round(time.process_time() - start, 1)} for row in rows]


def counts_of(patient):
    return next(patient.glob("counts.tsv*"))


def fit(inputs, workdir, settings=None, preset=None):
    """On one thread, which leaves the cores to --jobs."""
    return api.pipeline(inputs, workdir, api.load_config(preset, {"threads": 1} | (settings or {})))


def scores(workdir, truth):
    found = api.evaluate(workdir, truth)
    row = {
        "true_k": found.true_k,
        "k": found.found_k,
        "tree": found.tree_match,
        "ari": found.ari,
        "ancestry": found.ancestry,
        "rand": found.rand_index,
        "ceiling": found.rand_ceiling,
        "cellularity_error": found.cellularity_error,
    }
    return {name: math.nan if value is None else value for name, value in row.items()}


def verdicts_of(results):
    """What the fit says of itself."""
    summary = results.summary
    return {
        "converged": summary["converged"],
        "reliable": summary.get("reliable"),
        "warnings": " ".join(summary.get("warning_codes") or []),
    }


def show(table):
    table = table.dropna(axis="columns", how="all")
    click.echo(table.round(3).to_string(index=False) + "\n")


def _judged(faults, arguments, folder):
    kind, generator, seed = arguments
    patient = generator(np.random.default_rng(seed))
    patient.table.to_csv(folder / "counts.tsv", sep="\t", index=False)
    wrong = faults(patient, fit(folder / "counts.tsv", folder / "fit"))
    return {"kind": kind, "wrong": " ".join(wrong)}


def check_kinds(bench, kinds, faults):
    """20 patients from each generator in `kinds`. `faults` lists what is wrong with a result."""
    patients = {
        f"{kind}{seed}": (kind, generator, seed)
        for seed in range(101, 121)
        for kind, generator in kinds.items()
    }
    table = bench.each(partial(_judged, faults), patients)
    show(table[table.wrong != ""])
    for kind, rows in table.groupby("kind"):
        bench.at_least(f"share right of {len(rows)} with {kind}", (rows.wrong == "").mean(), 0.9)


def folder_option(name, text):
    kind = click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path)
    return click.option(name, type=kind, help=text)


def command(description, parts, own_options):
    """A command that runs some of `parts`. `own_options` fill the fields of `Bench`."""
    parts = {part.__name__: part for part in parts}
    listing = "\n".join(f"{name:<15}{part.__doc__.splitlines()[0]}" for name, part in parts.items())

    @click.command(help=description, epilog=f"\b\n{listing}")
    @click.argument("names", nargs=-1, type=click.Choice(list(parts)), metavar="[PART]...")
    @folder_option("--data", "The folder of the public data.")
    @click.option("--only", multiple=True, help="Patients by name, such as 'K30_*'. Repeatable.")
    @click.option("--first", type=click.IntRange(min=1), help="This many patients of each part.")
    @click.option(
        "--keep",
        type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
        help="Keep the work in DIRECTORY/part/patient, replacing what is there.",
    )
    def main(names, keep, **options):
        with tempfile.TemporaryDirectory() as temporary:
            bench = Bench(keep or Path(temporary), **options)
            skipped = [name for name in names or parts if not bench.run(name, parts[name])]
        missed = [line for met, line in bench.verdicts if not met]
        click.echo(f"\n## {len(bench.verdicts) - len(missed)} of {len(bench.verdicts)} targets met")
        click.echo("\n".join(missed + [f"skipped {name}" for name in skipped]))
        sys.exit(bool(missed))

    for option in own_options:
        main = option(main)
    return main
