"""Deep, faint and separately called samples."""

import numpy as np
import pytest

from sifa_cli import api
from tests.end_to_end.tumours import (
    FORK,
    ari,
    by_clone,
    cellularity,
    codes,
    dealt,
    loci,
    matched,
    purity,
    sequenced,
    tree,
    warning,
    without_positions,
)

pytestmark = pytest.mark.slow

PRIVATE = np.array([[0.7, 0.6], [0.45, 0], [0, 0.4]])


def called(table, least_reads=4, least_vaf=0.05):
    depth = table["alt_counts"] + table["ref_counts"]
    return (table["alt_counts"] >= least_reads) & (table["alt_counts"] >= least_vaf * depth)


def called_separately(table):
    shown = called(table)
    reads = {
        name: table[name].astype("Int64").where(shown) for name in ("ref_counts", "alt_counts")
    }
    return table.assign(**reads, uncalled=~shown)


def write_vcf(path, rows):
    header = [
        "##fileformat=VCFv4.2",
        '##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Reads of each allele">',
        *(f"##contig=<ID={chrom}>" for chrom in range(1, 23)),
        f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{path.stem}",
    ]
    records = [
        f"{row.chrom}\t{row.pos}\t.\tC\tT\t.\tPASS\t.\tAD\t{row.ref_counts},{row.alt_counts}"
        for row in rows.itertuples()
    ]
    path.write_text("\n".join([*header, *records, ""]))
    return path


@pytest.fixture
def separate_vcfs(tmp_path):
    clone, cells = dealt(PRIVATE, [120, 60, 60])
    table = sequenced(cells, depth=100)
    by_sample = table[called(table)].groupby("sample_id")
    return clone, [write_vcf(tmp_path / f"{name}.vcf", rows) for name, rows in by_sample]


def test_a_mutation_that_a_sample_s_vcf_lacks_is_absent_there(separate_vcfs, tmp_path):
    clone, paths = separate_vcfs
    results = api.pipeline(paths, tmp_path / "out")
    assert tree(results, clone) == [-1, 0, 0]
    assert ari(results, clone) > 0.98
    found, is_present = cellularity(results, clone), PRIVATE > 0
    assert found[is_present] == pytest.approx(PRIVATE[is_present], abs=0.03)
    detected = by_clone(results, "detected").loc[matched(results, clone)].to_numpy(bool)
    assert (detected == is_present).all()
    # The reads say no more of an uncalled clone than that it is below the faintest call.
    limits = results.summary["calling_limit"]
    assert found[1, 1] < 2 * limits["b"]["vaf"]
    assert found[2, 0] < 2 * limits["a"]["vaf"]


def test_uncalled_unknown_takes_it_for_no_evidence(separate_vcfs, sifa, tmp_path):
    sifa("pipeline", *separate_vcfs[1], "-w", tmp_path, "--uncalled", "unknown")
    results = api.load_results(tmp_path)
    assert results.summary["calling_limit"] is None
    assert results.mutations["ccf"][results.mutations["alt_counts"].isna()].mean() > 0.2


def test_trunk_mutations_that_a_faint_sample_s_caller_missed_make_no_clone(fit):
    table = called_separately(sequenced(np.tile([0.7, 0.6, 0.12], (240, 1))))
    assert 0.3 < table.query("sample_id == 'c'")["uncalled"].mean() < 0.7
    results = fit(table)
    assert results.summary["k"] == 2
    assert purity(results) == pytest.approx([0.7, 0.6, 0.12], abs=0.025)
    assert results.summary["calling_limit"]["c"]["reads"] == 4


@pytest.mark.parametrize("correlation", [0, 0.002, 0.02])
def test_overdispersion_is_learned_and_splits_no_clone(fit, correlation):
    clone, cells = dealt(FORK, [300, 60, 40])
    results = fit(sequenced(cells, depth=1000, correlation=correlation))
    assert tree(results, clone) == [-1, 0, 0]
    assert ari(results, clone) > 0.98
    assert results.summary["reliable"]
    learned = results.summary["overdispersion"]
    at_a_quarter = learned["correlation"] + 0.25 * 0.75 * learned["locus_sd"] ** 2
    assert at_a_quarter == pytest.approx(correlation, rel=0.35, abs=0)


def test_a_bias_that_a_site_has_in_every_deep_sample_splits_no_clone(fit):
    clone, cells = dealt(FORK * 1.3, [600, 120, 120])
    bias = np.random.default_rng(2).lognormal(0, 0.1, (len(clone), 1))
    results = fit(sequenced((cells * bias).clip(max=1), depth=3000))
    assert tree(results, clone) == [-1, 0, 0]
    assert results.summary["overdispersion"]["shared_sd"] == pytest.approx(0.1, rel=0.3)


def test_each_sample_s_error_rate_is_learned_from_the_clones_that_it_lacks(fit):
    levels = [[0.7, 0.6], [0.45, 0], [0.15, 0], [0, 0.4]]
    clone, cells = dealt(levels, [40] * 4)
    results = fit(sequenced(cells, depth=5000, error=np.array([0.0002, 0.003])))
    assert ari(results, clone) == 1
    assert list(results.summary["error_rate"].values()) == pytest.approx([0.0002, 0.003], rel=0.4)


def test_errors_that_could_be_one_faint_clone_are_no_detection(fit):
    clone, cells = dealt(PRIVATE, [40, 40, 40])
    results = fit(sequenced(cells, depth=5000, error=np.array([0.0002, 0.003])), in_full=True)
    assert tree(results, clone) == [-1, 0, 0]
    detected = by_clone(results, "detected").loc[matched(results, clone)].to_numpy(bool)
    assert (detected == (PRIVATE > 0)).all()


# Plasma at diagnosis, in partial and in full remission, and at relapse.
PLASMA = np.array([[0.04, 0.008, 0, 0.06], [0.025, 0.002, 0, 0], [0, 0.003, 0, 0.045]])


@pytest.fixture(scope="module")
def plasma(fit):
    clone, cells = dealt(PLASMA, [18, 10, 10])
    return fit(without_positions(sequenced(cells, depth=5000, error=1e-4))), clone


def test_plasma_keeps_its_loci_and_its_clones(plasma):
    results, clone = plasma
    assert loci(results)["used_in_fit"].all()
    assert tree(results, clone) == [-1, 0, 0]
    assert purity(results) == pytest.approx(PLASMA[0], rel=0.15, abs=2e-4)


def test_a_tumour_fraction_near_the_limit_of_quality_control_is_not_overstated(fit):
    results = fit(sequenced(np.full((100, 1), 0.001), depth=5000, error=0.0001))
    assert purity(results) == pytest.approx([0.001], rel=0.25)


def test_a_clone_of_sequencing_errors_is_pointed_out(fit, plasma):
    clone, cells = dealt(np.array([[0.05, 0.02], [0, 0]]), [100, 40])
    results = fit(sequenced(cells, depth=5000, error=0.0005))
    assert f"Clone {matched(results, clone)[1]} " in warning(results, "faint-clone")
    assert "faint-clone" not in plasma[0].summary["warning_codes"]


def test_plasma_says_which_clones_are_detected(plasma):
    results, clone = plasma
    detected = by_clone(results, "detected").loc[matched(results, clone)].to_numpy(bool)
    assert (detected == (PLASMA > 0)).all()
    assert "detected in c," in warning(results, "purity-near-zero")


def test_a_clone_with_more_mutations_has_a_lower_limit_of_detection(plasma):
    results, clone = plasma
    trunk, branch, _ = by_clone(results, "detection_limit").loc[matched(results, clone), "c"]
    one_read = 2 / (18 * 5000)
    assert 3 * one_read < trunk < branch < 0.002


def test_a_clone_at_twice_its_limit_is_detected_and_at_a_tenth_is_not(fit, plasma):
    limit = by_clone(plasma[0], "detection_limit").loc[2, "c"]
    levels = np.column_stack([PLASMA, np.outer([1, 0, 0], [2 * limit, limit / 10])])
    results = fit(without_positions(sequenced(levels[plasma[1]], depth=5000, error=1e-4)))
    assert by_clone(results, "detected").loc[2, ["e", "f"]].tolist() == [True, False]


@pytest.mark.parametrize("depth", [1000, 30_000])
def test_more_depth_loses_no_clone_of_a_small_panel(fit, depth):
    serial = np.array(
        [
            [0.85, 0.003, 0.6, 0.3],
            [0.55, 0, 0, 0],
            [0.02, 0.002, 0.56, 0.28],
            [0, 0, 0.2, 0.25],
        ]
    )
    clone, cells = dealt(serial, [6, 2, 4, 2])
    results = fit(without_positions(sequenced(cells, depth=depth, error=1e-4)))
    assert tree(results, clone) == [-1, 0, 0, 2]
    assert purity(results) == pytest.approx(serial[0], abs=4 * np.sqrt(2 / (6 * depth)))
    assert purity(results)[1] == pytest.approx(0.003, abs=4 * np.sqrt(2 * 0.003 / (6 * depth)))
    assert (loci(results)["flag"] == "").all()


def test_overdispersion_does_not_blunt_a_vaf_of_one_in_a_thousand(fit):
    levels = np.array([[0.8, 0.002, 0], [0.3, 0, 0]])
    clone, cells = dealt(levels, [30, 20])
    table = sequenced(cells, depth=30_000, error=1e-4, correlation=np.array([0.002, 1e-6, 1e-6]))
    results = fit(without_positions(table))
    assert tree(results, clone) == [-1, 0]
    assert purity(results)[1] == pytest.approx(0.002, rel=0.2)
    assert by_clone(results, "detected").loc[2].tolist() == [True, True, False]


def test_a_genome_of_low_purity_keeps_its_clones(fit):
    clone, cells = dealt(FORK * 0.3, [200, 100, 100])
    results = fit(sequenced(cells, depth=120))
    assert loci(results)["used_in_fit"].mean() > 0.98
    assert tree(results, clone) == [-1, 0, 0]
    assert purity(results) == pytest.approx(FORK[0] * 0.3, abs=0.015)
    assert "purity-near-zero" not in codes(results)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_clone_at_the_calling_limit_is_neither_inflated_nor_a_tail(fit, seed):
    """Under half of its mutations are called, and their mean VAF is a third too high."""
    clone, cells = dealt([[0.7, 0.6], [0.14, 0]], [200, 500], seed)
    table = without_positions(sequenced(cells, depth=100, seed=seed))
    is_called = called(table, least_vaf=0.08).groupby(table["mutation_id"]).transform("any")
    results = fit(table[is_called])
    assert tree(results, clone[is_called[::2]]) == [-1, 0]
    assert cellularity(results, clone[is_called[::2]])[1] == pytest.approx([0.14, 0], abs=0.015)
    assert results.summary["ascertainment"]["vaf"] == pytest.approx(0.08, abs=0.003)
    assert "neutral-tail" not in codes(results)


def test_faint_clones_are_not_taken_for_overdispersion(fit):
    faint = [[0.5, 0.5, 0.5], [0.18, 0, 0], [0, 0, 0.18], [0, 0.25, 0], [0.18, 0.13, 0.2]]
    _, cells = dealt(faint, [100, 170, 130, 90, 450])
    results = fit(without_positions(sequenced(cells, depth=60)))
    assert results.summary["k"] == 6
    assert results.summary["overdispersion"]["correlation"] < 0.001


@pytest.mark.parametrize("depth", [60, 1000, 30_000])
@pytest.mark.parametrize("seed", range(3))
def test_the_edge_of_a_whole_clone_is_no_calling_limit(fit, depth, seed):
    _, cells = dealt([[0.8], [0.4]], [400, 400], seed)
    results = fit(without_positions(sequenced(cells, depth=depth, seed=seed)))
    assert results.summary["ascertainment"] is None
