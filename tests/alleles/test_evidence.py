"""Segments and their evidence, on patients whose copy number is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import germline
from sifa_cli.alleles import folded, snps
from sifa_cli.alleles.balance import find_baseline
from sifa_cli.prepare import ranges
from sifa_cli.workdir.alleles import load_evidence
from sifa_cli.workdir.tables import load_tables

MB = 1_000_000
BALANCED = [(str(chrom), 0, 100 * MB, [(1, 1), (1, 1)]) for chrom in range(3, 15)]
SECOND = [("2", *BALANCED[0][1:])]
AB = ("a", "b")


@pytest.fixture
def analysed(with_alleles, tmp_path, place):
    def run(made, *options):
        samples = tuple("abcde"[: made.copies.shape[1]])
        entry = f"{','.join(samples)}={germline.write_pileup(tmp_path / 'snps.csv', made)}"
        with_alleles(entry, samples=samples, command="segment", options=options)
        return load_tables(place)

    return run


@pytest.mark.parametrize("n_tumours", [1, 3])
def test_errors_are_as_large_as_the_variances_say(analysed, n_tumours):
    segments = germline.random_segments(n_tumours, changed=0.8, seed=11)
    made = germline.patient(
        segments, 40_000, seed=11, capture=0.6, reference_bias=-0.15, site_bias=0.15
    )
    tables = analysed(made)
    evidence, (ratio, baf) = tables.alleles, germline.true_means(made, tables.segments)
    ratio_error, baf_error = germline.errors(evidence, ratio, baf)
    assert 0.7 < np.nanstd(ratio_error / np.sqrt(evidence.log_ratio_variance)) < 1.35
    z = (baf_error / np.sqrt(evidence.baf_variance))[evidence.baf != 0.5]
    assert 0.6 < np.nanstd(z) < 1.35
    assert np.average(np.abs(baf_error).mean(axis=1), weights=evidence.length) < 0.005
    assert (evidence.length == tables.segments["end"] - tables.segments["start"] + 1).all()


def test_a_quiet_genome_is_one_balanced_segment_per_chromosome(analysed):
    made = germline.patient(
        SECOND + BALANCED, 20_000, capture=0.6, reference_bias=-0.2, site_bias=0.2
    )
    tables = analysed(made)
    assert tables.segments["chrom"].tolist() == [str(chrom) for chrom in range(1, 15)]
    assert tables.segments["n_loci"].tolist() == [5, 5] + [0] * 12
    assert np.isnan(tables.alleles.baf[0]).all() and np.isnan(tables.alleles.log_ratio[0]).all()
    assert (tables.alleles.baf[1:] == 0.5).all()


def test_a_homozygous_deletion_does_not_distort_the_noise(analysed):
    states = {"1": (0, 0), "2": (1, 0), "3": (1, 1)}
    made = germline.patient([(name, 0, 100 * MB, [own]) for name, own in states.items()], 3000)
    evidence = analysed(made).alleles
    assert evidence.baf.ravel() == pytest.approx([np.nan, 1, 0.5], abs=0.005, nan_ok=True)
    assert evidence.log_ratio[0, 0] < evidence.log_ratio[1, 0] - 3


def test_opposite_losses_are_on_opposite_sides_and_split_a_segment(analysed, place):
    same, opposite = [(1, 0.3), (1, 0.5)], [(1, 0.3), (0.5, 1)]
    changed = [("1", 0, 40 * MB, same), ("1", 40 * MB, 100 * MB, opposite)]
    tables = analysed(germline.patient(changed + BALANCED, 20_000))
    assert tables.segments["chrom"].tolist()[:3] == ["1", "1", "2"]
    assert tables.segments["end"][0] == pytest.approx(40 * MB, abs=MB)
    expected = np.array([[1 / 1.3, 1 / 1.5], [1 / 1.3, 0.5 / 1.5]])
    assert tables.alleles.baf[:2] == pytest.approx(expected, abs=0.012)
    _, points = load_evidence(place, AB, tables.segments)
    assert np.nanmean(points.baf[points.segment == 1], axis=0) == pytest.approx(
        expected[1], abs=0.015
    )
    assert len(points.position) <= 5000 + len(tables.segments)


def test_one_samples_phase_shows_a_faint_loss_in_another(analysed):
    changed = [("1", 0, 100 * MB, [(1, 0.2), (1, 0.95)])]
    evidence = analysed(germline.patient(changed + BALANCED, 30_000)).alleles
    sd = np.sqrt(evidence.baf_variance[0, 1])
    assert evidence.baf[0, 1] == pytest.approx(1 / 1.95, abs=3 * sd)
    assert evidence.baf[0, 1] - 0.5 > 4 * sd


def test_gc_waves_are_corrected(with_alleles, tmp_path, place):
    gained = [("1", 0, 100 * MB, [(2, 1), (1, 1)])]
    made = germline.patient(gained + BALANCED, 20_000, gc_effect=3.0, homozygous=1)
    depth, sites = made.ref + made.alt, made.sites
    table = pd.DataFrame({"chrom": sites["chrom"], "start": sites["pos"], "end": sites["pos"]})
    table = table.assign(gc=sites["gc"], **{"a:reads": depth[:, 0], "n:normal_reads": depth[:, 2]})
    for columns, is_flat in ((table, True), (table.assign(gc=np.nan), False)):
        columns.to_csv(tmp_path / "bins.tsv", sep="\t", index=False, na_rep="NA")
        with_alleles(tmp_path / "bins.tsv", command="segment")
        tables = load_tables(place)
        evidence, points = load_evidence(place, ("a",), tables.segments)
        diploid = ~tables.segments["chrom"].isin(["1", "2"]).to_numpy()[points.segment]
        assert (np.nanstd(points.log_ratio[diploid]) < 0.12) == is_flat
        if is_flat:
            step = evidence.log_ratio[0, 0] - np.median(evidence.log_ratio[2:])
            assert step == pytest.approx(np.log(1.5), abs=0.02)


def test_sums_of_the_smaller_counts_are_unbiased(with_alleles, tmp_path, place):
    changed = [("1", 0, 100 * MB, [(1, 0.75), (0.2, 1)])]
    made = germline.patient(changed + BALANCED, 60_000, depth=25, homozygous=0)
    depth, minor, tables = made.ref + made.alt, np.minimum(made.ref, made.alt), []
    for at, name in enumerate(AB):
        rows = made.sites.assign(
            START=made.sites["pos"] // MB * MB, n=depth[:, at], normal=depth[:, 2]
        )
        sums = (
            rows.assign(ALPHA=minor[:, at], snps=1)
            .groupby(["chrom", "START"], as_index=False)
            .sum()
        )
        tables.append(
            sums.assign(END=sums["START"] + MB, SAMPLE=name, RD=sums["n"] / sums["normal"])
            .assign(BETA=sums["n"] - sums["ALPHA"], BAF=sums["ALPHA"] / sums["n"])
            .rename(columns={"chrom": "#CHR", "snps": "#SNPS"})
        )
    pd.concat(tables).to_csv(tmp_path / "bins.bb", sep="\t", index=False)
    with_alleles(tmp_path / "bins.bb", samples=AB, command="segment")
    evidence = load_tables(place).alleles
    assert evidence.baf[0] == pytest.approx([1 / 1.75, 1 / 1.2], abs=0.007)
    assert (evidence.baf[2:] == 0.5).all()
    assert not evidence.is_phased


def test_without_a_normal_a_genomes_depth_is_used_and_an_exomes_is_not(
    with_alleles, tmp_path, place
):
    changed = [("1", 0, 100 * MB, [(1, 0.4), (1, 1)])]
    for capture in (0.0, 0.7):
        made = germline.patient(changed + BALANCED, 15_000, capture=capture)
        alone = made._replace(ref=made.ref[:, :1], alt=made.alt[:, :1])
        said = with_alleles(germline.write_pileup(tmp_path / "t.csv", alone), command="segment")
        evidence = load_tables(place).alleles
        assert "told from the tumours' own reads" in said
        assert evidence.baf[0, 0] == pytest.approx(1 / 1.4, abs=0.012)
        assert (
            ("depth of a is not used" in said)
            == np.isnan(evidence.log_ratio).all()
            == (capture > 0)
        )
        if not capture:
            step = evidence.log_ratio[0, 0] - np.median(evidence.log_ratio[2:])
            assert step == pytest.approx(np.log(0.7), abs=0.02)


def test_without_a_normal_a_strong_loss_is_not_understated(with_alleles, tmp_path, place):
    made = germline.patient([("1", 0, 10**9, [(1, 0.15), (1, 1)]), *BALANCED], 10_000, depth=40)
    alone = made._replace(ref=made.ref[:, :1], alt=made.alt[:, :1])
    with_alleles(germline.write_pileup(tmp_path / "t.csv", alone), command="segment")
    assert load_tables(place).alleles.baf[0, 0] == pytest.approx(1 / 1.15, abs=0.006)


def test_evidence_follows_the_users_own_or_edited_segments(analysed, sifa, tmp_path, place):
    made = germline.patient([("1", 0, 100 * MB, [(1, 0.3), (1, 1)]), *BALANCED], 10_000)
    own = tmp_path / "own.tsv"
    own.write_text(f"chrom\tstart\tend\n1\t1\t{MB * 50}\n3\t1\t{MB * 9}\n2\t1\t{MB}\n")
    tables = analysed(made, "--from", own)
    assert tables.segments["n_loci"].tolist() == [5, 5, 0]
    assert tables.alleles.baf[[0, 2], 0] == pytest.approx([1 / 1.3, 0.5], abs=0.02)
    place.segments.write_text(place.segments.read_text() + f"1\t{MB * 60}\t{MB * 99}\t0\n")
    assert load_tables(place).alleles.baf[3, 0] == pytest.approx(1 / 1.3, abs=0.02)
    sifa("segment", "-w", place.root, "-c", "paper")
    assert load_tables(place).alleles is None


def test_new_alleles_make_the_segments_stale(analysed, with_alleles, sifa, tmp_path, place):
    analysed(germline.patient(SECOND, 2_000))
    other = germline.write_pileup(tmp_path / "other.csv", germline.patient(SECOND, 2_000, seed=2))
    with_alleles(f"a,b={other}", samples=AB)
    assert "Repeat `sifa segment" in sifa("run", "-w", place.root, "-k", 2, status=1).stderr
    assert "Removed" in with_alleles(samples=AB, command="segment")
    assert load_tables(place).alleles is None


def test_the_baseline_is_the_lowest_cluster_and_not_the_largest():
    rng = np.random.default_rng(1)
    squares = np.repeat([0.001, 0.004, 0.009], [15, 60, 40]) + rng.normal(0, 0.0003, 115)
    assert find_baseline(squares, np.full(115, 0.0003)).mean == pytest.approx(0.001, abs=0.0003)


@given(st.integers(2, 60), st.floats(0, 1))
def test_the_squared_imbalance_is_unbiased_at_any_depth(depth, share):
    from scipy.stats import binom

    reads = np.arange(depth + 1)
    squares = snps.unbiased_squares(reads / depth - 0.5, np.full(depth + 1, depth))
    assert binom.pmf(reads, depth, round(share, 6)) @ squares == pytest.approx(
        (share - 0.5) ** 2, abs=1e-5
    )


@given(st.integers(8, 400), st.floats(0.1, 0.48))
def test_folding_is_inverted(depth, imbalance):
    rng = np.random.default_rng(depth)
    reads = rng.poisson(depth * (0.5 + np.array([imbalance, -imbalance])), (40_000, 2))
    value = 0.5 - reads.min(axis=1).sum() / reads.sum()
    found = folded.squares_from(np.array([value]), np.array([float(depth)]), 0.0)
    assert np.sqrt(found[0]) == pytest.approx(imbalance, abs=0.006)


@given(st.sets(st.integers(1, 60), min_size=1), st.sets(st.integers(10, 50), min_size=2))
def test_stretched_ranges_hold_every_locus(positions, cuts):
    loci = pd.DataFrame({"chrom": "1", "pos": sorted(positions)})
    edges = np.array(sorted(cuts))
    own = pd.DataFrame({"chrom": "1", "start": edges[:-1], "end": edges[1:] - 1})
    table = ranges.cover_keeping_empty(loci, ranges.stretched(own, loci))
    assert table["start"].tolist()[1:] == own["start"].tolist()[1:]
    assert (np.bincount(ranges.locate(loci, table), minlength=len(own)) == table["n_loci"]).all()
