"""FACETS's snp-pileup: each BAM's reads at known SNPs, and at pseudo-SNPs for depth alone."""

import re
from typing import Any

from sifa_cli.readers.alleles.table import CHROMOSOME, POSITION, READS, Table
from sifa_cli.readers.alleles.tracks import DepthTrack, SnpTrack, Source, Track, pair

_DEFAULT_CAP = 4000  # reads that snp-pileup takes from one file, of which it then filters some


def read_pileup(table: Table, source: Source) -> list[Track]:
    """The file gives only the order of the BAMs, and FACETS takes the first for the normal."""
    numbers = [found[1] for key in table.keys if (found := re.fullmatch(r"file(\d+)r", key))]
    counts = {f"file{number}{allele}": READS for number in numbers for allele in "ra"}
    rows = table.columns({"chromosome": CHROMOSOME, "position": POSITION} | counts)
    key = source.keys(rows["chromosome"], rows["position"])
    tracks: list[Track] = []
    for number in numbers:
        name, is_normal = f"File{number}", number == "1" and len(numbers) > 1
        reads = pair(rows.pop(f"file{number}r"), rows.pop(f"file{number}a"))
        depth = reads.sum(axis=1)
        is_capped = (depth >= 0.9 * _DEFAULT_CAP) & (depth.max() <= 1.05 * _DEFAULT_CAP)
        own: dict[str, Any] = {"path": table.path, "name": name, "is_normal": is_normal, "key": key}
        tracks.append(SnpTrack(**own, reads=reads))
        if is_capped.any():
            tracks.append(DepthTrack(**own, end=key, value=depth).subset(~is_capped))
            source.note(
                f"Not used for depth, {is_capped.sum():,} sites of {name} in {table.path} that "
                f"are near snp-pileup's cap of {_DEFAULT_CAP:,} reads. Its option -d raises that."
            )
    return tracks
