"""`sifa cohort`, with each target beside its measurement.

\b
  python benchmarks/cohorts.py --data DATA
  python benchmarks/cohorts.py planted speed
"""

import os
import shutil
import time
from functools import partial

import click
import numpy as np
import pandas as pd

from harness import command, fit, show
from sifa_cli import api

COLORECTAL_DRIVERS = ["APC", "TP53", "KRAS", "PIK3CA", "SMAD4"]
# The share of patients in whom the gene E of each pair precedes its gene L.
PLANTED = [1.0] * 5 + [0.9] * 5 + [0.75] * 5 + [0.5] * 25
N_SIMULATED, N_LARGE = 40, 1000


def config_with(genes, folder):
    (folder / "genes.txt").write_text("\n".join(genes))
    return api.load_config(None, {"drivers": str(folder / "genes.txt")})


def colorectal_patient(data, patient, out):
    samples = pd.read_csv(data / "CRC_HZ.clin.txt", sep="\t").query("Patient_ID == @patient")
    metadata = samples.rename(columns={"Tumor_Sample_Barcode": "sample_id", "Tumor_ID": "site"})
    metadata = metadata[["sample_id", "site"]].assign(is_primary=metadata.site == "P")
    metadata.to_csv(out / "sites.csv", index=False)
    settings = {
        "input.patient": patient,
        "input.calls": [str(data / "CRC_HZ.seg.txt.gz")],
        "input.metadata": str(out / "sites.csv"),
    }
    fit(data / "CRC_HZ.maf.gz", out, settings)
    return {"workdir": out}


def colorectal(bench):
    """Six colorectal cancers with brain metastases, from their one MAF."""
    data = bench.folder("data", "cohort")
    names = pd.read_csv(data / "CRC_HZ.clin.txt", sep="\t").Patient_ID.unique()
    table = bench.each(partial(colorectal_patient, data), {name: name for name in names})
    out = bench.workdir("cohort")
    found = api.cohort(table.workdir.tolist(), out, config_with(COLORECTAL_DRIVERS, out))
    show(found.patients[["patient", "status", "k", "genome_doubled", "seeding_pattern"]])
    show(found.events.head(12))
    genes = found.drivers.query("kind == 'gene'")
    bench.equal("patients with APC", (genes.event == "APC").sum(), len(table))
    bench.equal("drivers in metastases only", (genes.timing == "metastasis_only").sum(), 0)
    bench.equal("orders claimed from six patients", (found.orders.verdict == "precedes").sum(), 0)


def planted_patient(seed, out):
    """A simulated patient, fitted, whose mutations were given genes by their true clones.

    Each pair of genes lies on an ancestor's branch and a descendant's, the planted way round.
    """
    rng = np.random.default_rng(seed)
    api.simulate(out / "truth", api.Recipe(k=6, loci=300, samples=3, depth=60), seed)
    truth = pd.read_csv(out / "truth" / "truth_mutations.tsv", sep="\t")
    parent = (
        pd.read_csv(out / "truth" / "truth_clones.tsv", sep="\t").groupby("clone").parent.first()
    )
    free = {c: rng.permutation(ids).tolist() for c, ids in truth.groupby("clone").mutation_id}
    genes = {}
    for pair, share in enumerate(PLANTED):
        choices = [clone for clone in free if free[clone] and free.get(parent[clone])]
        if choices:
            child = rng.choice(choices)
            names = "EL" if rng.random() < share else "LE"
            for name, clone in zip(names, (parent[child], child), strict=True):
                genes[free[clone].pop()] = f"{name}{pair}"
    counts = pd.read_csv(out / "truth" / "counts.tsv", sep="\t", dtype=str)
    counts.assign(gene=counts.mutation_id.map(genes)).to_csv(out / "in.tsv", sep="\t", index=False)
    fit(out / "in.tsv", out)
    return {"workdir": out}


def planted_cohort(bench):
    table = bench.each(planted_patient, {f"P{seed}": seed for seed in range(1, N_SIMULATED + 1)})
    out = bench.workdir("cohort")
    genes = [f"{name}{pair}" for pair in range(len(PLANTED)) for name in "EL"]
    return table.workdir.tolist(), out, config_with(genes, out)


def planted(bench):
    """Simulated patients, fitted from their reads, in whom pairs of genes have a planted order."""
    workdirs, out, config = planted_cohort(bench)
    few = api.cohort(workdirs[:4], out, config).orders
    orders = api.cohort(workdirs, out, config).orders
    rows = orders[orders["first"].str[1:] == orders["second"].str[1:]]
    rows = rows[rows["first"].str.fullmatch(r"[EL]\d+")]
    share = np.array(PLANTED)[rows["first"].str[1:].astype(int)]
    true = np.where(rows["first"].str[0] == "E", share, 1 - share)
    rows = rows.assign(
        planted=share,
        estimate=np.where(rows["first"].str[0] == "E", rows.share, 1 - rows.share),
        covered=(rows.share_low <= true) & (true <= rows.share_high),
        claimed=rows.verdict == "precedes",
    )
    show(rows.groupby("planted", as_index=False)[["estimate", "covered", "claimed"]].mean())
    bench.at_least("orders of 0.9 or more found", rows.claimed[true >= 0.9].sum() / 10, 0.8)
    bench.at_most("false share of claims", (true[rows.claimed] <= 0.5).mean(), 0.1)
    bench.at_least("coverage, where the share is below 1", rows.covered[share < 1].mean(), 0.85)
    bench.equal("orders claimed from four patients", (few.verdict == "precedes").sum(), 0)


def speed(bench):
    """A thousand patients: the simulated ones, each under many names."""
    workdirs, out, config = planted_cohort(bench)
    copies = [
        shutil.copytree(workdirs[at % len(workdirs)], out / f"C{at}", copy_function=os.link)
        for at in range(N_LARGE)
    ]
    start = time.process_time()
    found = api.cohort(copies, out, config)
    seconds = time.process_time() - start
    click.echo(f"{len(found.drivers):,} events of patients, and {len(found.orders):,} pairs")
    bench.at_most("CPU seconds", seconds, 60)
    bench.at_most("megabytes of the page", (out / "report.html").stat().st_size / 1e6, 5)


OPTIONS = [
    click.option("--jobs", type=click.IntRange(min=1), default=1, help="Patients at a time.")
]

if __name__ == "__main__":
    command(__doc__, [colorectal, planted, speed], OPTIONS)()
