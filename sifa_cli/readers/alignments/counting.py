"""Opening BAM and CRAM files, and the fragments that show an indel or a longer change."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pysam

from sifa_cli.config.inputs import InputSettings
from sifa_cli.errors import SifaError, UsageError
from sifa_cli.limits import MAX_READS
from sifa_cli.readers.file_names import names_from_paths
from sifa_cli.readers.genomes.reference import Reference
from sifa_cli.readers.htslib import quiet_htslib
from sifa_cli.readers.sheets import cells
from sifa_cli.text.decoding import open_bytes
from sifa_cli.text.words import listed

_SKIPPED = pysam.FUNMAP | pysam.FSECONDARY | pysam.FQCFAIL | pysam.FDUP | pysam.FSUPPLEMENTARY


def holds_reads(path: Path) -> bool:
    with open_bytes(path) as stream:
        return stream.read(4) in (b"BAM\1", b"CRAM")


@contextmanager
def open_alignments(
    paths: Sequence[Path], reference: Reference | None
) -> Iterator[list[pysam.AlignmentFile]]:
    """`paths` must have passed `holds_reads`: htslib would follow other files to a server."""
    with ExitStack() as stack:
        stack.enter_context(quiet_htslib())
        stack.enter_context(_no_reference_server())
        yield [stack.enter_context(_open(path, reference)) for path in paths]


def sample_names(paths: Sequence[Path], files: Sequence[pysam.AlignmentFile]) -> list[str]:
    """From the read groups or, where those do not tell the files apart, from the file names."""
    names = []
    for path, file, fallback in zip(paths, files, names_from_paths(paths), strict=True):
        own = sorted(set(re.findall(r"(?m)^@RG\t(?:.*\t)?SM:([^\t\n]+)", str(file.header))))
        if len(own) > 1:
            raise SifaError(
                f"{path} mixes the samples {listed(own)}. Part them with `samtools split`."
            )
        names.append(cells.checked_name(own[0], path) if own else fallback)
    if len(set(names)) < len(names):
        names = names_from_paths(paths)
    if len(set(names)) < len(names):
        raise UsageError(f"Two files of reads are both {max(names, key=names.count)}. Give one.")
    return names


def fragments_at(
    file: Any, contig: str, start: int, ref: str, alt: str, settings: InputSettings
) -> list[tuple[str, bool | None]]:
    """What each fragment has in the place of `ref`, and whether it is F1R2; None if unpaired."""
    # An indel has no base of its own to pile up, so the base before it stands in.
    anchor = start if len(ref) == len(alt) else start - 1
    if anchor < 0:
        return []
    fragments: dict[str, tuple[int, str, bool | None]] = {}
    # htslib gives overlapping mates' joint quality to one of them, as in samtools mpileup.
    for column in file.pileup(
        contig,
        anchor,
        anchor + 1,
        truncate=True,
        stepper="samtools",
        flag_filter=_SKIPPED,
        min_base_quality=settings.min_base_quality,
        min_mapping_quality=settings.min_mapping_quality,
        max_depth=MAX_READS,
        compute_baq=False,
        multiple_iterators=False,  # or the file is opened again for every site
    ):
        for read, quality, allele in _observations(column, start, ref, alt):
            name = read.query_name
            if name not in fragments or quality > fragments[name][0]:
                fragments[name] = quality, allele, _is_f1r2(read)
    return [(allele, is_f1r2) for _, allele, is_f1r2 in fragments.values()]


def _is_f1r2(read: pysam.AlignedSegment) -> bool | None:
    return read.is_read2 == read.is_reverse if read.is_paired else None


def _observations(column: Any, start: int, ref: str, alt: str) -> Iterator[tuple[Any, int, str]]:
    for read in column.pileups:
        alignment, at = read.alignment, read.query_position
        if at is None or (bases := alignment.query_sequence) is None:
            continue
        if len(ref) == len(alt) == 1:
            allele = bases[at].replace("=", ref)
        else:
            places = {place: index for index, place in alignment.get_aligned_pairs(True)}
            # The read must reach past an indel, or it could not have shown it.
            beyond = len(ref) != len(alt)
            end = places.get(start + len(ref) - 1 + beyond)
            if end is None:
                continue
            allele = bases[at + 1 : end] if beyond else bases[at : end + 1]
        qualities = alignment.query_qualities
        yield alignment, qualities[at] if qualities else 0, allele


@contextmanager
def _no_reference_server() -> Iterator[None]:
    """For a sequence that the FASTA lacks, htslib tries REF_PATH, which may name a server."""
    earlier = os.environ.get("REF_PATH")
    os.environ["REF_PATH"] = os.devnull
    try:
        yield
    finally:
        if earlier is None:
            del os.environ["REF_PATH"]
        else:
            os.environ["REF_PATH"] = earlier


@contextmanager
def _open(path: Path, reference: Reference | None) -> Iterator[pysam.AlignmentFile]:
    with open_bytes(path) as stream:
        is_cram = stream.read(4) == b"CRAM"
    if is_cram and reference is None:
        raise UsageError(f"{path} is CRAM. Give the genome's FASTA file with --reference.")
    fasta = str(reference.path.absolute()) if is_cram and reference else None
    try:
        # An absolute path cannot be taken for a URL.
        file = pysam.AlignmentFile(str(path.absolute()), reference_filename=fasta)
    except (OSError, ValueError) as error:
        raise SifaError(f"{path} is truncated, damaged or not aligned ({error}).") from error
    try:
        if not file.has_index() and re.search(r"\tSO:(queryname|unsorted)", str(file.header)):
            raise SifaError(
                f"{path} is not sorted by position. Sort it with `samtools sort`, then index it."
            )
        if not file.has_index():
            raise SifaError(f"{path} has no index. Make one with `samtools index {path}`.")
        own = zip(file.references, file.lengths, strict=True)
        if (
            is_cram
            and reference
            and (absent := [name for name, length in own if reference.lengths.get(name) != length])
        ):
            raise SifaError(
                f"{reference.path} is not the genome of {path}: it lacks {listed(absent, most=4)}, "
                "or the lengths differ. Give the FASTA file that the reads were aligned to."
            )
        yield file
    finally:
        with suppress(OSError):  # closing repeats a read error, which is already reported
            file.close()
