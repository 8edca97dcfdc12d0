"""All samples' SNP tracks as one table of sites."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from sifa_cli.alleles.data import FoldedBins, Integers, Snps
from sifa_cli.errors import SifaError
from sifa_cli.readers.alleles.tracks import FoldedTrack, SnpTrack, Source, Track, joined, rows_at

# Of the shorter list. Two people share about half of their heterozygous sites.
_LEAST_SHARED, _USUALLY_SHARED = 0.2, 0.6


class Sites(NamedTuple):
    snps: Snps  # homozygous ones too
    has_normal: bool
    is_phased: bool
    knows_reference: bool  # whether `ref` is the reference allele


def join_sites(tracks: Sequence[SnpTrack], tumours: Sequence[str], source: Source) -> Sites:
    is_phased = True
    if len({one.name for one in tracks if one.is_flipped and not one.is_normal}) > 1:
        tracks, is_phased = _unflipped(tracks, source)
    groups = [[one for one in tracks if one.name == name and not one.is_normal] for name in tumours]
    groups.append([one for one in tracks if one.is_normal])
    columns = {at: joined(group, source) for at, group in enumerate(groups) if group}
    if len(widths := {one.reads.shape[1]: one.path for one in columns.values()}) > 1:
        raise SifaError(
            f"{widths[4]} does not say which bases are the alleles, so it cannot be joined with "
            f"{widths[2]}. Count all samples with one tool."
        )
    normal = columns.get(len(tumours))
    for track in columns.values():
        _check_shared(track, normal or next(iter(columns.values())), source)
    key = _union(list(columns.values())) if normal is None else normal.key
    reads = np.zeros((max(widths, default=2), len(key), len(groups)), np.float32)
    for at, track in columns.items():
        rows, has = rows_at(key, track.key)
        reads[:, rows[has], at] = track.reads[has].T
    if 4 in widths:
        # The normal's two commonest bases. The tumours' reads only break ties.
        pooled = reads[:, :, :-1].sum(axis=2)
        score = reads[:, :, -1] + pooled / (pooled.sum(axis=0) + 1)
        alleles = np.sort(np.argsort(score, axis=0, kind="stable")[2:], axis=0)
        reads = np.take_along_axis(reads, alleles[:, :, None], axis=0)
    ref, alt = reads
    knows_reference = 4 not in widths and not any(one.is_flipped for one in tracks)
    snps = Snps(key, ref[:, :-1], alt[:, :-1], ref[:, -1], alt[:, -1])
    return Sites(snps, normal is not None, is_phased, knows_reference)


def join_bins(tracks: Sequence[FoldedTrack], tumours: Sequence[str], source: Source) -> FoldedBins:
    groups = [[one for one in tracks if one.name == name and not one.is_normal] for name in tumours]
    columns = {at: joined(group, source) for at, group in enumerate(groups) if group}
    key = _union(list(columns.values()))
    values = np.zeros((3, len(key), len(tumours)))
    for at, track in columns.items():
        values[:, np.searchsorted(key, track.key), at] = track.minor, track.total, track.n_snps
    return FoldedBins(key, *values)


def _union(tracks: Sequence[Track]) -> Integers:
    return reduce(np.union1d, [track.key for track in tracks], np.zeros(0, np.int64))


def _check_shared(track: SnpTrack, other: SnpTrack, source: Source) -> None:
    n_shared = rows_at(other.key, track.key)[1].sum()
    share = n_shared / min(len(track.key), len(other.key))
    text = (
        f"{track.path} and {other.path} have only {n_shared:,} sites in common. Count all "
        "samples at the same SNPs, on one genome build, and check that they are of one person."
    )
    if share < _LEAST_SHARED:
        raise SifaError(text)
    if share < _USUALLY_SHARED:
        source.mismatch(text)


def _unflipped(tracks: Sequence[SnpTrack], source: Source) -> tuple[Sequence[SnpTrack], bool]:
    """ASCAT flips a tumour and its normal alike, so the normal's BAF shows each run's flips."""
    names = dict.fromkeys(one.name for one in tracks if not one.is_normal)
    normals = {
        name: [one for one in tracks if one.is_normal and one.name == name] for name in names
    }
    if not all(normals.values()):
        source.note(
            "ASCAT's BAFs are flipped at random in each run, so the samples share no phase. To "
            "restore it, give each run's normal BAF too, or the rawBAF files."
        )
        return tracks, False
    aligned = []
    for name in names:
        normal = joined(normals[name], source)
        side = np.sign(np.round(normal.reads[:, 1] - normal.reads[:, 0], 3))
        for track in (one for one in tracks if one.name == name):
            rows, has = rows_at(normal.key, track.key)
            reads = np.where(side[rows, None] > 0, track.reads[:, ::-1], track.reads)
            # A normal BAF of exactly 0.5 hides the flip. Homozygous sites are of no use either way.
            aligned.append(replace(track, reads=reads).subset(has & (side[rows] != 0)))
    return aligned, True
