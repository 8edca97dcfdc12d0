"""Whether the segments' depth ratios and BAFs are right, and the purities that follow.

    python benchmarks/alleles.py [--data DIR] [--keep DIR] [PART...]

`made_up`, `genomes` and `real` check the segments. `true_genomes`, `real_alone`, `prostate` and
`hard_purities` check the fits, and are in alleles_fits.py.

z is an error over its stated standard deviation. Honest variances give an rms z near 1, 68% of
the sizes below 1 (z68), and 0.3% beyond 3.
 A balanced segment has a BAF of exactly 0.5, which lowers the rms.
"""

import argparse
import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import germline
from alleles_fits import (
    EXOME,
    REAL,
    against_calls,
    entries_of,
    hard_purities,
    prostate,
    real_alone,
    true_genomes,
)
from sifa_cli import api
from sifa_cli.alleles.analysis import Analysis
from sifa_cli.workdir.alleles import read_data
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.tables import load_tables

DESIGNS = {
    "exome, 1 tumour": (1, {}, 40_000, EXOME),
    "exome, 3 tumours": (3, {}, 40_000, EXOME),
    "exome, purity 0.1-0.3": (3, {"purities": (0.1, 0.3)}, 40_000, EXOME),
    "exome, quiet": (2, {"changed": 0}, 40_000, EXOME),
    "exome, 10 tumours": (10, {}, 40_000, EXOME),
    "panel": (2, {}, 2_000, EXOME | {"depth": 500}),
    "genome": (2, {}, 400_000, {"depth": 35, "reference_bias": -0.04, "site_bias": 0.05}),
}


def segmented(folder, samples, entries):
    """The tables, and the CPU seconds of import and segment."""
    mutations = germline.write_mutations(folder / "mutations.tsv", samples)
    config, start = api.load_config(None, {"input.alleles": entries}), time.process_time()
    api.import_counts(mutations, folder / "out", config)
    api.segment(folder / "out", config)
    return load_tables(Workdir(folder / "out")), time.process_time() - start


def honesty(name, error, variance):
    z = (error / np.sqrt(variance))[np.isfinite(error)]
    sizes = np.abs(z)
    return {
        f"{name}_rms_z": np.sqrt(np.mean(z**2)),
        f"{name}_z68": np.quantile(sizes, 0.683),
        f"{name}_over_3": np.mean(sizes > 3),
    }


def scores(tables, ratio, baf):
    evidence = tables.alleles
    ratio_error, baf_error = germline.errors(evidence, ratio, baf)
    length = np.broadcast_to(evidence.length[:, None], baf.shape)
    known = np.isfinite(baf_error)
    return {
        "segments": len(length),
        **honesty("ratio", ratio_error, evidence.log_ratio_variance),
        **honesty("baf", baf_error, evidence.baf_variance),
        "baf_error": np.average(np.abs(baf_error[known]), weights=length[known]),
    }


def made_up(folder, _data):
    for name, (n_tumours, karyotype, n_sites, sequencing) in DESIGNS.items():
        for seed in range(1, 6):
            segments = germline.random_segments(n_tumours, seed=seed, **karyotype)
            made = germline.patient(segments, n_sites, seed=seed, **sequencing)
            samples = [f"t{number}" for number in range(n_tumours)]
            pileup = germline.write_pileup(folder / "pileup.csv", made)
            tables, seconds = segmented(folder, samples, [f"{','.join(samples)}={pileup}"])
            truth = germline.true_means(made, tables.segments)
            yield {"set": name, **scores(tables, *truth), "seconds": seconds}


def _true_genome(path):
    """As a `germline.Patient` with a site in the middle of each bin of 50 kb."""
    truth = pd.read_csv(path, sep="\t")
    clones = [name.removeprefix("cn_") for name in truth if name.startswith("cn_")]
    truth[["a", "b"]] = sum(
        truth[f"cn_{one}"].str.split("|", expand=True).to_numpy(float) * truth[[f"u_{one}"]].values
        for one in clones
    )
    sites, copies = [], []
    for chrom, rows in truth.groupby("#CHR", sort=False):
        pos = np.arange(25_000, rows["END"].max() - 25_000, 50_000)
        sites.append(pd.DataFrame({"chrom": chrom.removeprefix("chr"), "pos": pos}))
        own = [
            one[["a", "b"]].values[one["END"].searchsorted(pos)]
            for _, one in rows.groupby("SAMPLE")
        ]
        copies.append(np.sort(np.stack(own, axis=1), axis=2))
    made = germline.Patient(pd.concat(sites, ignore_index=True), np.concatenate(copies), None, None)
    return made, sorted(truth["SAMPLE"].unique())


def genomes(folder, data):
    for path in sorted(data.glob("alleles/genomes/*/truth.seg.ucn.gz")):
        bins = folder / "bins.bb"
        subprocess.run([sys.executable, data.parent / "tools/draw_bins.py", path, bins], check=True)
        made, samples = _true_genome(path)
        tables, seconds = segmented(folder, samples, [bins])
        found = scores(tables, *germline.true_means(made, tables.segments))
        yield {"set": path.parent.name.partition("_s")[0], **found, "seconds": seconds}


def real(folder, data):
    """With no truth, the two halves of each segment are compared, and so are the balanced
    segments at the commonest depth, which should all have one copy number."""
    for name in REAL:
        own = data / "alleles" / name
        samples = tuple(pd.read_csv(own / "truth.tsv", sep="\t")["sample_id"])
        tables, seconds = segmented(folder, samples, entries_of(name, data))
        ranges, whole = tables.segments, tables.alleles
        middle = (ranges["start"] + ranges["end"]) // 2
        halves = pd.concat([ranges.assign(end=middle), ranges.assign(start=middle + 1)])
        evidence, _ = Analysis(read_data(folder / "out/alleles.npz", samples)[0]).evidence(halves)
        ratio, ratio_variance, baf, baf_variance = (np.split(one, 2) for one in evidence[:4])
        baf_step = np.abs(baf[0] - 0.5) - np.abs(baf[1] - 0.5)
        is_balanced = (whole.baf == 0.5).all(axis=1) & np.isfinite(whole.log_ratio).all(axis=1)
        level = np.quantile(
            whole.log_ratio[is_balanced],
            0.5,
            axis=0,
            method="inverted_cdf",
            weights=whole.length[is_balanced],
        )
        z = ((whole.log_ratio - level) / np.sqrt(whole.log_ratio_variance))[is_balanced]
        yield {
            "set": name,
            "segments": len(ranges),
            **honesty("ratio", ratio[0] - ratio[1], sum(ratio_variance)),
            **honesty("baf", baf_step, sum(baf_variance)),
            "balanced_robust_z": 1.4826 * np.median(np.abs(z)),
            "seconds": seconds,
        }


def main():
    every = (
        made_up,
        genomes,
        real,
        true_genomes,
        real_alone,
        prostate,
        hard_purities,
        against_calls,
    )
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the fits")
    options = parser.parse_args()
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    logging.disable(logging.WARNING)
    for name in options.parts:
        if name not in ("made_up", "hard_purities", "against_calls") and not options.data.is_dir():
            print(f"{name} is skipped: {options.data} is absent.")
            continue
        with tempfile.TemporaryDirectory() as folder:
            table = pd.DataFrame(parts[name](options.keep or Path(folder), options.data))
        print(table.groupby("set", sort=False).mean().round(3).to_string(), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
