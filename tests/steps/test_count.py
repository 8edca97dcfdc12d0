"""`sifa count`, on reads made here, against samtools mpileup."""

import os
import random
import re
import shutil

import pandas as pd
import pysam
import pytest

from sifa_cli.workdir.counts import load_counts
from sifa_cli.workdir.paths import Workdir
from tests.readers.inputs import save, vcf_text

GENOME = "".join(random.Random(1).choices("ACGT", k=400))
OTHER_BASE = {"A": "C", "C": "G", "G": "T", "T": "A"}
SITES = [(pos, GENOME[pos - 1], OTHER_BASE[GENOME[pos - 1]]) for pos in (90, 150, 151, 230, 395)]
SKIPPED_FLAGS = [pysam.FDUP, pysam.FSECONDARY, pysam.FQCFAIL, pysam.FSUPPLEMENTARY]


def sam_line(name, start, bases, cigar=None, flag=0, mapq=60, qualities=None, mate=None):
    """`start` and `mate` count from 0."""
    quality = "".join(chr(33 + q) for q in qualities or [40] * len(bases))
    pairing = ["*", 0, 0] if mate is None else ["=", mate + 1, mate - start + len(bases)]
    fields = [name, flag, "chr1", start + 1, mapq, cigar or f"{len(bases)}M", *pairing, bases]
    return "\t".join(map(str, [*fields, quality]))


def random_pairs(seed, vaf):
    generator = random.Random(seed)
    for number in range(250):
        molecule = list(GENOME)
        for pos, _, alt in SITES:
            molecule[pos - 1] = alt if generator.random() < vaf else molecule[pos - 1]
        first = generator.randrange(220)
        second = first + generator.randrange(1, 90)
        extra = generator.choice([0] * 12 + SKIPPED_FLAGS)
        proper = pysam.FPROPER_PAIR * (generator.random() < 0.9)
        for start, mate, flag in ((first, second, 97), (second, first, 145)):
            bases = [
                generator.choice("ACGT") if generator.random() < 0.05 else base
                for base in molecule[start : start + 60]
            ]
            qualities = generator.choices([5, 15, 25, 38], k=60)
            mapq = generator.choice([0, 19, 20, 60, 60, 60])
            flags = flag | extra | proper
            yield sam_line(f"r{number}", start, "".join(bases), None, flags, mapq, qualities, mate)


def write_reads(path, lines, samples=(), fasta=None):
    header = ["@HD\tVN:1.6\tSO:coordinate", f"@SQ\tSN:chr1\tLN:{len(GENOME)}"]
    header += [f"@RG\tID:{number}\tSM:{name}" for number, name in enumerate(samples)]
    header = pysam.AlignmentHeader.from_text("\n".join(header) + "\n")
    reads = [pysam.AlignedSegment.fromstring(line, header) for line in lines]
    mode = "wc" if fasta else "wb"
    with pysam.AlignmentFile(path, mode, header=header, reference_filename=fasta) as file:
        for read in sorted(reads, key=lambda read: read.reference_start):
            file.write(read)
    pysam.index(str(path))
    return path


def write_sites(path, sites=SITES):
    return save(path, [["chrom", "pos", "ref", "alt"], *([1, *site] for site in sites)])


def reads_in(path):
    table = pd.read_csv(path, sep="\t")[["ref_counts", "alt_counts"]].fillna(0)
    return list(table.itertuples(index=False, name=None))


def mpileup(path, fasta, base_quality, mapping_quality):
    text = pysam.mpileup(
        *("-B", "-Q", str(base_quality), "-q", str(mapping_quality), "-f", fasta),
        *("--ff", "UNMAP,SECONDARY,QCFAIL,DUP,SUPPLEMENTARY", str(path)),
    )
    rows = [line.split("\t") for line in text.splitlines()]
    bases = {int(row[1]): re.sub(r"\^.", "", row[4]).upper().replace(",", ".") for row in rows}
    return [(bases.get(pos, "").count("."), bases.get(pos, "").count(alt)) for pos, _, alt in SITES]


@pytest.fixture
def fasta(tmp_path):
    path = str(save(tmp_path / "genome.fa", f">chr1\n{GENOME}\n"))
    pysam.faidx(path)
    return path


@pytest.fixture
def sites(tmp_path):
    return write_sites(tmp_path / "sites.tsv")


@pytest.mark.parametrize("kind", ["bam", "cram"])
@pytest.mark.parametrize(("base", "mapping"), [(20, 20), (1, 0), (30, 21)])
def test_counts_match_samtools(sifa, tmp_path, fasta, sites, kind, base, mapping):
    path = write_reads(
        tmp_path / f"a.{kind}", random_pairs(1, 0.4), ["a"], (kind == "cram" and fasta) or None
    )
    options = ["--min-base-quality", base, "--min-mapping-quality", mapping]
    sifa("count", sites, path, "-o", tmp_path / "out.tsv", "--reference", fasta, *options)
    expected = mpileup(path, fasta, base, mapping)
    assert reads_in(tmp_path / "out.tsv") == expected
    assert all(min(reads) > 2 for reads in expected[:-1])


@pytest.mark.parametrize("base_quality", [0, 20])
def test_a_fragment_counts_once(sifa, tmp_path, base_quality):
    bases = GENOME[60:120]
    lines = [
        sam_line("pair", 60, bases, flag=99, mate=70),
        sam_line("pair", 70, GENOME[70:130], flag=147, mate=60),
        *(sam_line(f"skipped{flag}", 60, bases, flag=flag) for flag in SKIPPED_FLAGS),
    ]
    files = [write_sites(tmp_path / "s.tsv", SITES[:1]), write_reads(tmp_path / "a.bam", lines)]
    sifa("count", *files, "-o", tmp_path / "out.tsv", "--min-base-quality", base_quality)
    assert reads_in(tmp_path / "out.tsv") == [(1, 0)]


def test_deep_sites_are_not_capped(sifa, tmp_path):
    lines = [sam_line(f"r{number}", 85, GENOME[85:95]) for number in range(9000)]
    files = [write_sites(tmp_path / "s.tsv", SITES[:1]), write_reads(tmp_path / "a.bam", lines)]
    sifa("count", *files, "-o", tmp_path / "out.tsv")
    assert reads_in(tmp_path / "out.tsv") == [(9000, 0)]


SWAPPED = OTHER_BASE[GENOME[100]] + OTHER_BASE[GENOME[101]]


@pytest.mark.parametrize(
    ("spellings", "middle", "cigar"),
    [
        ([(100, GENOME[99:102], GENOME[99]), (101, GENOME[100:102], "-")], "", "20M2D18M"),
        ([(98, GENOME[97:106], GENOME[97:100] + GENOME[102:106])], "", "20M2D18M"),
        (
            [(100, GENOME[99], GENOME[99] + "NN"), (100, "-", "NN")],
            "NN" + GENOME[100:102],
            "20M2I20M",
        ),
        ([(101, GENOME[100:102], SWAPPED)], SWAPPED, "40M"),
    ],
)
def test_indels_and_multi_base_changes(sifa, tmp_path, spellings, middle, cigar):
    lines = [
        *(sam_line(f"ref{n}", 80, GENOME[80:120]) for n in range(3)),
        *(
            sam_line(f"alt{n}", 80, GENOME[80:100] + middle + GENOME[102:120], cigar)
            for n in range(2)
        ),
        sam_line("ends before it", 80, GENOME[80:100]),
        sam_line("another deletion", 80, GENOME[80:100] + GENOME[105:120], "20M5D15M"),
    ]
    bam = write_reads(tmp_path / "a.bam", lines)
    for sites in (spellings, spellings[::-1]):
        sifa("count", write_sites(tmp_path / "s.tsv", sites), bam, "-o", tmp_path / "out.tsv")
        assert reads_in(tmp_path / "out.tsv") == [(3, 2)]


REPEAT = GENOME.index("AAA", 100)  # counts from 0


@pytest.mark.parametrize(
    ("site", "aligned"),
    [
        ((REPEAT, GENOME[REPEAT - 1] + "AA", GENOME[REPEAT - 1] + "A"), False),
        ((REPEAT + 2, "AA", "A"), True),
        ((REPEAT + 3, "A", "-"), True),
    ],
)
def test_a_deletion_in_a_repeat_is_found_where_aligners_put_it(
    sifa, tmp_path, fasta, site, aligned
):
    start, end = REPEAT - 20, REPEAT + 20
    lines = [
        sam_line("ref", start, GENOME[start:end]),
        sam_line("alt", start, GENOME[start:REPEAT] + GENOME[REPEAT + 1 : end], "20M1D19M"),
    ]
    files = [write_sites(tmp_path / "s.tsv", [site]), write_reads(tmp_path / "a.bam", lines)]
    sifa("count", *files, "-o", tmp_path / "out.tsv", *["--reference", fasta] * aligned)
    assert reads_in(tmp_path / "out.tsv") == [(1, 1)]


def test_sites_whose_header_has_another_build_are_refused(sifa, tmp_path):
    text = vcf_text([], ["1 5 A T PASS ."], [f"##contig=<ID=1,length={len(GENOME) + 1}>"])
    files = [save(tmp_path / "a.vcf", text), write_reads(tmp_path / "a.bam", [])]
    done = sifa("count", *files, "-o", tmp_path / "out.tsv", status=1)
    assert "different genome builds" in done.stderr


@pytest.mark.parametrize("step", ["count", "import"])
def test_the_union_of_calls_feeds_import(sifa, tmp_path, fasta, step):
    records = [f"chr1 {pos} {ref} {alt} PASS ." for pos, ref, alt in SITES]
    calls = [
        save(tmp_path / "a.vcf", vcf_text([], [*records[1:4], "chr1 20 A T weak ."])),
        save(tmp_path / "b.vcf", vcf_text([], [*records[:2], "chrM 20 A T PASS ."])),
    ]
    bams = [
        write_reads(tmp_path / f"{seed}.bam", random_pairs(seed, vaf), [name])
        for seed, (name, vaf) in enumerate([("01", 0.5), ("K7", 0), ("NA", 0.2)])
    ]
    table, out = tmp_path / "counted.tsv", tmp_path / "out"
    message = sifa("count", *calls, *bams, "-o", table, *["--normal", bams[1]] * (step == "count"))
    assert "filters: 1" in message.stderr
    assert "mitochondrial DNA: 1" in message.stderr
    sifa("import", table, "-w", out, *["--normal", "K7"] * (step == "import"))
    counts = load_counts(Workdir(out))
    assert counts.samples == ("01", "NA")
    assert counts.alt_reads[:, 1].tolist() == [
        alt for _, alt in mpileup(bams[2], fasta, 20, 20)[:4]
    ]
    assert counts.normal_depth.tolist() == list(map(sum, mpileup(bams[1], fasta, 20, 20)[:4]))


def test_cram_needs_its_own_local_reference(sifa, tmp_path, fasta, sites):
    cram = write_reads(tmp_path / "a.cram", random_pairs(1, 0.4), ["a"], fasta)
    arguments = ["count", sites, cram, "-o", tmp_path / "out.tsv"]
    before = dict(os.environ)
    assert "--reference" in sifa(*arguments, status=2).stderr
    renamed = save(tmp_path / "renamed.fa", f">1\n{GENOME}\n")
    assert "it lacks chr1" in sifa(*arguments, "--reference", renamed, status=1).stderr
    other = save(tmp_path / "other.fa", f">chr1\n{GENOME[::-1]}\n")
    assert "is not the genome" in sifa(*arguments, "--reference", other, status=1).stderr
    assert not (tmp_path / "out.tsv").exists()
    assert dict(os.environ) == before


def test_bad_files(sifa, tmp_path, sites):
    bam = write_reads(tmp_path / "a.bam", random_pairs(1, 0.4))

    def refusal(*files, status=1, output=tmp_path / "out.tsv"):
        return sifa("count", *files, "-o", output, status=status).stderr

    assert "No BAM or CRAM" in refusal(sites, status=2)
    assert "No file of sites" in refusal(bam, status=2)
    assert "one of the inputs" in refusal(sites, bam, output=sites, status=2)
    assert "Give one" in refusal(sites, bam, bam, status=2)
    assert "samples are a" in refusal(sites, bam, "--normal", "b", status=2)
    assert "samtools index" in refusal(sites, shutil.copy(bam, tmp_path / "b.bam"))
    assert "truncated" in refusal(sites, save(tmp_path / "c.bam", bam.read_bytes()[:-100]))
    assert "samtools split" in refusal(sites, write_reads(tmp_path / "d.bam", [], ["x", "y"]))
    assert "no column ref, alt" in refusal(save(tmp_path / "s.tsv", "chrom\tpos\n1\t5\n"), bam)
    assert "line 2: a site needs" in refusal(write_sites(tmp_path / "s.tsv", [(5, "A", "?")]), bam)
    elsewhere = save(tmp_path / "s.tsv", "chrom\tpos\tref\talt\n2\t5\tA\tT\n")
    assert "none of the sites' chromosomes" in refusal(elsewhere, bam)
    assert "sifa count" in sifa("import", bam, "-w", tmp_path / "out", status=1).stderr


def test_sites_of_another_build_are_pointed_out(sifa, tmp_path):
    shifted = write_sites(
        tmp_path / "s.tsv", [(pos, alt, OTHER_BASE[alt]) for pos, _, alt in SITES]
    )
    bam = write_reads(tmp_path / "a.bam", random_pairs(1, 0))
    assert "another genome build" in sifa("count", shifted, bam, "-o", tmp_path / "o.tsv").stderr


def test_orientation_the_normals_reads_and_annotations_are_kept(sifa, tmp_path):
    pos, ref, alt = SITES[0]
    mutant = GENOME[60 : pos - 1] + alt + GENOME[pos:120]
    deleted = GENOME[130:150] + GENOME[152:170]
    lines = [
        sam_line(f"{bases}{number}", start, bases, cigar, flag, mate=300)
        for start, bases, cigar in ((60, mutant, None), (130, deleted, "20M2D18M"))
        for number, flag in enumerate([99, 147, 147, 163, 83])
    ]
    bams = [write_reads(tmp_path / f"{name}.bam", lines[:n]) for name, n in (("t", 10), ("n", 2))]
    records = [
        f"chr1 {pos} {ref} {alt} PASS gnomAD_AF=0.25",
        f"chr1 150 {GENOME[149:152]} {GENOME[149]} PASS .",
    ]
    header = ['##INFO=<ID=gnomAD_AF,Number=A,Type=Float,Description="">']
    calls = save(tmp_path / "a.vcf", vcf_text([], records, header))
    sifa("count", calls, *bams, "--normal", "n", "-o", tmp_path / "out.tsv")
    table = pd.read_csv(tmp_path / "out.tsv", sep="\t").fillna(-1)
    columns = ["alt_counts", "alt_f1r2", "alt_f2r1", "normal_alt", "population_af"]
    assert table[columns].to_numpy().tolist() == [[5, 3, 2, 2, 0.25], [5, 3, 2, -1, -1]]
