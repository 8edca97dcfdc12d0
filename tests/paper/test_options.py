"""`-c paper` with each option, through the command."""

import numpy as np
import pandas as pd
import pytest

from sifa_cli import api

PURITY = np.array([0.8, 0.5])


@pytest.fixture
def paper(sifa, tmp_path, monkeypatch):
    """The results for (locus, sample) mutant and total copies. The last 30 loci are on X."""
    monkeypatch.setattr("sifa_cli.report.page.write_report", lambda *_: [])
    monkeypatch.chdir(tmp_path)

    def results(mutant, total, *options, model="{}", **columns):
        rng, place = np.random.default_rng(1), np.repeat(np.arange(len(mutant)), 2)
        depth = rng.poisson(40 * np.broadcast_to(total, mutant.shape))
        alt = rng.binomial(depth, mutant / total)
        chrom = np.where(place < len(mutant) - 30, (1 + place // 30).astype(str), "X")
        table = {"mutation_id": place, "chrom": chrom, "pos": place + 1}
        table |= {"sample_id": ["a", "b"] * len(mutant), **columns}
        table |= {"ref_counts": (depth - alt).ravel(), "alt_counts": alt.ravel()}
        pd.DataFrame(table).to_csv("input.tsv", sep="\t", index=False)
        sampler = "{tune: 60, burn_in: 40, draws: 200, temperatures: 2}"
        (tmp_path / "my.yaml").write_text(f"preset: paper\nsampler: {sampler}\nmodel: {model}")
        sifa("pipeline", "input.tsv", "-w", "out", "-c", "my.yaml", *options)
        return api.load_results("out")

    return results


def purities(results):
    return list(results.summary["purity"].values())


def test_a_male_x_is_a_loss_unless_the_sex_is_given(paper):
    patient = np.tile(PURITY, (240, 1)), np.repeat([2, 1], [210, 30])[:, None]
    assert paper(*patient, "-k", 2).cnvs["chrom"].tolist() == ["X"]
    results = paper(*patient, "-k", 2, "--sex", "male")
    assert results.cnvs.empty
    assert purities(results) == pytest.approx(PURITY, abs=0.03)
    # Loci that QC thinned out are fitted all the same.
    on_x = results.mutations.query("chrom == 'X'")
    assert not on_x["used_in_fit"].all()
    assert on_x["fitted_vaf"].to_numpy() == pytest.approx(np.tile(PURITY, 30), abs=0.03)


def test_stated_purity_founder_and_depth_are_kept(paper, tmp_path):
    two_founders = np.tile([[0.7, 0.1], [0.1, 0.7]], (120, 1)), 2, "-k", 3, "--no-qc"
    assert paper(*two_founders).summary["parents"] == [0, 1, 1]
    assert paper(*two_founders, "--one-founder").summary["parents"] == [0, 1, 2]
    (tmp_path / "purity.tsv").write_text("sample_id\tpurity\na\t0.9\nb\t0.7\n")
    model = "{depths: {b: 77}, purity_file: purity.tsv}"
    stated = paper(*two_founders, "--purity", "a=0.6", model=model)
    assert purities(stated) == pytest.approx([0.6, 0.7], abs=0.005)
    assert stated.summary["baseline_depth"]["b"] == 77


def test_a_ploidy_gives_the_purity_of_a_doubled_genome(paper):
    mutant = np.random.default_rng(2).choice([1, 2], (240, 1)) * PURITY
    results = paper(mutant, 2 + 2 * PURITY, "-k", 2, "--ploidy", 4)
    assert purities(results) == pytest.approx(PURITY, abs=0.04)
    assert set(results.mutations["mutant_copies"]) == {1, 2}


def test_copy_number_can_be_switched_off_but_not_with_a_ploidy(paper, sifa):
    patient = np.tile(PURITY, (240, 1)), 2 + np.repeat([1, 0], [60, 180])[:, None] * PURITY
    assert set(paper(*patient, "-k", 2).cnvs["change"]) == {1}
    results = paper(*patient, "-k", 2, "--no-copy-number")
    assert results.cnvs.empty
    assert results.summary["copy_number_from"] == "none"
    both = ["-c", "my.yaml", "-k", 2, "--ploidy", 3, "--no-copy-number"]
    assert "Leave out --ploidy" in sifa("run", "-w", "out", *both, status=1).stderr


def test_calls_are_ignored_and_that_is_said(paper):
    patient = np.tile(PURITY, (240, 1)), 2, "-k", 2, "--no-qc"
    results = paper(*patient, major_cn=3, minor_cn=1, tumour_content=0.2)
    assert any("ignores the copy number" in note for note in results.summary["notes"])
    assert results.summary["copy_number_from"] == "depth"
    assert purities(results) == pytest.approx(PURITY, abs=0.03)
