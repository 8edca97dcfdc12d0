"""Each export against its real reader, or against the checks in that reader's source."""

import re
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pysam
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.errors import SifaError
from sifa_cli.exports import arviz as arviz_export
from sifa_cli.exports.names import FORMATS
from sifa_cli.exports.time_series import nested_percentages
from sifa_cli.exports.writers import write_export
from sifa_cli.results.patient import Tree
from tests.made_up import ODD_SAMPLES, made_up_results, plasma_results, trees, with_findings

PARENTS = [0, 1, 1, 2, 4, 4]


@pytest.fixture
def results():
    """Two founding clones, an inner clone with no mutations, and a cell with no reads."""
    return made_up_results(parents=PARENTS, empty=[4], genes=["A;B=C, 5%"])


def read(path):
    return pd.read_csv(path, sep="\t")


def by_clone(results, column):
    return results.clones.pivot(index="clone", columns="sample_id", values=column)


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_takes_the_smallest_patient(tmp_path, format):
    paths = write_export(made_up_results(k=2, samples=1, n_loci=1), tmp_path, format)
    assert set(paths) == {path for path in tmp_path.rglob("*") if path.is_file()} != set()


def test_newick(results, tmp_path):
    tree = Phylo.read(*write_export(results, tmp_path, "newick"), "newick")
    links = [(child, clade) for clade in tree.find_clades() for child in clade]
    edges = {child.name: clade.name for child, clade in links if child.name != clade.name}
    assert [child.branch_length for child, clade in links if child.name == clade.name] == [0] * 3
    assert edges == {
        "clone2": "normal",
        "clone3": "normal",
        "clone4": "clone2",
        "clone5": "clone4",
        "clone6": "clone4",
    }
    assert tree.distance("clone5") == results.mutations["clone"].isin([2, 5]).sum() / 3


@pytest.mark.parametrize("parents", [[0, 1], [0, 1, 2, 3], PARENTS, list(range(250))], ids=len)
def test_in_newick_every_clone_is_a_tip_and_no_node_has_one_child(tmp_path, parents):
    (path,) = write_export(made_up_results(parents=parents), tmp_path, "newick")
    tips = re.findall(r"[(,](\w+):", path.read_text())
    assert sorted(tips) == sorted(["normal", *(f"clone{n + 1}" for n in range(1, len(parents)))])
    assert re.findall(r"\((\w+):0,", path.read_text())[0] == "normal"
    assert path.read_text().count("(") == len(re.findall(r"\(\w+:0,", path.read_text()))


def test_ape_reads_an_unbranched_tree(tmp_path):
    def in_r(code):
        return subprocess.run(["Rscript", "-e", code], cwd=tmp_path, capture_output=True, text=True)

    if not shutil.which("Rscript") or in_r("library(ape)").returncode:
        pytest.skip("R with ape is not installed")
    results = made_up_results(parents=[0, 1, 2, 3])
    write_export(results, tmp_path, "newick")
    code = "t <- ape::read.tree('tree.nwk'); cat(t$tip.label, ape::node.depth.edgelength(t)[1:4])"
    depths = by_clone(results, "n_mutations")["S1"].cumsum()
    assert in_r(code).stdout.split() == ["normal", "clone2", "clone3", "clone4", *map(str, depths)]


@pytest.mark.parametrize(
    ("format", "file"),
    [
        ("pyclone-vi", "pyclone_vi.tsv"),
        ("clonevol", "clonevol.tsv"),
        ("smc-het", "smc-het/mutations.tsv"),
    ],
)
def test_loci_in_no_clone_stay_out_of_clusters(results, tmp_path, caplog, format, file):
    write_export(with_findings(results), tmp_path, format)
    left_out = set(results.mutations["mutation_id"]) - set(read(tmp_path / file)["mutation_id"])
    assert left_out == {f"m{number}" for number in range(10, 16)}
    assert "6 loci that are in no clone (neutral tail, artefact, germline)" in caplog.text
    if format == "smc-het":
        sizes, clusters = (
            np.loadtxt(tmp_path / f"smc-het/1_S1/{name}.txt") for name in ("1C", "2A")
        )
        assert sizes[:, 1].tolist() == np.bincount(clusters.astype(int))[1:].tolist()


def test_a_sample_with_no_tumour_has_a_ccf_of_zero(tmp_path):
    table = read(*write_export(plasma_results(), tmp_path, "pyclone-vi"))
    assert table.notna().all(axis=None)
    assert table.groupby("sample_id")["cellular_prevalence"].max().to_dict() == {
        "biopsy": 1, "baseline": 1, "month_3": 1, "month_6": 0,
    }  # fmt: skip
    table = read(*write_export(plasma_results(), tmp_path, "clonevol"))
    assert (table["month_6.ccf"] == 0).all()
    assert table.loc[table["clone"] == 3, "month_3.ccf"].median() == pytest.approx(60, abs=15)


def test_fishplot_keeps_a_tumour_fraction_of_one_in_a_thousand(tmp_path):
    results = plasma_results()
    table = read(write_export(results, tmp_path, "fishplot")[0])
    assert np.allclose(
        table["month_3"], 100 * by_clone(results, "cellularity")["month_3"][1:], atol=1e-3
    )


def test_timescape_never_gets_a_time_point_named_t0(tmp_path, caplog):
    results = made_up_results(samples=["T0", "T0 sample", "T1"])
    table = read(write_export(results, tmp_path, "timescape")[0])
    assert table["timepoint"].unique().tolist() == ["T0_sample_", "T0 sample", "T1"]
    assert "written as T0_sample_" in caplog.text


def test_pyclone_vi_needs_no_draw_of_the_reported_tree(results, tmp_path):
    results.draws["tree_rank"][:] = 2
    assert (read(*write_export(results, tmp_path, "pyclone-vi")).iloc[:, 4] >= 0).all()


def test_pyclone_vi(results, tmp_path):
    table = read(*write_export(results, tmp_path, "pyclone-vi"))
    assert " ".join(table) == (
        "mutation_id sample_id cluster_id cellular_prevalence cellular_prevalence_std "
        "cluster_assignment_prob"
    )
    assert table["cluster_id"].tolist() == results.mutations["clone"].tolist()
    clusters = table.iloc[:, 1:5].drop_duplicates()
    both = clusters.merge(
        results.clones, left_on=["cluster_id", "sample_id"], right_on=["clone", "sample_id"]
    )
    assert len(both) == 4 * 3
    assert np.allclose(both["cellular_prevalence"], both["ccf"], atol=1e-4)
    from_interval = (both["ccf_high"] - both["ccf_low"]) / 3.92
    assert np.allclose(both["cellular_prevalence_std"], from_interval, rtol=0.2, atol=1e-3)


def test_smc_het(results, tmp_path, caplog):
    write_export(results, tmp_path, "smc-het")
    assert "leaves out clone 4" in caplog.text
    answers = {path.stem: np.loadtxt(path) for path in tmp_path.glob("smc-het/2_S2/*")}
    assert answers["1A"] == pytest.approx(results.summary["purity"]["S2"], abs=1e-4)
    assert answers["1B"] == 4
    ids, sizes, prevalence = answers["1C"].T
    assert ids.tolist() == [1, 2, 3, 4]
    assert sizes.tolist() == np.bincount(answers["2A"].astype(int))[1:].tolist()
    assert np.allclose(prevalence, by_clone(results, "cellularity")["S2"][[2, 3, 5, 6]], atol=1e-4)
    assert answers["3A"].tolist() == [[1, 0], [2, 0], [3, 1], [4, 1]]
    key = read(tmp_path / "smc-het" / "mutations.tsv")
    assert key["cluster"].tolist() == answers["2A"].tolist()
    assert key["clone"].tolist() == results.mutations["clone"][::3].tolist()


def test_smc_het_folders_are_safe_and_current(results, tmp_path, caplog):
    write_export(results, tmp_path, "smc-het")
    paths = write_export(made_up_results(k=13, samples=["../a", "a b", "a/b"]), tmp_path, "smc-het")
    names = {path.name for path in (tmp_path / "smc-het").iterdir()}
    assert names == {"1____a", "2_a_b", "3_a_b", "mutations.tsv"}
    assert len(paths) == 16
    assert "more than 10 clusters" in caplog.text


def assert_fishplot_accepts(percentages, parents):
    """`parents` are rows from 1, and 0 for none."""
    parents = np.array(parents)
    assert (percentages > 0).all()
    for row in range(len(parents) + 1):
        limit = percentages[row - 1] if row else 100
        assert (percentages[parents == row].sum(axis=0) <= limit).all()


def test_fishplot(results, tmp_path):
    table, clones = map(read, write_export(results, tmp_path, "fishplot", ["S3", "S1"]))
    assert list(table) == ["S3", "S1"]
    assert clones["parent_row"].tolist() == [0, 0, 1, 3, 3]
    assert np.allclose(table, 100 * by_clone(results, "cellularity")[["S3", "S1"]][1:], atol=0.1)
    assert_fishplot_accepts(table.to_numpy(), clones["parent_row"])


@given(trees(), st.integers(0, 1000))
def test_fishplot_sums_hold_exactly_even_for_vanishing_clones(parents, seed):
    fractions = np.random.default_rng(seed).dirichlet(np.full(len(parents), 0.05), 4).T
    printed = np.char.mod("%.12f", nested_percentages(Tree(parents), fractions)).astype(float)
    assert (printed[0] == 100).all()
    assert_fishplot_accepts(printed[1:], np.array(parents[1:]) - 1)


def test_timescape(results, tmp_path):
    prevalence, edges, colours = map(
        read, write_export(results, tmp_path, "timescape", ["S2", "S1"])
    )
    assert list(prevalence) == ["timepoint", "clone_id", "clonal_prev"]
    assert prevalence["timepoint"].unique().tolist() == ["S2", "S1"]
    table = prevalence.pivot(index="clone_id", columns="timepoint", values="clonal_prev")
    assert np.allclose(table, by_clone(results, "fraction")[["S1", "S2"]], atol=1e-6)
    assert edges.to_dict("list") == {"source": PARENTS[1:], "target": [2, 3, 4, 5, 6]}
    assert list(colours) == ["clone_id", "colour"]


def test_clonevol(results, tmp_path, caplog):
    table = read(*write_export(results, tmp_path, "clonevol")).set_index("mutation_id")
    assert table.groupby("cluster")["clone"].unique().str[0].to_dict() == {1: 2, 2: 3, 3: 5, 4: 6}
    assert table.drop(columns=["gene", "flag"]).notna().all(axis=None)
    assert table["flag"].dropna().to_dict() == {"m7": "outlier"}
    assert table.index[table["n_filled"] > 0].tolist() == ["m119"]
    assert "stands in for 1 cell" in caplog.text
    first = results.mutations.iloc[0]
    vaf = first["alt_counts"] / (first["alt_counts"] + first["ref_counts"])
    assert table.loc["m0", "S1.vaf"] == pytest.approx(100 * vaf, abs=0.01)


def test_clonevol_ccf_is_the_clones_when_reads_match_the_fit(results, tmp_path):
    alt = (results.mutations["fitted_vaf"] * 1e6).round()
    results.mutations["alt_counts"], results.mutations["ref_counts"] = alt, 1e6 - alt
    results.mutations["mutant_copies"] = 3  # as after a gain in a descendant that S2 lacks
    table = read(*write_export(results, tmp_path, "clonevol"))
    table = table[table["S2.vaf"] > 2]
    expected = 100 * by_clone(results, "ccf")["S2"][table["clone"]]
    assert len(table) > 30
    assert np.allclose(table["S2.ccf"], expected, atol=0.01)


def test_clonevol_ccf_stays_within_what_it_accepts(results, tmp_path, caplog):
    results.mutations.loc[0, ["ref_counts", "alt_counts", "fitted_vaf", "ccf"]] = 0, 50, 0.2, 0.9
    table = read(*write_export(results, tmp_path, "clonevol")).set_index("mutation_id")
    assert table.loc["m0", "S1.ccf"] == table.filter(like=".ccf").max(axis=None) == 200
    assert "1 value is lowered" in caplog.text


def read_vcf(path, capfd):
    with pysam.VariantFile(path) as vcf:
        records = list(vcf)
    assert capfd.readouterr().err == ""  # where htslib complains
    return records


def test_vcf(results, tmp_path, capfd):
    records = read_vcf(*write_export(results, tmp_path, "vcf"), capfd)
    assert records[0].info["GENE"] == "A%3BB%3DC%2C%205%25"
    assert records[7].info["FIT_FLAG"] == "outlier"
    for number, row in enumerate(results.mutations.itertuples()):
        record = records[number // 3]
        assert (record.chrom, record.pos, record.id) == (row.chrom, row.pos, row.mutation_id)
        assert record.alleles == ("C", "T")
        assert record.info["CLONE"] == row.clone
        assert ("NOT_IN_FIT" in record.info) != row.used_in_fit
        cell = record.samples[row.sample_id]
        reads = (None, None) if pd.isna(row.alt_counts) else (row.ref_counts, row.alt_counts)
        assert cell["AD"] == reads
        assert cell["CCF"] == pytest.approx(row.ccf, abs=1e-4)


def test_vcf_with_the_default_models_findings(results, tmp_path, capfd):
    results = with_findings(results, "calls", reliable=False)
    (path,) = write_export(results, tmp_path, "vcf")
    assert "\n##sifa_reliable=false\n" in path.read_text()
    records = read_vcf(path, capfd)
    for record, row in zip(records, results.mutations[::3].itertuples(), strict=True):
        cell, in_tree = (
            record.samples["S1"],
            row.flag not in ("neutral_tail", "artefact", "germline"),
        )
        assert (cell["MAJOR_CN"], cell["MINOR_CN"]) == (row.major_cn, row.minor_cn)
        assert ("CLONE" in record.info) == (cell["CCF"] is not None) == in_tree
        assert record.info.get("TIMING") == (None if pd.isna(row.timing) else row.timing)
    assert records[15].info["FIT_FLAG"] == "germline"


def test_vcf_without_alleles(tmp_path, capfd, caplog):
    results = made_up_results(samples=ODD_SAMPLES, n_loci=4)
    del results.mutations["ref"]
    results.mutations["mutation_id"] += "; x"
    first = read_vcf(*write_export(results, tmp_path, "vcf"), capfd)[0]
    assert (first.id, first.alleles, tuple(first.samples)) == (
        "m0%3B%20x",
        ("N", "<*>"),
        ODD_SAMPLES,
    )
    assert "both alleles of 4 mutations" in caplog.text


def test_vcf_needs_positions(tmp_path):
    with pytest.raises(SifaError, match="needs genomic positions"):
        write_export(made_up_results(positions=False), tmp_path, "vcf")


def test_arviz(tmp_path):
    results = made_up_results(samples=ODD_SAMPLES)
    (path,) = write_export(results, tmp_path, "arviz")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ArviZ announces its next version on import
        import arviz
    data = arviz.from_netcdf(path)
    fraction = data.posterior["fraction"].sel(clone=3, sample_id=ODD_SAMPLES[3])
    assert np.array_equal(fraction, results.draws["fractions"][:, :, 2, 3])
    assert np.array_equal(data.sample_stats["tree_rank"], results.draws["tree_rank"])
    summary = arviz.summary(data, var_names=["purity"])
    purity = list(results.summary["purity"].values())
    assert np.allclose(summary["mean"].astype(float), purity, atol=0.01)


def test_arviz_says_what_to_install(results, tmp_path, monkeypatch):
    monkeypatch.setattr(arviz_export, "find_spec", lambda name: None if "h5" in name else name)
    with pytest.raises(SifaError, match="pip install h5netcdf h5py"):
        write_export(results, tmp_path, "arviz")
