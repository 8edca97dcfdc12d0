"""The mutations as a VCF 4.3, annotated with clone and CCF."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sifa_cli.atomic import replacing
from sifa_cli.errors import SifaError
from sifa_cli.results.patient import Patient
from sifa_cli.text.words import counted

logger = logging.getLogger(__name__)

_INFO = {
    "CLONE": ("1", "Integer", "Clone in which the mutation arose; absent if it is in no clone"),
    "CLONE_PROB": ("1", "Float", "Posterior probability of that clone"),
    "MUTANT_COPIES": ("1", "Integer", "Mutant copies in the cells that have most"),
    "GENE": ("1", "String", "Gene, as imported"),
    "FIT_FLAG": ("1", "String", "Why the locus is in no clone, or its clone is less certain"),
    "TIMING": ("1", "String", "before_doubling or after_doubling of the genome"),
    "NOT_IN_FIT": ("0", "Flag", "Left out of the fit and assigned to a clone afterwards"),
}
_FORMAT = {
    "AD": ("R", "Integer", "Reads of the reference and of the mutant allele"),
    "CCF": ("1", "Float", "Share of tumour cells that carry the mutation"),
    "CELLULARITY": ("1", "Float", "Share of all cells that carry the mutation"),
    "MEAN_CN": ("1", "Float", "Fitted total copies, averaged over all cells"),
}
_ALLELE_FORMAT = {
    "MAJOR_CN": ("1", "Float", "Major copy number in tumour cells"),
    "MINOR_CN": ("1", "Float", "Minor copy number in tumour cells"),
}
_BASES = re.compile("[ACGTN]+", re.IGNORECASE)
_RESERVED = re.compile(r"[%:;=,\s]")
_RESERVED_IN_ID = re.compile(r"[%;\s]")


def write_vcf(patient: Patient, folder: Path) -> list[Path]:
    if not patient.has_positions:
        raise SifaError(
            "A VCF needs genomic positions, and the input had none. Import counts with chrom "
            "and pos, or use results/mutations.tsv, which holds the same values."
        )
    path = folder / "mutations.vcf"
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8") as stream:
        stream.writelines(f"{line}\n" for line in _header(patient))
        stream.writelines(f"{line}\n" for line in _records(patient))
    return [path]


def _header(patient: Patient) -> Iterator[str]:
    yield "##fileformat=VCFv4.3"
    yield f"##source=sifa {patient.summary['version']}"
    yield f"##sifa_parents={','.join(map(str, patient.summary['parents']))}"
    if not patient.is_reliable:
        yield "##sifa_reliable=false"
    for chrom in patient.locus_text("chrom").unique():
        yield f"##contig=<ID={chrom}>"
    yield '##ALT=<ID=*,Description="An allele that the input did not spell out">'
    for kind, fields in (("INFO", _INFO), ("FORMAT", _FORMAT | _ALLELE_FORMAT)):
        for name, (number, type_, description) in fields.items():
            yield f'##{kind}=<ID={name},Number={number},Type={type_},Description="{description}">'
    fixed = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    yield "\t".join([*fixed, *patient.samples])


def _records(patient: Patient) -> Iterator[str]:
    refs, alts, genes, flags, timings = (
        patient.locus_text(column).tolist() for column in ("ref", "alt", "gene", "flag", "timing")
    )
    on_tree = np.where(patient.in_tree, 1, np.nan)[:, np.newaxis]
    by_sample = [
        *(patient.by_locus(column) for column in ("ref_counts", "alt_counts")),
        *(patient.by_locus(column) * on_tree for column in ("ccf", "cellularity")),
        patient.by_locus("copy_number"),
    ]
    keys, pattern = list(_FORMAT), "{:.0f},{:.0f}:{:.4f}:{:.6f}:{:.3f}"
    if np.isfinite(patient.by_locus("major_cn")).any():
        by_sample += [patient.by_locus("major_cn"), patient.by_locus("minor_cn")]
        keys, pattern = [*keys, *_ALLELE_FORMAT], pattern + ":{:.3g}:{:.3g}"
    unspelt = 0
    for row, locus in enumerate(patient.loci.itertuples()):
        alleles = [refs[row].upper(), alts[row].upper()]
        if not all(map(_BASES.fullmatch, alleles)):
            alleles = ["N", "<*>"]
            unspelt += 1
        clone = f"CLONE={locus.clone:.0f};CLONE_PROB={locus.clone_probability:.4f}"
        info = [
            clone if patient.in_tree[row] else "",
            f"MUTANT_COPIES={locus.mutant_copies:.0f}",
            genes[row] and f"GENE={_encoded(genes[row], _RESERVED)}",
            flags[row] and f"FIT_FLAG={flags[row]}",
            timings[row] and f"TIMING={timings[row]}",
            "" if locus.used_in_fit else "NOT_IN_FIT",
        ]
        site = [str(locus.chrom), f"{locus.pos:.0f}", _encoded(locus.mutation_id, _RESERVED_IN_ID)]
        cells = map(pattern.format, *(values[row].tolist() for values in by_sample))
        annotations = [";".join(filter(None, info)), ":".join(keys)]
        yield "\t".join(
            [*site, *alleles, ".", ".", *annotations, "\t".join(cells).replace("nan", ".")]
        )
    if unspelt:
        logger.warning(
            "The input did not spell out both alleles of %s, written with REF N and ALT <*>.",
            counted(unspelt, "mutation"),
        )


def _encoded(text: str, reserved: re.Pattern[str]) -> str:
    """With the percent-encoding of VCF 4.3."""
    return reserved.sub(lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), text)
