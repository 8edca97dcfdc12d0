"""Working directories that each release wrote still open. Never regenerate these folders."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sifa_cli import api
from sifa_cli.workdir.archives import read_archive

# The last two are of a man with a matched normal, and have a segment in which no locus was fitted.
FOLDERS = ["format_1", "format_1_doubled", "format_1_paper"]


@pytest.fixture
def old(tmp_path):
    return lambda name: shutil.copytree(Path(__file__).with_name(name), tmp_path / name)


def assert_same_results(after, before):
    for name in ("clones", "mutations", "cnvs", "trees", "edges", "segments", "selection"):
        table = getattr(before, name)
        pd.testing.assert_frame_equal(getattr(after, name)[table.columns], table, atol=1e-3)
    for name, values in before.draws.items():
        np.testing.assert_allclose(after.draws[name], values, atol=1e-5)
    for key in ("parents", "converged", "baseline_depth", "depth_bias_sd", "vaf_error"):
        assert after.summary[key] == pytest.approx(before.summary[key], abs=1e-4)


@pytest.mark.parametrize("name", FOLDERS)
def test_an_old_directory_gives_its_results_again(sifa, old, contents, name):
    folder = old(name)
    before, run = api.load_results(folder), contents(folder / "K3")
    assert len(before.cnvs) > 1
    assert "older than" not in sifa("export", "-w", folder, "--format", "vcf").stderr
    sifa("select", "-w", folder)
    sifa("report", "-w", folder)
    after = api.load_results(folder)
    assert_same_results(after, before)
    assert ("retired_model" in after.summary) == (name != "format_1_paper")
    assert contents(folder / "K3") == run


def test_a_directory_of_format_2_gives_its_results_again(sifa, old):
    folder = old("format_2")
    before = api.load_results(folder)
    assert before.summary["k"] == 3
    sifa("select", "-w", folder)
    sifa("report", "-w", folder)
    after = api.load_results(folder)
    assert_same_results(after, before)
    assert before.clone_copy_number is before.sample_copy_number is None
    assert after.clone_copy_number.empty
    assert after.summary["k_probability"] == before.summary["k_probability"]


def test_a_directory_of_format_3_gives_its_results_again(sifa, old):
    folder = old("format_3")
    before = api.load_results(folder)
    sifa("select", "-w", folder)
    sifa("report", "-w", folder)
    after = api.load_results(folder)
    assert_same_results(after, before)
    for name in ("clone_copy_number", "sample_copy_number"):
        table = getattr(before, name)
        assert len(table)
        pd.testing.assert_frame_equal(getattr(after, name)[table.columns], table)
    assert before.summary["doubling_times"]
    for key in ("k_low", "k_high", "k_probability", "doubled_share", "doubling_times"):
        assert after.summary[key] == before.summary[key]


def test_the_default_model_of_format_2_is_not_compared_with_the_present_one(sifa, old):
    folder = old("format_2")
    sifa("run", "-w", folder, "-k", 4)
    said = sifa("select", "-w", folder, status=1).stderr
    assert "K2, K3 are stale: sampled under the default model of sifa 0.2.0" in said


def test_an_old_selection_serves_a_report_of_any_k(sifa, old):
    folder = old("format_1")
    sifa("report", "-w", folder)
    assert "k-largest-tried" in api.load_results(folder).summary["warning_codes"]
    sifa("report", "-w", folder, "-k", 2)
    summary = api.load_results(folder).summary
    assert (summary["k"], summary["selected_k"]) == (2, 3)


def test_old_runs_go_stale_when_the_tables_change(sifa, old):
    folder = old("format_1")
    sifa("qc", "-w", folder, "--low-depth", 90)
    assert "K2, K3 are stale" in sifa("select", "-w", folder, status=1).stderr


def test_an_old_run_with_the_draws_of_another_model_is_damaged(sifa, old):
    path = old("format_1") / "K3/samples.npz"
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {"log_rates": arrays["log_rates"][..., :-1]})
    assert "is damaged" in sifa("report", "-w", path.parents[1], "-k", 3, status=1).stderr


def test_the_old_default_model_is_not_compared_with_the_present_one(sifa, old):
    folder = old("format_1")
    config = ["-w", folder, "-c", folder / "results/config.yaml"]
    assert "effect" not in sifa("run", *config, "-k", 4).stderr
    said = sifa("select", *config, status=1).stderr
    assert "K2, K3 are stale: sampled under the default model of sifa 0.1.0" in said
    sifa("run", *config, "-k", "2,3")
    sifa("select", *config)


def test_old_and_new_runs_of_the_papers_model_are_compared(sifa, old):
    folder = old("format_1_paper")
    config = ["-w", folder, "-c", folder / "results/config.yaml"]
    before, _ = read_archive(folder / "K3/samples.npz", "")
    assert "effect" not in sifa("run", *config, "-k", 2).stderr
    sifa("select", *config)
    sifa("report", *config)
    results = api.load_results(folder)
    assert results.summary["method"] == "paper"
    assert results.selection["k"].tolist() == [2, 3]
    np.testing.assert_array_equal(results.draws["log_likelihood"], before["log_likelihood"])


def test_select_and_report_load_no_compiled_code(old, finished):
    program = (
        "import sys; from sifa_cli import api\n"
        "for folder in sys.argv[1:]: api.select(folder); api.report(folder)\n"
        "sys.exit('numba' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, old("format_1"), finished], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
