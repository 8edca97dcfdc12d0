import json
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

from sifa_cli import api


def read(path):
    return pd.read_csv(path, sep="\t")


def test_the_pipeline_finds_the_truth_and_compares_the_k_on_both_sides(sifa, patient, tmp_path):
    sifa("pipeline", patient / "counts.tsv", "-w", tmp_path)
    found = api.evaluate(tmp_path, patient)
    assert found.tree_match
    assert found.rand_index > found.rand_ceiling - 0.02
    assert found.cellularity_error < 0.02
    assert {3, 4, 5} <= set(read(tmp_path / "selection.tsv")["k"])


def test_the_steps_give_the_files_of_the_pipeline(sifa, patient, finished, contents, tmp_path):
    out = tmp_path / "steps"
    sifa("import", patient / "counts.tsv", "-w", out)
    sifa("qc", "-w", out)
    sifa("segment", "-w", out)
    for k, threads in ((5, 1), (3, 2), (4, 1)):
        sifa("run", "-w", out, "-k", k, "--threads", threads)
    sifa("select", "-w", out)
    sifa("report", "-w", out)
    assert contents(out) == contents(finished)


@pytest.mark.slow
def test_a_loop_over_k_and_select_agree_with_the_pipeline_at_any_threads(sifa, patient, tmp_path):
    whole, steps = tmp_path / "whole", tmp_path / "steps"
    sifa("pipeline", patient / "counts.tsv", "-w", whole, "--threads", 1)
    sifa("segment", patient / "counts.tsv", "-w", steps)
    sifa("qc", "-w", steps)
    for k in range(2, 7):
        sifa("run", "-w", steps, "-k", k, "--threads", 4)
    sifa("select", "-w", steps)
    sifa("report", "-w", steps)
    runs = [f"K{k}/samples.npz" for k in (3, 4, 5)]
    for name in [*runs, "results/clones.tsv", "results/mutations.tsv", "results/edges.tsv"]:
        assert (steps / name).read_bytes() == (whole / name).read_bytes(), name


def test_another_seed_gives_other_draws(sifa, finished):
    before = np.load(finished / "K4/samples.npz")["fractions"]
    sifa("run", "-w", finished, "-k", 4, "--seed", 2)
    assert not np.array_equal(np.load(finished / "K4/samples.npz")["fractions"], before)


def test_the_tables_keep_the_contract(finished):
    results = api.load_results(finished)
    columns = {
        "clones": "clone parent sample_id fraction fraction_low fraction_high cellularity ccf "
        "n_mutations",
        "mutations": "mutation_id chrom pos sample_id ref_counts alt_counts clone "
        "clone_probability mutant_copies cellularity ccf fitted_vaf copy_number used_in_fit",
        "cnvs": "chrom start end n_loci clone change probability",
        "edges": "clone parent probability",
        "trees": "rank probability parents",
    }
    for name, wanted in columns.items():
        assert list(getattr(results, name))[: len(wanted.split())] == wanted.split()

    clones = results.clones
    fractions = clones.pivot(index="clone", columns="sample_id", values="fraction")
    cellularity = clones.pivot(index="clone", columns="sample_id", values="cellularity")
    assert np.allclose(fractions.sum(), 1, atol=1e-5)
    assert (clones.parent < clones.clone).all()
    for clone in fractions.index:
        children = clones.clone[clones.parent == clone].unique()
        expected = fractions.loc[clone] + cellularity.loc[children].sum()
        assert np.allclose(cellularity.loc[clone], expected, atol=1e-5)
    purity = clones.sample_id.map(results.summary["purity"])
    assert np.allclose((clones.ccf * purity - clones.cellularity).dropna(), 0, atol=1e-5)
    assert clones.fraction.between(clones.fraction_low, clones.fraction_high).all()
    assert clones.n_mutations.sum() == len(results.mutations) == 300 * 4
    assert results.trees.probability.sum() == pytest.approx(1, abs=1e-4)
    assert ",".join(map(str, results.summary["parents"])) in set(results.trees.parents)
    assert np.allclose(results.edges.groupby("clone").probability.sum(), 1, atol=1e-4)
    with np.load(finished / "K4/samples.npz", allow_pickle=False) as archive:
        assert archive["format_version"] == 3
        assert len(str(archive["digest"])) == 64


@pytest.mark.slow
def test_repeating_skips_what_is_current_and_redoes_what_is_stale(sifa, patient, finished):
    def rewritten(*options, counts=patient / "counts.tsv"):
        names = ["counts.tsv", "segments.tsv", "qc.tsv", "K4/samples.npz", "report.html"]
        before = [(finished / name).stat().st_ino for name in names]
        for name in names:  # a link holds the inode, so that a new file cannot take its number
            (finished.parent / f"held-{(finished / name).stat().st_ino}").unlink(missing_ok=True)
            (finished.parent / f"held-{(finished / name).stat().st_ino}").hardlink_to(
                finished / name
            )
        sifa("pipeline", counts, "-w", finished, "-k", "3-5", *options)
        return [
            n for n, old in zip(names, before, strict=True) if (finished / n).stat().st_ino != old
        ]

    assert rewritten() == []
    assert rewritten("--threads", 1, "--figure-format", "pdf") == ["report.html"]
    assert rewritten("--one-founder") == ["K4/samples.npz", "report.html"]
    assert rewritten("--one-founder", "--low-depth", 50) == [
        "qc.tsv",
        "K4/samples.npz",
        "report.html",
    ]
    edited = finished.parent / "edited.tsv"
    read(patient / "counts.tsv").iloc[40:].to_csv(edited, sep="\t", index=False)
    assert len(rewritten("--one-founder", "--low-depth", 50, counts=edited)) == 5


def test_the_recorded_command_repeats_the_run(sifa, finished, monkeypatch):
    sifa("report", "-w", finished, "-k", 3)
    monkeypatch.chdir(finished)
    for command in json.loads((finished / "results/summary.json").read_text())["command"].split(
        "&&"
    ):
        sifa(*shlex.split(command)[1:])
    for name in ("clones", "mutations"):
        repeated = finished / f"repeat/results/{name}.tsv"
        assert repeated.read_text() == (finished / f"results/{name}.tsv").read_text()


def test_select_says_when_the_best_k_is_the_largest(sifa, finished):
    assert "largest" not in sifa("select", "-w", finished).stderr
    shutil.rmtree(finished / "K5")
    assert "K = 4 is the largest tried" in sifa("select", "-w", finished).stderr
    assert "largest tried" in sifa("report", "-w", finished).stderr
    sifa("run", "-w", finished, "-k", 5)
    shutil.rmtree(finished / "K3")
    assert "K = 4 is the smallest tried" in sifa("select", "-w", finished).stderr


def test_a_higher_cap_does_not_change_a_run_that_converges(sifa, finished):
    before = np.load(finished / "K4/samples.npz")["fractions"]
    (finished / "cap.yaml").write_text("sampler: {max_draws: 1000000}")
    sifa("run", "-w", finished, "-k", 4, "-c", finished / "cap.yaml")
    assert np.array_equal(np.load(finished / "K4/samples.npz")["fractions"], before)


def test_the_paper_preset_on_its_own_patient(sifa, shared_data, tmp_path):
    folder = shared_data / "breast/PD9694"
    (tmp_path / "short.yaml").write_text(
        "preset: paper\nsampler: {tune: 200, burn_in: 100, draws: 600}\n"
    )
    options = ["-c", tmp_path / "short.yaml", "-k", "3-7", "--no-qc"]
    segments = ["--segments", folder / "published_segments.tsv"]
    said = sifa("pipeline", folder / "counts.tsv", "-w", tmp_path, *options, *segments).stderr
    assert "The criteria disagree: free energy picks K = 7" in said
    results = api.load_results(tmp_path)
    assert results.summary["parents"] == [0, 1, 1, 2, 3]
    published = [
        0.01,
        0.39,
        0.09,
        0.01,
        0.06,
        0.34,
        0.46,
        0.01,
        0.4,
        0.52,
        0.01,
        0.02,
        0,
        0.53,
        0.15,
    ]
    assert np.abs(results.clones.fraction - published).max() < 0.05
    assert set(results.mutations.clone[results.mutations.gene == "SF3B1"]) == {3}
    assert (results.selection.free_energy_paper > results.selection.free_energy + 100).all()
    sifa("select", "-w", tmp_path, "--criterion", "free-energy")
    assert read(tmp_path / "selection.tsv").query("selected").k.item() == 7


@pytest.mark.parametrize("name", ["pyclonevi_tracerx.tsv", "meskit_V402.maf", "sifa_example.Rdata"])
@pytest.mark.slow
def test_public_files_run_to_a_report(sifa, shared_data, tmp_path, name):
    sifa("pipeline", shared_data / "formats" / name, "-w", tmp_path, "-k", 3)
    assert api.load_results(tmp_path).mutations.clone.between(2, 3).all()


def test_swapped_columns_make_the_result_unreliable(sifa, patient, tmp_path):
    header, rows = (patient / "counts.tsv").read_text().split("\n", 1)
    swapped = header.replace("ref_counts\talt_counts", "alt_counts\tref_counts")
    (tmp_path / "swapped.tsv").write_text(f"{swapped}\n{rows}")
    sifa("pipeline", tmp_path / "swapped.tsv", "-w", tmp_path / "out", "-k", 2, "--no-copy-number")
    reasons = api.load_results(tmp_path / "out").summary["unreliable_because"]
    assert "the reference and mutant reads seem to be swapped" in reasons
