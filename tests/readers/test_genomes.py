"""Spellings of one mutation, builds of one genome, and other species."""

import random

import pysam
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sifa_cli.readers.genomes.alleles import normalised
from sifa_cli.steps.import_counts import import_counts
from sifa_cli.workdir.counts import load_counts
from sifa_cli.workdir.paths import Workdir
from tests.readers.inputs import HEADER, imported, refusal, save, vcf_text

GENOME = "GGTCAAAATGCACACATTG"  # four As from 5, and CA three times from 11
MAF = "Chromosome Start_Position Reference_Allele Tumor_Seq_Allele2 Tumor_Sample_Barcode"


@pytest.fixture
def fasta(tmp_path):
    path = str(save(tmp_path / "genome.fa", f">chr1\n{GENOME.lower()}\n"))
    pysam.faidx(path)
    return path


@pytest.fixture
def vcf(tmp_path):
    def write(sample, *sites, header=()):
        records = [f"1 {site} PASS . AD 20,7" for site in sites]
        return save(tmp_path / f"{sample}.vcf", vcf_text([sample], records, header))

    return write


@pytest.fixture
def maf(tmp_path):
    def write(name, *rows, extra=""):
        header = f"{MAF} {extra} t_ref_count t_alt_count".split()
        return save(tmp_path / name, [header, *(f"1 {row} 20 7".split() for row in rows)])

    return write


def ids(result):
    return result.counts.loci["mutation_id"].tolist()


class Text:
    """A genome of one chromosome, in memory."""

    def __init__(self, text):
        self.text = text

    def has(self, chrom):
        return True

    def bases(self, chrom, start, length):
        return self.text[start : start + length] if start >= 0 else ""


@settings(max_examples=200)
@given(st.text("AC", min_size=6, max_size=12), st.data())
def test_spellings_agree_when_their_haplotypes_do(genome, data):
    start = data.draw(st.integers(0, len(genome) - 4))
    size = data.draw(st.integers(0, 3))
    added = data.draw(st.text("AC", min_size=1, max_size=3)) if size == 0 else ""
    mutant = genome[:start] + added + genome[start + size :]
    spellings = [(start + 1, genome[start : start + size], "-")] if size else []
    spellings += [(start, "-", added)] * bool(added and start)
    for first in range(len(genome)):
        for last in range(first + 1, len(genome) + 1):
            alt = mutant[first : max(len(mutant) - (len(genome) - last), 0)]
            if alt and genome[:first] + alt + genome[last:] == mutant:
                spellings.append((first + 1, genome[first:last], alt))
    ((pos, ref, alt),) = {normalised("1", *one, Text(genome)) for one in spellings}
    assert genome[: pos - 1] + alt + genome[pos - 1 + len(ref) :] == mutant
    assert genome[pos - 1 :].startswith(ref)
    assert min(len(ref), len(alt)) == 1
    assert pos == 1 or ref[-1] != alt[-1]


def test_a_reference_makes_one_locus_of_two_callers_indels(vcf, fasta):
    paths = [vcf("a", "4 CA C", "10 G GCA"), vcf("b", "7 AA A", "16 A ACA")]
    assert len(ids(imported(*paths))) == 4
    result = imported(*paths, reference=fasta)
    assert ids(result) == ["1:4:CA>C", "1:10:G>GCA"]
    assert result.counts.observed.all()


def test_tables_are_normalised_as_vcfs_are(maf, fasta):
    path = maf("in.maf", "4 CAA CA a", "5 A - b", "9 TGC TAC a", "10 G A b")
    assert ids(imported(path)) == ["1:4:CA>C", "1:10:G>A"]
    path = maf("in.maf", "8 A - a", "16 - CA a")
    assert ids(imported(path)) == ["1:8:A>-", "1:16:->CA"]
    assert ids(imported(path, reference=fasta)) == ["1:4:CA>C", "1:10:G>GCA"]


def test_a_reference_of_another_build_is_refused(vcf, fasta):
    right = [f"{pos} {base} {'C' if base == 'G' else 'G'}" for pos, base in enumerate(GENOME, 1)]
    message = refusal(vcf("a", "1 T A", "2 A T", right[2]), reference=fasta)
    assert "is not the genome of" in message
    assert "2 sites, such as T at 1:1" in message
    assert imported(vcf("a", "1 T A", *right[1:]), reference=fasta).codes == ["reference-mismatch"]
    assert "Cannot read" in refusal(vcf("a", *right), reference=str(vcf("b")))


def test_files_on_different_builds_are_refused(vcf, maf):
    def on(sample, name, length, mitochondrion=16569):
        contigs = {name: length, "chrM": mitochondrion}
        return vcf(
            sample, "5 A T", header=[f"##contig=<ID={c},length={n}>" for c, n in contigs.items()]
        )

    message = refusal(on("a", "1", 249_250_621), on("b", "chr1", 248_956_422))
    assert "a.vcf is on GRCh37 but" in message
    assert "b.vcf on GRCh38" in message
    assert "has 900 bases in one and 901" in refusal(on("a", "2", 900), on("b", "chr2", 901))
    assert ids(imported(on("a", "2", 900), on("b", "chr2", 900, 16571))) == ["1:5:A>T"]

    old, same, new = (
        maf(f"{build}.maf", f"5 A T {build} {build}", extra="NCBI_Build")
        for build in ("37", "hg19", "GRCh38")
    )
    assert ids(imported(old, same)) == ["1:5:A>T"]
    assert "is on GRCh37 but" in refusal(old, new)


def one_locus_on_each(folder, names, times=1):
    places = [(name, pos) for name in names for pos in range(1, times + 1)]
    random.Random(1).shuffle(places)
    rows = [[f"m{n}", name, pos, "a", 20, 7] for n, (name, pos) in enumerate(places)]
    return save(folder / "in.tsv", [HEADER, *rows])


@pytest.mark.parametrize(
    ("given", "read"),
    [
        ("chrA1 chrB4 chrF2 chrX", "A1 B4 F2 X"),
        ("chr1 chr2A chr2B chr10 chrY", "1 2A 2B 10 Y"),
        ("chr2L chr3R chr4 chrX", "2L 3R 4 X"),
        ("1 23 24 Z", "1 23 24 Z"),
        ("NC_000067.7 NC_000085.7 NC_000086.8 NC_000087.8", "1 19 X Y"),
        ("CM000994.3 CM001013.3", "1 X"),
        ("NC_000001.11 NC_000023.11", "1 X"),
        ("CM000663.2 CM000685.2 CM000686.2", "1 X Y"),
        ("NC_060946.1 NC_060947.1", "22 X"),
        ("NC_005119.4 NC_005120.4", "20 X"),
        ("NC_051355.1 NC_051356.1", "20 X"),
        ("NC_006620.3 NC_006621.3", "38 X"),
        ("NC_051842.1 NC_051843.1", "38 X"),
        ("NC_018723.3 NC_018741.3", "A1 X"),
        ("NC_058385.1 NC_058386.1", "F2 X"),
    ],
)
def test_other_species(tmp_path, given, read):
    path = one_locus_on_each(tmp_path, [*given.split(), "NC_005089.1", "NW_023337852.1", "HPV16"])
    result = imported(path)
    assert result.counts.loci["chrom"].tolist() == read.split()
    assert result.codes == []
    assert imported(save(tmp_path / "again.tsv", result.text)).text == result.text


@pytest.mark.parametrize(
    "names", [["NC_010443.5", "NC_010461.5"], ["1", "scaffold_2", "scaffold_10", "scaffold_11"]]
)
def test_chromosomes_of_unknown_kind_are_kept_with_a_warning(tmp_path, names):
    path = one_locus_on_each(tmp_path, names, times=5)
    assert imported(path).codes == ["unknown-chromosomes"]
    import_counts(path, tmp_path / "out")
    loci = load_counts(Workdir(tmp_path / "out")).loci
    assert loci["chrom"].tolist() == [name for name in names for _ in range(5)]


def test_many_unplaced_loci_are_pointed_out(tmp_path):
    result = imported(one_locus_on_each(tmp_path, ["1", "2", "odd"], times=10))
    assert (len(result.counts.loci), result.codes) == (20, ["unplaced-contigs"])


@pytest.mark.parametrize(("name", "chrom"), [("chrB3:5000:A>T", "B3"), ("NC_000086.8:5000", "X")])
def test_other_species_in_ids(tmp_path, name, chrom):
    rows = [["mutation_id", "sample_id", "ref_counts", "alt_counts"], [name, "a", 9, 9]]
    assert list(imported(save(tmp_path / "in.tsv", rows)).reads) == [(chrom, 5000)]
