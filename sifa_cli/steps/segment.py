"""`sifa segment`: the ranges of the genome within which loci share a copy number."""

import logging
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sifa_cli.aliases import PathLike
from sifa_cli.cautions import Caution
from sifa_cli.config.prepare import SegmentSettings
from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError, UsageError
from sifa_cli.prepare import ranges
from sifa_cli.prepare.called_copies import first_loci_of_runs
from sifa_cli.readers.side_tables import read_segments
from sifa_cli.text.words import counted, listed
from sifa_cli.workdir.alleles import (
    alleles_checksum,
    has_evidence,
    read_data,
    stored_samples,
    write_evidence,
)
from sifa_cli.workdir.counts import load_counts, load_import_findings
from sifa_cli.workdir.files import checksum, write_table
from sifa_cli.workdir.freshness import keep_if_edited
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import is_current, write_record

if TYPE_CHECKING:
    from sifa_cli.alleles.analysis import Analysis

logger = logging.getLogger(__name__)

_CALLS = "the copy-number calls"


def segment(
    workdir: PathLike,
    config: Config | None = None,
    *,
    reuse: bool = False,
    counts: Counts | None = None,
) -> None:
    """Write segments.tsv: the ranges within which the imported loci share a copy number.

    The segments are those of `config.segment.from_file`. Without it or a gamma, they are those of
    the copy-number calls or those that came with the input. Otherwise they are found from the
    germline SNPs and depth that were imported, or else from the loci's own depths. With such SNPs,
    a segment may hold no locus.

    Args:
        workdir: The patient's working directory.
        config: The settings, or None for the defaults. This step reads `segment`.
        reuse: Keep the output if it was made from the same input and settings.
        counts: The content of counts.tsv, if you have it already, to spare reading it again.
    """
    place, config = Workdir(workdir), config or Config()
    settings = config.segment
    if place.lacks_mutations:
        counts_checksum, counts = None, Counts.without_loci(stored_samples(place.alleles))
    else:
        counts_checksum = checksum(place.require(place.counts, "import INPUT"))
        counts = counts or load_counts(place)
    has_calls = counts.calls is not None and counts.calls.has_copies
    warnings: list[Caution] = []
    source, supplied = _supplied_ranges(place, settings, counts, warnings)
    # The paper's method finds its segments from the depths, whatever else the table holds.
    is_paper = config.model.method == "paper"
    by_calls = has_calls and settings.gamma is None and not is_paper
    given: dict[str, Any] = {
        "counts": counts_checksum,
        "gamma": settings.gamma,
        "ranges": None if supplied is None else supplied.to_dict("list"),
        "by_calls": by_calls,
        "warnings": [warning.text for warning in warnings],
    }
    has_alleles = (alleles := alleles_checksum(place)) is not None
    if place.lacks_mutations and is_paper:
        raise UsageError("The paper's model needs somatic mutations. Give them as INPUT.")
    if has_alleles and is_paper:
        logger.info("The paper's model does not use the germline SNPs and binned depth.")
        has_alleles, given["leaves_alleles"] = False, True
    elif has_alleles:
        given["alleles"] = alleles
    by_depth = counts.has_positions and supplied is None and not (by_calls or has_alleles)
    if ignored := _panels_beside_genomes(counts) if by_depth and not is_paper else []:
        given["ignored"] = ignored
    if reuse and is_current(place, "segment", given) and (not has_alleles or has_evidence(place)):
        logger.info("%s is up to date.", place.segments)
        return

    found: dict[str, Any] = {"gamma": None, "loci_outside": 0}
    analysis = _analysed(place, counts, settings.gamma) if has_alleles else None
    if analysis is not None and place.lacks_mutations:
        own = analysis.ranges() if supplied is None else supplied
        table, found["gamma"] = ranges.without_loci(own), settings.gamma
        logger.info(
            "%s %s.", "Found" if supplied is None else "Using", counted(len(own), "segment")
        )
    elif supplied is not None:
        table, found["loci_outside"] = _from_ranges(
            counts, supplied, source, warnings, keep_empty=has_alleles
        )
    elif not counts.has_positions:
        table = pd.DataFrame(columns=list(ranges.COLUMNS))
        fitted = "" if has_calls else " and no CNVs to fit"
        logger.info("The loci have no positions, so there are no segments%s.", fitted)
    elif by_calls:
        table = ranges.ranges_of_runs(counts.loci, first_loci_of_runs(counts))
        logger.info("Using %s of loci with the same calls.", counted(len(table), "segment"))
    elif analysis is not None:
        own = ranges.stretched(analysis.ranges(), counts.loci)
        table, found["gamma"] = ranges.cover_keeping_empty(counts.loci, own), settings.gamma
        logger.info("Found %s from the germline SNPs and depth.", counted(len(own), "segment"))
    else:
        table, found["gamma"] = _from_depth(counts, settings.gamma, ignored)
    for warning in warnings:
        logger.warning("%s", warning.text)
    found["warnings"] = [{"code": one.code, "text": one.text} for one in warnings]
    keep_if_edited(place, "segment", place.segments)
    write_table(place.segments, table)
    if analysis is not None:
        write_evidence(place, *analysis.evidence(table))
    write_record(place, "segment", given, [place.segments], found | {"n_segments": len(table)})


def _analysed(place: Workdir, counts: Counts, gamma: float | None) -> "Analysis":
    from sifa_cli.alleles.analysis import Analysis  # loads numba

    return Analysis(read_data(place.alleles, counts.samples)[0], gamma)


def _supplied_ranges(
    place: Workdir, settings: SegmentSettings, counts: Counts, warnings: list[Caution]
) -> tuple[str, pd.DataFrame | None]:
    """Where the ranges come from, and the ranges; None when they are to be found."""
    if settings.from_file is not None:
        return settings.from_file, _read_ranges(settings.from_file, counts, warnings)
    imported = load_import_findings(place) or {}
    for key, source in (("called_segments", _CALLS), ("segments", "the input")):
        if imported.get(key) and settings.gamma is None:
            return source, pd.DataFrame(imported[key], columns=["chrom", "start", "end"])
    return "", None


def _read_ranges(path: str, counts: Counts, warnings: list[Caution]) -> pd.DataFrame:
    """The union of the breakpoints of this patient's samples or, if none is named, of all."""
    file = read_segments(path)
    ours = file.rows["sample"].isin(counts.samples)
    rows = file.rows[ours] if ours.any() else file.rows
    for note in file.notes:
        logger.info("%s", note)
    if file.rows["sample"].nunique() > 1:
        logger.info("Taking the breakpoints of %s in %s.", listed(rows["sample"].unique()), path)
    if file.has_copies:
        warnings.append(
            Caution(
                "segment-copies-unused",
                f"The copy numbers in {path} were not used: a file of segments gives only "
                "boundaries. To use them, import the file with --calls.",
            )
        )
    return ranges.common_pieces(rows)


def _panels_beside_genomes(counts: Counts) -> list[str]:
    from sifa_cli.copy_number.depth import telling_samples  # loads scipy

    return np.array(counts.samples)[~telling_samples(counts.depth)].tolist()


def _from_depth(
    counts: Counts, gamma: float | None, ignored: list[str]
) -> tuple[pd.DataFrame, float]:
    from sifa_cli.prepare.segmentation import find_segments  # loads numba

    found = find_segments(counts, gamma, ignored)
    logger.info(
        "Found %s segments at gamma %.3g%s%s.",
        f"{len(found.first_loci):,}",
        found.gamma,
        " (chosen by BIC)" if gamma is None else "",
        "" if counts.normal_depth is None else ", with depth corrected by the matched normal",
    )
    return ranges.ranges_of_runs(counts.loci, found.first_loci), found.gamma


def _from_ranges(
    counts: Counts, supplied: pd.DataFrame, source: str, warnings: list[Caution], keep_empty: bool
) -> tuple[pd.DataFrame, int]:
    """The segments, and how many loci were outside the supplied ones."""
    if not counts.has_positions:
        raise SifaError(
            f"The loci have no positions, so the segments of {source} cannot be used. "
            "Import loci with chrom and pos, or leave the segments out."
        )
    if overlap := ranges.first_overlap(supplied):
        raise SifaError(
            f"In {source}, the segments {overlap} overlap. Give one set of segments for all "
            "samples, 1-based and inclusive."
        )
    rows = ranges.locate(counts.loci, supplied)
    n_outside, n_used = int((rows < 0).sum()), len(np.unique(rows[rows >= 0]))
    if not n_used:
        raise SifaError(
            f"No locus lies in a segment of {source}. Check that its chromosomes and positions "
            "are those of this patient's counts."
        )
    table = (ranges.cover_keeping_empty if keep_empty else ranges.cover)(counts.loci, supplied)
    empty = f"; the other {len(supplied) - n_used:,} hold no locus" * (n_used < len(supplied))
    logger.info("Using %s segments from %s%s.", f"{n_used:,}", source, empty)
    if n_outside and source is not _CALLS:  # `import` has warned of the loci that have no call
        n_new = (table["n_loci"] > 0).sum() - n_used
        warnings.append(
            Caution(
                "loci-outside-segments",
                f"Loci outside every segment of {source}: {n_outside:,}, such as "
                f"{counts.loci['mutation_id'].iloc[int(rows.argmin())]}. Those in each gap form a "
                f"new segment ({n_new:,} in all). Check the genome build if that is "
                "unexpected.",
            )
        )
    return table, n_outside
