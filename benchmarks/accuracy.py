"""Accuracy at default settings, with each target beside its measurement.

Runs every part that it has the data for, or the parts that are named. Exits with 1 if a target is
missed.

\b
  python benchmarks/accuracy.py --data DATA --cases CASES --jobs 2
  python benchmarks/accuracy.py large_trees --data DATA --only 'K30_*'
  python benchmarks/accuracy.py doubling --first 4 --keep work
"""

import click

import calibration
import cases
import imposed
import misleading
import ploidies
import public
import simulated
import timing
from harness import command, folder_option

PARTS = [
    cases.cases,
    cases.complications,
    misleading.misleading,
    ploidies.ploidies,
    public.aml,
    public.lung,
    public.leukaemia,
    imposed.given_clusters,
    imposed.plasma,
    public.metastasis,
    public.large_trees,
    public.neuroblastoma,
    public.smc_het,
    public.mixture,
    public.ovarian,
    public.breast_mets,
    public.tracerx,
    public.tracerx_sim,
    public.two_seeds,
    public.prostate,
    public.prostate_calls,
    public.breast,
    public.colorectal,
    public.published,
    public.paper,
    simulated.scenarios,
    simulated.wrong_calls,
    simulated.depth,
    simulated.separate,
    simulated.doubling,
    timing.doubled_branch,
    timing.gain_times,
    calibration.random,
    calibration.held_out,
    calibration.distinct,
    calibration.seeds,
    calibration.real_seeds,
]
OPTIONS = [
    folder_option("--cases", "The folder of the cases."),
    click.option("--jobs", type=click.IntRange(min=1), default=1, help="Patients at a time."),
]

if __name__ == "__main__":
    command(__doc__, PARTS, OPTIONS)()
