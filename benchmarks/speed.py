"""Time and memory of whole commands, with each target beside its measurement.

One command runs at a time, with the kernels compiled. Use an idle machine. Exits with 1 if a
target is missed.

\b
  python benchmarks/speed.py --data DATA --pyclone-vi PATH
  python benchmarks/speed.py genome --earlier CHECKOUT
"""

import os
import subprocess
import sys
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import click
import pandas as pd

from harness import command, counts_of, folder_option, show

# A child's peak memory starts from its parent's, so a small process stands between.
TIMER = """
import os, resource, subprocess, sys, time
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
start = time.perf_counter()
status = subprocess.run(sys.argv[2:], stdout=subprocess.DEVNULL).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, megabytes)
sys.exit(status)
"""
# Many clusters for the public sets, and its quickest settings for a genome with few clones.
PEER_THOROUGH = ["-c", 40, "-d", "beta-binomial", "-r", 10]
PEER_QUICK = ["-c", 10, "-d", "binomial", "-r", 10]


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def measure(words, cores, cwd=None, **environment):
    timed = [sys.executable, "-c", TIMER, str(cores), *map(str, words)]
    done = subprocess.run(
        timed, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    if done.returncode:
        raise click.ClickException(f"{' '.join(timed[4:])} failed:\n{done.stderr[-2000:]}")
    return Cost(*map(float, done.stdout.split()))


def sifa(*arguments, cores=1, **place):
    return measure([sys.executable, "-m", "sifa_cli", *arguments], cores, **place)


def simulated(folder, loci, samples, *options):
    shape = ["-k", 6, "--loci", loci, "--samples", samples, "--distinct-clones"]
    sifa("simulate", "-o", folder, *shape, *options)
    return folder / "counts.tsv"


@cache
def compile_kernels(scratch):
    kinds = {"depth": [], "calls": ["--genome", "doubled", "--calls", "integer"]}
    for name, options in kinds.items():
        folder = scratch / "compile" / name
        sifa("pipeline", simulated(folder, 200, 3, *options), "-w", folder / "fit", cores=2)


@cache
def earlier_release(checkout, scratch):
    """Where and how to run it, once it has compiled its own kernels."""
    place = {"cwd": checkout, "SIFA_CACHE_DIR": str(scratch / "compile" / "earlier-cache")}
    counts = scratch / "compile" / "depth" / "counts.tsv"
    sifa("pipeline", counts, "-w", scratch / "compile" / "earlier", "-k", 3, cores=2, **place)
    return place


def pipeline_cost(bench, options, cores, peer, beside_earlier, counts, folder):
    compile_kernels(bench.scratch)
    ours = sifa("pipeline", counts, "-w", folder / "fit", *options, cores=cores)
    row = ours._asdict()
    if peer and bench.pyclone_vi:
        diploid = {"major_cn": 1, "minor_cn": 1, "normal_cn": 2}
        table = pd.read_csv(counts, sep="\t")
        table = table.assign(**{name: n for name, n in diploid.items() if name not in table})
        table.to_csv(folder / "peer.tsv", sep="\t", index=False)
        files = ["-i", folder / "peer.tsv", "-o", folder / "peer.h5"]
        row["pyclone_vi"] = measure([bench.pyclone_vi, "fit", *files, *peer], 1).seconds
        row["times_as_fast"] = row["pyclone_vi"] / ours.seconds
    if beside_earlier and bench.earlier:
        place = earlier_release(bench.earlier, bench.scratch)
        arguments = ["pipeline", counts, "-w", folder / "earlier", *options]
        row["earlier"] = sifa(*arguments, cores=cores, **place).seconds
    return row


def pipelines(bench, inputs, *options, cores=1, peer=None, beside_earlier=False, **limits):
    """Time the pipeline on each counts file of `inputs`. `limits` are on the fields of `Cost`."""
    cost = partial(pipeline_cost, bench, options, cores, peer, beside_earlier)
    table = bench.each(cost, inputs).drop(columns="cpu_s")
    show(table)
    for row in table.to_dict("records"):
        for name, most in limits.items():
            bench.at_most(f"{row['patient']} {name}", row[name], most)
        if "earlier" in row:
            ratio = row["seconds"] / row["earlier"]
            bench.at_most(f"{row['patient']} time over the earlier release's", ratio, 1.5)
    return table


def public(bench, name, pattern="*"):
    return {patient: counts_of(path) for patient, path in bench.patients(name, pattern).items()}


def against_pyclone_vi(bench, inputs, least=5):
    """`least` times as fast, on each patient of 200 loci or more."""
    table = pipelines(bench, inputs, peer=PEER_THOROUGH, beside_earlier=True)
    if bench.pyclone_vi is None:
        click.echo(f"The target, {least} times as fast as PyClone-VI, needs --pyclone-vi.")
        return None
    n_loci = [pd.read_csv(inputs[name], sep="\t").mutation_id.nunique() for name in table.patient]
    table = table[pd.Series(n_loci) >= 200]
    for row in table.itertuples():
        bench.at_least(f"{row.patient} times as fast as PyClone-VI", row.times_as_fast, least)
    return table.times_as_fast


def start(bench):
    """Start-up, and the first compile."""
    bench.at_most("sifa --help, seconds", min(sifa("--help") for _ in range(5)).seconds, 0.2)
    folder = bench.workdir("tiny")
    counts, cache_dir = simulated(folder, 20, 2), str(folder / "cache")
    first, second = (
        sifa("pipeline", counts, "-w", folder / name, SIFA_CACHE_DIR=cache_dir) for name in "ab"
    )
    click.echo(f"The pipeline on 20 loci, which is nearly all start-up: {second.seconds:.2f} s")
    bench.at_most("first compile, seconds", first.seconds - second.seconds, 15)


def public_sets(bench):
    """The public patients of up to 30 clones on one core, beside PyClone-VI's clustering alone."""
    sets = [one.name for one in bench.folder("data", "benchmarks").iterdir() if one.is_dir()]
    inputs = {
        patient: counts
        for name in sorted(set(sets) - {"colorectal"})
        for patient, counts in public(bench, f"benchmarks/{name}").items()
        if not patient.startswith("K100")
    }
    if (ratios := against_pyclone_vi(bench, inputs)) is not None and len(ratios):
        bench.at_least("median times as fast as PyClone-VI", ratios.median(), 10)


def second_core(bench):
    """A neuroblastoma genome on one core, and on two."""
    inputs = public(bench, "benchmarks/neuroblastoma", "H116989")
    one, two = (pipelines(bench, inputs, cores=cores).seconds.sum() for cores in (1, 2))
    bench.at_least("times as fast on two cores", one / two, 1.6)


def clones100(bench):
    """100 clones in 100 samples on one core."""
    inputs = public(bench, "benchmarks/large_trees", "K100_S100_*")
    pipelines(bench, inputs, seconds=120, megabytes=2000)


def lung(bench):
    """Three exomes with calls on one core."""
    pipelines(bench, public(bench, "benchmarks/lung"), seconds=20)


def colorectal(bench):
    """Six deep whole genomes on one core."""
    pipelines(bench, public(bench, "benchmarks/colorectal"), seconds=60)


def breast(bench):
    """PD9694 on one core."""
    inputs = public(bench, "breast", "PD9694")
    pipelines(bench, inputs, peer=PEER_QUICK, beside_earlier=True, seconds=7)


def paper(bench):
    """PD9694 under the paper preset, K = 3 to 7, on two cores."""
    segments = bench.folder("data", "breast/PD9694") / "published_segments.tsv"
    options = ["-c", "paper", "-k", "3-7", "--no-qc", "--segments", segments]
    pipelines(bench, public(bench, "breast", "PD9694"), *options, cores=2, seconds=17)


def genome(bench):
    """20,000 loci in 4 samples on one core, beside PyClone-VI."""
    inputs = {"loci20000": simulated(bench.workdir("input"), 20_000, 4)}
    against_pyclone_vi(bench, inputs, 30)


def large_genome(bench):
    """100,000 loci in 5 samples, with no QC, at K = 6 on two cores."""
    inputs = {"loci100000": simulated(bench.workdir("input"), 100_000, 5)}
    limits = {"seconds": 30, "megabytes": 1000}
    pipelines(bench, inputs, "--no-qc", "-k", 6, cores=2, beside_earlier=True, **limits)
    workdir = bench.scratch / bench.part / "loci100000" / "fit"
    for name, most in (("K6/samples.npz", 50), ("report.html", 5)):
        bench.at_most(f"{name} megabytes", (workdir / name).stat().st_size / 1e6, most)


def step_costs(bench, loci, folder):
    compile_kernels(bench.scratch)
    counts, out = simulated(folder, loci, 5), ["-w", folder / "fit"]
    steps = [["import", counts], ["segment"], ["qc"], ["qc", "--no-qc"], ["run", "-k", 6]]
    return [
        {"step": " ".join(map(str, step)) if step[0] == "qc" else step[0]}
        | sifa(*step, *out, cores=2)._asdict()
        for step in [*steps, ["select"], ["report"]]
    ]


def scaling(bench):
    """Each step at 100,000 loci against 10,000."""
    table = bench.each(partial(step_costs, bench), {f"loci{n}": n for n in (10_000, 100_000)})
    show(table.drop(columns="cpu_s"))
    for step, rows in table.groupby("step", sort=False):
        if len(rows) == 2:
            small, large = rows[["seconds", "megabytes"]].to_numpy()
            bench.at_most(f"{step}, growth of time or memory", (large / small).max(), 10)


PARTS = [
    start,
    public_sets,
    second_core,
    clones100,
    lung,
    colorectal,
    breast,
    paper,
    genome,
    large_genome,
    scaling,
]
OPTIONS = [
    click.option(
        "--pyclone-vi",
        type=click.Path(exists=True, dir_okay=False, resolve_path=True, path_type=Path),
        help="PyClone-VI's executable, to time on the same counts.",
    ),
    folder_option("--earlier", "A checkout of an earlier release, to time on the same counts."),
]

if __name__ == "__main__":
    command(__doc__, PARTS, OPTIONS)()
