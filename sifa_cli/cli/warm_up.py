"""Compile every kernel ahead of its use: `python -m sifa_cli.cli.warm_up`.

numba compiles a kernel for the types that it is called with, so the commands themselves are run,
on small made-up patients. The Dockerfile does this, and so can whoever installs sifa for others.
"""

import io
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pysam

from sifa_cli.cli.main import execute
from sifa_cli.compiled.cache_places import places
from sifa_cli.errors import SifaError

_COMMANDS = {
    "the default model, and routes of spread": [
        "simulate -o depth -k 3 --samples 2 --loci 100 --matched-normal",
        "pipeline depth/counts.tsv -w default -k 3 -c short.yaml --metadata sites.csv",
    ],
    "the default model with copy-number calls": [
        "simulate -o calls -k 2 --samples 1 --loci 100 --genome doubled --calls integer",
        "pipeline calls/counts.tsv -w called -k 2 -c short.yaml",
    ],
    "the paper's model": ["pipeline depth/counts.tsv -w paper -k 3 -c short_paper.yaml"],
    "counting reads": ["count mutation.csv reads.bam -o counted.tsv --alleles-output alleles.tsv"],
    "segments from germline SNPs": [
        "segment depth/counts.tsv -w alleles --alleles sample1,sample2=snps.csv"
    ],
}
_SHORT_CHAINS = "sampler: {chains: 1, burn_in: 10, draws: 20, max_draws: null, searches: 2%s}\n"
_FILES = {
    "short.yaml": _SHORT_CHAINS % "",
    "short_paper.yaml": "model: {method: paper}\n" + _SHORT_CHAINS % ", tune: 30",
    "sites.csv": "sample_id,site\nsample1,colon\nsample2,liver\n",
    "mutation.csv": "chrom,pos,ref,alt\n1,2,T,C\n",
    "reads.sam": "@SQ\tSN:1\tLN:99\nread\t0\t1\t1\t60\t3M\t*\t0\t0\tACG\tIII\n",
}


def warm_up() -> None:
    """Raises SifaError if a command fails, or if the code cannot be kept."""
    # Before the change of folder, since SIFA_CACHE_DIR may be a relative path.
    if (cache := places().writable) is None:
        raise SifaError("There is nowhere to keep the code. Set SIFA_CACHE_DIR to a folder.")
    with tempfile.TemporaryDirectory(prefix="sifa-") as folder, chdir(folder):
        _write_inputs()
        for part, commands in _COMMANDS.items():
            print(f"Compiling {part}.", file=sys.stderr, flush=True)
            for command in commands:
                _run(command)
    print(f"The code is kept in {cache}.", file=sys.stderr)


def _write_inputs() -> None:
    for name, text in _FILES.items():
        Path(name).write_text(text, encoding="utf-8")
    pysam.sort("--write-index", "-o", "reads.bam", "reads.sam")
    # Balanced SNPs in a normal and two tumours, as FACETS's snp-pileup writes them.
    rng = np.random.default_rng(0)
    counts = [f"File{number}{what}" for number in (1, 2, 3) for what in "RAED"]
    rows = [["Chromosome", "Position", "Ref", "Alt", *counts]]
    for index, reads in enumerate(rng.poisson([30, 30, 0, 0] * 3, (1000, len(counts)))):
        rows.append(["1", str(20_000 * (index + 1)), "A", "C", *map(str, reads)])
    Path("snps.csv").write_text("".join(",".join(row) + "\n" for row in rows), encoding="utf-8")


def _run(command: str) -> None:
    """Its messages are about a made-up patient, so they are shown only if it fails."""
    said = io.StringIO()
    with redirect_stdout(said), redirect_stderr(said):
        status = execute(command.split())
    if status != 0:
        raise SifaError(f"`sifa {command}` failed:\n{said.getvalue().strip()}")


if __name__ == "__main__":
    try:
        warm_up()
    except SifaError as error:
        sys.exit(f"Error: {error}")
