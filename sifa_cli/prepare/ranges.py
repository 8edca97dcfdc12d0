"""Segments as genomic ranges (1-based, inclusive), and the loci that they hold."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.readers.genome import rank

COLUMNS = {"chrom": str, "start": int, "end": int, "n_loci": int}


def ranges_of_runs(loci: pd.DataFrame, first_loci: NDArray[np.int64]) -> pd.DataFrame:
    """The range of each run of loci, from its first locus to its last."""
    sizes = np.diff(first_loci, append=len(loci))
    positions = loci["pos"].to_numpy(np.int64)
    return pd.DataFrame(
        {
            "chrom": loci["chrom"].iloc[first_loci].to_numpy(),
            "start": positions[first_loci],
            "end": positions[first_loci + sizes - 1],
            "n_loci": sizes,
        }
    )


def first_overlap(ranges: pd.DataFrame) -> str | None:
    """Two ranges that share a position, in words."""
    ordered = ranges.sort_values(["chrom", "start"])
    clashes = np.flatnonzero(ordered["start"] <= ordered.groupby("chrom")["end"].shift())
    if not len(clashes):
        return None
    pair = ordered.iloc[clashes[0] - 1 : clashes[0] + 1].itertuples()
    return " and ".join(f"{row.chrom}:{row.start}-{row.end}" for row in pair)


def locate(loci: pd.DataFrame, ranges: pd.DataFrame) -> NDArray[np.int64]:
    """The row of `ranges` that holds each locus, or -1. The ranges must not overlap."""
    preceding, inside = _preceding_range(loci, ranges)
    return np.where(inside, preceding, -1)


def cover(loci: pd.DataFrame, ranges: pd.DataFrame) -> pd.DataFrame:
    """The ranges that hold loci, and a new one for the loci of each gap, in genome order."""
    preceding, inside = _preceding_range(loci, ranges)
    place = np.column_stack([pd.factorize(loci["chrom"])[0], preceding, inside])
    first_loci = np.flatnonzero(np.diff(place, axis=0, prepend=-2).any(axis=1))
    segments = ranges_of_runs(loci, first_loci)
    given = inside[first_loci]
    bounds = ranges[["start", "end"]].to_numpy(np.int64)
    segments.loc[given, ["start", "end"]] = bounds[preceding[first_loci][given]]
    return segments


def cover_keeping_empty(loci: pd.DataFrame, ranges: pd.DataFrame) -> pd.DataFrame:
    """As `cover`, with the ranges that hold no locus too."""
    empty = np.setdiff1d(np.arange(len(ranges)), locate(loci, ranges))
    return _in_order(pd.concat([cover(loci, ranges), ranges.iloc[empty].assign(n_loci=0)]))


def without_loci(ranges: pd.DataFrame) -> pd.DataFrame:
    return _in_order(ranges.assign(n_loci=0))


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    order = np.lexsort((table["start"], table["chrom"].map(rank)))
    return table.iloc[order][list(COLUMNS)].reset_index(drop=True)


def stretched(ranges: pd.DataFrame, loci: pd.DataFrame) -> pd.DataFrame:
    """Each chromosome's first and last range, out to the loci that lie beyond them."""
    reach = loci.groupby("chrom")["pos"].agg(["min", "max"]).reindex(ranges["chrom"])
    lowest, highest = reach.to_numpy(float).T
    is_first, is_last = (~ranges["chrom"].duplicated(keep=end) for end in ("first", "last"))
    return ranges.assign(
        start=np.where(is_first, np.fmin(ranges["start"], lowest), ranges["start"]).astype(
            np.int64
        ),
        end=np.where(is_last, np.fmax(ranges["end"], highest), ranges["end"]).astype(np.int64),
    )


def common_pieces(ranges: pd.DataFrame) -> pd.DataFrame:
    """What the ranges cover, cut at both ends of each: the union of their breakpoints."""
    edges = pd.concat(
        [
            pd.DataFrame({"chrom": ranges["chrom"], "start": ranges["start"], "opened": 1}),
            pd.DataFrame({"chrom": ranges["chrom"], "start": ranges["end"] + 1, "opened": -1}),
        ]
    )
    cuts = edges.groupby(["chrom", "start"], as_index=False)["opened"].sum()
    # Every range is closed within its chromosome, so a covered piece ends before the next cut.
    cuts["end"] = cuts["start"].shift(-1, fill_value=0) - 1
    return cuts.loc[cuts["opened"].cumsum() > 0, ["chrom", "start", "end"]].reset_index(drop=True)


def _preceding_range(
    loci: pd.DataFrame, ranges: pd.DataFrame
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The last range to start at or before each locus (or -1), and whether it reaches the locus."""
    positions = loci["pos"].to_numpy(np.int64)
    starts, ends = ranges[["start", "end"]].to_numpy(np.int64).T
    rows_on = ranges.groupby("chrom").indices
    preceding, inside = np.full(len(loci), -1), np.zeros(len(loci), dtype=bool)
    for chrom, here in loci.groupby("chrom").indices.items():
        if chrom in rows_on:
            rows = rows_on[chrom][np.argsort(starts[rows_on[chrom]])]
            found = np.append(-1, rows)[np.searchsorted(starts[rows], positions[here], "right")]
            preceding[here], inside[here] = found, (found >= 0) & (positions[here] <= ends[found])
    return preceding, inside
