"""`sifa import`: from the user's files to counts.tsv."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sifa_cli.aliases import PathLike
from sifa_cli.atomic import replacing
from sifa_cli.config.inputs import NO_NORMAL
from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts, as_stored
from sifa_cli.errors import SifaError, UsageError
from sifa_cli.imposed import DROPPED, NOT_LISTED
from sifa_cli.prepare import called_copies, ranges
from sifa_cli.prepare.import_remarks import remark_on_calls, remark_on_counts
from sifa_cli.readers.assemble import assemble
from sifa_cli.readers.calls.entries import split_entry
from sifa_cli.readers.calls.names import files_of
from sifa_cli.readers.calls.samples import read_sample_calls
from sifa_cli.readers.formats import is_params, read_files
from sifa_cli.readers.imposed import clusters_table, read_imposed, tree_table
from sifa_cli.readers.metadata import read_metadata
from sifa_cli.readers.reading import FileCounts, Reading
from sifa_cli.readers.tables.ssm import params_beside
from sifa_cli.steps.import_alleles import after_counting, import_alleles, store_alleles
from sifa_cli.steps.without_mutations.import_alleles import import_without_mutations
from sifa_cli.text.decoding import local_file
from sifa_cli.text.words import counted, listed
from sifa_cli.workdir.counts import load_counts, load_import_findings
from sifa_cli.workdir.files import checksum, copy_file, write_table
from sifa_cli.workdir.optional import are_stored, discard, store
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import is_current, write_record

logger = logging.getLogger(__name__)


def import_counts(
    inputs: PathLike | Sequence[PathLike],
    workdir: PathLike,
    config: Config | None = None,
    *,
    reuse: bool = False,
) -> Counts:
    """Read and check one patient's files, and write counts.tsv.

    Args:
        inputs: One patient's file, or a list of files in one format. The format is recognised from
            the content. The list may be empty if `config.input` has `alleles` or `bams`.
        workdir: The patient's working directory. It is made if need be.
        config: The settings, or None for the defaults. This step reads `input` and `sex`.
        reuse: Keep the output if it was made from the same input and settings.

    Returns:
        The counts. `loci` is a table and `samples` holds the names; `ref_reads` and `alt_reads` are
        arrays of loci by samples.

    Raises:
        SifaError: It lists all the problems found. The directory is left as it was.
    """
    config = config or Config()
    folder = Workdir(workdir)
    typed = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if (config.input.snps or config.input.targets) and not config.input.bams:
        raise UsageError("--snps and --targets say where to count reads, so give --bam too.")
    if not typed and (config.input.alleles or config.input.bams):
        return Counts.without_loci(import_without_mutations(folder, config, reuse))
    if not typed:
        raise UsageError("Name at least one file to import, as INPUT.")
    paths = [local_file(path) for path in typed]
    settings = config.input
    if settings.bams:
        paths, settings = [folder.counted_mutations], after_counting(folder, paths, config)
    calls_files = [local_file(path) for entry in config.input.calls for path in files_of(entry)]
    beside = [] if any(map(is_params, paths)) else filter(None, map(params_beside, paths))
    side_paths = {
        folder.metadata: config.input.metadata,
        folder.clusters: config.input.clusters,
        folder.tree: config.input.tree,
    }
    side_files = [local_file(path) for path in side_paths.values() if path is not None]
    side_files += [local_file(split_entry(entry)[1]) for entry in settings.alleles]
    side_files += paths if config.input.bams else []
    given = {
        # Paths too, since a sample may be named after its file.
        "inputs": [
            {"path": os.fspath(path), "sha256": _checksum(Path(path))}
            for path in [*typed, *dict.fromkeys(calls_files), *side_files]
        ],
        "params": [_checksum(path) for path in beside],
        "settings": config.input.model_dump(exclude={"min_base_quality", "min_mapping_quality"}),
        "sex": config.sex,
    }
    sources = side_paths | {folder.alleles: next(iter(settings.alleles), None)}
    if reuse and is_current(folder, "import", given) and are_stored(folder, sources):
        logger.info("%s is up to date.", folder.counts)
        return load_counts(folder)

    reading = Reading(settings)
    kind, files = read_files(paths, reading)
    if settings.alleles and _is_only_in_alleles(settings.normal, files, reading):
        reading.settings = settings.model_copy(update={"normal": None})
    counts, normal = assemble(files, reading, from_vcf=kind == "vcf")
    alleles = import_alleles(counts, normal, settings, config.sex, reading)
    if alleles is not None:
        config = config.model_copy(update={"sex": alleles.sex})
    counts, about_calls = _with_calls(counts, config, reading)
    remark_on_counts(counts, reading)
    side_tables = _side_tables(folder, counts, normal, reading)
    found = {
        "format": kind,
        "inputs": given["inputs"],
        "n_loci": len(counts.loci),
        "samples": list(counts.samples),
        "normal": normal or None,
        "missing_cells": int((~counts.observed).sum()),
        "left_out": dict(reading.left_out),
        "notes": list(dict.fromkeys(reading.notes)),
        "warnings": [{"code": one.code, "text": one.text} for one in reading.warnings],
        "sex": config.sex,
        **about_calls,
    }
    if reading.segments is not None:
        found["segments"] = reading.segments
    _tell(typed, found, counts, reading)
    is_own = folder.counts.exists() and any(path.samefile(folder.counts) for path in paths)
    if alleles is not None:
        store_alleles(folder, alleles)
    elif not is_own:
        discard(folder, folder.alleles)
    for path in side_paths:
        if path in side_tables:
            store(folder, path, side_tables[path])
        elif not is_own or (path == folder.tree and folder.clusters in side_tables):
            discard(folder, path)
    if is_own:
        _replace_own_table(folder, counts, given, found)
    else:
        write_table(folder.counts, counts.long_table())
        write_record(folder, "import", given, [folder.counts], found)
    logger.info("Wrote %s.", folder.counts)
    return counts


def _is_only_in_alleles(normal: str | None, files: Sequence[FileCounts], reading: Reading) -> bool:
    """A table of mutations often holds the tumours alone."""
    return (
        normal is not None
        and normal.lower() != NO_NORMAL
        and normal not in reading.samples_seen
        and not any(normal in file.normals for file in files)
        and not any(len(file.rows) and file.rows["sample_id"].eq(normal).any() for file in files)
    )


def _checksum(path: Path) -> str:
    try:
        return checksum(path)
    except OSError as error:
        raise SifaError(f"Cannot read {path}: {error.strerror}.") from error


def _with_calls(counts: Counts, config: Config, reading: Reading) -> tuple[Counts, dict[str, Any]]:
    """The counts under the files of --calls, and what the record keeps about the calls."""
    given, calls, found = None, counts.calls, {}
    if config.input.calls:
        given = read_sample_calls(counts.samples, config.sex, reading)
        calls = called_copies.at_loci(counts, given, reading.builds)
        # Calls that came inside the table have no breakpoints, so then `segment` finds all anew.
        if set(np.compress(called_copies.is_called(calls).any(axis=0), counts.samples)) <= set(
            given.sources
        ):
            pieces = ranges.common_pieces(given.segments)
            holding = np.setdiff1d(ranges.locate(counts.loci, pieces), -1)
            found["called_segments"] = pieces.iloc[holding].to_numpy().tolist()
    counts = replace(counts, calls=as_stored(calls))
    return counts, remark_on_calls(counts, given, reading) | found


def _side_tables(
    folder: Workdir, counts: Counts, normal: str | None, reading: Reading
) -> dict[Path, pd.DataFrame]:
    """What --metadata, --clusters and --tree give, by the path that each is stored at."""
    settings, tables = reading.settings, {}
    if settings.metadata is not None:
        others = [*reading.samples_seen, *filter(None, [normal])]
        tables[folder.metadata] = read_metadata(settings.metadata, counts.samples, others, reading)
    if settings.clusters is not None:
        imposed = read_imposed(settings.clusters, settings.tree, counts.loci, settings.encoding)
        tables[folder.clusters] = clusters_table(imposed, counts.loci)
        if settings.tree is not None:
            tables[folder.tree] = tree_table(imposed)
        reading.notes.append(
            f"{settings.clusters} puts {counted((imposed.label >= 0).sum(), 'locus', 'loci')} in "
            f"{counted(len(imposed.names), 'clone')} and drops {(imposed.label == DROPPED).sum():,}"
            f". The fit assigns the other {(imposed.label == NOT_LISTED).sum():,}."
        )
    return tables


def _tell(
    inputs: Sequence[PathLike], found: dict[str, Any], counts: Counts, reading: Reading
) -> None:
    logger.info(
        "Read %s in %s (%s) from %s, format %s.",
        counted(found["n_loci"], "locus", "loci"),
        counted(len(counts.samples), "sample"),
        listed(counts.samples),
        listed(map(os.fspath, inputs), most=3),
        found["format"],
    )
    if found["normal"]:
        logger.info("Matched normal: %s. It is not fitted as a tumour.", found["normal"])
    if found["missing_cells"]:
        logger.info(
            "Missing: %s of %s cells (a locus in a sample) have no data.",
            f"{found['missing_cells']:,}",
            f"{counts.observed.size:,}",
        )
    reading.tell(logger)


def _replace_own_table(
    folder: Workdir, counts: Counts, given: dict[str, Any], found: dict[str, Any]
) -> None:
    """The input is counts.tsv itself: keep a copy if it changes, and what its record knew."""
    try:
        earlier = load_import_findings(folder)
    except SifaError:
        earlier = None  # a damaged record has nothing to hand on
    before = checksum(folder.counts)
    with replacing(folder.counts) as new_table:
        write_table(new_table, counts.long_table())
        changed = checksum(new_table) != before
        if changed:
            copy = folder.counts.with_suffix(f".original-{before[:8]}.tsv")
            copy_file(folder.counts, copy)
            logger.info("The input is rewritten in place. Its original is kept as %s.", copy)
            moved = {"path": str(copy), "sha256": before}
            found["inputs"] = [moved if one["sha256"] == before else one for one in found["inputs"]]
    if earlier is not None:
        sex = found["sex"] or earlier.get("sex")
        inherited = {key: earlier[key] for key in ("normal", "segments") if earlier.get(key)}
        found = (found | inherited if changed else earlier) | {"sex": sex}
    write_record(folder, "import", given, [folder.counts], found)
