"""`sifa count`: allele counts at the called sites and at germline SNPs, in every sample."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sifa_cli.aliases import PathLike
from sifa_cli.config.inputs import NO_NORMAL, InputSettings
from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError, UsageError
from sifa_cli.readers.alignments.counting import holds_reads
from sifa_cli.readers.calls.entries import split_entry
from sifa_cli.readers.reading import Reading
from sifa_cli.readers.samples import is_named_normal
from sifa_cli.text.decoding import local_file
from sifa_cli.workdir.files import checksum
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import is_current, write_record

logger = logging.getLogger(__name__)

# The settings that only the steps after counting read
_LATER = {"metadata", "clusters", "tree", "calls", "ignore_calls", "alleles", "check_samples"}


def count(
    files: Sequence[PathLike],
    output: PathLike,
    config: Config | None = None,
    *,
    reference: PathLike | None = None,
    alleles_output: PathLike | None = None,
) -> Counts:
    """Count reference and mutant fragments at every site in every sample.

    After an interruption, the same call keeps the work that was finished.

    Args:
        files: The files of sites (VCF, MAF or tables) and the indexed BAM or CRAM files, in any
            order.
        output: The counts table to write.
        config: The settings, or None for the defaults. This step reads `input` and `threads`. If
            `input.normal` names a sample or its file, that sample's reads become the columns
            `normal_depth` and `normal_alt`.
        reference: The genome as a FASTA file. It left-aligns indels, and CRAM needs it.
        alleles_output: A second table to write, of germline SNPs and binned depth, for
            `input.alleles`. For this, the files are read from end to end.

    Returns:
        The counts, as from `import_counts`.
    """
    config = config or Config()
    settings = config.input
    if reference is not None:
        settings = settings.model_copy(update={"reference": os.fspath(reference)})
    if alleles_output is None and (settings.snps or settings.targets):
        raise UsageError("--snps and --targets are for germline SNPs. Add --alleles-output FILE.")
    paths = [local_file(path) for path in files]
    bams = [(None, path) for path in paths if holds_reads(path)]
    sites = [path for path in paths if (None, path) not in bams]
    outputs = Path(output), None if alleles_output is None else Path(alleles_output)
    if not sites:
        raise UsageError("No file of sites was given. Write: sifa count SITES BAM... -o FILE")
    counts = _count(sites, [*bams, *_named_bams(settings)], outputs, Reading(settings), config)
    options = "" if alleles_output is None else f" --alleles {alleles_output}"
    logger.info("Wrote %s. Next: sifa import %s%s -w DIR", output, output, options)
    return counts


def count_into(workdir: Workdir, sites: Sequence[Path], config: Config) -> None:
    """For --bam: write the directory's counted tables, unless they are current."""
    settings = config.input
    bams = _named_bams(settings)
    given = {
        "inputs": [{"path": str(path), "sha256": checksum(path)} for path in sites],
        "files": _stamps([path for _, path in bams], settings),
        "settings": settings.model_dump(exclude=_LATER),
    }
    if is_current(workdir, "count", given):
        logger.info("%s is up to date.", workdir.counted_mutations.parent)
        return
    if settings.normal is None:
        named = [name for name, _ in bams if name and is_named_normal(name)]
        if len(named) != 1:
            raise UsageError(
                "Say which --bam is the matched normal with --normal NAME or, if all are tumours, "
                f"pass --normal {NO_NORMAL}."
            )
        settings = settings.model_copy(update={"normal": named[0]})
    reading = Reading(settings.model_copy(update={"samples": None}))
    if settings.samples is not None:
        wanted = (None, settings.normal, *settings.samples)
        bams = [bam for bam in bams if bam[0] in wanted or str(bam[1]) == settings.normal]
    outputs = workdir.counted_mutations, workdir.counted_alleles
    _count(sites, bams, outputs, reading, config)
    warnings = [{"code": one.code, "text": one.text} for one in reading.warnings]
    write_record(workdir, "count", given, outputs if sites else outputs[1:], {"warnings": warnings})


def _named_bams(settings: InputSettings) -> list[tuple[str | None, Path]]:
    bams = [(name, local_file(path)) for name, path in map(split_entry, settings.bams)]
    for _, path in bams:
        if not holds_reads(path):
            raise SifaError(
                f"{path} is not a BAM or CRAM file. If it is SAM, convert it with `samtools sort`."
            )
    return bams


def _stamps(bams: Sequence[Path], settings: InputSettings) -> list[Any]:
    """The files are too large to checksum on every run, so their sizes and dates stand in."""
    others = filter(None, (settings.reference, settings.snps, settings.targets))
    paths = [*bams, *map(local_file, others)]
    return [[str(path.resolve()), path.stat().st_size, path.stat().st_mtime_ns] for path in paths]


def _count(
    sites: Sequence[Path],
    bams: Sequence[tuple[str | None, Path]],
    outputs: tuple[Path, Path | None],
    reading: Reading,
    config: Config,
) -> Counts:
    from sifa_cli.steps.count_reads import count_reads  # loads numba

    stamps = _stamps([path for _, path in bams], reading.settings)
    return count_reads(sites, bams, outputs, reading, config, stamps)
