"""What the steps make of a fit, whichever model gave it."""

import json
import logging
import shlex
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sifa_cli import api
from sifa_cli.cautions import Caution
from sifa_cli.model.trees import edge_probabilities
from sifa_cli.posterior.fit import Detection, Events
from sifa_cli.steps import report as report_step
from sifa_cli.text.progress import Progress
from tests.steps.stated import StatedEngine

N_LOCI, SAMPLES = 12, ("a", "b")
COUNTS = pd.DataFrame(
    [
        (f"m{locus}", 1 + locus // 4, 100 + locus, sample, 40 + locus, 20)
        for locus in range(N_LOCI)
        for sample in SAMPLES
    ],
    columns=["mutation_id", "chrom", "pos", "sample_id", "ref_counts", "alt_counts"],
)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The results of the pipeline in tmp_path/out, with no page and none of the fit's warnings."""
    monkeypatch.setattr("sifa_cli.report.page.write_report", lambda *_: [])
    monkeypatch.setattr(report_step, "cautions", lambda *_: [])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "segments.tsv").write_text("chrom\tstart\tend\n1\t1\t500\n2\t1\t500\n3\t1\t500\n")

    def results(engine, counts=COUNTS, preset=None, **settings):
        monkeypatch.setattr("sifa_cli.steps.run.open_engine", engine.open)
        counts.to_csv("input.tsv", sep="\t", index=False, na_rep="NA")
        settings = {key.replace("__", "."): value for key, value in settings.items()}
        settings.setdefault("segment.from_file", "segments.tsv")
        api.pipeline("input.tsv", "out", api.load_config(preset, settings))
        return api.load_results("out")

    return results


def choice_codes(results):
    return [code for code in results.summary["warning_codes"] if code.startswith("k-")]


@pytest.mark.parametrize(
    ("best", "likely", "max_k", "fitted"),
    [
        (7, [6, 7, 8], None, [6, 7, 8]),
        (9, [5, 6, 7], None, [5, 6, 7, 8, 9, 10, 11]),
        (4, [6, 7, 8], None, [2, 3, 4, 5, 6, 7, 8]),
        (2, [2, 3], None, [2, 3]),
        (40, [40], None, [38, 39, 40, 41, 42]),
        (9, [5, 6, 7], 8, [5, 6, 7, 8]),
        (4, [], None, [2, 3, 4, 5, 6]),
    ],
)
def test_the_pipeline_widens_until_the_best_k_has_both_neighbours(run, best, likely, max_k, fitted):
    engine = StatedEngine(lambda k: 20.0 * abs(k - best), likely)
    results = run(engine, select__max_k=max_k)
    assert results.selection["k"].tolist() == fitted
    assert results.summary["k"] == min(best, max_k or best)
    assert choice_codes(results) == ["k-largest-tried"] * (max_k is not None)


def test_a_repeated_pipeline_neither_searches_nor_fits(run):
    run(StatedEngine(likely=[2, 3, 4]))
    run(again := StatedEngine(likely=[2, 3, 4]))
    assert again.asked == []
    run(again, seed=2)
    assert again.asked == ["likely", 2, 3, 4]


def test_the_default_model_takes_the_lowest_score_and_the_papers_needs_five_nats(run):
    engine = StatedEngine({2: 90.0, 3: 11.0, 4: 10.0, 5: 40.0}.get, error=0.0)
    results = run(engine, k="2-5")
    assert (results.summary["k"], choice_codes(results)) == (4, [])
    assert results.selection["probability"].tolist() == [0, 0.269, 0.731, 0]
    assert results.summary["k_probability"] == 0.731
    summary = run(engine, preset="paper", k="2-5").summary
    assert (summary["k"], summary["k_probability"], summary["method"]) == (3, None, "paper")


@pytest.mark.parametrize(
    ("error", "changed_k", "changes", "codes"),
    [
        (0.5, None, {}, []),
        (1.5, None, {}, ["k-within-error"]),
        (0.5, 4, {"searches_agreed": False}, ["k-not-converged"]),
        (0.5, 4, {"chains_converged": False}, []),  # the score does not rest on the chains
        (0.5, 3, {"searches_agreed": False}, ["k-not-converged"]),
        (0.5, 2, {"searches_agreed": False}, []),
        (0.5, 2, {"checks": {"rough_evidence": True}}, ["k-rough-evidence"]),
    ],
)
def test_a_doubtful_choice_of_k_says_why(run, error, changed_k, changes, codes):
    def edit(fit):
        return replace(fit, **changes) if fit.k == changed_k else fit

    engine = StatedEngine({2: 90.0, 3: 10.0, 4: 13.0}.get, error=error, edit=edit)
    assert choice_codes(run(engine, k="2-4")) == codes


def test_the_warnings_of_every_step_reach_the_summary(run, tmp_path, monkeypatch):
    before = run(StatedEngine(), k="2-3").summary
    assert (before["reliable"], before["unreliable_because"]) == (True, [])
    for step in ("import", "segment", "qc"):
        path = tmp_path / f"out/records/{step}.json"
        record = json.loads(path.read_text())
        record["found"]["warnings"] = [{"code": f"of-{step}", "text": f"From {step}."}]
        path.write_text(json.dumps(record))
    monkeypatch.setattr(report_step, "cautions", lambda *_: [Caution("bad", "Bad.", "a bad fit")])
    summary = api.report("out").summary
    assert summary["warning_codes"] == [
        "bad",
        "of-import",
        "of-segment",
        "of-qc",
        "k-largest-tried",
    ]
    assert summary["warnings"][:2] == ["Bad.", "From import."]
    assert (summary["reliable"], summary["unreliable_because"]) == (False, ["a bad fit"])


def test_findings_reach_the_summary_and_their_notes_are_said_once(run, caplog):
    findings = {"ploidy": {"a": np.float32(3.5), "b": np.nan}, "notes": ["From the calls."]}
    with caplog.at_level(logging.INFO, "sifa_cli"):
        summary = run(
            StatedEngine(edit=lambda fit: replace(fit, findings=findings)), k="2-4"
        ).summary
    assert summary["ploidy"] == {"a": 3.5, "b": None}
    assert summary["notes"] == ["From the calls."]
    assert caplog.messages.count("From the calls.") == 1


def test_samples_with_no_tumour_or_a_trace_of_it(run):
    def edit(fit):
        fit.fractions[:] = [[1, 0, 0], [1 - 1.5e-4, 1.234e-4, 0.266e-4]]
        detection = np.array([[np.nan, 0.01, 0.0], [np.nan, 0.999, 0.6]])
        return replace(fit, detection=Detection(detection, detection * 0 + 4.56e-5))

    results = run(StatedEngine(edit=edit), k=3)
    assert results.summary["purity"] == {"a": 0, "b": 0.00015}
    tumour = results.clones.query("clone > 1")
    assert tumour["fraction"].tolist() == [0, 0.000123, 0, 0.0000266]
    assert tumour["ccf"].tolist() == tumour["ccf_high"].tolist() == [0, 1, 0, 0.177333]
    assert tumour["detected"].tolist() == [False, True, False, False]
    assert (tumour["detection_limit"] == 4.56e-5).all()
    assert results.clones.query("clone == 1")["detected"].isna().all()
    assert results.mutations["cellularity"][:4].tolist() == [0, 0.00015, 0, 0.0000266]
    assert np.isfinite(results.mutations[["ccf", "ccf_sd"]]).all(axis=None)


def test_flags_timing_and_several_events_in_a_segment(run):
    def edit(fit):
        fit.loci.not_clone[:4] = 0.9 * np.eye(4)
        fit.loci.before_doubling[4:6] = 0.8, 0.1
        fit.loci.major[:] = 3
        events = Events(*np.array([[1, 0, 1], [1, 2, 2], [1, 0, -1]]), np.array([0.6, 0.7, 0.9]))
        return replace(fit, events=events, findings={"copy_number_from": "calls"})

    is_called = COUNTS["mutation_id"] != "m11"
    called = COUNTS.assign(major_cn=np.where(is_called, 2, np.nan))
    results = run(StatedEngine(edit=edit), called.assign(minor_cn=called["major_cn"] - 1), k=3)
    loci = results.mutations[::2].fillna({"flag": "", "timing": ""})
    flags = ["outlier", "neutral_tail", "artefact", "germline", *[""] * 7, "no_call"]
    assert loci["flag"].tolist() == flags
    assert loci["timing"].tolist()[3:7] == ["", "before_doubling", "after_doubling", ""]
    assert (loci["major_cn"] == 3).all()
    assert loci["clone"].tolist() == [2, 3] * 6
    assert results.clones["n_mutations"][::2].tolist() == [0, 5, 4]
    events = results.cnvs[["chrom", "clone", "kind"]].to_numpy().tolist()
    assert events == [["1", 3, "loh"], ["2", 3, "loss"], ["2", 2, "gain"]]
    assert results.segments["change"][::2].tolist() == [0, -1, pd.NA]


def test_the_reported_tree_need_not_be_the_commonest(run):
    def edit(fit):
        fit.draws.parents[1:, :, 3] = 1
        return replace(fit, edges=edge_probabilities(fit.draws.parents))

    results = run(StatedEngine(edit=edit), k=4)
    assert results.summary["parents"] == [0, 1, 2, 3]
    assert results.summary["tree_probability"] == results.summary["weakest_branch"] == 0.25
    assert results.trees["parents"].tolist() == ["0,1,2,2", "0,1,2,3"]
    assert results.edges.to_numpy().tolist() == [[2, 1, 1], [3, 2, 1], [4, 2, 0.75], [4, 3, 0.25]]
    assert results.clones["parent_probability"][2::2].tolist() == [1, 1, 0.25]
    fractions, cellularity = (results.draws[name][1, 0] for name in ("fractions", "cellularity"))
    np.testing.assert_allclose(cellularity[2], fractions[2])


def test_other_calls_make_a_run_stale(run, sifa):
    run(StatedEngine(), COUNTS.assign(major_cn=2, minor_cn=1), k="2-3")
    run(StatedEngine(), COUNTS.assign(major_cn=2, minor_cn=0), k=3)
    assert "K2 is stale" in sifa("select", "-w", "out", status=1).stderr


def test_a_run_keeps_the_purities_of_its_file(run, sifa, tmp_path, monkeypatch):
    path, engine = tmp_path / "purity.tsv", StatedEngine()
    path.write_text("sample_id\tpurity\na\t0.6\nb\t0.4\n")
    run(engine, k="2-3", model__purity_file="purity.tsv")
    path.write_text("sample_id\tpurity\na\t0.7\nb\t0.4\n")
    run(engine, k=3, model__purity_file="purity.tsv")
    assert "K2 is stale" in sifa("select", "-w", "out", status=1).stderr

    path.unlink()
    command = api.report("out", api.load_config(None, {"k": 3})).summary["command"]
    monkeypatch.chdir("out")
    engine.fit_input = None
    sifa(*shlex.split(command)[1:])
    assert engine.fit_input.filed_purity == {"a": 0.7, "b": 0.4}


def test_a_forgotten_preset_is_pointed_out(run, sifa):
    run(StatedEngine(), preset="paper", k="2-3")
    for step in ("select", "report"):
        assert "made with the paper preset" in sifa(step, "-w", "out").stderr
        assert "preset" not in sifa(step, "-w", "out", "-c", "paper").stderr
    assert "made with the paper preset" in sifa("run", "-w", "out", "-k", 3).stderr
    assert (
        "other-preset"
        in api.report("out", api.load_config(None, {"k": 3})).summary["warning_codes"]
    )
    sifa("qc", "-w", "out", "--low-depth", 3)
    assert "preset" not in sifa("run", "-w", "out", "-k", 3).stderr
    assert "made with the default preset" in sifa("run", "-w", "out", "-k", 3, "-c", "paper").stderr


def test_a_preset_forgotten_at_segment_is_pointed_out_where_it_matters(run, sifa):
    called = COUNTS.assign(major_cn=2, minor_cn=1)
    for counts, preset, other in [
        (called, "paper", "default"),
        (called, "default", "paper"),
        (COUNTS, "paper", "default"),
    ]:
        results = run(StatedEngine(), counts, preset, k=3, segment__from_file=None)
        assert "other-preset" not in results.summary["warning_codes"]
        sifa("segment", "-w", "out", "-c", other)
        said = sifa("run", "-w", "out", "-k", 3, "-c", preset).stderr
        assert (f"segments.tsv was made with the {other} preset" in said) == (counts is called)


@pytest.mark.parametrize(("method", "k"), [("likely_ks", None), ("fit", 3)])
def test_a_long_search_shows_that_it_is_running(run, monkeypatch, caplog, method, k):
    monkeypatch.setattr("sifa_cli.text.progress.SECONDS_BETWEEN_LINES", 0.01)
    engine = StatedEngine(likely=[2, 3, 4])
    answer = getattr(engine, method)

    def slowly(*arguments):
        give_up = time.monotonic() + 30
        while "so far" not in caplog.text and time.monotonic() < give_up:
            time.sleep(0.01)
        assert "Searching for the clones" in caplog.text
        return answer(*arguments)

    monkeypatch.setattr(engine, method, slowly)
    with caplog.at_level(logging.INFO, "sifa_cli"):
        assert run(engine, k=k).summary["k"] == 3


def test_progress_never_runs_backwards():
    rng, done = np.random.default_rng(1), []
    with Progress([3, 4]) as progress:
        for k, share in zip(rng.choice([3, 4], 50), 1.2 * rng.random(50), strict=True):
            progress.update(k, share)
            done.append(progress.done)
    assert done == sorted(done)
    assert done[0] < done[-1] == 1
