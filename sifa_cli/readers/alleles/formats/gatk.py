"""GATK's allelic counts, read counts and denoised copy ratios, below their SAM header."""

import re

import numpy as np

from sifa_cli.readers.alleles.table import BIN_READS, CHROMOSOME, POSITION, READS, Table, number
from sifa_cli.readers.alleles.tracks import DepthTrack, SnpTrack, Source, Track, pair
from sifa_cli.readers.sheets.cells import checked_name

_INTERVAL = {"contig": CHROMOSOME, "start": POSITION, "end": POSITION}


def read_allelic_counts(table: Table, source: Source) -> list[Track]:
    """ALT_COUNT is every other base, so the sites are joined by position and not by allele."""
    kinds = {"contig": CHROMOSOME, "position": POSITION, "refcount": READS, "altcount": READS}
    rows = table.columns(kinds)
    key = source.keys(rows["contig"], rows["position"])
    reads = pair(rows["refcount"], rows["altcount"])
    return [SnpTrack(path=table.path, name=_sample(table, source), key=key, reads=reads)]


def read_intervals(table: Table, source: Source) -> list[Track]:
    is_ratio = "log2copyratio" in table.keys
    rows = table.columns(
        _INTERVAL | ({"log2copyratio": number(-100, 100)} if is_ratio else {"count": BIN_READS})
    )
    return [
        DepthTrack(
            path=table.path,
            name=_sample(table, source),
            key=source.keys(rows["contig"], rows["start"]),
            end=source.keys(rows["contig"], rows["end"]),
            value=np.exp2(rows["log2copyratio"].to_numpy())
            if is_ratio
            else rows["count"].to_numpy(),
            scale="panel" if is_ratio else "reads",
        )
    ]


def _sample(table: Table, source: Source) -> str | None:
    """Also checks the build, which the same header gives."""
    lengths = re.findall(r'(?m)^"?@SQ\W+SN:([^\s,;"]+)\W+LN:(\d+)', table.top)
    source.reading.builds.add_lengths(table.path, {name: int(size) for name, size in lengths})
    found = re.search(rf'(?m)^"?@RG\W.*\bSM:([^\t\n"{table.delimiter}]+)', table.top)
    return None if found is None else checked_name(found[1], table.path)
