"""VCF and BCF, in two passes: which calls any file accepts, then every file's reads at those."""

import re
from array import array
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pysam import VariantRecord

from sifa_cli.errors import SifaError
from sifa_cli.limits import MAX_LOCI
from sifa_cli.readers.filters import FAILED_FILTER, NOT_SOMATIC, passes
from sifa_cli.readers.genome import standard_name
from sifa_cli.readers.loci import TWO_ALLELES
from sifa_cli.readers.problems import check_size
from sifa_cli.readers.reading import FileCounts, Reading, long_rows
from sifa_cli.readers.samples import needed_samples, words
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.vcf.fields import Change, read_counters
from sifa_cli.readers.vcf.file import VcfFile, open_vcfs
from sifa_cli.readers.vcf.genes import find_annotations, gene_of
from sifa_cli.readers.vcf.samples import declared_normals, sample_names
from sifa_cli.text.words import listed

Call = tuple[str, int, str, str]  # chrom, pos, ref, alt

_BASES = re.compile("[ACGTN]+")
_PLACEHOLDER_ALLELES = ("<NON_REF>", "<*>", "<X>", "*")  # * is another record's deletion
_CONTIG = re.compile(r"[\w!#$%&+./:;?@^|~-][\w!#$%&*+./:;=?@^|~-]*|<[^\s<>]+>", re.ASCII)  # VCF 4.3
_RNA_ENDING = re.compile(r"\d[A-Z]*RNA$")  # as in COLO829TRNA
_LOCUS_COLUMNS = ("line", "chrom", "pos", "ref", "alt", "gene")
_OTHER_STATUSES = {  # listed, since other programs use the same keys for other things
    "SS": {"0", "1", "3", "4", "5", "Reference", "Germline", "LOH", "Unknown"},
    "STATUS": {"Germline", "StrongLOH", "LikelyLOH", "AFDiff", "SampleSpecific", "Deletion"},
}
_NO_READS = (np.nan, np.nan)


def read_vcfs(paths: Sequence[Path], reading: Reading) -> list[FileCounts]:
    with open_vcfs(paths, reading) as files:
        headers = [file.header() for file in files]
        for file, (_, samples) in zip(files, headers, strict=True):
            if not samples:
                raise SifaError(
                    f"{file.path} has no sample columns, so no read counts. "
                    "Count its sites in the BAM files with `sifa count`."
                )
        accepted = _accepted_calls(files, reading)
        names = sample_names(paths, headers, reading)
        return [
            _read_counts(file, own, declared_normals(header), accepted, reading)
            for file, header, own in zip(files, headers, names, strict=True)
        ]


def read_vcf_sites(paths: Sequence[Path], reading: Reading) -> pd.DataFrame:
    """The accepted calls without their counts, for `sifa count`."""
    with open_vcfs(paths, reading) as files:
        accepted = _accepted_calls(files, reading)
    rows = [(*call, gene) for call, gene in accepted.items()]
    return pd.DataFrame(rows, columns=list(_LOCUS_COLUMNS[1:]))


def _accepted_calls(files: Sequence[VcfFile], reading: Reading) -> dict[Call, str | None]:
    """The calls that pass in at least one file, with their genes."""
    accepted: dict[Call, str | None] = {}
    rejected: dict[Call, str] = {}
    for file in files:
        annotations = find_annotations(file.header()[0])
        filtered = False
        line = None
        for line, record in file.records():
            try:
                call = _call(record, _change(record))
                filtered |= bool(len(record.filter))
                if reason := _rejection(record, call, reading):
                    rejected.setdefault(call, reason)
                elif not accepted.get(call):
                    accepted[call] = gene_of(record.info, annotations)
            except (cells.BadCell, UnicodeError) as fault:
                reading.problems.add("record", file.path, line, str(fault), file.unit)
            if len(accepted) > MAX_LOCI:
                check_size(f"{file.path}, up to {file.unit} {line}", len(accepted), 1)
        if line and not filtered:
            reading.warn(
                "unfiltered-calls",
                f"The calls in {file.path} were never filtered (FILTER is '.'), so all count as "
                "passing. If the caller has a filtering step, run it first.",
            )
    contested = {call[:3] for call, reason in rejected.items() if reason == TWO_ALLELES}
    for call in [call for call in accepted if call[:3] in contested]:
        del accepted[call]
        rejected[call] = TWO_ALLELES
    reading.left_out += Counter(why for call, why in rejected.items() if call not in accepted)
    return accepted


@lru_cache(maxsize=4096)
def _chromosome(contig: str) -> str:
    if cells.is_missing(contig) or not _CONTIG.fullmatch(contig):
        raise cells.BadCell(f"CHROM {cells.shown(contig)} is not a chromosome.")
    return standard_name(contig)


def _change(record: VariantRecord) -> Change:
    """The alleles as the record spells them. Several alternates are joined by commas."""
    ref, *alts = (allele.upper() for allele in record.alleles or ("",))
    real = [alt for alt in alts if alt not in _PLACEHOLDER_ALLELES]
    return Change(ref, ",".join(real), alts.index(real[0]) + 1 if real else 0)


def _call(record: VariantRecord, change: Change) -> Call:
    """One spelling for each mutation, so that files agree on it."""
    pos, (ref, alt, _) = record.pos, change
    if len(ref) == 1 and alt[:1] in ("+", "-") and _BASES.fullmatch(alt[1:]):  # VarScan2's indels
        ref, alt = (ref, ref + alt[1:]) if alt[0] == "+" else (ref + alt[1:], ref)
    if len(ref) > 1 and len(alt) > 1 and ref != alt and _BASES.fullmatch(ref + alt):
        # FreeBayes pads alleles to a haplotype, and splitting a record leaves padding too.
        while min(len(ref), len(alt)) > 1 and ref[-1] == alt[-1]:
            ref, alt = ref[:-1], alt[:-1]
        while min(len(ref), len(alt)) > 1 and ref[0] == alt[0]:
            pos, ref, alt = pos + 1, ref[1:], alt[1:]
    return _chromosome(record.chrom), pos, ref, alt


def _rejection(record: VariantRecord, call: Call, reading: Reading) -> str | None:
    _, pos, ref, alt = call
    if not passes(map(str, record.filter), reading.settings):
        return FAILED_FILTER
    if reading.settings.somatic_only and not _is_somatic(record):
        return NOT_SOMATIC
    if "," in alt or "/" in ref + alt:  # VarScan2 parts them with a slash
        return TWO_ALLELES
    if alt in ("", ref):
        return "records with no alternate allele"
    if not (pos and _BASES.fullmatch(ref) and _BASES.fullmatch(alt)):
        return "structural variants and other symbolic alleles"
    return None


def _is_somatic(record: Any) -> bool:
    """VarScan2 (SS) and VarDict (STATUS) pass germline and LOH calls too."""
    if "SS" in record.format:  # TCGA's form, by sample, where a normal has 0 at a somatic call
        statuses = {str(sample["SS"]) for sample in record.samples.values()}
        if "2" not in statuses and statuses & _OTHER_STATUSES["SS"] - {"0"}:
            return False
    info = record.info
    for key in ("SS", "STATUS"):
        value = info[key] if key in info else None  # noqa: SIM401 (get raises if it is undeclared)
        if str(value[0] if isinstance(value, tuple) and value else value) in _OTHER_STATUSES[key]:
            return False
    return True


def _read_counts(
    file: VcfFile,
    names: list[str],
    normals: tuple[str, ...],
    accepted: dict[Call, str | None],
    reading: Reading,
) -> FileCounts:
    columns = _dna_columns(file, names, len(accepted), normals, reading)
    loci = []
    passed = []
    reads = array("d")
    has_counts = False
    for line, record in file.records():
        try:
            change = _change(record)
            call = _call(record, change)
        except (cells.BadCell, UnicodeError):
            continue  # reported in the first pass
        if call not in accepted:
            continue
        try:
            counters = read_counters(set(record.format), change)
            row: list[float] = []
            for column in columns:
                sample = record.samples[column]
                row += next(filter(None, (counter(sample) for counter in counters)), _NO_READS)
        except (cells.BadCell, UnicodeError) as fault:
            reading.problems.add("counts", file.path, line, str(fault), file.unit)
            continue
        has_counts |= bool(counters)
        loci.append((line, *call, accepted[call]))
        passed.append(passes(map(str, record.filter), reading.settings))
        reads.extend(row)
    if loci and not has_counts:
        raise SifaError(
            f"{file.path} has no FORMAT field with read counts, such as AD. "
            "Count its sites in the BAM files with `sifa count`."
        )
    table = pd.DataFrame(loci, columns=list(_LOCUS_COLUMNS))
    # Where a file has a call twice, the record that passed has the counts.
    passing = {locus[1:5] for locus, ok in zip(loci, passed, strict=True) if ok}
    keep = np.array(passed, bool) | np.array([locus[1:5] not in passing for locus in loci], bool)
    matrices = np.array(reads).reshape(len(loci), len(columns), 2)[keep]
    samples = [names[column] for column in columns]
    rows = long_rows(table[keep], samples, matrices[..., 0], matrices[..., 1])
    return FileCounts(file.path, rows, normals, file.unit, only_calls=True)


def _dna_columns(
    file: VcfFile, names: list[str], n_loci: int, normals: tuple[str, ...], reading: Reading
) -> list[int]:
    """SAGE and PURPLE append RNA samples, whose depth says nothing of copy number."""
    columns = needed_samples(file.path, names, n_loci, reading, normals)
    rna = [name for name in names if "rna" in words(name) or _RNA_ENDING.search(name)]
    if reading.settings.samples is not None or len(rna) in (0, len(names)):
        return columns
    reading.leave_out("samples named as RNA", len(rna))
    reading.notes.append(f"{listed(rna)} is taken for RNA. To fit it, list it in --samples.")
    return [column for column in columns if names[column] not in rna]
