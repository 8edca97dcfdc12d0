"""The mutations as a VCF 4.3, annotated with clone and CCF."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path

from sifa_cli.errors import SifaError
from sifa_cli.results.patient import Patient
from sifa_cli.text.words import counted
from sifa_cli.workdir.files import replacing

logger = logging.getLogger(__name__)

_INFO = {
    "CLONE": ("1", "Integer", "Clone in which the mutation arose; clone 1 is normal cells"),
    "CLONE_PROB": ("1", "Float", "Posterior probability of that clone"),
    "MUTANT_COPIES": ("1", "Integer", "Mutant copies in the cells that have most"),
    "GENE": ("1", "String", "Gene, as imported"),
    "FIT_FLAG": ("1", "String", "outlier or complex_segment: the model fits the locus poorly"),
    "NOT_IN_FIT": ("0", "Flag", "Left out of the fit and assigned to a clone afterwards"),
}
_FORMAT = {
    "AD": ("R", "Integer", "Reads of the reference and of the mutant allele"),
    "CCF": ("1", "Float", "Share of tumour cells that carry the mutation"),
    "CELLULARITY": ("1", "Float", "Share of all cells that carry the mutation"),
    "MEAN_CN": ("1", "Float", "Fitted total copies, averaged over all cells"),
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
    for chrom in patient.locus_text("chrom").unique():
        yield f"##contig=<ID={chrom}>"
    yield '##ALT=<ID=*,Description="An allele that the input did not spell out">'
    for kind, fields in (("INFO", _INFO), ("FORMAT", _FORMAT)):
        for name, (number, type_, description) in fields.items():
            yield f'##{kind}=<ID={name},Number={number},Type={type_},Description="{description}">'
    fixed = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    yield "\t".join([*fixed, *patient.samples])


def _records(patient: Patient) -> Iterator[str]:
    refs, alts, genes, flags = (
        patient.locus_text(column).tolist() for column in ("ref", "alt", "gene", "flag")
    )
    by_sample = [
        patient.by_locus(column)
        for column in ("ref_counts", "alt_counts", "ccf", "cellularity", "copy_number")
    ]
    unspelt = 0
    for row, locus in enumerate(patient.loci.itertuples()):
        alleles = [refs[row].upper(), alts[row].upper()]
        if not all(map(_BASES.fullmatch, alleles)):
            alleles = ["N", "<*>"]
            unspelt += 1
        info = [
            f"CLONE={locus.clone:.0f}",
            f"CLONE_PROB={locus.clone_probability:.4f}",
            f"MUTANT_COPIES={locus.mutant_copies:.0f}",
            genes[row] and f"GENE={_encoded(genes[row], _RESERVED)}",
            flags[row] and f"FIT_FLAG={flags[row]}",
            "" if locus.used_in_fit else "NOT_IN_FIT",
        ]
        site = [str(locus.chrom), f"{locus.pos:.0f}", _encoded(locus.mutation_id, _RESERVED_IN_ID)]
        cells = map(_cell, *(values[row].tolist() for values in by_sample))
        annotations = [";".join(filter(None, info)), ":".join(_FORMAT)]
        yield "\t".join([*site, *alleles, ".", ".", *annotations, *cells])
    if unspelt:
        logger.warning(
            "The input did not spell out both alleles of %s, written with REF N and ALT <*>.",
            counted(unspelt, "mutation"),
        )


def _cell(ref_reads: float, alt_reads: float, ccf: float, cellularity: float, copies: float) -> str:
    text = f"{ref_reads:.0f},{alt_reads:.0f}:{ccf:.4f}:{cellularity:.4f}:{copies:.3f}"
    return text.replace("nan", ".")


def _encoded(text: str, reserved: re.Pattern[str]) -> str:
    """With the percent-encoding of VCF 4.3."""
    return reserved.sub(lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), text)
