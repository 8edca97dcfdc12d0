"""Every speed figure in docs/accuracy.md. Each command is timed as a whole process.

    python benchmarks/speed.py --data ../shared/data
    python benchmarks/speed.py genome scaling      # these need no public data

When `pyclone-vi` is on PATH it is run on the same counts, on one core.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path
from statistics import median

import click
import pandas as pd
from numpy.random import default_rng

from sifa_cli.config.settings import Config
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.model.states import NEVER
from sifa_cli.paper.sampler.chain import Chain
from sifa_cli.paper.sampler.sweep import Schedule
from sifa_cli.prepare.fit_input import FitInput
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.runs import load_run
from sifa_cli.workdir.tables import load_tables

# A child's peak memory starts from its parent's, so a small process stands between.
TIMER = """
import os, resource, subprocess, sys, time
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
start = time.perf_counter()
subprocess.run(sys.argv[2:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak / (2**20 if sys.platform == "darwin" else 2**10))
"""


def measure(command, cores, **environment):
    """Seconds and peak megabytes."""
    words = [sys.executable, "-c", TIMER, str(cores), *map(str, command)]
    output = subprocess.check_output(words, env=os.environ | environment, text=True)
    return tuple(map(float, output.split()))


def sifa(*arguments, cores=2, **environment):
    return measure([sys.executable, "-m", "sifa_cli", *arguments], cores, **environment)


def show(work, measured, target=""):
    click.echo(f"{work:<58}{measured[0]:7.2f} s{measured[1]:6.0f} MB   {target}")


def beside_pyclone(counts, ours, scratch):
    if shutil.which("pyclone-vi"):
        table = pd.read_csv(counts, sep="\t").assign(major_cn=1, minor_cn=1, normal_cn=2)
        table.to_csv(scratch / "peer.tsv", sep="\t", index=False)
        files = ["-i", scratch / "peer.tsv", "-o", scratch / "peer.h5"]
        theirs = measure(["pyclone-vi", "fit", *files, "-c", 10, "-d", "binomial", "-r", 10], 1)
        show("  PyClone-VI, clustering only", theirs, f"{theirs[0] / ours[0]:.1f} times as long")


def simulated(scratch, loci, samples):
    folder = scratch / f"patient{loci}"
    sifa("simulate", "-o", folder, "-k", 6, "--loci", loci, "--samples", samples)
    return folder / "counts.tsv"


def start(_, scratch):
    show("sifa --help", min(sifa("--help") for _ in range(5)), "target 0.2 s")
    counts, cache = simulated(scratch, 200, 3), {"SIFA_CACHE_DIR": str(scratch / "cache")}
    first, second = (sifa("pipeline", counts, "-w", scratch / w, "-k", 3, **cache) for w in "ab")
    show("First-ever compile", (first[0] - second[0], first[1]), "target 45 s")


def breast(data, scratch):
    patient = data / "breast/PD9694"
    counts, segments = patient / "counts.tsv", patient / "published_segments.tsv"
    paper = ["-c", "paper", "-k", "3-7", "--no-qc", "--segments", segments]
    measured = sifa("pipeline", counts, "-w", scratch / "paper", *paper)
    show("PD9694, paper preset, K = 3 to 7, two cores", measured, "target 17 s")
    measured = sifa("pipeline", counts, "-w", scratch / "default", cores=1)
    show("PD9694, default pipeline, one core", measured, "target 7 s")
    beside_pyclone(counts, measured, scratch)


def genome(_, scratch):
    counts = simulated(scratch, 20_000, 4)
    measured = sifa("pipeline", counts, "-w", scratch / "small", "--no-qc", cores=1)
    show("20,000 loci, 4 samples, pipeline --no-qc, one core", measured, "target 30 s")
    beside_pyclone(counts, measured, scratch)
    click.echo(
        f"{'SNV draw, per locus and state':<58}{snv_draw(scratch / 'small'):7.2f} ns", nl=False
    )
    click.echo("           target 2.5 ns")

    counts, out = simulated(scratch, 100_000, 5), Workdir(scratch / "large")
    measured = sifa("pipeline", counts, "-w", out.root, "--no-qc", "-k", 6)
    show("100,000 loci, 5 samples, K = 6, two cores", measured, "target 30 s, 1 GB")
    for path, most in ((out.samples(6), 50), (out.report, 5)):
        click.echo(f"  {path.name:<65}{path.stat().st_size / 1e6:6.1f} MB   target {most} MB")


def snv_draw(folder):
    """Nanoseconds, from sweeps of the real sampler with its other moves switched off."""
    fit_input = FitInput(load_tables(Workdir(folder)), Config())
    problem = Problem.of(fit_input.observations(fit_input.used)[0], fit_input.settings)
    model, state = problem.model(6), load_run(Workdir(folder), 6).draws.state(0, 0)
    chain = Chain(problem.data, model, state, default_rng(1))
    alone = Schedule(cnv_shares=(0.0, 0.0), rate_draws=0, fraction_rounds=0, tree_moves=0)
    seconds = median(timeit.repeat(lambda: chain.advance(20, alone), number=1, repeat=50)) / 20
    # As in a segment with no CNV, which has the fewest: each clone's variants, and the outlier.
    per_clone = (model.variant_rates[0] != NEVER).sum()
    return 1e9 * seconds / problem.n_loci / ((model.k - 1) * per_clone + 1)


def scaling(_, scratch):
    small, large = (dict(steps(simulated(scratch, n, 5), scratch)) for n in (10_000, 100_000))
    for step, measured in large.items():
        time, memory = (a / b for a, b in zip(measured, small[step], strict=True))
        ratios = f"{time:.1f} and {memory:.1f} times that of 10,000; target 11"
        show(f"{step}, 100,000 loci", measured, ratios)


def steps(counts, scratch):
    out = ["-w", scratch / f"steps-{counts.parent.name}"]
    yield "import", sifa("import", counts, *out)
    yield "segment", sifa("segment", *out)
    yield "qc", sifa("qc", *out)
    sifa("qc", *out, "--no-qc")
    yield "run", sifa("run", *out, "-k", 6)
    yield "select", sifa("select", *out)
    yield "report", sifa("report", *out)


PARTS = {part.__name__: part for part in (start, breast, genome, scaling)}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--data", type=click.Path(exists=True, path_type=Path), help="The public data.")
def main(parts, data):
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        sifa("pipeline", simulated(scratch, 100, 2), "-w", scratch / "compile", "-k", 3)
        for name in parts or PARTS:
            if name == "breast" and data is None:
                click.echo("Skipped breast: it needs --data.")
            else:
                PARTS[name](data, scratch)


if __name__ == "__main__":
    main()
