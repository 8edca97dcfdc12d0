"""Calls that must not be believed as they stand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.errors import SifaError
from sifa_cli.readers.calls.purity import read_purity
from tests.readers.calls.test_callers import ICHOR, ICHOR_PARAMS, SUITE, VCF, write
from tests.readers.inputs import imported, refusal

PLAIN = "chrom start end major_cn minor_cn"
PLACEHOLDER = "1,1,1,900,2,1,5,2\n2,2,1,900,2,1,5,2"
FAILED = {
    "ascatNgs": {
        "liver.copynumber.caveman.csv": "1,1,1,900,2,1,5,2",
        "liver.samplestatistics.csv": "##\\ WARNING\\ ASCAT\\ failed\\ to\\ generate\\ a\\ "
        "solution\\ ##\nPloidy ?\nrho 0",
    },
    "ascatNgs alone": {"liver.copynumber.caveman.csv": PLACEHOLDER},
    "PURPLE": {
        "liver.purple.cnv.somatic.tsv": "chromosome start end copyNumber bafCount\n1 1 900 2.4 9",
        "liver.purple.purity.tsv": "purity ploidy status\n0.08 2 NO_TUMOR",
    },
    "PureCN": {
        "liver_loh.csv": "chr,start,end,C,M\n1,1,900,3,1",
        "liver.csv": "Sampleid,Purity,Ploidy,Failed\nliver,?,?,TRUE",
    },
    "ichorCNA": {"liver.seg.txt": ICHOR, "liver.params.txt": ICHOR_PARAMS.format("liver", "", 0)},
    "FACETS": {"liver.tsv": "purity chrom start end cf.em tcn.em lcn.em\nNA 1 1 900 0.2 3 NA"},
    "DRAGEN": {
        "d.vcf": VCF.format("##ModelSource=DEGENERATE_DIPLOID")
        + " FORMAT liver\n1 1 DRAGEN:GAIN N <DUP> 9 PASS END=900 CN 3"
    },
}


def counts_of(folder, samples=("lung", "liver")):
    rows = [f"{chrom} 250 {name} 30 10" for chrom in range(1, 9) for name in samples]
    return write(folder, "n.tsv", "\n".join(["chrom pos sample_id ref_counts alt_counts", *rows]))


def with_calls(folder, files, *more):
    paths = [write(folder, name, text) for name, text in files.items()]
    return imported(counts_of(folder), calls=[str(paths[0]), *more])


@pytest.mark.parametrize("caller", FAILED)
def test_a_failed_fit_is_never_used(tmp_path, caller):
    alone = with_calls(tmp_path, FAILED[caller])
    assert (alone.counts.calls, alone.codes) == (None, ["caller-failed"])
    assert "The calls of liver" in alone.notes
    lung = write(tmp_path, "lung.tsv", f"{PLAIN}\n1 1 900 2 1")
    calls = with_calls(tmp_path, FAILED[caller], str(lung)).counts.calls
    np.testing.assert_equal(calls.total[0], [3, np.nan])


@pytest.mark.parametrize(("ploidy", "purity"), [(4, np.nan), (2.2, 0.67)])
def test_sequenza_s_purity_must_be_of_its_segments(tmp_path, ploidy, purity):
    rows = "".join(f"\n{value} {ploidy} 2" for value in (0.64, 0.67, 0.7))
    files = {
        "liver_segments.txt": "chromosome start.pos end.pos CNt A B\n1 1 900 3 2 1",
        "liver_confints_CP.txt": "cellularity ploidy.estimate ploidy.mean.cn" + rows,
    }
    result = with_calls(tmp_path, files)
    np.testing.assert_equal(result.counts.calls.purity[1], purity)
    assert result.counts.calls.total[0, 1] == 3
    assert ("purity-of-another-solution" in result.codes) == (ploidy == 4)
    if ploidy == 4:
        with pytest.raises(SifaError, match="line 3: the purity cannot be used: its ploidy is 4"):
            read_purity(tmp_path / "liver_confints_CP.txt", ["liver"])


@pytest.mark.parametrize(("ploidy", "purity"), [(2, np.nan), (3.7, 0.5)])
def test_and_so_must_any_caller_s(tmp_path, ploidy, purity):
    rows = "".join(f"\n{chrom} 1 200000000 2 2" for chrom in range(1, 13))
    files = {
        "liver.segments.txt": "chr startpos endpos nMajor nMinor" + rows,
        "liver.purityploidy.txt": f"AberrantCellFraction Ploidy\n0.5 {ploidy}",
    }
    np.testing.assert_equal(with_calls(tmp_path, files).counts.calls.purity[1], purity)


def test_a_genome_in_which_facets_sees_no_change_is_no_failure(tmp_path):
    text = "purity chrom start end cf.em tcn.em lcn.em\nNA 1 1 900 1 2 1\nNA 23 1 900 1 1 0"
    assert with_calls(tmp_path, {"liver.tsv": text}).counts.calls.total[0, 1] == 2


def test_a_subclonal_segment_of_unknown_share_has_no_call(tmp_path):
    result = with_calls(tmp_path, {"liver.seg.txt": ICHOR + "\nliver 2 1 900 3 FALSE 3"})
    np.testing.assert_equal(result.counts.calls.total[:2, 1], [np.nan, 3])
    assert "subclonal-share-unknown" in result.codes


def test_an_unrelated_file_is_no_companion(tmp_path):
    result = with_calls(tmp_path, {"liver_hisens.cncf.txt": SUITE, "liver.txt": "my notes"})
    assert np.isnan(result.counts.calls.purity).all()


@pytest.mark.parametrize(
    "heading", ["ccf", "Cellular_Prevalence", "cancer.cell.frac", "Corrected_CN", "major_cn2", "cf"]
)
def test_columns_that_may_change_a_call_are_named(tmp_path, heading):
    result = with_calls(tmp_path, {"liver.tsv": f"{PLAIN} {heading}\n1 1 900 2 1 0.4"})
    assert "columns-not-used" in result.codes
    assert f"not read: {heading}." in result.notes


@pytest.mark.parametrize("heading", ["fraction", "minor_allele_fraction", "n_probes", "ploidy"])
def test_other_columns_are_not(tmp_path, heading):
    result = with_calls(tmp_path, {"liver.tsv": f"{PLAIN} {heading}\n1 1 900 2 1 0.4"})
    assert "columns-not-used" not in result.codes


@pytest.mark.parametrize(("heading", "codes"), [("cn_fraction", ["columns-not-used"]), ("ccf", [])])
def test_such_columns_among_the_counts(tmp_path, heading, codes):
    text = (
        f"mutation_id sample_id ref_counts alt_counts major_cn minor_cn {heading}\nm a 9 3 2 1 0.4"
    )
    assert imported(write(tmp_path, "n.tsv", text)).codes == codes


def test_copies_under_unknown_headings_are_not_called_log_ratios(tmp_path):
    path = write(tmp_path, "liver.tsv", "chr start end liver.copy.number\n1 1 900 3")
    said = refusal(counts_of(tmp_path), calls=[str(path)])
    assert "line 1: sifa does not know the columns liver.copy.number" in said


def test_a_huge_cell_of_genes(tmp_path):
    text = f"chromosome start end gene log2 cn\n1 0 900 {'TP53,' * 60_000} 0.4 3"
    assert with_calls(tmp_path, {"liver.call.cns": text}).counts.calls.total[0, 1] == 3


def in_table(folder, states, reads="30 10"):
    rows = [f"m{n} a {reads} {major} {minor} 0.6" for n, (major, minor) in enumerate(states)]
    header = "mutation_id sample_id ref_counts alt_counts major_cn minor_cn tumour_content"
    return imported(write(folder, "n.tsv", "\n".join([header, *rows])))


@given(st.lists(st.integers(0, 6), max_size=20), st.booleans())
def test_totals_typed_as_the_major(tmp_path_factory, totals, has_heterozygous):
    """One call with a minor allele shows that the zeros are real."""
    states = [(total, 0) for total in [2] * 8 + totals] + [(1, 1)] * has_heterozygous
    result = in_table(tmp_path_factory.mktemp("in"), states)
    expected = [minor if has_heterozygous or major <= 1 else np.nan for major, minor in states]
    np.testing.assert_equal(result.counts.calls.minor[:, 0], expected)
    assert result.counts.calls.total[:, 0].tolist() == list(map(sum, states))
    assert result.codes == ["minor-copies-unknown"] * (not has_heterozygous)


@pytest.mark.parametrize(
    ("states", "reads"),
    [([(2, 0)] * 3, "30 10"), ([(1, 0)] * 30, "30 10"), ([(2, 0)] * 30, "16 24")],
)
def test_loh_that_may_be_real_is_kept(tmp_path, states, reads):
    result = in_table(tmp_path, states, reads)
    assert (result.counts.calls.minor == 0).all() and not result.codes


@pytest.mark.parametrize(
    ("header", "more", "minor"),
    [(PLAIN, "", np.nan), (PLAIN, "\n21 1 900 1 1", 0), ("chr start end nMajor nMinor", "", 0)],
)
def test_totals_as_the_major_in_a_file_of_calls(tmp_path, header, more, minor):
    rows = "".join(f"\n{chrom} 1 900 2 0" for chrom in range(1, 9))
    calls = with_calls(tmp_path, {"liver.tsv": header + rows + more}).counts.calls
    np.testing.assert_equal([calls.total[:, 1], calls.minor[:, 1]], [[2] * 8, [minor] * 8])


def test_a_real_mixture_of_homozygous_variants(shared_data):
    result = imported(shared_data / "benchmarks" / "mixture" / "four_people" / "counts.tsv.gz")
    assert np.isfinite(result.counts.calls.minor).all()
    assert not {"minor-copies-unknown", "swapped-columns"} & set(result.codes)
