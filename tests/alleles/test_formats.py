"""Each format of --alleles, written here as its tool writes it, gives the same SNPs and depth."""

import gzip

import numpy as np
import pandas as pd
import pysam
import pytest

import germline
from sifa_cli.alleles.data import position_of
from sifa_cli.readers.alleles import table as tables
from sifa_cli.readers.alleles.gc import GcContent
from sifa_cli.readers.genomes.reference import Reference

AB = ("a", "b")
NAMES = ("a", "b", "blood")
NORMAL = ("--normal", "blood")
COPIES = [("1", 0, 10**8, [(1, 0.3), (0.5, 1)]), ("2", 0, 10**8, [(1, 1), (1, 1)])]
MADE = germline.patient(COPIES, 400, depth=90, seed=4)
CHROM, POS = "chr" + MADE.sites["chrom"], MADE.sites["pos"]
REF, ALT, DEPTH = MADE.ref.T, MADE.alt.T, (MADE.ref + MADE.alt).T
IS_HET = (MADE.sites["genotype"] == 1).to_numpy()
RATIO = DEPTH[:2] / DEPTH[2]
GATK = "@HD\tVN:1.6\n" + "".join(f"@SQ\tSN:alt{n}\tLN:9\n" for n in range(200))


def write(path, columns, headings=None, above="", rows=slice(None), sep="\t"):
    table = pd.DataFrame(dict(enumerate(columns)))[rows]
    header = False if headings is None else headings.split(" ")
    path.write_text(above + table.to_csv(sep=sep, index=False, header=header))
    return path


def pileup(folder):
    return [f"a,b={germline.write_pileup(folder / 'snps.csv', MADE)}"]


def gatk(folder):
    headings = "CONTIG POSITION REF_COUNT ALT_COUNT REF_NUCLEOTIDE ALT_NUCLEOTIDE"
    for at, name in enumerate(NAMES):
        above = f"{GATK}@RG\tID:GATKCopyNumber\tSM:{name}\n"
        yield write(folder / f"{at}.tsv", [CHROM, POS, REF[at], ALT[at], "A", "N"], headings, above)


def amber(folder):
    headings = "chromosome position tumorBAF tumorModifiedBAF tumorDepth normalBAF "
    headings += "normalModifiedBAF normalDepth"
    baf = np.round(ALT / DEPTH, 4)
    for at, name in enumerate(AB):
        own = [column for s in (at, 2) for column in (baf[s], 0.5 + abs(baf[s] - 0.5), DEPTH[s])]
        yield write(folder / f"{name}.amber.baf.tsv", [CHROM, POS, *own], headings, rows=IS_HET)


def allele_counter(folder):
    headings = "#CHR POS Count_A Count_C Count_G Count_T Good_depth"
    for at, name in enumerate(NAMES):
        for chrom in ("chr1", "chr2"):
            path = folder / f"{name}_alleleFrequencies_{chrom}.txt"
            columns = [CHROM, POS, 0, REF[at], 1, ALT[at], DEPTH[at]]
            yield write(path, columns, headings, rows=chrom == CHROM)


def seqz(folder):
    headings = "chromosome position base.ref depth.normal depth.tumor depth.ratio Af Bf "
    headings += "zygosity.normal GC.percent good.reads AB.normal AB.tumor tumor.strand"
    for at, name in enumerate(AB):
        af = np.round(np.maximum(REF[at], ALT[at]) / DEPTH[at], 3)
        bases = np.where(IS_HET, np.where(REF[at] >= ALT[at], "TC", "CT"), "T")
        columns = [CHROM, POS, "T", DEPTH[2], DEPTH[at], RATIO[at], af, (1 - af) * IS_HET]
        columns += [np.where(IS_HET, "het", "hom"), 50, DEPTH[at], bases, ".", 0]
        yield f"{name}={write(folder / f'{at}.seqz', columns, headings)}"


def hatchet(folder):
    for at, name in enumerate(NAMES):
        yield write(folder / f"baf{at}.1bed", [CHROM, POS, name, REF[at], ALT[at]])
        yield write(folder / f"rdr{at}.1bed", [CHROM, POS - 1, POS + 9, name, DEPTH[at]])


def vcf(folder):
    above = "##fileformat=VCFv4.2\n##contig=<ID=chr1>\n##contig=<ID=chr2>\n"
    above += '##FILTER=<ID=REJECT,Description="">\n##FORMAT=<ID=GT,Number=1,Type=String,'
    above += 'Description="">\n##FORMAT=<ID=AD,Number=R,Type=Integer,Description="">\n'
    headings = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b blood"
    cells = [
        [f"0/0:{r},{a}" for r, a in zip(*own, strict=True)] for own in zip(REF, ALT, strict=True)
    ]
    columns = [CHROM, POS, ".", "A", "C", ".", "REJECT", ".", "GT:AD", *cells]
    return [write(folder / "germline.vcf", columns, headings, above)]


def bcf(folder):
    with (
        pysam.VariantFile(vcf(folder)[0]) as text,
        pysam.VariantFile(folder / "germline.bcf", "wb", header=text.header) as binary,
    ):
        for record in text:
            binary.write(record)
    return [folder / "germline.bcf"]


def mosdepth(folder):
    for at, name in enumerate(NAMES):
        depth = [f"{reads:.2f}" for reads in DEPTH[at]]
        yield write(folder / f"{name}.regions.bed", [CHROM, POS - 1, POS + 9, depth])


def mosdepth_with_names(folder):
    for at, name in enumerate(NAMES):
        depth = [f"{reads:.2f}" for reads in DEPTH[at]]
        yield f"{name}={write(folder / f'{at}.bed', [CHROM, POS - 1, POS + 9, 'TP53', depth])}"


def gatk_reads(folder):
    for at, name in enumerate(NAMES):
        columns, above = [CHROM, POS, POS + 9, DEPTH[at]], f"{GATK}@RG\tID:x\tSM:{name}\n"
        yield write(folder / f"{at}.tsv", columns, "CONTIG START END COUNT", above)


def gatk_ratios(folder):
    for at, name in enumerate(AB):
        columns = [CHROM, POS, POS + 9, np.log2(RATIO[at])]
        yield write(
            folder / f"{name}.denoisedCR.tsv", columns, "CONTIG START END LOG2_COPY_RATIO", GATK
        )


def cobalt(folder):
    headings = "chromosome position referenceReadCount tumorReadCount referenceGCRatio tumorGCRatio"
    for at, name in enumerate(AB):
        columns = [CHROM, POS, 0, 0, DEPTH[2] / 90, DEPTH[at] / 90]
        path = write(folder / f"{name}.cobalt.ratio.tsv", columns, headings)
        path.write_text(path.read_text() + "chr1\t1\t0\t0\t-1\t-1\n")
        yield path


def purecn(folder):
    target = CHROM + ":" + POS.astype(str) + "-" + (POS + 9).astype(str)
    for at, name in enumerate(NAMES):
        columns, headings = [target, 10 * DEPTH[at], "TRUE"], "Target total_coverage on_target"
        yield write(folder / f"{name}_coverage.txt", columns, headings, sep=" ")


def ascat(folder, with_normals=True):
    for at, name in enumerate(AB):
        flip = np.random.default_rng(at).random(len(POS)) < 0.5
        baf = np.where(flip, REF, ALT) / DEPTH
        files = {"tumourLogR": np.log2(RATIO[at]), "tumourBAF": baf[at]}
        files |= {"normalLogR": 0, "normalBAF": baf[2]} if with_normals else {}
        for kind, values in files.items():
            columns = [CHROM + "_" + POS.astype(str), CHROM, POS, values]
            yield write(folder / f"{name}_{kind}.txt", columns, f" Chromosome Position {name}")


def assert_depth_steps(data):
    on_first = data.depths.window >> 33 == data.chromosomes.index("1")
    ratios = [
        data.depths.observed[rows].sum(axis=0) / data.depths.expected[rows].sum(axis=0)
        for rows in (on_first, ~on_first)
    ]
    first, second = (DEPTH[:, chrom == CHROM].sum(axis=1) for chrom in ("chr1", "chr2"))
    steps = first / second
    assert ratios[0] / ratios[1] == pytest.approx(steps[:2] / steps[2], abs=0.012)


@pytest.mark.parametrize("tool", [pileup, gatk, amber, allele_counter, seqz, hatchet, vcf, bcf])
def test_snp_counts(with_alleles, stored, tmp_path, tool):
    assert "Warning" not in with_alleles(*tool(tmp_path), samples=AB, options=NORMAL)
    data = stored(AB)
    rows = pd.Index(POS).get_indexer(position_of(data.snps.key))
    assert IS_HET[rows].all() and len(rows) > 0.98 * IS_HET.sum()
    assert (data.snps.ref == MADE.ref[rows, :2]).all() and (
        data.snps.alt == MADE.alt[rows, :2]
    ).all()
    assert_depth_steps(data)


@pytest.mark.parametrize(
    "tool", [mosdepth, mosdepth_with_names, gatk_reads, gatk_ratios, cobalt, purecn]
)
def test_depth(with_alleles, stored, tmp_path, tool):
    options = () if tool in (gatk_ratios, cobalt) else NORMAL
    assert "gives no SNPs for a, b" in with_alleles(*tool(tmp_path), samples=AB, options=options)
    assert_depth_steps(stored(AB))


def test_ascats_random_flips_are_undone_by_the_normal(with_alleles, stored, tmp_path):
    with_alleles(*ascat(tmp_path), samples=AB)
    data = stored(AB)
    depth = data.snps.ref + data.snps.alt
    deviation = (data.snps.alt / depth - 0.5)[data.snps.key >> 33 == 0]
    assert np.mean(deviation.prod(axis=1)) == pytest.approx(
        (1 / 1.3 - 0.5) * (1 / 3 - 0.5), abs=0.006
    )
    rows = pd.Index(POS).get_indexer(position_of(data.snps.key))
    assert np.mean(1 / depth) == pytest.approx(np.mean(1 / DEPTH[:2, rows]), rel=0.1)
    assert_depth_steps(data)
    assert "share no phase" in with_alleles(*ascat(tmp_path, with_normals=False), samples=AB)
    assert not stored(AB).is_phased


def test_hatchets_variable_bins_keep_their_phase(with_alleles, stored, tmp_path):
    headings = "#CHR START END SAMPLE RD #SNPS COV ALPHA BETA BAF TOTAL_READS NORMAL_READS"
    columns = ["chr1", 0, 10**6, list(AB), 1.0, 50, 40, [600, 1300], [1400, 700], [0.3, 0.65], 9, 9]
    with_alleles(write(tmp_path / "bulk.bb", columns, headings), samples=AB, command="segment")
    assert stored(AB).snps.alt.tolist() == [[600, 1300]]


def test_binned_seqz_takes_depth_from_the_window_means(with_alleles, stored, tmp_path):
    path = tmp_path / next(seqz(tmp_path)).partition("=")[2]
    means = "".join(
        f"chr{chrom}\t{pos}000000\tN\t40\t{reads}\t1\t1.0\t0\thom\t50\t50\tN\t.\t0\n"
        for chrom, reads in ((1, 26), (2, 40))
        for pos in range(1, 9)
    )
    path.write_text(path.read_text() + means)
    with_alleles(path)
    assert stored().depths.observed.ravel().tolist() == [26] * 8 + [40] * 8


@pytest.mark.parametrize("tool", [pileup, gatk, seqz, hatchet, purecn, ascat])
def test_large_files_are_parsed_like_small_ones(with_alleles, place, tmp_path, monkeypatch, tool):
    entries, options = list(tool(tmp_path)), NORMAL * (tool is not ascat)
    with_alleles(*entries, samples=AB, options=options)
    by_cell = place.alleles.read_bytes()
    monkeypatch.setattr(tables, "_TOP", 5000)
    monkeypatch.setattr(tables, "_ROWS_AT_A_TIME", 150)
    monkeypatch.delattr(tables.Table, "_parse_by_cell")
    with_alleles(*entries, samples=AB, options=options)
    assert place.alleles.read_bytes() == by_cell


@pytest.mark.parametrize("top", [2000, 2**20])
@pytest.mark.parametrize(
    ("last_line", "message"),
    [
        ("2,5,A,C,9,9,0,0,9,9,0,0,9,9", "line 402: the header has 16 cells, but this row 14"),
        ("2,5,A,C,-9,9,0,0,9,9,0,0,9,9,0,0", "line 402: File1R '-9' is negative"),
        ("2,5,A,C,9,0.5,0,0,9,9,0,0,9,9,0,0", "line 402: File1A '0.5' is not a whole number"),
        ("2,NA,A,C,9,9,0,0,9,9,0,0,9,9,0,0", "line 402: Position is missing"),
    ],
)
def test_a_bad_row_is_named(with_alleles, place, tmp_path, monkeypatch, top, last_line, message):
    monkeypatch.setattr(tables, "_TOP", top)
    entry, path = pileup(tmp_path)[0], tmp_path / "snps.csv"
    path.write_text(path.read_text() + last_line)
    assert message in with_alleles(entry, samples=AB, status=1)
    assert not place.root.exists()


def test_a_spreadsheets_copy_gives_the_same(with_alleles, place, tmp_path):
    entries = list(amber(tmp_path))
    with_alleles(*entries, samples=AB)
    plain = place.alleles.read_bytes()
    text = entries[0].read_text().replace("\t", ";").replace(".", ",").replace("\n", "\r\n")
    entries[0].write_text("AMBER's output\r\n\r\n" + text, encoding="utf-16", newline="")
    with_alleles(*entries, samples=AB)
    assert place.alleles.read_bytes() == plain


def test_files_that_cannot_be_used(with_alleles, sifa, tmp_path):
    def refusal(*entries, options=NORMAL):
        return with_alleles(*entries, samples=AB, options=options, status=1)

    snps = germline.write_pileup(tmp_path / "snps.csv", MADE)
    assert "--alleles SAMPLE,SAMPLE=" in refusal(snps)
    assert "there is no sample c" in refusal(f"a,c={snps}")
    assert "Name the matched normal with --normal" in refusal(*vcf(tmp_path), options=())
    cut = tmp_path / "cut.gz"
    cut.write_bytes(gzip.compress(snps.read_bytes())[:-200])
    assert "truncated" in refusal(f"a,b={cut}")
    assert "no format that --alleles reads" in refusal(tmp_path / "mutations.tsv")
    homozygous = MADE._replace(alt=0 * MADE.alt)
    assert "only 0 are heterozygous" in refusal(f"a,b={germline.write_pileup(snps, homozygous)}")

    a, b, blood = mosdepth(tmp_path)
    assert "cover the same places for a" in refusal(a, f"a={b}", blood)
    assert "--normal names blood, but neither" in refusal(a, b)
    assert "does not name its sample" in refusal(b.rename(tmp_path / "x.bed"))
    write(blood, [CHROM, POS, POS + 20, 30.5])
    assert "do not have the same bins" in refusal(a, blood)

    blood.write_text("chr1\tNA\t9\t30.5\n" + blood.read_text())
    assert "line 1: start 'NA' is not" in refusal(a, blood)

    a, b, blood = gatk(tmp_path)
    write(b, [CHROM, POS + 1, 9, 9], "CONTIG POSITION REF_COUNT ALT_COUNT")
    assert "only 0 sites in common" in refusal(a, f"b={b}", blood)
    write(b, [CHROM, POS + POS % 2, 9, 9], "CONTIG POSITION REF_COUNT ALT_COUNT")
    assert "one person. To go on regardless" in refusal(a, f"b={b}", blood)
    for path, length in ((a, 249_250_621), (blood, 248_956_422)):
        path.write_text(f"@SQ\tSN:chr1\tLN:{length}\n" + path.read_text())
    assert "is on GRCh37 but" in refusal(a, blood)

    array = write(
        tmp_path / "Tumor_BAF.txt", [POS, CHROM, POS, (ALT / DEPTH)[0].round(4)], " chrs pos a"
    )
    assert "are rounded or are from an array" in refusal(array)
    alone = sifa("pipeline", "--alleles", snps, "-w", tmp_path / "out", status=1)
    assert "only 0 are heterozygous" in alone.stderr


def test_gc_content_comes_from_the_fasta(tmp_path):
    fasta = tmp_path / "genome.fa"
    fasta.write_text(">chr1\n" + "AT" * 500 + "gcat" * 250 + "N" * 1000 + "\n")
    pysam.faidx(str(fasta))
    start = np.array([300, 1300, 2300, 2**33 + 5])
    found = GcContent(Reference(fasta), ["1", "2"]).of(start, start + 200)
    assert found == pytest.approx([0, 0.5, np.nan, np.nan], abs=0.01, nan_ok=True)
