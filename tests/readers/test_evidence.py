"""The normal's mutant reads, population annotations and read orientation reach counts.tsv."""

import numpy as np
import pytest

from tests.readers.inputs import HEADER, imported, refusal, save, vcf_text

NA = np.nan
VEP = "Ensembl VEP. Format: Allele|SYMBOL|Existing_variation|AF|AFR_AF|gnomADe_AF"
MAF = [
    "Chromosome", "Start_Position", "Reference_Allele", "Tumor_Seq_Allele2",
    "Tumor_Sample_Barcode", "t_ref_count", "t_alt_count",
]  # fmt: skip


def info(key, number="A", kind="Float", text="x"):
    return f'##INFO=<ID={key},Number={number},Type={kind},Description="{text}">'


def evidence(tmp_path, *paths):
    """Which must also survive an import of counts.tsv."""
    result = imported(*paths)
    assert imported(save(tmp_path / "again.tsv", result.text)).text == result.text
    return result.counts.evidence


def test_mutect2(tmp_path):
    records = [
        "1 10 C T PASS POPAF=1.3 AD:F1R2:F2R1 60,1:30,1:30,0 20,8:9,7:10,0 30,5:15,2:15,3",
        "1 20 G A PASS POPAF=6 AD:F1R2:F2R1 50,0:25,0:25,0 20,9:9,4:10,5 30,0:.:.",
    ]
    text = vcf_text(["normal", "a", "b"], records, [info("POPAF")])
    found = evidence(tmp_path, save(tmp_path / "in.vcf", text))
    assert found.normal_alt.tolist() == [1, 0]
    assert found.population_af.tolist() == [0.05012, 1e-6]
    np.testing.assert_equal(found.in_dbsnp, [NA, NA])
    np.testing.assert_equal(
        [found.alt_f1r2, found.alt_f2r1], [[[7, 2], [4, NA]], [[0, 3], [5, NA]]]
    )


@pytest.mark.parametrize(
    ("header", "fields", "frequency", "in_dbsnp"),
    [
        ([info("POP_AF")], "POP_AF=0.02", 0.02, NA),
        ([info("gnomAD_AF"), info("ExAC_AF")], "gnomAD_AF=0.1;ExAC_AF=0.2", 0.2, NA),
        ([info("1000g2015aug_all", 1, "String")], "1000g2015aug_all=3e-4", 3e-4, NA),
        ([info("AF"), info("DB", 0, "Flag")], "AF=0.3;DB", NA, 1),
        ([info("CSQ", ".", "String", VEP)], "CSQ=T|G1|COSV1&rs12|0.1|0.9|0.01&0.3", 0.3, 1),
        ([info("CSQ", ".", "String", VEP)], "CSQ=G|G1|rs12|0.5||,T|G1||||0.002", 0.002, NA),
        ([info("POPAF"), '##GATKCommandLine=<ID=Mutect2,CommandLine="-I a">'], "POPAF=6", NA, NA),
    ],
)
def test_annotations_in_a_vcf(tmp_path, header, fields, frequency, in_dbsnp):
    records = [f"1 10 C T PASS {fields} AD 30,0 20,8", "1 20 C T PASS . AD 30,0 20,8"]
    found = evidence(
        tmp_path, save(tmp_path / "in.vcf", vcf_text(["normal", "a"], records, header))
    )
    np.testing.assert_equal(found.population_af, [frequency, NA])
    np.testing.assert_equal(found.in_dbsnp, [in_dbsnp, 0 * in_dbsnp])


def test_one_annotated_file_is_enough(tmp_path):
    plain = vcf_text(["a"], ["1 10 C T PASS . AD 20,8"])
    annotated = vcf_text(["b"], ["1 10 C T PASS POPAF=2 AD 20,8"], [info("POPAF")])
    paths = [
        save(tmp_path / "a.vcf", plain),
        save(tmp_path / "b.vcf", annotated.replace("10\t.", "10\trs5")),
    ]
    for order in (paths, paths[::-1]):
        found = evidence(tmp_path, *order)
        assert (found.population_af[0], found.in_dbsnp[0]) == (0.01, 1)


def test_a_maf(tmp_path):
    rows = [
        [*MAF, "n_depth", "n_alt_count", "dbSNP_RS", "gnomAD_AF", "AF", "t_F1R2", "i_t_ALT_F2R1"],
        [1, 10, "C", "T", "a", 20, 8, 60, 1, "rs12", "1.5e-05", 0.29, "9,7", 1],
        [1, 20, "C", "T", "a", 20, 8, 50, "", "novel", "", 0.29, "", ""],
    ]
    found = evidence(tmp_path, save(tmp_path / "in.maf", rows))
    expected = [[1, NA], [1.5e-5, NA], [1, 0], [[7], [NA]], [[1], [NA]]]
    np.testing.assert_equal(list(vars(found).values()), expected)


def test_tables_without_a_column_of_samples(tmp_path):
    own = [["chrom", "pos", "ref_counts", "alt_counts", "normal_depth", "normal_alt"]]
    assert (
        evidence(tmp_path, save(tmp_path / "a.tsv", [*own, [1, 9, 20, 8, 70, 1]])).normal_alt == 1
    )
    wide = [["chrom", "pos", "a_ref", "a_alt", "ExAC_ALL"], [1, 9, 20, 8, "0,25"]]
    assert evidence(tmp_path, save(tmp_path / "w.tsv", wide)).population_af == 0.25


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([30, 31, 0, "true"], "line 2: normal_alt is greater than normal_depth"),
        ([30, 0, 6, "true"], "line 2: population_af '6' is above 1"),
        ([30, 0, 0, "rs1"], "line 2: in_dbsnp 'rs1' is neither true nor false"),
    ],
)
def test_bad_values(tmp_path, values, message):
    header = [*HEADER, "normal_depth", "normal_alt", "population_af", "in_dbsnp"]
    assert message in refusal(save(tmp_path / "a.tsv", [header, ["m", 1, 9, "a", 20, 8, *values]]))
