"""The work of `sifa count` and of --bam, apart from their arguments."""

import hashlib
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.inputs import NO_NORMAL
from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts, Evidence
from sifa_cli.errors import UsageError
from sifa_cli.readers.alignments import mutations
from sifa_cli.readers.alignments.counting import open_alignments, sample_names
from sifa_cli.readers.alignments.germline import Survey, check_survey
from sifa_cli.readers.alignments.regions import Alignments
from sifa_cli.readers.alignments.site_lists import read_known_snps, read_targets
from sifa_cli.readers.alignments.sites import ANNOTATIONS, read_sites
from sifa_cli.readers.problems import check_size
from sifa_cli.readers.reading import Reading
from sifa_cli.readers.sheets.cells import checked_name
from sifa_cli.text.decoding import local_file
from sifa_cli.text.words import counted, listed
from sifa_cli.workdir.files import require_writable, write_table
from sifa_cli.workdir.parts import Parts

logger = logging.getLogger(__name__)

_MANY_MISMATCHES = 0.25  # of the sites that have reads


def count_reads(
    sites: Sequence[Path],
    bams: Sequence[tuple[str | None, Path]],
    outputs: tuple[Path, Path | None],
    reading: Reading,
    config: Config,
    stamps: list[Any],
) -> Counts:
    """Write the table of mutations, given sites, and that of SNPs and depth, given its output.

    `stamps` has a row for each large file: its path, then what tells it from another version.
    """
    settings, paths = reading.settings, [path for _, path in bams]
    if not bams:
        raise UsageError("No BAM or CRAM file was given. Write: sifa count SITES BAM... -o FILE")
    _check_outputs(outputs, [*sites, *(Path(stamp[0]) for stamp in stamps)])
    counts = Counts.without_loci()
    loci = read_sites(sites, reading) if sites else counts.loci
    with open_alignments(paths, reading.reference) as opened, Workers(config.threads) as workers:
        files = [Alignments(*pair, settings) for pair in zip(paths, opened, strict=True)]
        for path, file in zip(paths, opened, strict=True):
            reading.builds.add_lengths(path, dict(zip(file.references, file.lengths, strict=True)))
        names = _names(bams, files)
        normal = _normal_column(settings.normal, names, paths)
        check_size(outputs[0], len(loci), len(names) - (normal is not None))
        for one in files if sites else ():
            mutations.check_chromosomes(one, loci)
        survey = None if outputs[1] is None else _survey(files, normal, reading)
        reading.tell(logger)

        parts = Parts(outputs[0], workers)
        given = [stamps, settings.min_base_quality, settings.min_mapping_quality]
        if sites:
            logger.info("Counting %s in %s.", counted(len(loci), "site"), listed(names))
            reads = _mutant_reads(files, loci, parts, given, workers)
            for column, path in enumerate(paths):
                _check_genome(path, reads[:, :, column])
            counts = _as_counts(loci, names, normal, reads)
            write_table(outputs[0], counts.long_table())
        if survey is not None and outputs[1] is not None:
            logger.info("Counting germline SNPs and depth, which reads the whole of each file.")
            regions, width = survey.regions(), survey.bin_width
            found = parts.map(
                "Germline SNPs and depth",
                [given, normal],
                lambda region: survey.count(region, width, workers.check),
                regions,
            )
            write_table(outputs[1], survey.table(names, regions, found))
        parts.remove()
    return counts


def _check_outputs(outputs: tuple[Path, Path | None], inputs: Sequence[Path]) -> None:
    if outputs[1] is not None and outputs[0].resolve() == outputs[1].resolve():
        raise UsageError(f"-o and --alleles-output are both {outputs[0]}. Give them two names.")
    for output in filter(None, outputs):
        if output.exists() and any(output.samefile(path) for path in inputs):
            raise UsageError(f"{output} is one of the inputs. Give the output another name.")
        require_writable(output)


def _names(bams: Sequence[tuple[str | None, Path]], files: Sequence[Alignments]) -> list[str]:
    unnamed = [file for (name, _), file in zip(bams, files, strict=True) if name is None]
    found = iter(
        sample_names([one.path for one in unnamed], [one.file for one in unnamed])
        if unnamed
        else ()
    )
    names = [next(found) if name is None else checked_name(name, path) for name, path in bams]
    if len(set(names)) < len(names):
        raise UsageError(
            f"Two files of reads are both {max(names, key=names.count)}. Give one, or join them "
            "with `samtools merge`."
        )
    places = [path.resolve() for _, path in bams]
    if len(set(places)) < len(places):
        raise UsageError(f"{max(places, key=places.count)} is given for two samples. Correct one.")
    return names


def _survey(files: Sequence[Alignments], normal: int | None, reading: Reading) -> Survey:
    snps, targets = reading.settings.snps, reading.settings.targets
    if (reference := reading.reference) is not None:
        reading.builds.add_lengths(reference.path, reference.lengths)
    survey = Survey(
        files,
        normal,
        None if snps is None else read_known_snps(local_file(snps), reading),
        None if targets is None else read_targets(local_file(targets), reading),
        reference,
    )
    check_survey(survey, {"snps": snps, "targets": targets})
    return survey


def _mutant_reads(
    files: Sequence[Alignments], loci: pd.DataFrame, parts: Parts, given: Any, workers: Workers
) -> NDArray[np.int64]:
    """(kind, locus, file), with the kinds of `mutations.count_edits`."""
    batches = mutations.batches(loci)
    found = parts.map(
        "Mutations",
        [given, hashlib.sha256(repr(batches).encode()).hexdigest()],
        lambda task: {"reads": mutations.count_edits(*task, workers.check)},
        [(file, batch) for batch in batches for file in files],
    )
    by_file = [[part["reads"] for part in found[at :: len(files)]] for at in range(len(files))]
    return np.transpose([np.concatenate(own) for own in by_file])


def _as_counts(
    loci: pd.DataFrame, names: Sequence[str], normal: int | None, reads: NDArray[np.int64]
) -> Counts:
    tumours = [column for column in range(len(names)) if column != normal]
    ref, alt, _, f1r2, f2r1 = reads[:, :, tumours]
    evidence = Evidence.unknown(*ref.shape)
    for name in filter(loci.__contains__, ANNOTATIONS):
        getattr(evidence, name)[:] = loci.pop(name).to_numpy(float, na_value=np.nan)
    # Single-end reads have no orientation.
    is_oriented = (ref + alt > 0) & (f1r2 + f2r1).any(axis=0)
    evidence.alt_f1r2[is_oriented] = f1r2[is_oriented]
    evidence.alt_f2r1[is_oriented] = f2r1[is_oriented]
    depth = None
    if normal is not None:
        depth = reads[mutations.REF, :, normal] + reads[mutations.ALT, :, normal]
        evidence.normal_alt[depth > 0] = reads[mutations.ALT, depth > 0, normal]
    samples = tuple(names[column] for column in tumours)
    return Counts(loci, samples, ref, alt, depth, evidence=evidence.as_stored())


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
    ref, alt, other = reads = reads[: mutations.OTHER + 1]
    if not reads.any():
        logger.warning("%s has no usable reads at any site. Check the quality thresholds.", path)
    elif (mismatched := (other > ref + alt).sum()) > _MANY_MISMATCHES * reads.any(axis=0).sum():
        logger.warning(
            "At %s, most reads of %s show neither allele. Are the sites on another genome build?",
            counted(mismatched, "site"),
            path,
        )
