"""`sifa segment`: the ranges of the genome within which loci share a copy number."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sifa_cli.aliases import PathLike
from sifa_cli.config.prepare import SegmentSettings
from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError
from sifa_cli.prepare import ranges
from sifa_cli.readers.side_tables import read_segments
from sifa_cli.workdir.counts import load_counts, load_import_findings
from sifa_cli.workdir.files import checksum, write_table
from sifa_cli.workdir.freshness import keep_if_edited
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import is_current, write_record

logger = logging.getLogger(__name__)


def segment(
    workdir: PathLike,
    config: Config | None = None,
    *,
    reuse: bool = False,
    counts: Counts | None = None,
) -> None:
    """Write segments.tsv, from all imported loci.

    The segments are those of `config.segment.from_file`, or those that came with the input
    (unless a gamma is set), or else are found from the depths. With `reuse`, work that is still
    current is kept. `counts` is the content of counts.tsv, if it is already loaded.
    """
    place, settings = Workdir(workdir), (config or Config()).segment
    counts_checksum = checksum(place.require(place.counts, "import INPUT"))
    source, supplied = _supplied_ranges(place, settings)
    given = {
        "counts": counts_checksum,
        "gamma": settings.gamma,
        "ranges": None if supplied is None else supplied.to_dict("list"),
    }
    if reuse and is_current(place, "segment", given):
        logger.info("%s is up to date.", place.segments)
        return

    counts = counts or load_counts(place)
    found: dict[str, Any] = {"gamma": None, "loci_outside": 0}
    if supplied is not None:
        table, found["loci_outside"] = _from_ranges(counts, supplied, source)
    elif counts.has_positions:
        table, found["gamma"] = _from_depth(counts, settings.gamma)
    else:
        table = pd.DataFrame(columns=list(ranges.COLUMNS))
        logger.info("The loci have no positions, so there are no segments and no CNVs to fit.")
    keep_if_edited(place, "segment", place.segments)
    write_table(place.segments, table)
    write_record(place, "segment", given, [place.segments], found | {"n_segments": len(table)})


def _supplied_ranges(place: Workdir, settings: SegmentSettings) -> tuple[str, pd.DataFrame | None]:
    """Where the ranges come from, and the ranges; None when they are to be found."""
    if settings.from_file is not None:
        return settings.from_file, read_segments(Path(settings.from_file))
    imported = (load_import_findings(place) or {}).get("segments")
    if imported and settings.gamma is None:
        return "the input", pd.DataFrame(imported, columns=["chrom", "start", "end"])
    return "", None


def _from_depth(counts: Counts, gamma: float | None) -> tuple[pd.DataFrame, float]:
    from sifa_cli.prepare.segmentation import find_segments  # loads numba

    found = find_segments(counts, gamma)
    logger.info(
        "Found %s segments at gamma %.3g%s%s.",
        f"{len(found.first_loci):,}",
        found.gamma,
        " (chosen by BIC)" if gamma is None else "",
        "" if counts.normal_depth is None else ", with depth corrected by the matched normal",
    )
    return ranges.ranges_of_runs(counts.loci, found.first_loci), found.gamma


def _from_ranges(counts: Counts, supplied: pd.DataFrame, source: str) -> tuple[pd.DataFrame, int]:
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
    table = ranges.cover(counts.loci, supplied)
    empty = f"; the other {len(supplied) - n_used:,} hold no locus" * (n_used < len(supplied))
    logger.info("Using %s segments from %s%s.", f"{n_used:,}", source, empty)
    if n_outside:
        logger.warning(
            "Loci outside every segment of %s: %s, such as %s. Those in each gap form a new "
            "segment (%s in all). Check the genome build if that is unexpected.",
            source,
            f"{n_outside:,}",
            counts.loci["mutation_id"].iloc[int(rows.argmin())],
            f"{len(table) - n_used:,}",
        )
    return table, n_outside
