"""The table that `sifa count` writes: a row for each SNP, and one for each bin."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sifa_cli.readers.alleles.table import CHROMOSOME, POSITION, READS, Table, number
from sifa_cli.readers.alleles.tracks import DepthTrack, SnpTrack, Source, Track, pair
from sifa_cli.readers.sheets.cells import checked_name

PLACE_COLUMNS = ("chrom", "start", "end", "gc")
_HEADING = re.compile(r"(.+):(normal_)?reads")


def sample_columns(name: str, is_normal: bool) -> Sequence[str]:
    """A SNP's reference and alternative reads, and a bin's reads."""
    return [f"{name}:{'normal_' * is_normal}{what}" for what in ("ref", "alt", "reads")]


def is_header(table: Table) -> bool:
    return set(PLACE_COLUMNS) <= set(table.keys) and any(map(_HEADING.fullmatch, table.header))


def read_table(table: Table, source: Source) -> list[Track]:
    samples = [(one[1], bool(one[2])) for one in map(_HEADING.fullmatch, table.header) if one]
    kinds = [CHROMOSOME, POSITION, POSITION, number(0, 1, is_required=False)]
    wanted = dict(zip(map(table.keys.index, PLACE_COLUMNS), kinds, strict=True))
    names = [name for sample in samples for name in sample_columns(*sample) if name in table.header]
    wanted |= dict.fromkeys(map(table.header.index, names), READS._replace(is_required=False))
    rows = table.columns_at(wanted).set_axis([*PLACE_COLUMNS, *names], axis=1)
    key, end = source.keys(rows["chrom"], rows["start"]), source.keys(rows["chrom"], rows["end"])
    tracks: list[Track] = []
    for name, is_normal in samples:
        ref, alt, reads = rows.reindex(columns=sample_columns(name, is_normal)).to_numpy().T
        own: dict[str, Any] = {
            "path": table.path,
            "name": checked_name(name, table.path),
            "is_normal": is_normal,
        }
        snps = SnpTrack(**own, key=key, reads=pair(ref, alt))
        bins = DepthTrack(**own, key=key, end=end, value=reads, gc=rows["gc"].to_numpy())
        tracks += [snps.subset(~np.isnan(ref + alt)), bins.subset(~np.isnan(reads))]
    return tracks
