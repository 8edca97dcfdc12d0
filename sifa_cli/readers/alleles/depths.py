"""Each tumour's depth against the normal's, summed in windows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sifa_cli.alleles.data import (
    Depths,
    Flags,
    Floats,
    Integers,
    chromosome_of,
    position_of,
    window_of,
)
from sifa_cli.alleles.depth import is_captured
from sifa_cli.errors import SifaError
from sifa_cli.readers.alleles.gc import GcContent
from sifa_cli.readers.alleles.tracks import DepthTrack, SnpTrack, Source, Track, joined, rows_at
from sifa_cli.text.words import listed

_FEWEST_READS = 10  # of the normal in a window
_LEAST_COVERED = 0.15  # of the median window, in a whole genome
_RATIO_WEIGHT = 1e4  # so high that half a read added to a ratio changes nothing
_USUAL_GC = 0.45
_X_BETWEEN_PARS = (2_800_000, 154_900_000)  # in GRCh37 and GRCh38 alike


class _Sums(NamedTuple):
    """One sample's `Depths`."""

    window: Integers
    start: Integers
    end: Integers
    observed: Floats
    expected: Floats
    normal_depth: Floats
    gc: Floats


def join_depths(
    tracks: Sequence[Track], tumours: Sequence[str], width: int, sex: str | None, source: Source
) -> Depths:
    reference = source.reading.reference
    gc = None if reference is None else GcContent(reference, list(source.chromosomes))
    normals = [track for track in tracks if track.is_normal]
    columns, unmatched, captured = {}, [], []
    for at, name in enumerate(tumours):
        own = [track for track in tracks if track.name == name and not track.is_normal]
        if not (depth := _bins(own) or _sites(own)):
            continue
        tumour = joined(depth, source)
        if tumour.gc is None and gc is not None:
            tumour = replace(tumour, gc=gc.of(tumour.key, tumour.end))
        normal = None
        if tumour.scale == "reads":
            normal = _normal_for(tumour, depth, normals, source)
        sums = _in_windows(tumour, normal, width, sex, source)
        if tumour.scale == "reads" and normal is None:
            unmatched.append(name)
            if is_captured(sums.observed / sums.expected):
                captured.append(name)
                continue
        columns[at] = sums
    _tell(unmatched, captured, source)
    window = np.unique(
        np.concatenate([np.zeros(0, np.int64), *(s.window for s in columns.values())])
    )
    start, end = window + width - 1, window.copy()
    observed, expected = np.zeros((2, len(window), len(tumours)))
    normal_depth, powers = np.full_like(observed, np.nan), np.full((len(window), 3), np.nan)
    for at, sums in columns.items():
        rows = np.searchsorted(window, sums.window)
        start[rows], end[rows] = (
            np.minimum(start[rows], sums.start),
            np.maximum(end[rows], sums.end),
        )
        observed[rows, at], expected[rows, at] = sums.observed, sums.expected
        normal_depth[rows, at] = sums.normal_depth
        powers[rows] = np.where(np.isnan(powers[rows]), sums.gc, powers[rows])
    return Depths(window, start, end, observed, expected, normal_depth, powers)


def _bins(tracks: Sequence[Track]) -> list[DepthTrack]:
    return [track for track in tracks if isinstance(track, DepthTrack)]


def _sites(tracks: Sequence[Track]) -> list[DepthTrack]:
    """Depth at the sites, for when there are no bins. Homozygous ones count too."""
    return [
        DepthTrack(
            path=one.path,
            name=one.name,
            is_normal=one.is_normal,
            key=one.key,
            end=one.key,
            value=one.reads.sum(axis=1),
        )
        for one in tracks
        if isinstance(one, SnpTrack) and one.has_depth
    ]


def _normal_for(
    tumour: DepthTrack, parts: Sequence[Track], normals: Sequence[Track], source: Source
) -> Floats | None:
    """The normal's reads in each of the tumour's rows, or NaN. One in the same file comes first."""
    paths = {track.path for track in parts}

    def candidates() -> Iterator[list[DepthTrack]]:
        for pool in ([one for one in normals if one.path in paths], normals):
            yield [track for track in _bins(pool) if track.scale == "reads"]
            yield _sites(pool)

    for candidate in filter(None, candidates()):
        normal = joined(candidate, source)
        rows, has = rows_at(normal.key, tumour.key)
        has &= normal.end[rows] == tumour.end
        if has.sum() >= min(len(tumour.key), len(normal.key)) / 2:
            return np.where(has, normal.value[rows], np.nan)
    if _bins(normals) and (tumour.end > tumour.key).any():
        raise SifaError(
            f"{tumour.path} and {_bins(normals)[0].path} do not have the same bins, or one has "
            "reads and the other ratios. Count the tumours and the normal in one way."
        )
    return None


def _in_windows(
    tumour: DepthTrack, normal: Floats | None, width: int, sex: str | None, source: Source
) -> _Sums:
    observed = tumour.value.astype(float)
    if normal is not None:
        expected = normal.astype(float)
    elif tumour.scale == "reads":  # a row without reads is a gap in the assembly
        expected = (tumour.end - tumour.key + 1.0) * (observed > 0)
        expected *= observed.sum() / max(expected.sum(), 1)
    else:
        expected = _RATIO_WEIGHT * (
            np.ones(len(observed)) if tumour.weight is None else tumour.weight
        )
        observed = observed * expected
    scale = "diploid" if tumour.scale == "reads" and normal is None else tumour.scale
    is_single, is_known = _sex_chromosomes(tumour.key, scale, sex, source)
    if scale in ("diploid", "ascat"):
        expected = np.where(is_single, expected / 2, expected)
    keep = is_known & np.isfinite(expected)
    tumour, observed, expected = tumour.subset(keep), observed[keep], expected[keep]

    window, group = np.unique(window_of((tumour.key + tumour.end) // 2, width), return_inverse=True)
    start, end = window + width - 1, window.copy()
    np.minimum.at(start, group, tumour.key)
    np.maximum.at(end, group, tumour.end)

    def summed(values: Floats) -> Floats:
        return np.bincount(group, values, len(window))

    total = summed(expected)
    depth, gc = np.full(len(window), np.nan), np.full((len(window), 3), np.nan)
    if normal is not None:  # as if of two copies, and per row that has reads
        depth = summed(expected * (1 + is_single[keep])) / np.maximum(
            summed(1.0 * (expected > 0)), 1
        )
    if tumour.gc is not None:
        weight, offset = expected * np.isfinite(tumour.gc), np.nan_to_num(tumour.gc - _USUAL_GC)
        gc = np.column_stack([summed(weight * offset**power) for power in (1, 2, 3)])
        gc /= np.where(summed(weight) > 0, summed(weight), np.nan)[:, None]
    usable = total >= _FEWEST_READS
    if usable.any() and not is_captured(total):
        usable &= total >= _LEAST_COVERED * np.median(total[usable])
    return _Sums(*(one[usable] for one in (window, start, end, summed(observed), total, depth, gc)))


def _sex_chromosomes(
    key: Integers, scale: str, sex: str | None, source: Source
) -> tuple[Flags, Flags]:
    """Where a normal cell has one copy, and where it is known what the depth is against."""
    on_x, on_y = (chromosome_of(key) == source.chromosomes.get(name, -1) for name in "XY")
    is_single = (on_x | on_y) & (sex == "male")
    unknown = on_y & (sex != "male" or scale == "ascat")
    if scale == "panel" or (sex is None and scale in ("diploid", "ascat")):
        unknown = on_x | on_y
        if on_x.any():
            why = "the panel's sex is not known" if scale == "panel" else "give --sex to use it"
            source.note(f"The depth on X and Y is left out: {why}.")
    elif scale == "ascat":  # it does not halve the pseudoautosomal tips
        low, high = _X_BETWEEN_PARS
        unknown |= is_single & ((position_of(key) < low) | (position_of(key) > high))
    return is_single, ~unknown


def _tell(unmatched: list[str], captured: list[str], source: Source) -> None:
    if captured:
        source.reading.warn(
            "depth-unused",
            f"The depth of {listed(captured)} is not used, because in an exome or a panel it "
            "follows the capture and there is no normal's to compare it with: copy number rests on "
            "the SNPs alone, so add a normal that was sequenced in the same way.",
        )
    if whole := [name for name in unmatched if name not in captured]:
        source.note(
            f"The depth of {listed(whole)} has no normal's to compare with, so it is noisier."
        )
