"""From BAM and CRAM files that the test writes, to segments and a fit."""

import json
import random
import re
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pysam
import pytest

import germline_reads as reads
from sifa_cli import api
from sifa_cli.readers.alignments import bgzf, germline, regions
from sifa_cli.workdir.counts import load_counts
from sifa_cli.workdir.tables import load_tables
from tests.conftest import CHECKOUT
from tests.steps.test_count import GENOME, sam_line, write_reads, write_sites

LENGTHS = {"chr1": 80_000, "chr2": 80_000, "chr3": 40_000}
LOSS = ("chr1", 40_000, 80_000, (1, 0))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, person = tmp_path_factory.mktemp("reads"), reads.person(LENGTHS)
    return SimpleNamespace(
        person=person,
        tumour=reads.write_bam(folder / "p.bam", person, 50, 0.8, [LOSS], seed=1),
        normal=reads.write_bam(folder / "n.bam", person, 40, seed=2),
        somatic=reads.write_vcf(folder / "somatic.vcf", person),
        snps=reads.write_vcf(folder / "snps.vcf", person, germline=True),
        fasta=reads.write_fasta(folder / "genome.fa", person),
    )


@pytest.fixture
def from_bams(sifa, files, place):
    def run(*options, command="segment", tumour=None, normal=None, status=0):
        bams = [
            "--bam",
            f"primary={tumour or files.tumour}",
            "--bam",
            f"blood={normal or files.normal}",
        ]
        arguments = [command, files.somatic, *bams, "--normal", "blood", "-w", place.root, *options]
        return sifa(*arguments, status=status).stderr

    return run


def assert_loss_is_found(tables):
    assert tables.segments["chrom"].tolist() == ["1", "1", "2", "3"]
    assert tables.segments["end"][0] == pytest.approx(40_000, abs=1500)
    assert tables.alleles.baf.ravel() == pytest.approx([0.5, 1 / 1.2, 0.5, 0.5], abs=0.03)
    ratio = tables.alleles.log_ratio.ravel()
    assert ratio - ratio[2] == pytest.approx([0, np.log(0.6), 0, 0], abs=0.07)


def test_one_command_goes_from_bams_to_results(from_bams, files, place):
    from_bams(command="import")
    counts = load_counts(place)
    assert counts.samples == ("primary",)
    on_second = (counts.loci["chrom"] == "2").to_numpy()
    vaf = counts.alt_reads[on_second].sum() / counts.depth[on_second].sum()
    assert vaf == pytest.approx(0.4, abs=0.05)
    evidence = counts.evidence
    assert (evidence.alt_f1r2 + evidence.alt_f2r1 == counts.alt_reads).all()
    assert evidence.normal_alt.sum() < 5 and counts.normal_depth.mean() > 25

    assert "counted is up to date" in from_bams(command="pipeline")
    assert_loss_is_found(load_tables(place))
    assert json.loads(place.summary.read_text())["purity"]["primary"] == pytest.approx(
        0.8, abs=0.15
    )
    assert "alleles: alleles.npz" in place.repeat_config.read_text()
    assert "Depth ratio" in (place.figures / "depth.svg").read_text("utf-8")


@pytest.mark.slow
def test_the_tutorial_runs(sifa, files, tmp_path, monkeypatch):
    page = (CHECKOUT / "docs/tutorials/bams.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    shutil.copy(files.somatic, "somatic.vcf")
    reads.write_bam(tmp_path / "l.bam", files.person, 50, 0.5, [LOSS], seed=3)
    for path in (files.tumour, files.normal):
        pysam.index(shutil.copy(path, path.name))
    for block in re.findall(r"(?s)```sh\n(.*?)```", page):
        sifa(*block.replace("\\\n", "").split()[1:], "--threads", 1, "-k", 2)
    out, doubled, alone = (api.load_results(name).summary for name in ("out", "doubled", "alone"))
    assert doubled["genome_doubled"] and not out["genome_doubled"]
    for summary in (out, alone):
        assert summary["purity"] == pytest.approx({"primary": 0.8, "liver": 0.5}, abs=0.1)


def test_the_steps_give_what_bam_gives(from_bams, sifa, files, place, tmp_path):
    from_bams("--reference", files.fasta)
    assert_loss_is_found(load_tables(place))
    counts, alleles = tmp_path / "counts.tsv", tmp_path / "alleles.tsv"
    bams = [shutil.copy(path, tmp_path / f"{name}.bam") for name, path in
            (("primary", files.tumour), ("blood", files.normal))]  # fmt: skip
    for bam in bams:
        pysam.index(str(bam))
    options = ["--alleles-output", alleles, "--normal", "blood", "--reference", files.fasta]
    sifa("count", files.somatic, *bams, "-o", counts, *options, "--threads", 1)
    for name, entry in (("steps", alleles), ("again", place.alleles)):
        sifa("segment", counts, "--alleles", entry, "-w", tmp_path / name)
        for path in (place.counts, place.alleles, place.segments):
            assert (tmp_path / name / path.name).read_bytes() == path.read_bytes()


def test_the_snps_that_are_found_are_the_patients(from_bams, files, place, stored):
    first = files.person["chr1"].haplotypes
    hets = set(np.flatnonzero(first[0] != first[1]) + 1)
    tables = []
    for options in ([], ["--reference", files.fasta], ["--snps", files.snps]):
        from_bams(*options, command="import")
        key = stored(("primary",)).snps.key
        found = set(key[key >> 33 == 0])
        assert found <= hets and len(found) > 0.95 * len(hets)
        tables.append(pd.read_csv(place.counted_alleles, sep="\t"))
    assert len(tables[1].merge(tables[2])) == len(tables[2]) > len(tables[1]) - 10
    total = int(pysam.view("-c", "-f", "64", str(files.normal)))
    assert tables[0]["blood:normal_reads"].sum() == total
    assert tables[0]["gc"].mean() == pytest.approx(0.5, abs=0.02)


def test_regions_chunks_and_cram_do_not_change_the_counts(
    from_bams, files, place, tmp_path, monkeypatch
):
    from_bams(command="import")
    whole = place.counted_alleles.read_text()
    cram = tmp_path / "p.cram"
    pysam.view("-C", "-T", str(files.fasta), "-o", str(cram), str(files.tumour), catch_stdout=False)
    pysam.index(str(cram))
    monkeypatch.setattr(germline, "_REGION", 7_000)
    monkeypatch.setattr(bgzf, "_libdeflate", lambda: None)
    monkeypatch.setattr(regions, "_MOST_BLOCKS", 1)
    monkeypatch.setattr(regions, "_READS_AT_A_TIME", 700)
    shutil.rmtree(place.root)
    from_bams(command="import")
    assert place.counted_alleles.read_text() == whole
    tables = []
    for tumour in (files.tumour, cram):
        from_bams("--reference", files.fasta, command="import", tumour=tumour)
        tables.append([path.read_text() for path in (place.counts, place.counted_alleles)])
    assert tables[0] == tables[1]


def test_targets_limit_the_snps_and_the_depth(from_bams, place, tmp_path):
    bed = tmp_path / "targets.bed"
    bed.write_text("track name=panel\n1\t10000\t30000\tA\n2\t0\t9000\tB\n")
    from_bams("--targets", bed, command="import")
    table = pd.read_csv(place.counted_alleles, sep="\t")
    reach = table.groupby("chrom").agg({"start": "min", "end": "max"}).to_numpy()
    assert reach == pytest.approx(np.array([[10_000, 30_000], [0, 9000]]), abs=300)
    bed.write_text("1\t10000\t300000\n")
    assert "one genome build" in from_bams("--targets", bed, status=1)


def test_without_a_normal_the_tumours_own_snps_are_used(sifa, files, place):
    arguments = ["segment", files.somatic, "--bam", f"primary={files.tumour}", "-w", place.root]
    assert "--normal none" in sifa(*arguments, status=2).stderr
    assert "the tumours' own reads" in sifa(*arguments, "--normal", "none").stderr
    tables = load_tables(place)
    lost = (tables.segments["chrom"] == "1") & (tables.segments["end"] > 60_000)
    assert tables.alleles.baf[[0, lost.idxmax()], 0] == pytest.approx([0.5, 1 / 1.2], abs=0.03)


def test_finished_regions_outlive_an_interruption(from_bams, place, monkeypatch):
    from_bams("--threads", 1, command="import")
    expected = place.counted_alleles.read_text()
    shutil.rmtree(place.root)
    count, counted = germline.Survey.count, []

    def interrupted(self, region, *arguments):
        counted.append(region.chrom)
        if len(counted) == 3:
            raise KeyboardInterrupt
        return count(self, region, *arguments)

    monkeypatch.setattr(germline.Survey, "count", interrupted)
    from_bams("--threads", 1, command="import", status=130)
    assert "2 of 3 parts are already done" in from_bams("--threads", 1, command="import")
    assert counted == ["1", "2", "3", "3"]
    assert place.counted_alleles.read_text() == expected
    assert not list(place.root.glob("counted/.*"))


def test_bad_reads(from_bams, files, tmp_path):
    stranger = reads.write_bam(tmp_path / "s.bam", reads.person(LENGTHS, seed=2), 25)
    assert "primary cannot be from the same person as the normal blood" in from_bams(
        tumour=stranger, status=1
    )
    assert "is given for two samples" in from_bams(tumour=files.normal, status=2)
    assert "not a BAM or CRAM" in from_bams(tumour=files.snps, status=1)
    other = reads.write_bam(tmp_path / "o.bam", reads.person({"chr1": 3000}), 5)
    assert "different genome builds" in from_bams(tumour=other, status=1)
    pysam.sort("-n", "-o", str(tmp_path / "u.bam"), str(other))
    assert "not sorted by position" in from_bams(tumour=tmp_path / "u.bam", status=1)
    content = bytearray(stranger.read_bytes())
    content[len(content) // 2] ^= 255
    stranger.write_bytes(content)
    assert "is damaged" in from_bams(tumour=stranger, status=1)


def odd_read(generator, start, gaps):
    """Clips, insertions and deletions, and many wrong bases of tied quality."""
    cigar, bases, at = "3S", "GGG", start
    for kind in generator.choices(gaps, k=generator.randrange(3)):
        length, gap = generator.randrange(5, 25), generator.randrange(1, 6)
        cigar += f"{length}M{gap}{kind}"
        bases += GENOME[at : at + length] + "T" * gap * (kind == "I")
        at += length + gap * (kind != "I")
    bases += GENOME[at : at + 30]
    bases = "".join(generator.choice("ACGT") if generator.random() < 0.2 else b for b in bases)
    return bases, cigar + "30M", generator.choices([12, 25, 37], k=len(bases))


@pytest.mark.parametrize("seed", range(3))
def test_gapped_overlapping_mates_are_counted_as_samtools_counts_them(sifa, tmp_path, seed):
    generator, lines = random.Random(seed), []
    for number in range(300):
        first = generator.randrange(200)
        second = first + generator.randrange(60)
        # After deletions in both mates, htslib loses its place and may count a fragment twice.
        gapped = generator.choice([99, 147])
        for start, mate, flag in ((first, second, 99), (second, first, 147)):
            bases, cigar, qualities = odd_read(generator, start, "ID" if flag == gapped else "I")
            lines.append(sam_line(f"r{number}", start, bases, cigar, flag, 60, qualities, mate))
    bam = write_reads(tmp_path / "a.bam", lines)
    sites = [(pos, "A", "C") for pos in range(60, 220)]
    sifa("count", write_sites(tmp_path / "s.tsv", sites), bam, "-o", tmp_path / "out.tsv")
    text = pysam.mpileup("-B", "-Q", "20", "--no-output-ins", "--no-output-del", str(bam))
    rows = [line.split("\t") for line in text.splitlines()]
    seen = {int(row[1]): re.sub(r"\^.", "", row[4]).upper() for row in rows}
    found = pd.read_csv(tmp_path / "out.tsv", sep="\t")[["ref_counts", "alt_counts"]]
    assert found.to_numpy().tolist() == [[seen[pos].count(b) for b in "AC"] for pos, *_ in sites]
    assert pd.read_csv(tmp_path / "out.tsv", sep="\t")["alt_f2r1"].sum() == 0  # all are F1R2
