"""Steps run too early, on stale or damaged files, or on a full disk."""

import errno

import numpy as np
import pytest

from sifa_cli import api
from sifa_cli.workdir.archives import read_archive, write_archive


def test_each_step_names_the_one_that_is_missing(sifa, patient, tmp_path):
    def complaint(*arguments):
        return sifa(*arguments, "-w", tmp_path, status=1).stderr

    assert "sifa import" in complaint("run", "-k", 3)
    sifa("import", patient / "counts.tsv", "-w", tmp_path)
    assert "sifa segment" in complaint("run", "-k", 3)
    sifa("segment", "-w", tmp_path)
    assert "sifa run" in complaint("select")
    assert "sifa run" in complaint("report")
    sifa("run", "-w", tmp_path, "-k", 2)
    assert "sifa select" in complaint("report")
    assert "sifa run -k 3" in complaint("report", "-k", 3)
    assert "sifa report" in complaint("export", "--format", "newick")
    sifa("report", "-w", tmp_path, "-k", 2)
    assert api.load_results(tmp_path).mutations.used_in_fit.all()  # there is no qc.tsv


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ([], 2, "-k 5"),
        (["-k", 1], 2, "from 2 to 250"),
        (["-k", 251], 2, "from 2 to 250"),
        (["-k", 3, "--purity", "sample9=0.5"], 1, "names the sample sample9"),
        (["-k", 3, "-c", "paper", "--ploidy", 3, "--no-copy-number"], 1, "Leave out --ploidy"),
    ],
)
def test_bad_runs_change_nothing(sifa, finished, contents, options, status, words):
    before = contents(finished)
    assert words in sifa("run", "-w", finished, *options, status=status).stderr
    assert contents(finished) == before


def test_the_papers_criterion_needs_tempering(sifa, finished):
    assert "tempered" in sifa("select", "-w", finished, "--criterion", "paper", status=1).stderr


@pytest.mark.parametrize("keep", [0, 0.001, 0.5, 0.9999])
def test_a_truncated_run_is_named_and_can_be_repeated(sifa, finished, keep):
    path = finished / "K4/samples.npz"
    whole = path.read_bytes()
    path.write_bytes(whole[: int(keep * len(whole))])
    for command in ("select", "report"):
        said = sifa(command, "-w", finished, status=1).stderr
        assert "K4/samples.npz is damaged" in said
        assert "-k 4" in said
    sifa("run", "-w", finished, "-k", 4)
    assert path.read_bytes() == whole


def test_foreign_and_misplaced_archives_are_refused(sifa, finished):
    path = finished / "K4/samples.npz"
    path.write_bytes((finished / "K3/samples.npz").read_bytes())
    assert "holds a run with K = 3" in sifa("select", "-w", finished, status=1).stderr
    np.savez(path, format_version=1, about="{}")
    assert "damaged" in sifa("select", "-w", finished, status=1).stderr
    np.savez(path, format_version=99)
    assert "Upgrade sifa" in sifa("select", "-w", finished, status=1).stderr


def test_runs_of_other_loci_are_refused_by_name(sifa, finished):
    sifa("qc", "-w", finished, "--low-depth", 50)
    sifa("run", "-w", finished, "-k", 4)
    for command in ("select", "report"):
        said = sifa(command, "-w", finished, status=1).stderr
        assert "K3, K5 are stale" in said
        assert "-k 3,5" in said


def test_runs_of_other_segments_are_refused(sifa, finished):
    sifa("segment", "-w", finished, "--gamma", 0.5)
    assert "K4 is stale" in sifa("report", "-w", finished, "-k", 4, status=1).stderr


def test_runs_of_another_model_are_refused_by_name(sifa, finished):
    sifa("run", "-w", finished, "-k", "4-5", "--one-founder")
    assert "K3 is stale" in sifa("select", "-w", finished, status=1).stderr


def test_a_selection_older_than_a_run_is_not_used(sifa, finished):
    sifa("run", "-w", finished, "-k", 3, "--seed", 9)
    assert "sifa select" in sifa("report", "-w", finished, status=1).stderr
    assert "leaves the selection out" in sifa("report", "-w", finished, "-k", 3).stderr


def test_a_k_finished_after_the_selection_is_not_ignored(sifa, finished):
    sifa("run", "-w", finished, "-k", 2, "--one-founder")
    assert "K = 2 has been run since" in sifa("report", "-w", finished, status=1).stderr
    assert "leaves the selection out" in sifa("report", "-w", finished, "-k", 2).stderr


def test_export_warns_of_superseded_results_and_refuses_edited_ones(sifa, finished):
    export = ["export", "-w", finished, "--format", "fishplot"]
    assert sifa(*export).stderr == ""
    sifa("run", "-w", finished, "-k", 4, "--seed", 9)
    assert "older than the runs" in sifa(*export).stderr
    path = finished / "results/clones.tsv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    assert "clones.tsv has changed" in sifa(*export, status=1).stderr
    path.write_text(path.read_text().splitlines()[0])
    assert "damaged" in sifa("evaluate", "-w", finished, "--truth", finished, status=1).stderr


def test_a_selection_without_a_column_is_refused(sifa, finished):
    path = finished / "selection.tsv"
    path.write_text(path.read_text().replace("free_energy_se", "se"))
    assert "no column free_energy_se" in sifa("report", "-w", finished, status=1).stderr


def test_an_edited_qc_table_is_used_noted_and_never_lost(sifa, finished):
    path = finished / "qc.tsv"
    path.write_text(edited := path.read_text().replace("true", "false", 50))
    sifa("run", "-w", finished, "-k", 4)
    sifa("report", "-w", finished, "-k", 4)
    summary = api.load_results(finished).summary
    assert summary["n_loci_fitted"] == edited.count("true")
    assert "qc.tsv" in summary["notes"][-1]
    assert "It is kept as" in sifa("qc", "-w", finished).stderr
    assert [copy.read_text() for copy in finished.glob("qc.edited-*.tsv")] == [edited]


def test_a_damaged_or_foreign_checkpoint_is_passed_over(sifa, finished):
    path, checkpoint = finished / "K3/samples.npz", finished / "K3/checkpoint.npz"
    config = finished / "short.yaml"
    config.write_text("preset: paper\nsampler: {tune: 20, burn_in: 0, draws: 50}")
    sifa("run", "-w", finished, "-k", 3, "-c", config)
    whole, (arrays, _) = path.read_bytes(), read_archive(path, "")
    for spoil in (
        lambda: checkpoint.write_text("PK"),
        lambda: write_archive(checkpoint, arrays, {}),
    ):
        path.unlink()
        spoil()
        assert "afresh" in sifa("run", "-w", finished, "-k", 3, "-c", config).stderr
        assert path.read_bytes() == whole
        assert not checkpoint.exists()


@pytest.mark.parametrize(
    ("command", "writes"), [(("report", "-k", 3), 5), (("run", "-k", 3, "--seed", 5), 0)]
)
def test_a_full_disk_leaves_the_earlier_result_whole(
    sifa, finished, contents, monkeypatch, command, writes
):
    before, left = contents(finished), iter(range(writes))

    def fsync(_):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", fsync)
    assert "No space left" in sifa(*command, "-w", finished, status=1).stderr
    assert contents(finished) == before
