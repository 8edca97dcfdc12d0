"""Whole genomes without calls: copy number from depth, doubling, and loci that are in no clone."""

from dataclasses import replace

import numpy as np
import pytest

from sifa_cli.simulation.metrics import compare
from tests.end_to_end.tumours import (
    FORK,
    SHORT_PAPER_RUN,
    chromosomes,
    codes,
    dealt,
    loci,
    purity,
    sequenced,
    simulated,
    tree,
)

pytestmark = pytest.mark.slow

PURITY = np.array([0.6, 0.45, 0.7])


def assert_right(results, truth):
    assert compare(truth, results.clones, results.mutations).tree_match
    assert purity(results) == pytest.approx(1 - truth.fractions[0], abs=0.04)


def test_loh_gains_and_stray_calls_make_no_clones(fit):
    patient = simulated(
        samples=5, loci=800, loh_share=0.1, mutant_gain_share=0.1, artefact_share=0.02
    )
    results = fit(patient.counts)
    assert_right(results, patient.truth)
    is_stray = patient.truth.mutations.clone.to_numpy() == 0
    flagged = loci(results)["flag"] == "outlier"
    assert flagged[is_stray].mean() > 0.6
    assert flagged[~is_stray].mean() < 0.03
    assert results.mutations.query("outlier_probability > 0.99").clone_probability.max() < 0.51


def test_the_baseline_holds_when_half_of_the_genome_is_gained(fit):
    change = np.repeat([0, 1, 2], [200, 150, 90])[:, None]
    results = fit(sequenced(np.tile(PURITY, (440, 1)), 2 + change * PURITY))
    assert results.summary["k"] == 2
    assert list(results.summary["baseline_depth"].values()) == pytest.approx([60] * 3, rel=0.04)
    assert purity(results) == pytest.approx(PURITY, abs=0.03)


def test_missing_cells_are_neither_deleted_nor_unmutated(fit):
    patient = simulated(cnv_share=0)
    hole = np.random.default_rng(1).random((400, 4)) < 0.2
    hole[:60, 0], hole[:, 3] = True, False
    counts = patient.counts
    results = fit(
        replace(counts, ref_reads=counts.ref_reads * ~hole, alt_reads=counts.alt_reads * ~hole)
    )
    assert_right(results, patient.truth)
    assert results.cnvs.empty
    assert results.mutations.copy_number.between(1.9, 2.1).all()


def test_no_positions_means_no_copy_number(fit):
    patient = simulated(cnv_share=0)
    results = fit(replace(patient.counts, loci=patient.counts.loci.assign(chrom=None, pos=None)))
    assert_right(results, patient.truth)
    assert codes(results) == ["no-copy-number"]
    assert (results.mutations.copy_number == 2).all()


def test_a_stated_purity_is_kept(fit):
    results = fit(simulated().counts, k=4, model__purity={"sample1": 0.33})
    assert purity(results)[0] == pytest.approx(0.33, abs=1e-5)


@pytest.fixture
def man():
    chrom = np.append(chromosomes(300).astype(str), ["X"] * 30)[:, None]
    return sequenced(np.tile([0.8, 0.5], (330, 1)), np.where(chrom == "X", 1, 2), chrom=chrom)


def test_a_male_x_has_one_copy_and_is_no_loss(fit, man):
    results = fit(man, sex="male")
    on_x = results.mutations.query("chrom == 'X'")
    assert results.summary["k"] == 2
    assert on_x.used_in_fit.all()
    assert on_x.copy_number.to_numpy() == pytest.approx(1, abs=0.05)
    assert on_x.fitted_vaf[:2].to_numpy() == pytest.approx([0.8, 0.5], abs=0.04)
    assert results.cnvs.empty


def test_x_is_left_out_when_the_sex_is_unknown_but_not_by_the_paper(fit, man):
    results = fit(man, k=2)
    assert (results.mutations.used_in_fit == (results.mutations.chrom != "X")).all()
    assert "--sex" in results.summary["notes"][0]
    assert fit(man, k=2, **SHORT_PAPER_RUN).mutations.used_in_fit.all()


def aneuploid(states, early_share):
    """One clone, whose chromosomes have these major and minor copies in turn.

    An early mutation is on every copy of one allele, and a late one on a single copy.
    """
    rng = np.random.default_rng(1)
    major, minor = np.array(states)[chromosomes(1320) % len(states)].T[:, :, None]
    is_early = rng.random((1320, 1)) < early_share
    allele = np.where((minor > 0) & (rng.random((1320, 1)) < 0.5), minor, major)
    table = sequenced(np.where(is_early, allele, 1) * PURITY, 2 + (major + minor - 2) * PURITY, 50)
    return table, float((major + minor).mean()), is_early[:, 0], minor[:, 0]


DOUBLED, DOUBLED_PLOIDY, IS_EARLY, MINOR = aneuploid([(2, 2), (2, 1), (2, 2), (2, 0), (2, 1)], 0.6)
UNDOUBLED, UNDOUBLED_PLOIDY, *_ = aneuploid([(1, 1), (1, 0), (1, 1), (2, 1), (1, 1)], 0.6)


@pytest.fixture(scope="module")
def doubled(fit):
    return fit(DOUBLED)


def test_a_doubling_is_inferred(doubled):
    summary = doubled.summary
    assert (summary["genome_doubled"], summary["k"], codes(doubled)) == (True, 2, [])
    assert summary["doubling_probability"] > 0.9
    assert list(summary["ploidy"].values()) == pytest.approx([DOUBLED_PLOIDY] * 3, abs=0.15)
    assert purity(doubled) == pytest.approx(PURITY, abs=0.03)


def test_trunk_mutations_are_timed_against_the_doubling(doubled):
    assert doubled.summary["share_before_doubling"] == pytest.approx(IS_EARLY.mean(), abs=0.05)
    timing = np.where(IS_EARLY, "before_doubling", "after_doubling")
    assert (loci(doubled)["timing"].fillna("") == timing)[MINOR != 1].mean() > 0.9


def test_an_aneuploid_genome_that_has_not_doubled(fit):
    results = fit(UNDOUBLED)
    summary = results.summary
    assert (summary["genome_doubled"], summary["k"], codes(results)) == (False, 2, [])
    assert summary["doubling_probability"] < 0.1
    assert list(summary["ploidy"].values()) == pytest.approx([UNDOUBLED_PLOIDY] * 3, abs=0.1)
    assert purity(results) == pytest.approx(PURITY, abs=0.03)
    assert summary["share_before_doubling"] is None
    assert loci(results)["timing"].isna().all()


def test_a_stated_ploidy_overrides(fit):
    """Twice the copies in fewer cells give the same reads."""
    results = fit(UNDOUBLED, k=2, model__ploidy=2 * UNDOUBLED_PLOIDY)
    assert results.summary["genome_doubled"] is True
    assert purity(results) == pytest.approx(PURITY / (2 - PURITY), abs=0.03)
    assert fit(DOUBLED, k=2, model__ploidy=2).summary["genome_doubled"] is False


def test_a_doubled_genome_keeps_its_subclones(fit):
    patient = simulated(genome="doubled", loci=2000, depth=80, purity=(0.5, 0.8))
    results = fit(patient.counts)
    assert results.summary["genome_doubled"] is True
    assert_right(results, patient.truth)


def test_a_neutral_tail_is_no_subclone(fit):
    passengers = 1 / np.random.default_rng(1).uniform(1 / 0.4, 1 / 0.04, 2000)
    clone, cells = dealt(np.append(0.8, passengers)[:, None], [500, *[1] * 2000])
    table = sequenced(cells, depth=120)
    is_called = table["alt_counts"] >= 6
    results = fit(table[is_called])
    assert (results.summary["k"], purity(results)) == (2, pytest.approx([0.8], abs=0.02))
    assert "neutral-tail" in codes(results)
    flagged, is_tail = loci(results)["flag"] == "neutral_tail", clone[is_called] > 0
    assert flagged[is_tail].mean() > 0.9
    assert flagged[~is_tail].mean() < 0.03
    assert results.clones["n_mutations"].sum() == pytest.approx(500, rel=0.08)


@pytest.mark.parametrize(
    ("states", "in_trunk"),
    [([(1, 0), (1, 1), (1, 0)], 900), ([(1, 1), (1, 1), (1, 1), (1, 0), (2, 1)], 60)],
    ids=["mostly one copy", "short trunk"],
)
def test_an_unusual_genome_is_not_taken_for_a_doubled_one(fit, states, in_trunk):
    clones = [[0.7, 0.6, 0.75], [0.33, 0.3, 0.4], [0.25, 0.05, 0.1]]
    _, cells = dealt(clones, [in_trunk, 1500, 400])
    copies = np.array(states)[chromosomes(len(cells)) % len(states)].sum(axis=1, keepdims=True)
    results = fit(sequenced(cells, 2 + np.array([0.7, 0.6, 0.75]) * (copies - 2), depth=70))
    assert results.summary["genome_doubled"] is False
    assert purity(results) == pytest.approx([0.7, 0.6, 0.75], abs=0.04)
    assert list(results.summary["ploidy"].values()) == pytest.approx([copies.mean()] * 3, abs=0.1)


def test_a_tail_that_samples_share_is_no_crowd_of_subclones(fit):
    rng = np.random.default_rng(1)
    share = 1 / rng.uniform(2, 25, (2500, 1))
    passengers = 0.8 * share * rng.lognormal(0, 0.7, (2500, 3)) * (rng.random((2500, 3)) < 0.6)
    _, cells = dealt([[0.8] * 3, *passengers.clip(0, 0.5)], [300, *[1] * 2500])
    table = sequenced(cells, depth=100)
    results = fit(table[(table["alt_counts"] >= 6).groupby(table["mutation_id"]).transform("any")])
    assert results.summary["k"] == 2
    assert purity(results) == pytest.approx([0.8] * 3, abs=0.02)


@pytest.mark.parametrize("levels", [(0.05, 0.16), (0.08, 0.08)], ids=["a range", "one level"])
def test_faint_artefacts_found_no_lineage(fit, levels):
    clone, cells = dealt([*FORK, [0, 0, 0]], [200, 80, 80, 200])
    is_false = clone == 3
    cells[is_false] = np.random.default_rng(2).uniform(*levels, (200, 1))
    results = fit(sequenced(cells, depth=100))
    assert results.summary["parents"] == [0, 1, 2, 2]
    assert purity(results) == pytest.approx(FORK[0], abs=0.03)
    assert "artefacts" in codes(results)
    flagged = loci(results)["flag"] == "artefact"
    assert flagged[is_false].mean() > 0.85
    assert flagged[~is_false].mean() < 0.05


def test_a_faint_clone_at_the_calling_limit_is_no_artefact(fit):
    _, cells = dealt([[0.28, 0.32], [0.14, 0.15], [0.07, 0.1]], [130, 200, 150])
    table = sequenced(cells, depth=80)
    is_called = table.eval("alt_counts >= 0.05 * (alt_counts + ref_counts)")
    results = fit(table[is_called.groupby(table["mutation_id"]).transform("any")])
    assert results.summary["not_clones"]["artefact"] == 0
    assert results.summary["k"] >= 3
    assert purity(results) == pytest.approx([0.28, 0.32], abs=0.03)


@pytest.mark.parametrize("stated", [{}, {"a": 0.6}], ids=["no purity", "one purity"])
def test_germline_variants_without_a_normal_are_no_trunk(fit, stated):
    clone, cells = dealt([*FORK, [1, 1, 1]], [120, 50, 50, 40])
    results = fit(sequenced(cells, depth=150), model__purity=stated)
    assert results.summary["parents"] == [0, 1, 2, 2]
    assert purity(results) == pytest.approx(FORK[0], abs=0.03)
    assert "germline" in codes(results)
    assert ((loci(results)["flag"] == "germline") == (clone == 3)).mean() > 0.99


def test_the_trunk_of_a_pure_tumour_is_not_germline(fit):
    clone, cells = dealt([[1, 1, 1], [0.7, 0, 0.3], [0, 0.6, 0.5]], [120, 50, 50])
    results = fit(sequenced(cells, depth=150))
    assert tree(results, clone) == [-1, 0, 0]
    assert results.summary["not_clones"]["germline"] == 0
    assert "purity-near-one" in codes(results)
