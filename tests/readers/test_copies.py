"""Copy number, purity and uncalled cells, as the counts' own files give them."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.readers.inputs import (
    PATIENT,
    Locus,
    Patient,
    imported,
    refusal,
    save,
    vcf_text,
    write_maf,
    write_phylowgs,
    write_vcf,
)

NAN = np.nan
START = ["mutation_id", "sample_id", "ref_counts", "alt_counts"]


def table(folder, headings, *values):
    """Two mutations, the later one first, in two samples."""
    cells = [("2:9000", "a"), ("2:9000", "b"), ("1:5000", "a"), ("1:5000", "b")]
    rows = [[*cell, 30, 10, *own.split()] for cell, own in zip(cells, values, strict=True)]
    return save(folder / "in.tsv", [START + headings.split(), *rows])


def test_pyclone_vi_columns_follow_their_loci_and_samples(tmp_path):
    headings = "major_cn minor_cn normal_cn tumour_content"
    path = table(tmp_path, headings, "2 1 2 0.6", "0 0 2 0.4", "1.4 1 1 0.6", "NA NA 1 NA")
    calls = imported(path, samples=("b", "a")).counts.calls
    assert_array_equal(calls.total, [[NAN, 2.4], [0, 3]])
    assert_array_equal(calls.minor, [[NAN, 1], [0, 1]])
    assert_array_equal(calls.normal_copies, [1, 2])
    assert_array_equal(calls.purity, [0.4, 0.6])
    assert np.isnan(calls.ploidy).all()
    assert np.isnan(calls.var_read_prob).all()


def test_coniphers_alleles_come_in_either_order(tmp_path):
    headings = "COPY_NUMBER_A COPY_NUMBER_B ACF PLOIDY"
    path = table(tmp_path, headings, "1 2 0.5 3.1", "2 0 1 2", "0 3 0.5 3.1", "1 1 1 2")
    calls = imported(path).counts.calls
    assert_array_equal(calls.total, [[3, 2], [3, 2]])
    assert_array_equal(calls.minor, [[0, 1], [1, 0]])
    assert_array_equal([calls.purity, calls.ploidy], [[0.5, 1], [3.1, 2]])


def test_a_total_needs_no_alleles(tmp_path):
    path = table(tmp_path, "total_cn major_cn minor_cn", "3 NA NA", "3 2 NA", "4 NA 0", "2 1 1")
    calls = imported(path).counts.calls
    assert_array_equal(calls.total, [[4, 2], [3, 3]])
    assert_array_equal(calls.minor, [[0, 1], [NAN, 1]])


def test_equal_alleles_may_have_been_rounded_apart(tmp_path):
    path = table(tmp_path, "major_cn minor_cn", "1.847987 1.847988", *["1 1"] * 3)
    assert imported(path).counts.calls.total.max() == pytest.approx(3.695975)


@pytest.mark.parametrize(
    ("headings", "good", "bad", "message"),
    [
        ("major_cn minor_cn", "1 1", "1 2", "minor_cn is greater than major_cn. Swap"),
        ("major_cn minor_cn", "1 1", "1 NA", "only one of major_cn and minor_cn"),
        ("major_cn minor_cn", "1 1", "-1 0", "major_cn '-1' is negative"),
        ("major_cn minor_cn", "1 1", "gain 0", "major_cn 'gain' is not a number"),
        ("major_cn minor_cn total_cn", "1 1 2", "2 1 2", "do not add up to total_cn"),
        ("minor_cn total_cn", "1 2", "2 3", "twice minor_cn"),
        ("tumour_content", "0.6", "0.5", "b has a purity of 0.5 here but 0.6 in line 3"),
        ("tumour_content", "0.6", "60", "is above 1. Give a fraction"),
        ("tumour_content", "NA", "0", "b has a purity of 0. Write NA"),
        ("ploidy", "2", "4", "b has a ploidy of 4 here but 2 in line 3"),
        ("normal_cn", "2", "1", "1:5000 has normal_cn 1 here but 2 in line 4"),
    ],
)
def test_impossible_calls_are_refused_unless_ignored(tmp_path, headings, good, bad, message):
    path = table(tmp_path, headings, good, good, good, bad)
    assert f"{path}, line 5: " in refusal(path)
    assert message in refusal(path)
    assert imported(path, ignore_calls=True).counts.calls is None


def test_one_allele_alone_is_not_used(tmp_path):
    result = imported(table(tmp_path, "major_cn", "1", "1", "2", "2"))
    assert result.counts.calls is None
    assert "has the column major_cn but no minor_cn" in result.notes


def test_a_repeated_row_must_repeat_its_copies(tmp_path):
    rows = [[*START, "total_cn"], ["m", "a", 9, 9, 2], ["m", "a", 9, 9, 3]]
    assert "another copy number or purity here than in line 2" in refusal(
        save(tmp_path / "in.tsv", rows)
    )


def test_pairtree_gives_var_read_prob_and_phylowgs_nothing(tmp_path):
    save(tmp_path / "in.params.json", json.dumps({"samples": ["a", "b"]}))
    rows = [
        ["id", "name", "var_reads", "total_reads", "var_read_prob"],
        ["s0", "X_9000", "5,6", "20,20", "1,0.9"],
        ["s1", "1_5000", "5,6", "20,20", "0.5,0.33"],
    ]
    calls = imported(save(tmp_path / "in.ssm", rows)).counts.calls
    assert_array_equal(calls.var_read_prob, [[0.5, 0.33], [1, 0.9]])
    rows[2][-1] = "0.5,0.5,0.5"
    assert "line 3: var_read_prob" in refusal(save(tmp_path / "in.ssm", rows))
    assert imported(*write_phylowgs(tmp_path, PATIENT)).counts.calls is None


@pytest.mark.parametrize("write", [write_vcf, write_maf])
def test_a_mutation_that_a_samples_own_calls_lack_is_uncalled(tmp_path, write):
    loci = [Locus("1", pos, "A", "T", ((30, 10),)) for pos in (100, 200, 300)]
    paths = write(tmp_path / "a", Patient(("a",), loci[:2]))
    paths += write(tmp_path / "b", Patient(("b",), loci[1:]))
    assert_array_equal(imported(*paths).counts.uncalled, [[0, 1], [0, 0], [1, 0]])
    assert imported(*paths, uncalled="unknown").counts.uncalled is None


def test_an_explicit_gap_is_unknown(tmp_path):
    vcf = vcf_text(["a", "b"], ["1 100 A T PASS . AD 30,10 .", "1 200 A T PASS . AD 9,9 9,9"])
    counts = imported(save(tmp_path / "in.vcf", vcf)).counts
    assert not counts.observed[0, 1]
    assert counts.uncalled is None
    rows = [START, ["m", "a", 9, 9], ["n", "b", 9, 9]]
    assert imported(save(tmp_path / "in.tsv", rows)).counts.uncalled is None


def test_a_table_can_mark_its_uncalled_cells(tmp_path):
    rows = [[*START, "uncalled"], ["m", "a", 9, 9, "false"], ["m", "b", "NA", "NA", "true"]]
    rows += [["n", "a", "NA", "NA", "false"], ["n", "b", 9, 9, "false"]]
    path = save(tmp_path / "in.tsv", rows)
    assert_array_equal(imported(path).counts.uncalled, [[0, 1], [0, 0]])
    assert imported(path, uncalled="unknown").counts.uncalled is None
    rows[1][-1] = "true"
    assert "line 2: uncalled is true, but there are reads" in refusal(save(path, rows))
