"""The first pass over the VCFs: which calls any file accepts."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from pysam import VariantRecord

from sifa_cli.limits import MAX_LOCI
from sifa_cli.readers.filters import FAILED_FILTER, IN_NORMAL, NOT_SOMATIC, passes
from sifa_cli.readers.genome import standard_name
from sifa_cli.readers.genomes.alleles import BASES, normalised
from sifa_cli.readers.genomes.population import dbsnp_membership
from sifa_cli.readers.loci import TWO_ALLELES
from sifa_cli.readers.patient.signs import check_roles, pooled_reads
from sifa_cli.readers.problems import check_size
from sifa_cli.readers.reading import Reading
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.vcf import status
from sifa_cli.readers.vcf.fields import Change, sample_reads
from sifa_cli.readers.vcf.file import VcfFile
from sifa_cli.readers.vcf.genes import find_annotations, gene_of
from sifa_cli.readers.vcf.population import PopulationFields
from sifa_cli.readers.vcf.samples import certain_normals

_PLACEHOLDER_ALLELES = ("<NON_REF>", "<*>", "<X>", "*")  # * is another record's deletion
_CONTIG = re.compile(r"[\w!#$%&+./:;?@^|~-][\w!#$%&*+./:;=?@^|~-]*|<[^\s<>]+>", re.ASCII)  # VCF 4.3
_PLAINLY_GERMLINE_VAF = 0.35  # the doubtful loci are judged later, all together
_PLAINLY_GERMLINE_READS = 5
_RECORDS_FOR_ROLES = 2000


class Call(NamedTuple):
    chrom: str
    pos: int
    ref: str
    alt: str


class Source(NamedTuple):
    file: int
    gene: str | None
    population_af: float = math.nan
    in_dbsnp: float = math.nan


def accepted_calls(files: Sequence[VcfFile], reading: Reading) -> dict[Call, Source]:
    """The calls that pass in at least one file, with their annotations.

    Germline calls go here, so that a joint file's millions do not count toward the limit on loci.
    """
    accepted: dict[Call, Source] = {}
    rejected: dict[Call, str] = {}
    for index, file in enumerate(files):
        reading.builds.add_lengths(file.path, file.contig_lengths())
        _add_calls(file, index, accepted, rejected, reading)
    contested = {call[:3] for call, reason in rejected.items() if reason == TWO_ALLELES}
    for call in [call for call in accepted if call[:3] in contested]:
        del accepted[call]
        rejected[call] = TWO_ALLELES
    reading.left_out += Counter(why for call, why in rejected.items() if call not in accepted)
    return accepted


def change_of(record: VariantRecord) -> Change:
    """The alleles as the record spells them. Several alternates are joined by commas."""
    ref, *alts = (allele.upper() for allele in record.alleles or ("",))
    real = [alt for alt in alts if alt not in _PLACEHOLDER_ALLELES]
    return Change(ref, ",".join(real), alts.index(real[0]) + 1 if real else 0)


def call_of(record: VariantRecord, change: Change, reading: Reading) -> Call:
    chrom = _chromosome(record.chrom)
    return Call(chrom, *normalised(chrom, record.pos, change.ref, change.alt, reading.reference))


def _add_calls(
    file: VcfFile,
    index: int,
    accepted: dict[Call, Source],
    rejected: dict[Call, str],
    reading: Reading,
) -> None:
    annotations = find_annotations(file.header()[0])
    population = PopulationFields(file.header()[0])
    in_population: dict[Call, tuple[float, bool]] = {}
    normals = certain_normals(file, reading.settings)
    _check_roles(file, normals, reading)
    uses_flag = reading.settings.somatic_only and _uses_somatic_flag(file)
    filtered = False
    line = None
    for line, record in file.records():
        try:
            change = change_of(record)
            call = call_of(record, change, reading)
            filtered |= bool(len(record.filter))
            if not passes(map(str, record.filter), reading.settings):
                reason: str | None = FAILED_FILTER
            elif reading.settings.somatic_only:
                reason = _germline_reason(record, change, normals, uses_flag) or _allele_fault(call)
            else:
                reason = _allele_fault(call)
            if reason:
                rejected.setdefault(call, reason)
                continue
            source = accepted.get(call, Source(index, None))
            if not source.gene:
                gene = gene_of(record.info, annotations)
                accepted[call] = source._replace(file=index, gene=gene)
            in_population[call] = population.of(record, change)
        except (cells.BadCell, UnicodeError) as fault:
            reading.problems.add("record", file.path, line, str(fault), file.unit)
        if len(accepted) > MAX_LOCI:
            check_size(f"{file.path}, up to {file.unit} {line}", len(accepted), 1)
    _add_population(accepted, in_population)
    if line and not filtered:
        reading.warn(
            "unfiltered-calls",
            f"The calls in {file.path} were never filtered (FILTER is '.'), so all count as "
            "passing. If the caller has a filtering step, run it first.",
        )


def _add_population(accepted: dict[Call, Source], found: dict[Call, tuple[float, bool]]) -> None:
    """Of several files' annotations the highest is kept, since a database may lack an allele."""
    frequencies, listed = np.reshape(list(found.values()), (-1, 2)).T
    if np.isnan(frequencies).all() and not listed.any():
        return
    earlier = [(accepted[call].population_af, accepted[call].in_dbsnp) for call in found]
    merged = np.fmax(earlier, np.column_stack([frequencies, dbsnp_membership(listed > 0)]))
    for call, (frequency, in_dbsnp) in zip(found, merged.tolist(), strict=True):
        accepted[call] = accepted[call]._replace(population_af=frequency, in_dbsnp=in_dbsnp)


def _uses_somatic_flag(file: VcfFile) -> bool:
    """Many a header declares the flag for records that never have it."""
    for _, record in file.records():
        with suppress(UnicodeError):  # reported with its record
            if status.has_somatic_flag(record):
                return True
    return False


def _check_roles(file: VcfFile, normals: list[int], reading: Reading) -> None:
    """Before any call is left out on the normal's word."""
    if not normals:
        return
    names = file.header()[1]
    rows = []
    passing = (r for _, r in file.records() if passes(map(str, r.filter), reading.settings))
    with suppress(cells.BadCell, UnicodeError):  # reported with its record
        for record in islice(passing, _RECORDS_FOR_ROLES):
            if not _allele_fault(call_of(record, change := change_of(record), reading)):
                reads = sample_reads(record, change, range(len(names)))
                rows += [(name, *own) for name, own in zip(names, reads or (), strict=False)]
    if rows:
        pooled = pooled_reads(pd.DataFrame(rows, columns=["sample_id", "ref_counts", "alt_counts"]))
        chosen = [name for name in names if name in (reading.settings.samples or ())] or names
        normal_names = [names[column] for column in normals]
        check_roles(file.path, pooled, [n for n in chosen if n not in normal_names], normal_names)


def _germline_reason(
    record: VariantRecord, change: Change, normals: list[int], uses_flag: bool
) -> str | None:
    if status.is_marked_germline(record):
        return NOT_SOMATIC
    if status.is_marked_somatic(record):
        return None
    if uses_flag:
        return NOT_SOMATIC
    if not normals or not BASES.fullmatch(change.alt):
        return None
    if status.is_in_genotype(record, change.alt_index, normals) or any(
        alt >= max(_PLAINLY_GERMLINE_READS, _PLAINLY_GERMLINE_VAF * (ref + alt))
        for ref, alt in sample_reads(record, change, normals) or ()
    ):
        return IN_NORMAL
    return None


def _allele_fault(call: Call) -> str | None:
    _, pos, ref, alt = call
    if "," in alt or "/" in ref + alt:  # VarScan2 parts them with a slash
        return TWO_ALLELES
    if alt in ("", ref):
        return "records with no alternate allele"
    if not (pos and BASES.fullmatch(ref) and BASES.fullmatch(alt)):
        return "structural variants and other symbolic alleles"
    return None


@lru_cache(maxsize=4096)
def _chromosome(contig: str) -> str:
    if cells.is_missing(contig) or not _CONTIG.fullmatch(contig):
        raise cells.BadCell(f"CHROM {cells.shown(contig)} is not a chromosome.")
    return standard_name(contig)
