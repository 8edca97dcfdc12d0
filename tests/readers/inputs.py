"""Small inputs in every format, written from one plain description of a patient."""

import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import pysam
import pytest

from sifa_cli.config.inputs import InputSettings
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.steps.import_counts import import_counts

HEADER = ["mutation_id", "chrom", "pos", "sample_id", "ref_counts", "alt_counts"]


class Locus(NamedTuple):
    chrom: str
    pos: int
    ref: str
    alt: str
    reads: tuple  # (reference, mutant) in each sample

    @property
    def id(self):
        return f"{self.chrom}:{self.pos}:{self.ref}>{self.alt}"


class Patient(NamedTuple):
    samples: tuple
    loci: tuple

    def cells(self):
        return [
            (locus, sample, *reads)
            for locus in self.loci
            for sample, reads in zip(self.samples, locus.reads, strict=True)
        ]


PATIENT = Patient(
    ("left", "right"),
    (
        Locus("2", 5000, "A", "T", ((30, 10), (25, 0))),
        Locus("10", 1200, "C", "G", ((18, 7), (41, 12))),
        Locus("X", 77000, "G", "A", ((9, 9), (3, 15))),
    ),
)


class Imported(NamedTuple):
    counts: object
    found: dict
    text: str

    @property
    def reads(self):
        """{(chrom, pos): ((reference, mutant) in each sample)}, in the order stored."""
        places = self.counts.loci[["chrom", "pos"]].itertuples(index=False, name=None)
        pairs = np.stack([self.counts.ref_reads, self.counts.alt_reads], axis=2).tolist()
        return {place: tuple(map(tuple, row)) for place, row in zip(places, pairs, strict=True)}

    @property
    def notes(self):
        return " ".join(self.found["notes"] + [one["text"] for one in self.found["warnings"]])

    @property
    def codes(self):
        return [one["code"] for one in self.found["warnings"]]


def reads_of(patient):
    return {(locus.chrom, locus.pos): locus.reads for locus in patient.loci}


def imported(*paths, **settings):
    with tempfile.TemporaryDirectory() as folder:
        counts = import_counts(paths, folder, Config(input=InputSettings(**settings)))
        record = json.loads(Path(folder, "records", "import.json").read_text("utf-8"))
        return Imported(counts, record["found"], Path(folder, "counts.tsv").read_text("utf-8"))


def refusal(*paths, **settings):
    with pytest.raises(SifaError) as caught:
        imported(*paths, **settings)
    return str(caught.value)


def as_text(rows, delimiter="\t"):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def save(path, content):
    """Rows, text or bytes."""
    content = content if isinstance(content, str | bytes) else as_text(content)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def native_rows(patient=PATIENT):
    return [list(HEADER)] + [[x.id, x.chrom, x.pos, *rest] for x, *rest in patient.cells()]


def vcf_text(samples, records, header=()):
    """Each record is a line with spaces for tabs and without ID and QUAL."""
    lines = ["##fileformat=VCFv4.2", *header]
    fixed = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO"]
    rows = [fixed + ["FORMAT"] * bool(samples) + list(samples)]
    for record in records:
        chrom, pos, ref, alt, *rest = record.split()
        rows.append([chrom, pos, ".", ref, alt, ".", *rest])
    return "\n".join(lines) + "\n" + as_text(rows)


def write_counts(folder, patient):
    return [save(folder / "in.tsv", native_rows(patient))]


def write_xlsx(folder, patient):
    return [save_workbook(folder / "in.xlsx", counts=native_rows(patient))]


def write_pyclone_vi(folder, patient):
    header = ["mutation_id", "sample_id", "ref_counts", "alt_counts", "major_cn", "minor_cn"]
    rows = [[f"P7:{x.chrom}:{x.pos}:{x.ref}", *rest, 1, 1] for x, *rest in patient.cells()]
    return [save(folder / "in.tsv", [header, *rows])]


def write_pyclone(folder, patient):
    header = ["mutation_id", "ref_counts", "var_counts", "normal_cn", "minor_cn", "major_cn"]
    return [
        save(
            folder / f"{sample}.tsv",
            [header, *([f"chr{x.id}", *x.reads[column], 2, 1, 1] for x in patient.loci)],
        )
        for column, sample in enumerate(patient.samples)
    ]


def write_per_sample(folder, patient):
    header = ["chr", "end", "WT.count", "mut.count"]
    return [
        save(folder / f"{name}.txt", [header, *([*x[:2], *x.reads[at]] for x in patient.loci)])
        for at, name in enumerate(patient.samples)
    ]


def write_conipher(folder, patient):
    header = ["CASE_ID", "SAMPLE", "CHR", "POS", "REF", "ALT", "REF_COUNT", "VAR_COUNT"]
    rows = [["P7", sample, *x[:4], *reads] for x, sample, *reads in patient.cells()]
    return [save(folder / "in.tsv", [header, *rows])]


def write_maf(folder, patient):
    header = [
        "Hugo_Symbol",
        "Chromosome",
        "Start_Position",
        "Reference_Allele",
        "Tumor_Seq_Allele2",
        "Tumor_Sample_Barcode",
        "t_ref_count",
        "t_alt_count",
    ]
    rows = [["Unknown", *x[:4], *rest] for x, *rest in patient.cells()]
    return [save(folder / "in.maf", [["#version 2.4"], header, *rows])]


def write_wide(folder, patient):
    header = [f"{sample}_{kind}" for sample in patient.samples for kind in ("ref", "alt")]
    rows = [[x.chrom, x.pos, *np.ravel(x.reads)] for x in patient.loci]
    return [save(folder / "in.tsv", [["chrom", "pos", *header], *rows])]


def _ssm_rows(patient, allele):
    return [
        [
            f"s{number}",
            f"chr{x.chrom}_{x.pos}",
            ",".join(str(reads[allele]) for reads in x.reads),
            ",".join(str(sum(reads)) for reads in x.reads),
        ]
        for number, x in enumerate(patient.loci)
    ]


def write_pairtree(folder, patient):
    save(folder / "in.params.json", json.dumps({"samples": patient.samples, "garbage": []}))
    header = ["id", "name", "var_reads", "total_reads"]
    return [save(folder / "in.ssm", [header, *_ssm_rows(patient, 1)])]


def write_phylowgs(folder, patient):
    return [save(folder / "ssm_data.txt", [["id", "gene", "a", "d"], *_ssm_rows(patient, 0)])]


def write_rdata(folder, patient, name="obs_data", **changes):
    import rdata

    reads = np.array([locus.reads for locus in patient.loci], dtype=float)
    columns = pd.Index(patient.samples, dtype=object)
    loc = {
        "position": [float(locus.pos) for locus in patient.loci],
        "chromosome": [float({"X": 23, "Y": 24}.get(x.chrom, x.chrom)) for x in patient.loci],
    }
    content = {
        "D": pd.DataFrame(reads.sum(axis=2), columns=columns),
        "X": pd.DataFrame(reads[..., 1], columns=columns),
        "loc": pd.DataFrame(loc),
    }
    rdata.write_rda(folder / "in.Rdata", {name: content | changes})
    return [folder / "in.Rdata"]


def write_vcf(folder, patient):
    header = [f"##contig=<ID=chr{chrom}>" for chrom in {x.chrom: 0 for x in patient.loci}]
    header.append('##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Depths">')
    records = [
        f"chr{x.chrom} {x.pos} {x.ref} {x.alt} PASS . AD "
        + " ".join(f"{ref},{alt}" for ref, alt in x.reads)
        for x in patient.loci
    ]
    return [save(folder / "in.vcf", vcf_text(patient.samples, records, header))]


def write_bgzipped_vcf(folder, patient):
    pysam.tabix_compress(str(write_vcf(folder, patient)[0]), str(folder / "in.vcf.gz"), force=True)
    return [folder / "in.vcf.gz"]


def write_bcf(folder, patient):
    with (
        pysam.VariantFile(str(write_vcf(folder, patient)[0])) as text,
        pysam.VariantFile(str(folder / "in.bcf"), "wb", header=text.header) as binary,
    ):
        for record in text:
            binary.write(record)
    return [folder / "in.bcf"]


WRITERS = {  # each with the format that must be detected
    write_counts: "counts",
    write_xlsx: "counts",
    write_pyclone_vi: "pyclone-vi",
    write_pyclone: "pyclone",
    write_per_sample: "per-sample",
    write_conipher: "conipher",
    write_maf: "maf",
    write_wide: "wide",
    write_pairtree: "pairtree",
    write_phylowgs: "phylowgs",
    write_rdata: "rdata",
    write_vcf: "vcf",
    write_bgzipped_vcf: "vcf",
    write_bcf: "vcf",
}
