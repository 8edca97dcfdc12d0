"""The matched normal: finding it, believing it, and leaving out what it carries."""

import numpy as np
import pytest

from sifa_cli.readers import problems
from sifa_cli.readers.vcf import accepted
from tests.readers.inputs import HEADER, imported, refusal, save, vcf_text

FIELDS = [
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="x">',
    '##FORMAT=<ID=AD,Number=R,Type=Integer,Description="x">',
    '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="x">',
    '##INFO=<ID=SOMATIC,Number=0,Type=Flag,Description="x">',
]
VARDICT = [
    '##INFO=<ID=STATUS,Number=1,Type=String,Description="x">',
    '##FORMAT=<ID=VD,Number=1,Type=Integer,Description="x">',
]
CARRIED = "loci that the matched normal carries too"


@pytest.fixture
def vcf(tmp_path):
    def write(records, samples=("NORMAL", "T"), header=()):
        lines = [f"1 {pos} C T PASS {record}" for pos, record in enumerate(records, 1)]
        return save(tmp_path / "in.vcf", vcf_text(samples, lines, [*FIELDS, *header]))

    return write


def drawn(rng, depth, vafs):
    depths = rng.poisson(depth, len(vafs))
    alts = rng.binomial(depths, np.asarray(vafs) + 0.001)
    return [f"{total - alt},{alt}" for total, alt in zip(depths, alts, strict=True)]


def joint_calls(n_somatic, n_germline, tumour_in_normal=0.0, genotypes=False):
    """The somatic calls come first. The normal is read at 25x, so some SNPs look faint in it."""
    rng = np.random.default_rng(1)
    somatic = rng.choice([0.1, 0.4], n_somatic)
    germline = rng.choice([0.5, 0.5, 0.99], n_germline)
    normal = drawn(rng, 25, [*somatic * tumour_in_normal, *germline])
    tumour = drawn(rng, 80, [*somatic, *germline])
    if not genotypes:
        return [f". AD {one} {two}" for one, two in zip(normal, tumour, strict=True)]
    called = ["0/0"] * n_somatic + ["0/1"] * n_germline
    return [
        f". GT:AD {genotype}:{one} 0/1:{two}"
        for genotype, one, two in zip(called, normal, tumour, strict=True)
    ]


@pytest.mark.parametrize("genotypes", [True, False])
def test_germline_calls_go_before_the_limit_on_loci(vcf, monkeypatch, genotypes):
    monkeypatch.setattr(problems, "MAX_LOCI", 600)
    monkeypatch.setattr(accepted, "MAX_LOCI", 600)
    path = vcf(joint_calls(200, 4000, genotypes=genotypes))
    result = imported(path)
    assert result.counts.loci["pos"].tolist() == list(range(1, 201))
    assert result.found["left_out"] == {CARRIED: 4000}
    assert "over the limit" in refusal(path, somatic_only=False)


@pytest.mark.parametrize("share", [0.0, 0.05, 0.3])
def test_tumour_in_the_normal_loses_no_mutation(vcf, share):
    result = imported(vcf(joint_calls(500, 0, share)))
    assert len(result.counts.loci) >= 495
    assert ("tumour-in-normal" in result.codes) == (share == 0.3)


def test_a_deep_normal_shows_what_is_neither_somatic_nor_germline(vcf):
    result = imported(vcf([". AD 1998,2 1400,600"] * 20 + [". AD 1880,120 1860,140"]))
    assert result.counts.loci["pos"].tolist() == list(range(1, 21))


def test_a_mafs_normal_is_tested_too(tmp_path):
    header = "Chromosome Start_Position Reference_Allele Tumor_Seq_Allele2 Tumor_Sample_Barcode"
    rows = [[*header.split(), "t_ref_count", "t_alt_count", "n_ref_count", "n_alt_count"]]
    rows += [[1, 10, "A", "T", "a", 20, 20, 30, 1], [1, 20, "A", "T", "a", 20, 20, 17, 13]]
    path = save(tmp_path / "in.maf", rows)
    assert imported(path).found["left_out"] == {CARRIED: 1}
    assert len(imported(path, somatic_only=False).counts.loci) == 2


@pytest.mark.parametrize(
    ("infos", "kept"),
    [
        ([".", "SOMATIC", "."], [2]),
        ([".", ".", "."], [1, 2, 3]),  # declared, but never used
        (["TLOD=9", "SOMATIC", "."], [1, 2]),  # merged with Mutect2's calls
        (["GermlineStatus=Germline_DB", "GermlineStatus=Germline_Proxi", "."], [3]),
        (["GermlineStatus=Somatic", "NT=het", "NT=ref"], [1, 3]),
    ],
)
def test_the_callers_own_marks(vcf, infos, kept):
    path = vcf([f"{info} AD 20,18" for info in infos], samples=["T"])
    assert imported(path).counts.loci["pos"].tolist() == kept
    assert len(imported(path, somatic_only=False).counts.loci) == 3


def test_a_somatic_mark_outweighs_the_normals_genotype(vcf):
    records = [f"{info} GT:AD 0/1:40,1 0/1:20,18" for info in ("STATUS=LikelySomatic", ".")]
    assert imported(vcf(records)).counts.loci["pos"].tolist() == [1]


def test_vardict_names_its_tumour_whatever_the_order(vcf):
    for samples, reads in ((["a", "b"], "30,0 20,9"), (["b", "a"], "20,9 30,0")):
        path = vcf([f"STATUS=StrongSomatic;SAMPLE=b AD {reads}"], samples, VARDICT)
        assert imported(path).counts.samples == ("b",)


@pytest.mark.parametrize(
    ("samples", "header", "settings"),
    [
        (["b", "a"], VARDICT, {}),
        (["b", "a"], ["##normal_sample=a"], {}),
        (["b", "NORMAL"], [], {}),
        (["b", "a"], [], {"normal": "a"}),
    ],
)
def test_roles_that_the_counts_contradict_are_refused(vcf, samples, header, settings):
    path = vcf([". GT:AD 0/0:30,0 0/1:20,10"] * 5, samples, header)
    assert "against 0.0% in the tumour b. If they are swapped, pass --normal b" in refusal(
        path, **settings
    )
    assert imported(path, normal="b").counts.samples == (samples[1],)


def test_a_table_with_swapped_roles_is_refused(tmp_path):
    rows = [HEADER, ["m", 1, 5, "normal", 20, 10], ["m", 1, 5, "liver", 30, 0]]
    assert "pass --normal liver" in refusal(save(tmp_path / "in.tsv", rows))


def test_a_remission_may_be_cleaner_than_the_normal(vcf):
    path = vcf([". AD 95,5 50,50 100,0"] * 30, ["NORMAL", "diagnosis", "remission"])
    result = imported(path)
    assert (len(result.counts.loci), result.counts.samples) == (30, ("diagnosis", "remission"))


@pytest.mark.parametrize(
    "line",
    [
        '##DRAGENCommandLine=<ID=dragen,CommandLineOptions="--RGSM-tumor L2 --RGSM L1">',
        '##DRAGENCommandLine=<ID=dragen,CommandLineOptions="--RGSM=L1 --RGSM-tumor=L2">',
        '##octopus=<ID=x,command="octopus --normal-sample L1 -o calls.vcf">',
    ],
)
def test_a_command_line_in_the_header_names_the_normal(vcf, line):
    assert imported(vcf([". AD 20,9 30,0"], ["L2", "L1"], [line])).found["normal"] == "L1"


def test_octopus_leaves_out_the_count_of_an_allele_that_a_sample_lacks(vcf):
    records = ["SOMATIC DP:AD 65:62,. 30:20,10 40:40,.", "SOMATIC DP:AD 50:50,. 30:20,10 44:40,."]
    counts = imported(vcf(records, ["NORMAL", "a", "b"]), samples="a,b").counts
    assert counts.normal_depth.tolist() == [62, 50]
    # Where other reads are unaccounted for, they may be mutant.
    assert counts.depth[:, 1].tolist() == [40, 0]


def test_a_normal_without_depth_is_pointed_out(vcf):
    assert imported(vcf([". AD . 20,10"])).codes == ["normal-without-depth"]
    assert imported(vcf([". AD 30,0 20,10"])).codes == []


def test_a_genotype_may_start_with_its_phase(vcf):
    path = vcf([". GT:AD /0/0:30,0 |0|1:20,10", ". GT:AD |0|1:30,1 |0|1:20,10"])
    save(path, path.read_text().replace("VCFv4.2", "VCFv4.4"))
    assert imported(path).reads == {("1", 1): ((20, 10),)}


def series(folder, seed, depth, **purities):
    """A trunk and a subclone. Each locus has an error rate of its own, around 1 in 10,000."""
    rng = np.random.default_rng(seed)
    ccf = np.repeat([1, 0.2], [12, 18])
    error = rng.gamma(4, 1e-4 / 4, len(ccf))
    rows = [HEADER]
    for name, purity in purities.items():
        alts = rng.binomial(depth, purity * ccf / 2 + error)
        rows += [[f"m{n}", 1, n + 1, name, depth - alt, alt] for n, alt in enumerate(alts)]
    return save(folder / "in.tsv", rows)


@pytest.mark.parametrize("seed", range(5))
def test_a_tenth_of_a_percent_of_tumour_is_no_normal(tmp_path, seed):
    result = imported(series(tmp_path, seed, 30_000, first=0.8, later=0.001))
    assert (result.counts.samples, result.codes) == (("first", "later"), [])
    assert "--normal" not in result.notes
    result = imported(series(tmp_path, seed, 30_000, first=0.8, blood=0.001))
    assert (result.found["normal"], result.codes) == (None, ["possible-normal"])
    result = imported(series(tmp_path, seed, 30_000, first=0.8, P1R=0.001, buffy=0))
    assert (result.found["normal"], result.codes) == ("buffy", [])


@pytest.mark.parametrize("seed", range(5))
def test_a_normal_is_found_beside_faint_tumours(tmp_path, seed):
    result = imported(series(tmp_path, seed, 30_000, week0=0.002, buffy=0))
    assert result.found["normal"] == "buffy"
    result = imported(series(tmp_path, seed, 30_000, a=0.002, b=0))
    assert ("almost no mutant reads in b." in result.notes, result.codes) == (True, [])
    assert imported(series(tmp_path, seed, 80, a=0.5, b=0)).codes == ["possible-normal"]


def test_a_plasma_sample_may_hold_no_tumour(tmp_path):
    result = imported(series(tmp_path, 1, 5000, biopsy=0.5, blood_plasma=0, cfDNA2=0))
    assert (result.found["normal"], result.codes) == (None, [])
