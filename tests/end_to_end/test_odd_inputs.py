"""Inputs and settings at the edge of what makes sense. Each runs to a sound answer."""

import json

import numpy as np
import pytest
import yaml

from sifa_cli import api
from tests.end_to_end.tumours import FORK, SHORT_CHAINS, codes, dealt, loci, purity, sequenced, tree

pytestmark = pytest.mark.slow

CLONE, CELLS = dealt(FORK, [30, 15, 15])
PLAIN = sequenced(CELLS, depth=200)
CALLED = PLAIN.assign(major_cn=1, minor_cn=1, normal_cn=2, tumour_content=np.tile(FORK[0], 60))
FIRST_FEW = PLAIN.index < 4 * 3
NUMBERS = {
    "clones": ["fraction", "fraction_low", "fraction_high", "cellularity"],
    "mutations": ["clone_probability", "cellularity", "ccf", "ccf_sd", "fitted_vaf"],
    "edges": ["probability"],
}


@pytest.fixture
def run(sifa, saved, tmp_path):
    """The results of the command, page and all, once they have been checked for nonsense."""

    def results(table, *options, **config):
        config["sampler"] = SHORT_CHAINS | config.get("sampler", {})
        (tmp_path / "config.yaml").write_text(json.dumps(config))
        out = tmp_path / "out"
        printed = sifa(
            "pipeline", saved(table), "-w", out, "-c", tmp_path / "config.yaml", *options
        )
        assert not {"nan", "nan%", "inf"} & set((printed.stdout + printed.stderr).split())
        for path in out.rglob("*.json"):
            json.loads(path.read_text(), parse_constant=pytest.fail)
        found = api.load_results(out)
        for name, columns in NUMBERS.items():
            values = getattr(found, name)[columns].to_numpy(float)
            assert ((values >= 0) & (values <= 1)).all(), name
        totals = found.clones.groupby("sample_id")["fraction"].sum()
        assert totals.to_numpy() == pytest.approx(1, abs=1e-4)
        return found

    return results


@pytest.mark.parametrize(("n_loci", "n_samples"), [(1, 1), (1, 3), (2, 2), (60, 1)])
def test_few_loci_or_one_sample(run, n_loci, n_samples):
    results = run(sequenced(np.full((n_loci, n_samples), 0.6), depth=500))
    assert results.summary["k"] == 2
    assert purity(results) == pytest.approx([0.6] * n_samples, abs=0.12)
    assert ("few-mutations" in codes(results)) == (n_loci < 3)


def test_more_clones_than_loci(run):
    results = run(sequenced(FORK, depth=200), "-k", 7)
    assert results.summary["k"] == 7
    assert "few-mutations" in codes(results)


def test_a_sample_with_no_mutant_reads(run):
    results = run(sequenced(CELLS * [1, 1, 0], depth=200, error=0))
    assert tree(results, CLONE) == [-1, 0, 0]
    assert purity(results)[2] < 0.002
    assert "purity-near-zero" in codes(results)


def test_no_mutant_reads_at_all(run, sifa, saved, tmp_path):
    table = PLAIN.assign(alt_counts=0)
    assert "mutant reads" in sifa("pipeline", saved(table), "-w", tmp_path, status=1).stderr
    results = run(table, "--no-qc")
    assert max(purity(results)) < 0.01
    assert "purity-near-zero" in codes(results)


def test_only_mutant_reads(run):
    """No tumour with two copies gives a VAF of 1, so the answer must not pass for a sound one."""
    summary = run(PLAIN.assign(ref_counts=0, alt_counts=100)).summary
    assert not summary["reliable"] or "purity-near-one" in summary["warning_codes"]


def test_identical_loci(run):
    results = run(PLAIN.assign(ref_counts=70, alt_counts=30))
    assert results.summary["k"] == 2
    assert purity(results) == pytest.approx([0.6] * 3, abs=0.01)


def test_a_clone_with_no_data_in_one_sample_and_a_locus_with_none_in_any(run):
    is_missing = ((CLONE[:, None] == 1) & [False, False, True]).ravel() | (PLAIN.index < 3)
    table = PLAIN.astype({"ref_counts": "Int64", "alt_counts": "Int64"})
    table.loc[is_missing, ["ref_counts", "alt_counts"]] = None
    results = run(table)
    assert results.summary["parents"] == [0, 1, 2, 2]
    assert purity(results) == pytest.approx(FORK[0], abs=0.04)


def test_a_stated_purity_of_one(run):
    results = run(sequenced(CELLS / FORK[0], depth=200), "--purity", "a=1,b=1,c=1")
    assert tree(results, CLONE) == [-1, 0, 0]
    assert purity(results) == [1, 1, 1]


def test_a_pure_tumour_with_no_copies_at_loci_that_have_reads(run):
    copies = np.where(FIRST_FEW, 0, 1)
    table = sequenced(CELLS / FORK[0], depth=200, tumour_content=1)
    results = run(table.assign(major_cn=copies, minor_cn=copies))
    assert tree(results, CLONE) == [-1, 0, 0]


def test_ten_million_reads(run):
    results = run(sequenced(CELLS, depth=10_000_000))
    assert tree(results, CLONE) == [-1, 0, 0]
    assert purity(results) == pytest.approx(FORK[0], abs=0.005)


@pytest.mark.parametrize(("tumour", "depth"), [(0.7, 3), (0.01, 60)])
def test_a_mutant_read_or_so_at_each_locus(run, tumour, depth):
    results = run(sequenced(np.full((300, 2), tumour), depth=depth), "--no-qc")
    assert results.summary["k"] == 2
    assert purity(results) == pytest.approx([tumour] * 2, rel=0.4)


def test_only_a_male_x(run):
    results = run(sequenced(CELLS, 1, depth=400, chrom="X"), "--sex", "male")
    assert tree(results, CLONE) == [-1, 0, 0]
    assert purity(results) == pytest.approx(FORK[0], abs=0.04)


ODD_CALLS = {
    "no copies": CALLED.assign(major_cn=1 - FIRST_FEW, minor_cn=1 - FIRST_FEW),
    "very many copies": CALLED.assign(major_cn=np.where(FIRST_FEW, 150, 1)),
    "var_read_prob 0": PLAIN.assign(var_read_prob=np.where(FIRST_FEW, 0, 0.5)),
    "only a purity": CALLED.drop(columns=["major_cn", "minor_cn", "normal_cn"]),
    "some minor copies missing": PLAIN.assign(total_cn=2, minor_cn=np.where(FIRST_FEW, np.nan, 1)),
    "one sample called": CALLED.assign(
        **{name: CALLED[name].where(CALLED["sample_id"] == "a") for name in CALLED.columns[-4:]}
    ),
}


@pytest.mark.parametrize("name", ODD_CALLS)
def test_odd_calls(run, name):
    results = run(ODD_CALLS[name])
    assert tree(results, CLONE) == [-1, 0, 0]
    assert purity(results) == pytest.approx(FORK[0], abs=0.04)
    assert len(loci(results)) == len(CLONE)


@pytest.mark.parametrize(
    "config",
    [
        "sampler: {chains: 1}",
        "sampler: {burn_in: 0, searches: 2}",
        "model: {outlier_prior: null}",
        "model: {error_rate: 0}",
        "model: {overdispersion: false, not_clones: false, segment_noise: 0, founder_penalty: 0}",
        "model: {one_founder: true, copy_number: false}",
        "select: {criterion: free-energy}",
    ],
)
def test_odd_settings(run, config):
    results = run(PLAIN, **yaml.safe_load(config))
    assert tree(results, CLONE) == [-1, 0, 0]
    assert purity(results) == pytest.approx(FORK[0], abs=0.04)


@pytest.mark.parametrize("most", [2, 3])
def test_a_limit_on_k_below_the_truth(run, most):
    results = run(PLAIN, "--max-k", most)
    assert results.summary["k"] == results.selection["k"].max() == most
    assert "k-largest-tried" in codes(results)


def test_the_paper_s_criterion_needs_the_paper_s_model(sifa, saved, tmp_path):
    path = saved(PLAIN)
    said = sifa("pipeline", path, "-w", tmp_path, "--criterion", "paper", status=2).stderr
    assert "-c paper" in said
    for step in (["import", path], ["segment"], ["run", "-k", "3-4"]):
        sifa(*step, "-w", tmp_path)
    assert "-c paper" in sifa("select", "-w", tmp_path, "--criterion", "paper", status=1).stderr


def test_a_stated_purity_that_fits_no_deep_locus(run):
    results = run(sequenced(np.full((1, 6), 0.9), depth=100_000), "--purity", "a=0.3")
    assert {"purity-contradicted", "many-outliers", "extreme-overdispersion"} & set(codes(results))


def test_three_mutations_make_no_clone_without_one(run):
    results = run(sequenced(np.array([[0.95], [0.66], [0.08]]), depth=2000))
    assert results.summary["k"] == 4
