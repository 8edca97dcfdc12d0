"""The tables of each clone's and each sample's copy number."""

import numpy as np
import pandas as pd
import pytest

from sifa_cli import api


def test_the_clones_copies_follow_from_the_listed_changes(finished):
    results = api.load_results(finished)
    table, parents = results.clone_copy_number, results.summary["parents"]
    assert list(table) == ["clone", "chrom", "start", "end", "cn_a", "cn_b", "probability"]
    fitted = results.segments.query("state != 'not_fitted'")["segment"].nunique()
    assert table["clone"].value_counts().to_dict() == dict.fromkeys([2, 3, 4], fitted)
    total = table.set_index(["clone", "chrom", "start"]).eval("cn_a + cn_b")
    sure = results.cnvs.query("probability > 0.95")
    assert len(sure)
    for row in sure.itertuples():
        before = total.get((parents[row.clone - 1], row.chrom, row.start), 2)
        assert total[row.clone, row.chrom, row.start] - before == row.change


def test_calls_reads_the_samples_copies_back(sifa, patient, finished, tmp_path):
    path, again = finished / "results/sample_copy_number.tsv", tmp_path / "again"
    said = sifa("import", patient / "counts.tsv", "--calls", path, "-w", again).stderr
    assert "Warning" not in said
    keys, alleles = ["mutation_id", "sample_id"], ["major_cn", "minor_cn"]
    read = pd.read_csv(again / "counts.tsv", sep="\t", index_col=keys)[alleles]
    fitted = api.load_results(finished).mutations.set_index(keys)[alleles]
    assert (fitted % 1 > 0).any(axis=None)
    np.testing.assert_allclose(read.loc[fitted.index], fitted, atol=0.1)


def test_without_copy_number_the_tables_have_only_a_header(sifa, patient, tmp_path):
    sifa("pipeline", patient / "counts.tsv", "-w", tmp_path, "-k", 4, "--no-copy-number")
    for name, header in {
        "clone": "clone chrom start end cn_a cn_b probability",
        "sample": "sample_id chrom start end major_cn minor_cn",
    }.items():
        text = (tmp_path / f"results/{name}_copy_number.tsv").read_text()
        assert text == header.replace(" ", "\t") + "\n"
    results = api.load_results(tmp_path)
    assert results.clone_copy_number.empty
    assert results.summary["doubling_times"] is None


def test_a_k_has_its_probability_without_the_others(sifa, finished):
    among_others = api.load_results(finished).summary["k_probability"]
    (finished / "selection.tsv").unlink()
    sifa("report", "-w", finished, "-k", 4)
    summary = api.load_results(finished).summary
    assert summary["selection"] is None
    assert 0 < summary["k_probability"] == pytest.approx(among_others)
