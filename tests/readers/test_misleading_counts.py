"""Counts that do not mean what they seem to: callers' quirks, and slips in a table."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.inputs import HEADER, imported, refusal, save, vcf_text

CLAIRS = "DP:AD:NAD:AU:CU:GU:TU:NAU:NCU:NGU:NTU"
PAIR = ["NORMAL", "TUMOUR"]


@pytest.mark.parametrize(
    "record",
    [
        f"A C PASS . {CLAIRS} 62:0,15:0,1:45:15:2:0:59:1:0:0",
        f"A C PASS . {CLAIRS} 60:15:1:45:15:0:0:59:1:0:0",  # early versions have one value in AD
        f"AT A PASS . {CLAIRS} 60:0,15:0,1:60:0:0:0:60:0:0:0",
    ],
)
def test_clairs(tmp_path, record):
    result = imported(save(tmp_path / "a.vcf", vcf_text(["SAMPLE"], [f"1 9 {record}"])))
    assert (result.reads, result.codes) == ({("1", 9): ((45, 15),)}, [])
    assert (result.counts.normal_depth, result.counts.evidence.normal_alt) == (60, 1)


@pytest.mark.parametrize(
    "fields",
    [
        "PR:NR:PU:NU:FD:FC 15:15:0:0:29:0 25:25:6:6:40:10",
        "PR:NR:PU:NU 15:14:0:0 21:19:6:4",
        "PR:NR:PU:NU:FD:FC 15:14:0:0:29:0 21:19:6:4:8:10",
    ],
)
def test_pindel(tmp_path, fields):
    result = imported(save(tmp_path / "a.vcf", vcf_text(PAIR, [f"1 9 CA C PASS . {fields}"])))
    assert (result.reads, result.counts.normal_depth) == ({("1", 9): ((30, 10),)}, 29)


def test_pindel_and_caveman_make_one_sample(tmp_path):
    snv = vcf_text(PAIR, ["1 5 A C PASS . FAZ:RAZ:FCZ:RCZ 9:9:0:0 9:9:3:3"])
    indel = vcf_text(PAIR, ["1 9 CA C PASS . FD:FC 29:0 40:10"])
    paths = [
        save(tmp_path / f"{name}.{ending}.vcf", text)
        for name in ("ash", "yew")
        for ending, text in (("flagged.muts", snv), ("pindel", indel))
    ]
    counts = imported(*paths).counts
    assert (counts.samples, counts.alt_reads.tolist()) == (("ash", "yew"), [[6, 6], [10, 10]])


@pytest.mark.parametrize(("n_short", "codes"), [(1, []), (4, ["allele-depths-low"])])
def test_ad_that_sums_far_below_dp(tmp_path, n_short, codes):
    records = [f"1 {n + 1} A C PASS . AD:DP {40 * (n >= n_short)},15:60" for n in range(10)]
    result = imported(save(tmp_path / "a.vcf", vcf_text(["a"], records)))
    assert result.codes == codes
    assert ("40% of the calls of a, such as 15 against 60 in line 3" in result.notes) == bool(codes)


def table(folder, cells):
    """From (locus, sample, reference reads, mutant reads)."""
    return save(folder / "in.tsv", [HEADER, *([f"m{n}", 1, n + 1, *rest] for n, *rest in cells)])


@given(st.integers(0, 10**6), st.floats(0.1, 0.75), st.booleans())
def test_swapped_columns(tmp_path_factory, seed, purity, is_swapped):
    random = np.random.default_rng(seed)
    alt = random.binomial(100, purity / 2 * random.choice([1, 1, 0.4, 0], 60))
    pairs = np.column_stack([100 - alt, alt])[:, :: -1 if is_swapped else 1]
    cells = [(n, "a", *pair) for n, pair in enumerate(pairs)]
    result = imported(table(tmp_path_factory.mktemp("in"), cells))
    assert result.codes == ["swapped-columns"] * is_swapped


def test_a_pure_tumour_with_much_loh_is_not_swapped(tmp_path):
    alt = np.random.default_rng(1).binomial(100, np.repeat([0.99, 0.5, 0.15], [30, 30, 10]))
    assert not imported(table(tmp_path, [(n, "a", 100 - x, x) for n, x in enumerate(alt)])).codes


def test_swapped_columns_with_a_normal(tmp_path):
    cells = [(n, *rest) for n in range(5) for rest in (("normal", 0, 50), ("a", 15, 35))]
    assert "reference and mutant reads seem to be swapped" in refusal(table(tmp_path, cells))


def test_swapped_alleles(tmp_path):
    fasta = save(tmp_path / "genome.fa", ">1\n" + "A" * 20 + "\n")
    rows = [[*HEADER, "ref", "alt"], *([f"m{n}", 1, n, "a", 9, 3, "C", "A"] for n in range(1, 7))]
    said = refusal(save(tmp_path / "in.tsv", rows), reference=str(fasta))
    assert "reference and mutant alleles seem to be swapped" in said


@pytest.mark.parametrize(("usual", "slip"), [("primary", "PRIMARY"), ("liver_1", "Liver-1")])
def test_one_sample_spelt_in_two_ways(tmp_path, usual, slip):
    path = table(tmp_path, [(n, slip if n == 2 else usual, 30, 10) for n in range(5)])
    for chosen in (None, [usual]):
        said = refusal(path, samples=chosen)
        assert f"line 4: the sample names {slip!r} and {usual!r} differ only in case" in said
    assert imported(path, samples=[usual, slip]).counts.samples == (usual, slip)


@pytest.mark.parametrize(
    ("names", "codes"),
    [(("T1", "t1"), ["similar-sample-names"]), (("P1_1", "P11"), []), (("CD34+", "CD34-"), [])],
)
def test_two_samples_with_like_names(tmp_path, names, codes):
    result = imported(table(tmp_path, [(n, name, 30, 10) for n in range(3) for name in names]))
    assert (result.counts.samples, result.codes) == (names, codes)
