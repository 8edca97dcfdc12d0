"""Files that hold more than one patient, or less than one."""

import pytest
from numpy.testing import assert_array_equal

from tests.readers.inputs import (
    Locus,
    Patient,
    imported,
    refusal,
    save,
    write_maf,
    write_vcf,
)

MAF = "Chromosome Start_Position Reference_Allele Tumor_Seq_Allele2 Tumor_Sample_Barcode"
HOTSPOT = 25_398_284


def cohort(folder, **positions):
    rows = [[1, pos, "A", "T", name, 20, 7] for name, own in positions.items() for pos in own]
    return save(folder / "in.maf", [[*MAF.split(), "t_ref_count", "t_alt_count"], *rows])


@pytest.mark.parametrize("shared", [[], [HOTSPOT]])
def test_a_cohort_shows_in_samples_that_share_no_mutations(tmp_path, shared):
    path = cohort(
        tmp_path,
        P1_a=[*range(1, 30), *shared],
        P1_b=range(20, 50),
        P2_a=[*range(100, 130), *shared],
    )
    message = refusal(path)
    assert "2 groups that share almost no mutations: (P1_a, P1_b), (P2_a)" in message
    assert "--patient" in message
    assert imported(path, patient="P1").counts.samples == ("P1_a", "P1_b")
    assert "unrelated-samples" in imported(path, samples="P1_a,P2_a").codes


@pytest.mark.parametrize(
    "positions",
    [
        {"a": [1, 2, 3], "b": [3, 4, 5, 6]},  # a panel
        {"a": range(1, 101), "b": range(96, 3000)},  # a hypermutated relapse
    ],
)
def test_a_short_trunk_makes_one_patient(tmp_path, positions):
    assert "unrelated-samples" not in imported(cohort(tmp_path, **positions)).codes


@pytest.mark.parametrize("write", [write_vcf, write_maf])
def test_files_that_share_nothing_are_pointed_out(tmp_path, write):
    paths = []
    for name, first in (("a", 1), ("b", 101)):
        loci = [Locus("1", pos, "A", "T", ((30, 10),)) for pos in range(first, first + 20)]
        paths += write(tmp_path / name, Patient((name,), loci))
    assert "unrelated-samples" in imported(*paths).codes


def test_what_cbioportal_writes(tmp_path):
    rows = [
        [*MAF.split(), "Validation_Status", "t_ref_count", "t_alt_count"],
        [1, 10, "A", "T", "a", "Valid", 20, 7],
        [1, 10, "A", "T", "b", "Unknown", -1, -1],
        [1, 20, "A", "T", "a", "Invalid", 20, 7],
        [1, 30, "A", "T", "b", "Untested", 20, 7],
    ]
    result = imported(save(tmp_path / "in.maf", rows))
    assert result.reads == {("1", 10): ((20, 7), (0, 0)), ("1", 30): ((0, 0), (20, 7))}
    assert_array_equal(result.counts.uncalled, [[0, 0], [1, 0]])
    assert result.found["left_out"] == {"calls that failed validation": 1}


@pytest.mark.parametrize(
    "header",
    ["chr start refCount varCount VAF", "chr pos ref_reads var_reads vaf", "V1 V2 V3 V4 V5", ""],
)
def test_sciclones_tables(tmp_path, header):
    top = [header.split()] * bool(header)
    paths = [
        save(tmp_path / "ash.vafs", [*top, [1, 500, 30, 10, 25.0], ["X", 70, 2, 1, 33.33]]),
        save(tmp_path / "yew.dat", [*top, [1, 500, 40, 0, 0], ["X", 70, 6, 2, 25]]),
    ]
    result = imported(*paths)
    assert (result.found["format"], result.counts.samples) == ("per-sample", ("ash", "yew"))
    assert result.reads == {("1", 500): ((30, 10), (40, 0)), ("X", 70): ((2, 1), (6, 2))}


def test_five_other_columns_are_not_sciclones(tmp_path):
    assert "no format" in refusal(save(tmp_path / "a.txt", [[1, 500, 900, 2, 1]]))
    assert "no format" in refusal(save(tmp_path / "a.txt", [[1, 500, 90_000, 2, 0]]))


def test_a_bad_row_is_named_in_a_table_without_a_header(tmp_path):
    rows = [[1, 500, 30, 10, 25], [1, 600, "many", 10, 25], [1, 700, 10, 10, 50]]
    assert "line 2: ref_counts 'many'" in refusal(save(tmp_path / "a.txt", rows))


def test_dpclusts_tables(tmp_path):
    header = "chr start end WT.count mut.count subclonal.CN nMaj1 nMin1 frac1 nMaj2 nMin2 frac2"
    rows = [
        header.split(),
        [1, 499, 500, 30, 10, 3, 2, 1, 1, "NA", "NA", "NA"],
        [2, 69, 70, 9, 9, 1.75, 1, 1, 0.75, 1, 0, 0.25],
    ]
    path = save(tmp_path / "ash_allDirichletProcessInfo.txt", rows)
    result = imported(path)
    assert result.counts.samples == ("ash",)
    assert result.reads == {("1", 500): ((30, 10),), ("2", 70): ((9, 9),)}
    assert_array_equal(result.counts.calls.total, [[3], [1.75]])
    assert_array_equal(result.counts.calls.minor, [[1], [0.75]])
    assert imported(path, ignore_calls=True).counts.calls is None
