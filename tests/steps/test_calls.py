"""Calls and purity through the commands: whose they are, their faults, and their segments."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.config.loading import load_config
from sifa_cli.errors import SifaError
from sifa_cli.prepare.ranges import common_pieces
from sifa_cli.readers.calls.purity import read_purity
from sifa_cli.steps.import_counts import import_counts
from sifa_cli.workdir.counts import load_counts
from sifa_cli.workdir.paths import Workdir

HEADER = "sample_id chrom start end major_cn minor_cn"
CALLS = f"{HEADER}\nash 1 1 25 1 1\nash 1 26 99 2 1\nyew 1 1 45 1 0\nyew 1 46 55 1 0"
UNNAMED = "chrom start end major_cn minor_cn\n1 1 99 3 1"
IMPORT = ("import", "n.tsv", "-w", "w")
WORK = Workdir("w")


@pytest.fixture(autouse=True)
def save(tmp_path, monkeypatch):
    """Writes a file, with tabs for spaces, in a folder that has the counts n.tsv."""
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (tmp_path / name).write_text(text.replace(" ", "\t") + "\n")
        return name

    write("n.tsv", counts_text([(1, pos) for pos in range(10, 70, 10)]))
    return write


def counts_text(loci, more="", values=lambda pos, name: ""):
    rows = [f"{c} {pos} {s} 30 10{values(pos, s)}" for c, pos in loci for s in ("ash", "yew")]
    return "\n".join([f"chrom pos sample_id ref_counts alt_counts{more}", *rows])


def segments():
    return pd.read_csv(WORK.segments, sep="\t").iloc[:, 1:].to_numpy().tolist()


def codes(step):
    return [one["code"] for one in json.loads(WORK.record(step).read_text())["found"]["warnings"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{CALLS}\nash 1 20 30 1 1", "c.tsv, line 6: the segments 1:1-25 and 1:20-30 of ash"),
        (f"{CALLS}\nash 1 1 25 2 1", "overlap (the first is in line 2)"),
        (f"{CALLS}\nash 2 1 9 1 2", "c.tsv, line 6: the minor copy number is above the major"),
        (f"{CALLS}\nash 2 1 9 1 NA", "c.tsv, line 6: the copies of only one allele"),
        (f"{CALLS}\nash 2 1 9 -1 0", "c.tsv, line 6: major_cn '-1' is negative"),
        (f"{CALLS}\nash 2 9 1 1 0", "c.tsv, line 6: the segment ends before"),
        (CALLS.replace("yew", "yw"), "c.tsv, line 4: the counts have no sample yw"),
        (f"{CALLS}\nASH 2 1 9 1 1", "c.tsv, line 6: the counts have no sample ASH"),
        (f"{HEADER}\noak 1 1 9 1 1", "c.tsv, line 2: the counts have no sample oak"),
        (UNNAMED, "Give it as --calls SAMPLE=c.tsv"),
        (f"{HEADER}\nash 2 1 99 1 1", "No locus lies in a call of c.tsv"),
        (f"{HEADER} fraction\nash 1 1 99 2 1 0.7\nash 1 1 99 1 0 0.7", "line 3: this segment's"),
        (f"{HEADER} purity\nash 1 1 9 2 1 0.7\nash 1 11 99 1 0 0.6", "line 3: the purity is 0.6"),
        ("ID chrom loc.start loc.end seg.mean\nash 1 1 99 0.2", "boundaries, not calls"),
        ("chromosome start end gene log2\n1 0 99 - 0.2", "Run `cnvkit.py call`"),
        ("##fileformat=VCFv4.2\n#CHROM POS ID REF ALT QUAL FILTER INFO", "no copy numbers"),
    ],
)
def test_bad_calls_are_named_and_change_nothing(sifa, save, text, message):
    sifa(*IMPORT)
    before = {path: path.read_bytes() for path in WORK.root.rglob("*") if path.is_file()}
    assert message in sifa(*IMPORT, "--calls", save("c.tsv", text), status=1).stderr
    assert {path: path.read_bytes() for path in WORK.root.rglob("*") if path.is_file()} == before


def test_another_build(sifa, save):
    save("n.tsv", counts_text([(1, 10), (17, 83_000_000)]))  # only GRCh38's 17 is that long
    calls = f"{HEADER}\nash 1 1 99 1 1\nash 9 1 {{}} 1 1"
    sifa(*IMPORT, "--calls", save("c.tsv", calls.format(138_000_000)))
    said = sifa(*IMPORT, "--calls", save("c.tsv", calls.format(141_000_000)), status=1).stderr
    assert "c.tsv, line 3: the calls are on another genome build" in said
    vcf = (
        "##fileformat=VCFv4.2\n##contig=<ID=chr17,length=81195210>\n"
        "#CHROM POS ID REF ALT QUAL FILTER INFO\nchr1 2 . N <CNV> . PASS END=99;TCN_EM=2"
    )
    assert "length of 81195210" in sifa(*IMPORT, "--calls", save("ash.vcf", vcf), status=1).stderr

    save(
        "n.tsv",
        "##fileformat=VCFv4.2\n##contig=<ID=1,length=248956422>\n"
        "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT ash\n1 10 . A T . PASS . AD 30,10",
    )
    said = sifa(*IMPORT, "--calls", "c.tsv", status=1).stderr
    assert "c.tsv, line 3" in said and "n.tsv is on GRCh38" in said
    save("ash.vcf", vcf.replace("chr17,length=81195210", "chr1,length=249250621"))
    assert "ash.vcf on GRCh37" in sifa(*IMPORT, "--calls", "ash.vcf", status=1).stderr


@pytest.mark.parametrize(
    ("name", "text", "options", "totals"),
    [
        ("a,b=c.tsv", UNNAMED, "--calls yew=a,b=c.tsv", [0, 4]),
        ("yew=c.tsv", CALLS, "--calls yew=c.tsv", [2, 1]),
        ("c.tsv", CALLS, "--calls yew=c.tsv", [0, 1]),
        ("c.tsv", f"{HEADER}\nT1 1 1 99 3 0", "--calls ash=c.tsv", [3, 0]),
        ("c.tsv", f"{CALLS}\noak 1 1 99 9 0", "--calls c.tsv", [2, 1]),
        ("c.tsv", CALLS, "--calls c.tsv --samples yew", [1]),
        ("c.tsv", UNNAMED, "--calls c.tsv --samples yew", [4]),
    ],
)
def test_whose_calls(sifa, save, name, text, options, totals):
    save(name, text)
    sifa(*IMPORT, *options.split())
    assert pd.Series(load_counts(WORK).calls.total[0]).fillna(0).tolist() == totals


def test_a_changed_companion_is_imported_anew(save):
    config = load_config(None, {"input.calls": save("ash_segments.txt", UNNAMED)})
    for purity in (0.4, 0.7):
        save("ash_purityploidy.txt", f"AberrantCellFraction Ploidy\n{purity} 2")
        assert import_counts("n.tsv", "w", config, reuse=True).calls.purity[0] == purity


def test_segments_are_the_union_of_the_breakpoints_and_need_no_numba(save):
    program = "import sys; from sifa_cli.cli.main import execute; execute(); print(*sys.modules)"
    command = ["segment", "n.tsv", "-w", "w", "--calls", save("c.tsv", CALLS)]
    done = subprocess.run([sys.executable, "-c", program, *command], capture_output=True, text=True)
    assert segments() == [[1, 25, 2], [26, 45, 2], [46, 55, 1], [56, 99, 1]]
    assert "pandas" in done.stdout.split() and "numba" not in done.stdout.split()
    assert "No copy-number call covers 1 of 6 loci" in done.stderr
    assert (codes("import"), codes("segment")) == (["loci-without-calls"], [])


def test_calls_inside_a_table(sifa, save):
    def values(pos, name):
        return f" {2 if pos > 20 and name == 'ash' else 1} 1 0.6"

    loci = [(1, 10), (1, 20), (1, 30), (1, 40), (2, 50)]
    save("n.tsv", counts_text(loci, " major_cn minor_cn tumour_content", values))
    said = sifa("segment", "n.tsv", "-w", "w").stderr
    assert "Copy number from the counts table: ash, yew." in said and "ash 0.6, yew 0.6" in said
    assert segments() == [[10, 20, 2], [30, 40, 2], [50, 50, 1]]
    for options in (["--gamma", 50], ["-c", "paper"]):
        assert "at gamma" in sifa("segment", "-w", "w", *options).stderr

    said = sifa("segment", "n.tsv", "-w", "w", "--calls", save("yew.tsv", UNNAMED)).stderr
    assert "from the counts table: ash." in said and "from yew.tsv: yew." in said
    assert load_counts(WORK).calls.total[:4].tolist() == [[2, 4], [2, 4], [3, 4], [3, 4]]
    assert segments() == [[10, 20, 2], [30, 40, 2], [50, 50, 1]]

    sifa(*IMPORT, "--ignore-calls")
    assert load_counts(WORK).calls is None
    assert "not both" in sifa(*IMPORT, "--ignore-calls", "--calls", "yew.tsv", status=2).stderr
    assert "give INPUT" in sifa("segment", "-w", "w", "--calls", "yew.tsv", status=2).stderr


GATK = "@HD VN:1.6\n" + "@SQ SN:1 LN:999\n" * 150 + "CONTIG START END LOG2_COPY_RATIO_POSTERIOR_50"


@pytest.mark.parametrize(
    ("text", "warnings"),
    [
        ("chrom start end\n1 0 20\n1 20 40\n1 40 99", []),
        (f"{GATK}\n1 1 20 0\n1 21 40 0\n1 41 99 0", []),
        (
            "ID chrom loc.start loc.end seg.mean\nash 1 1 20 0\nash 1 21 99 0\n"
            "yew 1 1 40 0\nyew 1 41 99 0\noak 1 1 55 0",
            [],
        ),
        (
            "chromosome start end gene log2 cn\n1 0 20 - 0 2\n1 20 40 - 0 x\n1 40 99 - 0 2",
            ["segment-copies-unused"],
        ),
    ],
)
def test_segments_from_a_caller_s_file(sifa, save, text, warnings):
    sifa("segment", "n.tsv", "-w", "w", "--from", save("s.txt", text))
    assert segments() == [[1, 20, 2], [21, 40, 2], [41, 99, 2]]
    assert codes("segment") == warnings


@given(
    st.lists(st.tuples(st.sampled_from("12"), st.integers(1, 12), st.integers(0, 6)), min_size=1)
)
def test_common_pieces_cover_each_range_and_cross_no_end(drawn):
    ranges = [(chrom, start, start + size) for chrom, start, size in drawn]
    pieces = common_pieces(pd.DataFrame(ranges, columns=["chrom", "start", "end"])).to_numpy()

    def bases(chrom, start, end):
        return {(chrom, pos) for pos in range(start, end + 1)}

    def holders(chrom, pos):
        return [(chrom, pos) in bases(*one) for one in ranges]

    covered = [base for piece in pieces for base in bases(*piece)]
    assert sorted(covered) == sorted(set().union(*(bases(*one) for one in ranges)))
    for chrom, start, end in pieces:
        assert holders(chrom, start - 1) != holders(chrom, start) == holders(chrom, end)


def test_uncalled_cells_are_told_from_missing_ones(sifa, save):
    header = "Hugo_Symbol Chromosome Start_Position Reference_Allele Tumor_Seq_Allele2"
    rows = [f"G 1 {pos} A T {name} 30 10" for pos, name in [(1, "ash"), (1, "yew"), (9, "ash")]]
    save("n.tsv", "\n".join([f"{header} Tumor_Sample_Barcode t_ref_count t_alt_count", *rows]))
    assert "below that sample's calling limit" in sifa(*IMPORT).stderr
    assert codes("import") == ["uncalled-cells"]
    sifa(*IMPORT, "--uncalled", "unknown")
    assert codes("import") == ["missing-cells"]


@pytest.mark.parametrize(
    ("options", "purity", "file"),
    [
        ("a,b=0.5,c=0.6", {"a,b": 0.5, "c": 0.6}, None),
        ("p,q.tsv ash=0.9", {"ash": 0.9}, "p,q.tsv"),
        ("x=p,q.tsv", {"x": 0.3}, None),
        ("p,q.tsv yew.purple.purity.tsv", {"ash": 0.3, "yew": 0.8}, None),
    ],
)
def test_the_forms_of_purity(sifa, save, monkeypatch, options, purity, file):
    save("p,q.tsv", "sample_id purity\nash 0.3")
    save("yew.purple.purity.tsv", "purity ploidy\n0.8 2")
    seen = []
    monkeypatch.setattr("sifa_cli.steps.run.run", lambda _, config: seen.append(config.model))
    sifa("run", "-w", "w", *(f"--purity={option}" for option in options.split()))
    assert (seen[0].purity, seen[0].purity_file) == (purity, file)


def test_a_cohort_s_table_of_purity(save, tmp_path):
    path = tmp_path / save("p.tsv", "sample_id purity\noak 0.1\nash 62%\nyew NA")
    assert read_purity(path, ["ash", "yew"]) == {"ash": 0.62}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sample_id purity\nash 62", "line 2: purity '62' is above 1"),
        ("sample_id purity\nash 0.6\nash 0.7", "line 3: the purity is 0.7 here but 0.6"),
        ("sample_id purity\nash 0.6\nyw 0.7", "line 3: the counts have no sample yw"),
        ("purity ploidy\n0.6 2", "does not name its sample"),
        ("sample_id purity status\nash 0.08 NO_TUMOR", "could not estimate"),
        ("ash 0.6", "header sample_id and purity"),
        (CALLS, "gives no purity"),
    ],
)
def test_bad_purity(save, tmp_path, text, message):
    with pytest.raises(SifaError, match=message):
        read_purity(tmp_path / save("p.tsv", text), ["ash", "yew"])
