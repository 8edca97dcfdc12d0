"""`sifa count`: allele counts at the union of the called sites, in every sample."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from sifa_cli.aliases import PathLike
from sifa_cli.config.inputs import NO_NORMAL
from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts
from sifa_cli.errors import UsageError
from sifa_cli.readers.alignments.counting import (
    count_alleles,
    holds_reads,
    open_alignments,
    sample_names,
)
from sifa_cli.readers.alignments.sites import read_sites
from sifa_cli.readers.problems import check_size
from sifa_cli.readers.reading import Reading
from sifa_cli.text.decoding import local_file
from sifa_cli.text.words import counted, listed
from sifa_cli.workdir.files import write_table

logger = logging.getLogger(__name__)

_MANY_MISMATCHES = 0.25  # of the sites that have reads


def count(
    files: Sequence[PathLike],
    output: PathLike,
    config: Config | None = None,
    *,
    reference: PathLike | None = None,
) -> Counts:
    """Count reference and mutant fragments at every site in every sample.

    Args:
        files: The files of sites (VCF, MAF or tables) and the indexed BAM or CRAM files, in any
            order.
        output: The counts table to write.
        config: The settings, or None for the defaults. This step reads `input`. If `input.normal`
            names a sample or its file, that sample's depth becomes the column `normal_depth`.
        reference: The genome as a FASTA file. It left-aligns indels, and CRAM needs it.

    Returns:
        The counts, as from `import_counts`.
    """
    settings = (config or Config()).input
    paths = [local_file(path) for path in files]
    if reference is not None:
        settings = settings.model_copy(update={"reference": os.fspath(reference)})
    fasta = None if settings.reference is None else local_file(settings.reference)
    alignments = [path for path in paths if holds_reads(path)]
    if len(alignments) in (0, len(paths)):
        lacking = "file of sites" if alignments else "BAM or CRAM file"
        raise UsageError(f"No {lacking} was given. Write: sifa count SITES BAM... -o FILE")
    output = Path(output)
    if output.exists() and any(path and output.samefile(path) for path in [*paths, fasta]):
        raise UsageError(f"{output} is one of the inputs. Give -o another name.")

    reading = Reading(settings)
    loci = read_sites([path for path in paths if path not in alignments], reading)
    with open_alignments(alignments, reading.reference) as opened:
        for path, file in zip(alignments, opened, strict=True):
            reading.builds.add_lengths(path, dict(zip(file.references, file.lengths, strict=True)))
        names = sample_names(alignments, opened)
        normal = _normal_column(settings.normal, names, alignments)
        check_size(output, len(loci), len(names) - (normal is not None))
        reading.tell(logger)
        reads = np.empty((3, len(loci), len(names)), dtype=np.int64)
        for column, (path, file) in enumerate(zip(alignments, opened, strict=True)):
            logger.info("Counting %s in %s (%s).", counted(len(loci), "site"), names[column], path)
            sites = count_alleles(path, file, loci, settings)
            hidden = None if logger.isEnabledFor(logging.INFO) else True  # None: unless a terminal
            progress = tqdm(sites, total=len(loci), unit="site", leave=False, disable=hidden)
            reads[:, :, column] = np.transpose(list(progress))
            _check_genome(path, reads[:, :, column])

    tumours = [column for column in range(len(names)) if column != normal]
    counts = Counts(
        loci,
        tuple(names[column] for column in tumours),
        reads[0][:, tumours],
        reads[1][:, tumours],
        None if normal is None else reads[:2, :, normal].sum(axis=0),
    )
    write_table(output, counts.long_table())
    logger.info("Wrote %s. Next: sifa import %s -w DIR", output, output)
    return counts


def _normal_column(normal: str | None, names: list[str], paths: list[Path]) -> int | None:
    if normal is None or (normal not in names and normal.lower() == NO_NORMAL):
        return None
    matches = [column for column, name in enumerate(names) if name == normal] or [
        column for column, path in enumerate(paths) if path.resolve() == Path(normal).resolve()
    ]
    if not matches:
        raise UsageError(
            f"--normal names {normal}, but the samples are {listed(names)}. "
            "List the normal's file with the others."
        )
    if len(names) == 1:
        raise UsageError(f"{paths[0]} is the normal. Add the tumours' files.")
    return matches[0]


def _check_genome(path: Path, reads: NDArray[np.int64]) -> None:
    ref, alt, other = reads
    if not reads.any():
        logger.warning("%s has no usable reads at any site. Check the quality thresholds.", path)
    elif (mismatched := (other > ref + alt).sum()) > _MANY_MISMATCHES * reads.any(axis=0).sum():
        logger.warning(
            "At %s, most reads of %s show neither allele. Are the sites on another genome build?",
            counted(mismatched, "site"),
            path,
        )
