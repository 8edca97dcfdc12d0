"""Telling the formats of --alleles apart by their content, and calling the right reader."""

import re
from collections.abc import Callable
from pathlib import Path

from sifa_cli.errors import SifaError
from sifa_cli.readers.alleles.formats import (
    allele_counter,
    ascat,
    coverage,
    facets,
    gatk,
    hatchet,
    hmftools,
    native,
    seqz,
)
from sifa_cli.readers.alleles.table import Table, open_table
from sifa_cli.readers.alleles.tracks import Source, Track
from sifa_cli.readers.formats import file_format
from sifa_cli.readers.genome import is_placed, standard_name
from sifa_cli.text.decoding import open_bytes

Reader = Callable[[Table, Source], list[Track]]

_BY_HEADINGS: dict[str, tuple[set[str], Reader]] = {
    "snp-pileup": ({"file1r", "file1a"}, facets.read_pileup),
    "GATK allelic counts": ({"contig", "refcount", "altcount"}, gatk.read_allelic_counts),
    "GATK read counts": ({"contig", "end", "count"}, gatk.read_intervals),
    "GATK copy ratios": ({"contig", "log2copyratio"}, gatk.read_intervals),
    "AMBER": ({"tumorbaf", "tumordepth"}, hmftools.read_amber),
    "COBALT": ({"tumorgcratio"}, hmftools.read_cobalt),
    "alleleCounter": ({"pos", "gooddepth"}, allele_counter.read_counts),
    "seqz": ({"depthtumor", "zygositynormal"}, seqz.read_seqz),
    "HATCHet bins": ({"rd", "alpha", "beta"}, hatchet.read_bins),
    "PureCN coverage": ({"target", "totalcoverage"}, coverage.read_purecn),
}
_WHOLE = re.compile(r"\d+([.,]0)?|\d(\.\d+)?[eE]\+?\d\d?")  # R writes 100000 as 1e+05
_DEPTH = re.compile(r"\d+([.,]\d+)?([eE][+-]?\d\d?)?")
_ROWS_SEEN = 2000


def read_file(path: Path, source: Source) -> tuple[str, list[Track]]:
    """The name of the file's format, and what it holds."""
    with open_bytes(path) as stream:
        start = stream.read(4)
    if start == b"\x89HDF":
        raise SifaError(f"{path} is HDF5. Run GATK's CollectReadCounts with --format TSV.")
    if start in (b"BAM\1", b"CRAM"):
        raise SifaError(f"{path} holds reads. Give it with --bam SAMPLE={path}.")
    encoding = source.reading.settings.encoding
    if file_format(path, encoding) == "vcf":
        from sifa_cli.readers.alleles.formats.vcf import read_vcf  # loads pysam

        return "VCF", read_vcf(path, source)
    candidates = list(open_table(path, encoding).candidates())
    for recognise in (_by_header, _by_first_row):
        for found in filter(None, map(recognise, candidates)):
            name, reader, table = found
            return name, reader(table, source)
    raise SifaError(
        f"{path} is in no format that --alleles reads. Give the output of `sifa count`, FACETS's "
        "snp-pileup, GATK, AMBER, COBALT, alleleCounter, Sequenza, ASCAT, HATCHet, mosdepth or "
        "PureCN, or a germline VCF. For a caller's segments, use --calls."
    )


def _by_header(table: Table) -> tuple[str, Reader, Table] | None:
    for name, (headings, reader) in _BY_HEADINGS.items():
        if headings <= set(table.keys):
            return name, reader, table
    if native.is_header(table):
        return "sifa count", native.read_table, table
    return None if ascat.first_column(table) is None else ("ASCAT", ascat.read_table, table)


def _by_first_row(table: Table) -> tuple[str, Reader, Table] | None:
    """mosdepth and HATCHet's .1bed have no header."""
    row = list(table.header)
    while row and not row[-1]:
        row.pop()
    if len(row) not in (4, 5) or row[0].startswith("#") or not _DEPTH.fullmatch(row[-1]):
        return None
    whole = [bool(_WHOLE.fullmatch(cell)) for cell in row]
    is_interval = whole[1] and whole[2] and _value(row[1]) < _value(row[2])
    if len(row) == 5 and whole[2] and whole[3] and _starts_with_sample(row):
        header = ["sample", "chr", "pos", "ref", "alt"]
        return "HATCHet SNP counts", hatchet.read_snps, table.headed(header)
    if is_interval and len(row) == 5 and _names_samples(table):
        header = ["chr", "start", "end", "sample", "reads"]
        return "HATCHet read counts", hatchet.read_depth, table.headed(header)
    if is_interval:
        header = ["chr", "start", "end", *["name"] * (len(row) - 4), "depth"]
        return "mosdepth", coverage.read_mosdepth, table.headed(header)
    if len(row) == 5 and whole[1] and whole[3]:
        header = ["chr", "pos", "sample", "ref", "alt"]
        return "HATCHet SNP counts", hatchet.read_snps, table.headed(header)
    return None


def _value(cell: str) -> float:
    return float(cell.replace(",", "."))


def _starts_with_sample(row: list[str]) -> bool:
    """HATCHet's first versions put the sample before the chromosome."""
    first, second = (is_placed(standard_name(cell)) for cell in row[:2])
    return second and (not first or not row[1].isdigit())


def _names_samples(table: Table) -> bool:
    """HATCHet's last column is whole reads. mosdepth's has two decimals, after a region's name."""
    lines = table.top.split("\n")[table.header_line - 1 :][:_ROWS_SEEN]
    rows = [line.split(table.delimiter) for line in lines[: -1 or None]]
    values = (row[4].strip(' "') for row in rows if len(row) > 4)
    return all(map(_WHOLE.fullmatch, filter(_DEPTH.fullmatch, values)))
