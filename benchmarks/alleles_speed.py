"""CPU time and memory of --alleles and of counting reads, on one core.

    python benchmarks/alleles_speed.py [snps] [reads]

`snps` imports and segments heterozygous SNPs in five tumours and a normal. `reads` counts a BAM
beside `bcftools mpileup`, which must be on the PATH, and compares the counts.
"""

import io
import multiprocessing
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import germline
import germline_reads

SIZES = (300_000, 1_000_000, 3_000_000)
SAMPLES = [f"t{number}" for number in range(5)]
GENOME = {f"chr{number}": 2_000_000 for number in range(1, 5)}
SIFA = [sys.executable, "-m", "sifa_cli", "--quiet"]
# sifa's filters: no BAQ, no cap on depth or on quality by a neighbour's, and no chimeric reads
MPILEUP = shlex.split(
    "bcftools mpileup -B -I -d 1000000 -q 20 -Q 20 --delta-BQ 99 -a AD -Ou "
    "--ns UNMAP,SECONDARY,QCFAIL,DUP,SUPPLEMENTARY"
)


def measured(*command):
    """CPU seconds, and the peak memory in GB."""
    process = subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True)
    said = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(said)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def in_own_process(function, *arguments):
    """Linux starts a child's peak memory at its parent's."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def _write_snps(path, n_snps):
    made = germline.patient(germline.random_segments(5), n_snps, depth=40, homozygous=0)
    return germline.write_pileup(path, made)


def snps(folder):
    mutations = germline.write_mutations(folder / "mutations.tsv", SAMPLES)
    print("SNPs\tseconds\tGB")
    for n_snps in (10_000, *SIZES):  # the first fills the cache of compiled code
        entry = f"{','.join(SAMPLES)}={in_own_process(_write_snps, folder / 'snps.csv', n_snps)}"
        seconds, memory = measured(*SIFA, "segment", mutations, "--alleles", entry, "-w", folder)
        print(f"{n_snps}\t{seconds:.1f}\t{memory:.2f}", flush=True)


def _write_reads(folder):
    chromosomes = germline_reads.person(GENOME, spacing=1000)
    return (
        germline_reads.write_bam(folder / "t.bam", chromosomes, depth=30, purity=0.6),
        germline_reads.write_fasta(folder / "genome.fa", chromosomes),
        germline_reads.write_vcf(folder / "somatic.vcf", chromosomes),
        germline_reads.write_vcf(folder / "snps.vcf", chromosomes, germline=True),
    )


def _bcftools_counts(path, sites):
    query = ["bcftools", "query", "-f", r"%CHROM\t%POS\t%REF,%ALT\t[%AD]\n", path]
    text = subprocess.run(query, check=True, capture_output=True, text=True).stdout
    seen = {
        (chrom, pos): dict(zip(alleles.split(","), map(int, reads.split(",")), strict=True))
        for chrom, pos, alleles, reads in pd.read_csv(
            io.StringIO(text), sep="\t", header=None
        ).values
    }
    rows = pd.read_csv(sites, sep="\t", comment="#", header=None)[[0, 1, 3, 4]].values
    return {
        (chrom, pos): [seen[chrom, pos].get(base, 0) for base in bases]
        for chrom, pos, *bases in rows
    }


def reads(folder):
    bam, fasta, somatic, known = in_own_process(_write_reads, folder)
    counts, alleles, bcf = folder / "counts.tsv", folder / "alleles.tsv", folder / "out.bcf"
    sifa = [*SIFA, "count", "--threads", 1, "-o", counts, bam]
    one_site = folder / "one.vcf"
    one_site.write_text("".join(somatic.read_text().splitlines(True)[:3]))
    start_up = min(measured(*sifa, one_site)[0] for _ in range(3))
    print(f"sifa's times are without its start-up, {start_up:.1f} s.")
    print("task\tsites\tsifa_seconds\tbcftools_seconds\tequal_counts")
    for task, sites, options in (
        ("mutations", somatic, [somatic]),
        ("known SNPs and depth", known, [one_site, "--snps", known, "--alleles-output", alleles]),
        ("finding SNPs, and depth", known, [one_site, "--alleles-output", alleles]),
    ):
        ours = min(measured(*sifa, *options)[0] for _ in range(2)) - start_up
        if task.startswith("finding"):  # bcftools, too, must then look at every position
            print(
                f"{task}\tall\t{ours:.1f}\t{measured(*MPILEUP, '-f', fasta, '-o', bcf, bam)[0]:.1f}"
            )
            continue
        theirs = min(
            measured(*MPILEUP, "-f", fasta, how, sites, "-o", bcf, bam)[0] for how in ("-R", "-T")
        )
        table, columns = (
            (counts, ["chrom", "pos", "ref_counts", "alt_counts"])
            if sites == somatic
            else (alleles, ["chrom", "start", "t:ref", "t:alt"])
        )
        found = pd.read_csv(table, sep="\t")[columns].dropna().astype(int).to_numpy().tolist()
        expected = _bcftools_counts(bcf, sites)
        equal = sum(expected[f"chr{chrom}", pos] == own for chrom, pos, *own in found) / len(found)
        print(f"{task}\t{len(found)}\t{ours:.1f}\t{theirs:.1f}\t{equal:.2%}", flush=True)


if __name__ == "__main__":
    for part in (snps, reads):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
