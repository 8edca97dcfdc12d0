"""Real files of each format, against a reading that shares no code with the readers."""

import csv
import gzip
import json
import re
from collections import Counter

import numpy as np
import pytest

from tests.readers.inputs import imported


@pytest.fixture
def formats(shared_data):
    return shared_data / "formats"


def cells_of(result, key):
    """{(locus key, sample): (reference, mutant)} for the cells with data."""
    rows = csv.DictReader(result.text.splitlines(), delimiter="\t")
    return {
        (tuple(row[name] for name in key), row["sample_id"]): (
            int(row["ref_counts"]),
            int(row["alt_counts"]),
        )
        for row in rows
        if row["ref_counts"] != "NA"
    }


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def from_ad(fields, ref, alt):
    return tuple(map(int, fields["AD"].split(",")))


def from_strelka(fields, ref, alt):
    keys = ("TAR", "TIR") if "TAR" in fields else (ref + "U", alt + "U")
    return tuple(int(fields[key].split(",")[0]) for key in keys)


def from_caveman(fields, ref, alt):
    end = "Z_1" if len(ref) > 1 else "Z"
    return tuple(int(fields["F" + x + end]) + int(fields["R" + x + end]) for x in (ref[0], alt[0]))


@pytest.mark.parametrize(
    ("name", "tumour", "normal", "reads", "n_loci"),
    [
        ("mutect2_pair.vcf.gz", "TUMOR", "NORMAL", from_ad, 119),
        ("mutect_vep_csq.vcf", "TUMOR", "NORMAL", from_ad, 1),
        ("vardict_snpeff.vcf.gz", "tumor_downsample", "MB_normal_50x", from_ad, 6),
        ("strelka2_snv.vcf.gz", "TUMOR", "NORMAL", from_strelka, 70),
        ("strelka2_indel.vcf.gz", "TUMOR", "NORMAL", from_strelka, 52),
        ("caveman_mnv.vcf", "TUMOUR", "NORMAL", from_caveman, 9),
    ],
)
def test_vcf(formats, name, tumour, normal, reads, n_loci):
    with (gzip.open if name.endswith(".gz") else open)(formats / name, "rt") as file:
        header, *lines = (line.rstrip().split("\t") for line in file if line[:2] != "##")
    expected, depths = {}, []
    for record in (dict(zip(header, line, strict=True)) for line in lines):
        if record["FILTER"] in ("PASS", "."):
            keys, alleles = record["FORMAT"].split(":"), (record["REF"], record["ALT"])
            in_tumour, in_normal = (
                reads(dict(zip(keys, record[sample].split(":"), strict=True)), *alleles)
                for sample in (tumour, normal)
            )
            locus = (record["#CHROM"].removeprefix("chr"), record["POS"], *alleles)
            expected[locus, tumour] = in_tumour
            depths.append(sum(in_normal))
    result = imported(formats / name)
    assert len(expected) == n_loci
    assert cells_of(result, ["chrom", "pos", "ref", "alt"]) == expected
    assert result.counts.normal_depth.tolist() == depths
    assert result.found["normal"] == normal
    assert n_loci + sum(result.found["left_out"].values()) == len(lines)


def test_genes(formats):
    assert list(imported(formats / "mutect_vep_csq.vcf").counts.loci["gene"]) == ["APOL1"]
    with gzip.open(formats / "vardict_snpeff.vcf.gz", "rt") as file:
        genes = [line.split("ANN=")[1].split("|")[3] for line in file if "\tPASS\t" in line]
    assert list(imported(formats / "vardict_snpeff.vcf.gz").counts.loci["gene"]) == genes


def test_maf(formats):
    rows = rows_of(formats / "meskit_V402.maf")
    per_site = Counter((row["Chromosome"], row["Start_Position"]) for row in rows)
    key = ["Chromosome", "Start_Position", "Reference_Allele", "Tumor_Seq_Allele2", "Hugo_Symbol"]
    expected = {
        (tuple(row[name] for name in key), row["Tumor_Sample_Barcode"]): reads
        for row in rows
        if any(reads := (int(row["Ref_allele_depth"]), int(row["Alt_allele_depth"])))
        and per_site[row["Chromosome"], row["Start_Position"]] == 8
    }
    result = imported(formats / "meskit_V402.maf")
    assert cells_of(result, ["chrom", "pos", "ref", "alt", "gene"]) == expected
    assert result.found["left_out"] == {"calls at a site with several alternate alleles": 2}


def test_pyclone_vi(formats):
    expected = {}
    for row in rows_of(formats / "pyclonevi_tracerx.tsv"):
        _, chrom, pos, _ = row["mutation_id"].split(":")
        locus = (row["mutation_id"], chrom.replace("23", "X"), pos)
        expected[locus, row["sample_id"]] = (int(row["ref_counts"]), int(row["alt_counts"]))
    result = imported(formats / "pyclonevi_tracerx.tsv")
    assert cells_of(result, ["mutation_id", "chrom", "pos"]) == expected
    assert (result.found["n_loci"], result.found["missing_cells"]) == (2458, 18)


def test_conipher(formats):
    expected = {
        ((row["CHR"], row["POS"]), row["SAMPLE"]): (int(row["REF_COUNT"]), int(row["VAR_COUNT"]))
        for row in rows_of(formats / "conipher_input.tsv")
    }
    assert cells_of(imported(formats / "conipher_input.tsv"), ["chrom", "pos"]) == expected


def test_pairtree(formats):
    path = formats / "pairtree_SJBALL022609.ssm"
    samples = json.loads(path.with_suffix(".params.json").read_text())["samples"]
    expected = {
        ((row["id"], *row["name"].split("_")), sample): (int(total) - int(alt), int(alt))
        for row in rows_of(path)
        for sample, alt, total in zip(
            samples, row["var_reads"].split(","), row["total_reads"].split(","), strict=True
        )
        if int(total)
    }
    assert cells_of(imported(path), ["mutation_id", "chrom", "pos"]) == expected


def test_r_example(formats):
    """The numbers are taken straight from the bytes: a type, a length, then big-endian values."""
    path = formats / "sifa_example.Rdata"
    content = gzip.decompress(path.read_bytes())
    matrices = []
    for vector in re.finditer(rb"\0\0\x02([\x0d\x0e])\0\0\x01\x40", content):  # 80 by 4
        kind = ">i4" if vector[1] == b"\x0d" else ">f8"
        matrices.append(np.frombuffer(content, kind, 320, vector.end()).reshape(4, 80).T)
    mutant, total = matrices
    result = imported(path)
    assert result.counts.alt_reads.tolist() == mutant.tolist()
    assert result.counts.depth.tolist() == total.tolist()
    assert result.found["segments"] == [["1", 1, 21], ["1", 22, 61], ["1", 62, 80]]
