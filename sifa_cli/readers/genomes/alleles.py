"""One spelling for each mutation, so that files and callers agree on it."""

import re
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from sifa_cli.readers.genomes.reference import Reference

BASES = re.compile("[ACGTN]+")
ALLELE = re.compile("[ACGTN]+|-")  # a MAF writes - for no bases


class Spelling(NamedTuple):
    pos: int  # counts from 1
    ref: str
    alt: str


class Edit(NamedTuple):
    """Only the bases that change. Either side may be empty."""

    start: int  # counts from 0
    removed: str
    added: str


def is_spelt_out(ref: str, alt: str) -> bool:
    return ref != alt and bool(ALLELE.fullmatch(ref) and ALLELE.fullmatch(alt))


def as_edit(pos: int, ref: str, alt: str) -> Edit:
    """From a VCF's or a MAF's form."""
    if ref == "-":
        return Edit(pos, "", alt)  # a MAF puts an insertion at the base before it
    return Edit(*_without_shared(pos - 1, ref, alt.strip("-"), keep=0))


def normalised(chrom: str, pos: int, ref: str, alt: str, reference: "Reference | None") -> Spelling:
    """Without padding. With a reference that agrees, left-aligned and in a VCF's form too."""
    if len(ref) == 1 and alt[:1] in ("+", "-") and BASES.fullmatch(alt[1:]):  # VarScan2's indels
        ref, alt = (ref, ref + alt[1:]) if alt[0] == "+" else (ref + alt[1:], ref)
    if (len(ref) == len(alt) == 1 and "-" not in (ref, alt)) or not is_spelt_out(ref, alt):
        return Spelling(pos, ref, alt)
    edit = as_edit(pos, ref, alt)
    is_indel = not (edit.removed and edit.added)
    if is_indel and reference is not None and matches(chrom, pos, ref, reference):
        return _left_aligned(chrom, edit, reference)
    # FreeBayes pads alleles to a haplotype, and splitting a record leaves padding too.
    return Spelling(*_without_shared(pos, ref, alt, keep=1))


def matches(chrom: str, pos: int, ref: str, reference: "Reference") -> bool:
    """Whether the genome has `ref` at that position."""
    if not reference.has(chrom):
        return False
    bases = reference.bases(chrom, pos - 1, len(ref))
    return bool(bases) if ref == "-" else bases == ref


def _without_shared(place: int, ref: str, alt: str, keep: int) -> tuple[int, str, str]:
    """The end goes first, which leaves an indel in a repeat as far left as the alleles allow."""
    while min(len(ref), len(alt)) > keep and ref[-1] == alt[-1]:
        ref, alt = ref[:-1], alt[:-1]
    while min(len(ref), len(alt)) > keep and ref[0] == alt[0]:
        place, ref, alt = place + 1, ref[1:], alt[1:]
    return place, ref, alt


def _left_aligned(chrom: str, edit: Edit, reference: "Reference") -> Spelling:
    start, bases = edit.start, edit.removed or edit.added
    while (before := reference.bases(chrom, start - 1, 1)) == bases[-1] != "N":
        start, bases = start - 1, before + bases[:-1]
    if before:
        short, long = before, before + bases
    else:  # at the very start of a chromosome, VCF pads with the base after
        short = reference.bases(chrom, len(edit.removed), 1)
        long = bases + short
    return Spelling(max(start, 1), *((long, short) if edit.removed else (short, long)))
