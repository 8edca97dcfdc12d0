"""Time `sifa import` on a table and on a VCF of one made-up patient.

    python benchmarks/import_speed.py [--loci 100000] [--samples 5]

Each import is a whole process. A tenth of the loci is timed too, to show the scaling.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

TARGET_SECONDS = {"table": 10, "VCF": 30}  # for 100,000 loci in 5 samples
SIFA = [sys.executable, "-c", "from sifa_cli.cli.main import main; main()"]

Locus = tuple[int, int, list[int], list[int]]  # chrom, pos, reference and mutant reads


def loci(n_loci: int, n_samples: int) -> Iterator[Locus]:
    """In no order. The first column of reads is the matched normal."""
    generator = np.random.default_rng(1)
    for place in generator.choice(22 * 10**8, n_loci, replace=False).tolist():
        depth = generator.poisson(60, n_samples + 1)
        alt = generator.binomial(depth, [0] + [0.3] * n_samples)
        yield place // 10**8 + 1, place % 10**8 + 1, (depth - alt).tolist(), alt.tolist()


def table_lines(n_loci: int, n_samples: int) -> Iterator[str]:
    yield "mutation_id\tchrom\tpos\tsample_id\tref_counts\talt_counts\tref\talt\tgene\n"
    for chrom, pos, ref, alt in loci(n_loci, n_samples):
        for n in range(1, n_samples + 1):
            yield f"m{chrom}_{pos}\t{chrom}\t{pos}\tS{n}\t{ref[n]}\t{alt[n]}\tA\tT\tG{pos >> 14}\n"


def vcf_lines(n_loci: int, n_samples: int) -> Iterator[str]:
    yield "##fileformat=VCFv4.2\n##normal_sample=S0\n"
    yield '##INFO=<ID=CSQ,Number=.,Type=String,Description="Format: Allele|IMPACT|SYMBOL">\n'
    yield '##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Allele depths">\n'
    samples = "\t".join(f"S{n}" for n in range(n_samples + 1))
    yield f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{samples}\n"
    for chrom, pos, ref, alt in loci(n_loci, n_samples):
        cells = "\t".join(f"0/1:{r},{a}:{r + a}" for r, a in zip(ref, alt, strict=True))
        yield f"chr{chrom}\t{pos}\t.\tA\tT\t.\tPASS\tCSQ=T|LOW|G{pos >> 14}\tGT:AD:DP\t{cells}\n"


def measure(source: Path, workdir: Path) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU, and peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen([*SIFA, "import", source, "-w", workdir, "--quiet"])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"sifa import failed on {source.name}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--loci", type=int, default=100_000)
    parser.add_argument("--samples", type=int, default=5)
    options = parser.parse_args()
    print("input\tloci\tseconds\tcpu_seconds\tpeak_mb\ttarget_seconds")
    with tempfile.TemporaryDirectory() as folder:
        for kind, lines in (("table", table_lines), ("VCF", vcf_lines)):
            for n_loci in (options.loci // 10, options.loci):
                source = Path(folder, kind)
                with source.open("w") as file:
                    file.writelines(lines(n_loci, options.samples))
                wall, cpu, memory = measure(source, Path(folder, "out"))
                target = TARGET_SECONDS[kind] if (n_loci, options.samples) == (100_000, 5) else ""
                print(f"{kind}\t{n_loci}\t{wall:.1f}\t{cpu:.1f}\t{memory:.0f}\t{target}")


if __name__ == "__main__":
    main()
