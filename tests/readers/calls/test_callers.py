"""One profile, written as each caller would write it, must give the same copies at each locus."""

# ruff: noqa: E501

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from sifa_cli.config.loading import load_config
from sifa_cli.readers.calls.purity import read_purity
from sifa_cli.steps.import_counts import import_counts

NA = np.nan
# On chromosome 1, 2+0 at 101-200 and, in 40% of tumour cells, 2+1 at 201-300; 1+1 on X.
LOCI = [("1", 100), ("1", 101), ("1", 200), ("1", 201), ("1", 300), ("1", 301), ("X", 50)]
SUBCLONAL = [NA, 2, 2, 2.4, 2.4, NA, 2], [NA, 0, 0, 1, 1, NA, 1]
CLONAL = [NA, 2, 2, 3, 3, NA, 2], [NA, 0, 0, 1, 1, NA, 1]
VCF = "##fileformat=VCFv4.2\n{}\n#CHROM POS ID REF ALT QUAL FILTER INFO"
TITAN = "Sample Chromosome Start_Position.bp. End_Position.bp. TITAN_call Copy_Number"
PURPLE_PURITY = "purity normFactor ploidy status\n0.5000 1.05 2.2 NORMAL"
SUITE = """ID chrom loc.start loc.end cf tcn lcn cf.em tcn.em lcn.em
    liver_hisens 1 101 200 1 9 0 0.5 2 0\nliver_hisens 1 201 300 1 9 0 0.2 3 1\nliver_hisens 23 1 90 1 9 0 1 2 1"""
ICHOR = """ID chrom start end copy.number subclone.status Corrected_Copy_Number
    liver 1 101 200 5 FALSE 16\nliver 1 201 300 3 TRUE 3\nliver X 1 90 2 FALSE 2"""
ICHOR_PARAMS = "{}\nGender: {}\nTumor\\ Fraction: {}\nPloidy: 2.2\nSubclone\\ Fraction: 0.4\n\n"

# The files, the first being the calls; the copies; purity and ploidy.
CALLERS = {
    "plain": (
        {"c.tsv": """sample_id chrom start end major_cn minor_cn fraction
            liver 1 101 200 2 0 NA\nliver 1 201 300 2 1 0.4\nliver X 1 90 1 1 1"""},
        SUBCLONAL, (NA, NA),
    ),
    "plain, with both states": (
        {"c.tsv": """sample_id chrom start end major_cn minor_cn fraction purity
            liver 1 101 200 2 0 1 0.5\nliver 1 201 300 3 1 0.2 0.5\nliver 1 201 300 1 1 0.8 0.5
            liver X 1 90 1 1 1 0.5"""},
        SUBCLONAL, (0.5, NA),
    ),
    "Battenberg": (
        {"liver_subclones.txt": """chr startpos endpos ntot nMaj1_A nMin1_A frac1_A nMaj2_A nMin2_A frac2_A nMaj1_B
            chr1 101 200 9 0 2 1 NA NA NA 7\nchr1 201 300 9 1 1 0.6 2 1 0.4 7
            chrX 1 90 9 1 1 1 NA NA NA NA""",
         "liver_rho_and_psi.txt": """rho psi ploidy distance is.best
            ASCAT 0.7 2.9 2.8 NA NA\nFRAC_GENOME 0.5 2.2 2.1 0.9 TRUE\nREF_SEG 0.3 3 3 Inf FALSE"""},
        SUBCLONAL, (0.5, 2.2),
    ),
    "Battenberg 3": (
        {"liver_copynumber.txt": """chr startpos endpos nMaj1_A nMin1_A frac1_A
            1 101 200 2 -1 1\n1 201 300 2 1 1\nX 1 90 1 1 1""",
         "liver_purity_ploidy.txt": "purity ploidy psi\n0.5 2.2 2.3"},
        CLONAL, (0.5, 2.2),
    ),
    "ASCAT": (
        {"liver_vs_blood.cnvs.txt": """chr startpos endpos nMajor nMinor
            1 101 200 2 0\n1 201 300 2 1\nX 0 90 1 1""",
         "liver_vs_blood.purityploidy.txt": "AberrantCellFraction Ploidy\n0.5 2.2"},
        CLONAL, (0.5, 2.2),
    ),
    "ascatNgs": (
        {"liver.copynumber.caveman.csv": "1,1,101,200,2,1,2,0\n2,1,201,300,2,1,3,1\n3,23,1,90,2,1,2,1",
         "liver.samplestatistics.txt": "NormalContamination 0.47\nPloidy 2.2\nrho 0.5\npsi 2.3"},
        CLONAL, (0.5, 2.2),
    ),
    "FACETS": (
        {"liver.cncf.tsv": """purity ploidy chrom start end cf.em tcn.em lcn.em
            0.5 2.2 1 101 200 0.5 2 0\n0.5 2.2 1 201 300 0.2 3 1\n0.5 2.2 23 1 90 1 2 1"""},
        SUBCLONAL, (0.5, 2.2),
    ),
    "FACETS without purity or a minor": (
        {"liver.cncf.tsv": """chrom start end cf.em tcn.em lcn.em
            1 101 200 0.5 2 0\n1 200 300 0.2 3 NA\n23 1 90 1 2 1"""},
        (SUBCLONAL[0], [NA, 0, 0, NA, NA, NA, 1]), (NA, NA),
    ),
    "cnv_facets": (
        {"liver.vcf.gz": VCF.format("##purity=0.5\n##ploidy=2.2") + """
            chr1 102 1 N <CNV> . PASS END=200;CF_EM=0.5;TCN_EM=2;LCN_EM=0
            chr1 202 2 N <CNV> . PASS END=300;CF_EM=0.2;TCN_EM=3;LCN_EM=1
            chrX 2 3 N <CNV> . neutral END=90;CF_EM=1;TCN_EM=2;LCN_EM=1"""},
        SUBCLONAL, (0.5, 2.2),
    ),
    "Sequenza": (
        {"liver_segments.txt": """chromosome start.pos end.pos CNt A B
            chr1 101 200 2 2 0\nchr1 201 300 3 2 1\nchr1 301 400 NA NA NA\nchrX 1 90 2 1 1""",
         "liver_confints_CP.txt": """cellularity ploidy.estimate ploidy.mean.cn
            0.45 2.1 2.3\n0.5 2.2 2.3\n0.6 2.4 2.3"""},
        CLONAL, (0.5, 2.2),
    ),
    "PURPLE": (
        {"liver.purple.cnv.somatic.tsv": """chromosome start end copyNumber bafCount baf minorAlleleCopyNumber
            chr1 101 200 2.0 9 1.01 -0.02\nchr1 201 300 2.4 9 0.58 1.0\nchrX 1 90 2 9 0.5 1""",
         "liver.purple.purity.tsv": PURPLE_PURITY},
        SUBCLONAL, (0.5, 2.2),
    ),
    "old PURPLE": (
        {"liver.purple.cnv": """#chromosome start end copyNumber bafCount observedBAF actualBAF
            1 101 200 2.0 9 0.7 1.02\n1 201 300 2.4 9 0.5 0.58333333\nX 1 90 2 9 0.5 0.5""",
         "liver.purple.purity": "#" + PURPLE_PURITY},
        SUBCLONAL, (0.5, 2.2),
    ),
    "CNVkit": (
        {"liver.call.cns": """chromosome start end gene log2 cn cn1 cn2
            chr1 100 200 - 0 2 2 0\nchr1 200 300 A,B 0.4 3 2 1\nchrX 0 90 - 0 2 1 1"""},
        CLONAL, (NA, NA),
    ),
    "TITAN": (
        {"liver_cluster2.segs.txt": TITAN + """ MinorCN MajorCN Cellular_Prevalence
            liver 1 101 200 NLOH 2 2 0 1\nliver 1 201 300 GAIN 3 1 2 0.4\nliver X 1 90 HET 2 1 1 NA""",
         "liver_cluster2.params.txt":
            "Normal\\ contamination\\ estimate: 0.3\nAverage\\ tumour\\ ploidy\\ estimate: 2.2"},
        SUBCLONAL, (0.7, 2.2),
    ),
    "TITAN above its cap": (
        {"t.txt": TITAN + """ MinorCN MajorCN Corrected_Copy_Number
            liver 1 101 200 NLOH 2 0 2 2\nliver 1 201 300 ASCNA 8 1 7 20"""},
        ([NA, 2, 2, 20, 20, NA, NA], [NA, 0, 0, NA, NA, NA, NA]), (NA, NA),
    ),
    "early TITAN": (
        {"t.txt": TITAN + """ MinorCN MajorCN Clonal_Frequency
            liver 1 101 200 NLOH 2 0 2 1\nliver 1 201 300 GAIN 3 1 2 0.4\nliver X 1 90 HET 2 1 1 NA"""},
        SUBCLONAL, (NA, NA),
    ),
    "facets-suite": (
        {"liver_hisens.cncf.txt": SUITE, "liver_hisens.out": "#\\ TAG\\ =\\ liver_hisens\n#\\ Purity\\ =\\ 0.5\n#\\ Ploidy\\ =\\ 2.2"},
        SUBCLONAL, (0.5, 2.2),
    ),
    "facets-suite's summary": (
        {"liver_hisens.cncf.txt": SUITE,
         "liver.txt": "sample run_type purity ploidy\nliver hisens 0.45 2.3\nliver purity 0.5 2.2"},
        SUBCLONAL, (0.5, 2.2),
    ),
    "ichorCNA": (
        {"liver.seg.txt": ICHOR, "liver.params.txt": ICHOR_PARAMS.format("liver", "female", 0.5)},
        ([NA, 16, 16, 2.4, 2.4, NA, 2], [NA] * 7), (0.5, 2.2),
    ),
    "ichorCNA, for two samples of a man": (
        {"p.seg.txt": ICHOR,
         "p.params.txt": ICHOR_PARAMS.format("liver", "male", 0.5) + ICHOR_PARAMS.format("bone", "male", 0.1)},
        ([NA, 16, 16, 2.4, 2.4, NA, NA], [NA] * 7), (0.5, 2.2),
    ),
    "PhyloWGS": (
        {"liver.txt": """chromosome start end copy_number minor_cn major_cn cellular_prevalence
            1 101 200 2 0 2 0.5\n1 201 300 4 1 3 0.1\n1 201 300 2 1 1 0.4\nx 1 90 2 1 1 0.5"""},
        SUBCLONAL, (0.5, NA),
    ),
    "Control-FREEC": (
        {"liver.bam_CNVs.p.value.txt": """chr start end copy\\ number status genotype uncertainty
            1 100 200 2 neutral AA 2.1\n1 200 300 3 gain AAB 5\nX 0 90 2 neutral - -1""",
         "liver.bam_info.txt": "Output_Ploidy 2\nSample_Purity 0.5"},
        (CLONAL[0], [NA, 0, 0, 1, 1, NA, NA]), (0.5, NA),
    ),
    "Control-FREEC without a header or a purity": (
        {"liver_CNVs": "1 100 200 1 loss\n1 200 300 3 gain", "liver_info.txt": "Sample_Purity 1"},
        ([NA, 1, 1, 3, 3, NA, NA], [NA, 0, 0, NA, NA, NA, NA]), (NA, NA),
    ),
    "PureCN": (
        {"liver_loh.csv": """Sampleid,chr,start,end,arm,C,M,M.flagged
            liver,chr1,101,200,p,2,0,FALSE\nliver,chr1,201,300,q,3,1,FALSE\nliver,chrX,1,90,p,2,0,TRUE""",
         "liver.csv": "Sampleid,Purity,Ploidy,Flagged,Failed\nliver,0.5,2.2,TRUE,FALSE"},
        (CLONAL[0], [NA, 0, 0, 1, 1, NA, NA]), (0.5, 2.2),
    ),
    "ABSOLUTE": (
        {"liver.segtab.txt": """sample Chromosome Start.bp End.bp modal_total_cn modal.a1 modal.a2 expected.a1 expected.a2 subclonal.a1 subclonal.a2
            liver 1 101 200 2 0 2 0.02 1.97 0 0\nliver 1 201 300 2 1 1 1.01 1.4 0 1\nliver 23 1 90 2 1 1 1 1 0 0"""},
        SUBCLONAL, (NA, NA),
    ),
    "ABSOLUTE of total copies": (
        {"liver.segtab.txt": """Chromosome Start.bp End.bp modal_cn expected_cn subclonal
            1 101 200 2 2.08 0\n1 201 300 2 2.4 1\nX 1 90 2 2 0"""},
        (SUBCLONAL[0], [NA] * 7), (NA, NA),
    ),
    "HATCHet": (
        {"best.seg.ucn": """#CHR START END SAMPLE cn_normal u_normal cn_clone1 u_clone1 cn_clone2 u_clone2
            1 100 200 liver 1|1 0.5 0|2 0.3 0|2 0.2\t\n1 200 300 liver 1|1 0.5 1|1 0.3 2|1 0.2\t
            X 0 90 liver 1|1 0.5 1|1 0.3 1|1 0.2\t"""},
        SUBCLONAL, (0.5, NA),
    ),
    "DRAGEN": (
        {"d.cnv.vcf": VCF.format("##EstimatedTumorPurity=0.500000\n##OverallPloidy=2.2") + """ FORMAT liver
            chr1 100 DRAGEN:CNLOH N <DEL>,<DUP> 9 PASS END=200 GT:CN:MCN 1/2:2:0
            chr1 200 DRAGEN:GAIN N <DUP> 9 PASS END=300;HET GT:CN:MCN:CNF:MCNF 0/1:3:1:2.4:1.0
            chr1 300 DRAGEN:LOSS N <DEL> 1 cnvQual END=400 GT:CN:MCN 0/1:1:0
            chrX 50 DRAGEN:REF N . 9 PASS END=90 GT:CN:MCN:CNF:MCNF 0/0:2:1:2:."""},
        SUBCLONAL, (0.5, 2.2),
    ),
}  # fmt: skip


def write(folder, name, text):
    """Spaces stand for tabs, unless they follow a backslash."""
    lines = (line.strip(" ").replace(" ", "\t").replace("\\\t", " ") for line in text.split("\n"))
    content = "".join(f"{line}\n" for line in lines).encode()
    (folder / name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    return folder / name


@pytest.fixture
def counts_file(tmp_path):
    rows = [f"{chrom} {pos} {name} 30 10" for chrom, pos in LOCI for name in ("lung", "liver")]
    return write(tmp_path, "n.tsv", "\n".join(["chrom pos sample_id ref_counts alt_counts", *rows]))


@pytest.mark.parametrize("caller", CALLERS)
def test_copies_and_purity(tmp_path, counts_file, caller):
    files, (total, minor), (purity, ploidy) = CALLERS[caller]
    paths = [write(tmp_path, name, text) for name, text in files.items()]
    work = tmp_path / "work"
    calls = import_counts(counts_file, work, load_config(None, {"input.calls": paths[0]})).calls
    np.testing.assert_allclose(calls.total.T, [[NA] * len(LOCI), total], atol=1e-6)
    np.testing.assert_allclose(calls.minor.T, [[NA] * len(LOCI), minor], atol=1e-6)
    np.testing.assert_allclose([calls.purity, calls.ploidy], [[NA, purity], [NA, ploidy]])

    found = json.loads(next(work.rglob("import.json")).read_text())["found"]
    assert [source["path"] for source in found["inputs"]] == list(map(str, [counts_file, *paths]))
    assert {"samples-without-calls", "loci-without-calls"} == {w["code"] for w in found["warnings"]}
    assert found["loci_without_calls"] == np.isnan(total).sum()
    import_counts(work / "counts.tsv", tmp_path / "again")
    assert (tmp_path / "again" / "counts.tsv").read_text() == (work / "counts.tsv").read_text()
    for path in paths * int(purity > 0):
        assert read_purity(path, ["liver"]) == {"liver": pytest.approx(purity)}


@pytest.mark.parametrize(("sex", "copies"), [("male", (1.4, 0)), ("female", (2, 0.6))])
def test_the_other_tumour_cells_have_a_normal_cell_s_x(tmp_path, counts_file, sex, copies):
    path = write(
        tmp_path, "liver.tsv", "chrom start end major_cn minor_cn fraction\nX 1 90 2 0 0.4"
    )
    config = load_config(None, {"input.calls": path, "sex": sex})
    calls = import_counts(counts_file, tmp_path / "work", config).calls
    assert (calls.total[-1, 1], calls.minor[-1, 1]) == copies


def test_a_mouse_s_x_is_20_in_facets(tmp_path, counts_file):
    rows = [f"{chrom} 1 900 1 {chrom} 1" for chrom in range(1, 21)]
    path = write(tmp_path, "liver.tsv", "\n".join(["chrom start end cf.em tcn.em lcn.em", *rows]))
    config = load_config(None, {"input.calls": path})
    assert import_counts(counts_file, tmp_path / "work", config).calls.total[-1, 1] == 20


def test_hatchet_agrees_with_the_study_s_own_table(tmp_path, shared_data):
    folder = shared_data / "prostate" / "A12"
    config = load_config(None, {"input.calls": folder / "hatchet.seg.ucn"})
    ours = import_counts(folder / "counts.tsv.gz", tmp_path, config).long_table()
    both = ours.merge(pd.read_csv(folder / "study_copy_number.tsv.gz", sep="\t"))
    in_all_cells = 2 + both["tumour_content"] * (both["major_cn"] + both["minor_cn"] - 2)
    assert len(both) == len(ours)
    np.testing.assert_allclose(in_all_cells, both["copy_number"], atol=0.001)
