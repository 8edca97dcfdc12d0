"""The real workflow, running the real commands."""

import json
import os
import shutil
import subprocess
import sys
from functools import partial
from importlib.util import find_spec

import pandas as pd
import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not find_spec("snakemake"), reason="needs the workflow extra"),
]

ODD_NAME = "Zoë's $(tumour) 1/2"
ODD_FILE = "it's $HOME; {a} b.tsv"
# Stands in for sbatch: notes what the job asks for, runs it, and prints a job id.
SUBMIT = """#!/bin/sh
echo "$1 $2 $3" >> submitted.txt
sh "$4" >> jobs.log 2>&1
echo $$
"""


@pytest.fixture
def snakemake(sifa, checkout, tmp_path):
    sifa("simulate", "-o", tmp_path, "--design", "K3_dep80")
    shutil.copy(tmp_path / "counts.tsv", tmp_path / ODD_FILE)

    def run(rows, *options, columns=("patient", "input"), config=("ks=2-3",)):
        sheet = "".join("\t".join(row) + "\n" for row in [columns, *rows])
        (tmp_path / "patients.tsv").write_text(sheet)
        command = [sys.executable, "-m", "snakemake", "-s", checkout / "workflow" / "Snakefile"]
        done = subprocess.run(
            [*command, *options, "--config", "sheet=patients.tsv", *config],
            cwd=tmp_path,
            env=os.environ | {"CI": "true"},  # Snakemake then asks after its jobs every second
            capture_output=True,
            text=True,
            timeout=600,
        )
        table = tmp_path / "cohort" / "cohort.tsv"
        assert table.exists(), done.stderr
        return done, pd.read_csv(table, sep="\t", dtype=str).set_index("patient")

    return run


def statuses(folder):
    table = pd.read_csv(folder / "cohort" / "patients.tsv", sep="\t", index_col="patient")
    return table["status"].to_dict()


def test_bad_patients_do_not_stop_the_others(snakemake, tmp_path):
    (tmp_path / "bad.tsv").write_text("mutation_id,sample_id,ref_counts,alt_counts\na,s,-1,3\n")
    rows = [("bad", "bad.tsv"), (ODD_NAME, ODD_FILE), ("absent", "absent.tsv")]
    done, table = snakemake(rows, "--cores", "2")
    assert done.returncode == 1
    assert table["status"].to_dict() == {"bad": "failed", ODD_NAME: "done", "absent": "failed"}
    assert table.loc["bad", "failed_step"] == "prepare"
    assert "bad.tsv, line 2" in table.loc["bad", "error"]
    assert "absent.tsv" in table.loc["absent", "error"]
    assert table.loc[ODD_NAME, ["k", "parents"]].tolist() == ["3", "0,1,1"]
    report = tmp_path / "cohort" / table.loc[ODD_NAME, "report"]
    written = report.stat().st_mtime_ns
    assert statuses(tmp_path) == {"bad": "unfinished", ODD_NAME: "done", "absent": "unfinished"}

    done, table = snakemake(rows[1:2], "--cores", "2")
    assert (done.returncode, table["status"].tolist()) == (0, ["done"])
    assert report.stat().st_mtime_ns == written

    shutil.copy(tmp_path / "bad.tsv", tmp_path / ODD_FILE)
    done, table = snakemake(rows[1:2], "--cores", "2")
    assert (done.returncode, table["status"].tolist()) == (1, ["failed"])
    assert statuses(tmp_path) == {ODD_NAME: "outdated"}


@pytest.mark.slow
def test_new_metadata_redoes_the_reports_and_no_fit(snakemake, tmp_path):
    samples = pd.read_csv(tmp_path / "counts.tsv", sep="\t")["sample_id"].unique()
    fits = []
    run = partial(
        snakemake,
        [("P", "counts.tsv")],
        *["--cores", "2", "--max-checksum-file-size", "0"],  # as for a large patient
        config=["ks=3", "metadata=sites.csv"],
    )
    for primary in ("colon", "rectum"):
        sites = [f"{samples[0]},{primary},true", *(f"{name},liver,false" for name in samples[1:])]
        (tmp_path / "sites.csv").write_text("\n".join(["sample_id,site,is_primary", *sites]))
        done, _ = run()
        assert done.returncode == 0, done.stderr
        patients = pd.read_csv(tmp_path / "cohort" / "patients.tsv", sep="\t")
        assert patients.loc[0, ["primary", "report"]].tolist() == [
            primary,
            "./patients/P/report.html",
        ]
        fits.append((tmp_path / "cohort/patients/P/K3/samples.npz").stat().st_mtime_ns)
    assert fits[0] == fits[1]


def test_calls_and_purity_with_no_k_given(snakemake, tmp_path):
    counts = pd.read_csv(tmp_path / "counts.tsv", sep="\t")
    sample = counts["sample_id"][0]
    calls = counts[["chrom"]].drop_duplicates().assign(start=1, end=10**9, major_cn=1, minor_cn=1)
    calls.to_csv(tmp_path / "calls.csv", index=False)
    (tmp_path / "purity.csv").write_text(f"sample_id,purity\n{sample},0.8\n")
    (tmp_path / "small.yaml").write_text("select:\n  max_k: 3\n")
    done, table = snakemake(
        [("P", "counts.tsv", f"{sample}=calls.csv", "purity.csv")],
        *["--cores", "2"],
        columns=("patient", "input", "calls", "purity"),
        config=["settings=small.yaml"],
    )
    assert (done.returncode, table["status"].tolist()) == (0, ["done"]), done.stderr
    workdir = tmp_path / "cohort" / "patients" / "P"
    assert {log.name for log in (workdir / "logs").iterdir()} == {"prepare.log", "report.log"}
    assert (workdir / "logs" / "report.log").read_text().count("is up to date") == 3
    summary = json.loads((workdir / "results" / "summary.json").read_text())
    assert summary["inputs"][1]["path"] == str(tmp_path / "calls.csv")
    assert summary["config"]["model"]["purity_file"] == str(tmp_path / "purity.csv")


def test_through_an_executor_plugin(snakemake, tmp_path):
    (tmp_path / "submit.sh").write_text(SUBMIT)
    done, table = snakemake(
        [(ODD_NAME, ODD_FILE)],
        *["--executor", "cluster-generic", "--jobs", "4", "--seconds-between-status-checks", "1"],
        *["--cluster-generic-submit-cmd", "sh submit.sh {rule} {threads} {resources.mem_mb}"],
    )
    assert done.returncode == 0, done.stderr
    submitted = (tmp_path / "submitted.txt").read_text().splitlines()
    assert submitted == ["prepare 1 1500", "fit 2 1500", "fit 2 1500", "report 1 1500"]
    workdir = (tmp_path / "cohort" / table.loc[ODD_NAME, "report"]).parent
    assert json.loads((workdir / "results" / "summary.json").read_text())["parents"] == [0, 1, 1]
    assert (workdir / "logs" / "report.log").read_text().count("samples.npz is up to date") == 2
