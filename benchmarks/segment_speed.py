"""CPU seconds of the whole search for gamma, in 5 samples: python benchmarks/segment_speed.py"""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sifa_cli.counts import Counts
from sifa_cli.prepare.segmentation import find_segments
from sifa_cli.simulation.patients import random_patient
from sifa_cli.simulation.recipe import Recipe

SIZES = (10_000, 20_000, 100_000)


def genomes(n_loci: int) -> Iterator[tuple[str, Counts]]:
    yield "22 chromosomes with CNVs", random_patient(Recipe(loci=n_loci, samples=5)).counts
    flat = random_patient(Recipe(loci=n_loci, samples=5, cnv_share=0)).counts
    flat = replace(flat, loci=flat.loci.assign(chrom="1", pos=np.arange(n_loci) + 1))
    yield "one chromosome, no breakpoint", flat
    # The hard case: under a smooth drift, many places for a cut are almost equally good.
    drift = np.linspace(0, 20, n_loci).astype(int)[:, None]
    yield "one chromosome, drifting depth", replace(flat, ref_reads=flat.ref_reads + drift)


def cpu_seconds(counts: Counts) -> float:
    start = time.process_time()
    find_segments(counts)
    return time.process_time() - start


def main() -> None:
    print("genome\tloci\tseconds")
    for n_loci in SIZES:
        for name, counts in genomes(n_loci):
            print(f"{name}\t{n_loci}\t{min(cpu_seconds(counts) for _ in range(3)):.2f}")


if __name__ == "__main__":
    main()
