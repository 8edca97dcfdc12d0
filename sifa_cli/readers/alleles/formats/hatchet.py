"""HATCHet's bins (.bb and .bbc), and its counts at SNPs and in bins (.1bed)."""

from typing import Any

import numpy as np

from sifa_cli.readers.alleles.table import (
    BIN_READS,
    CHROMOSOME,
    COORDINATE,
    NAME,
    POSITION,
    READS,
    Table,
    number,
)
from sifa_cli.readers.alleles.tracks import (
    DepthTrack,
    FoldedTrack,
    SnpTrack,
    Source,
    Track,
    by_sample,
    pair,
)

_BIN = {"chr": CHROMOSOME, "start": COORDINATE, "end": POSITION, "sample": NAME}


def read_bins(table: Table, source: Source) -> list[Track]:
    """Fixed bins sum each SNP's smaller count. Variable bins have a BAF that is phased.

    Its phase holds across the samples but not across the bins, so such a bin is like one deep SNP.
    """
    counts = {"snps": BIN_READS, "alpha": BIN_READS, "beta": BIN_READS}
    rows = table.columns(_BIN | counts | {"rd": number(0), "baf": number(0, 1, is_required=False)})
    is_phased = "totalreads" in table.keys or (rows["alpha"] > rows["beta"]).any()
    rows["first"] = source.keys(rows["chr"], rows["start"] + 1)  # adjacent bins share an end
    rows["last"] = source.keys(rows["chr"], rows["end"])
    tracks: list[Track] = []
    for name, own in by_sample(rows, "sample"):
        first, last, n_snps = (own[column].to_numpy() for column in ("first", "last", "snps"))
        total, baf = (own["alpha"] + own["beta"]).to_numpy(), own["baf"].to_numpy()
        about: dict[str, Any] = {"path": table.path, "name": name}
        middle = (first + last) // 2
        # In an exome, the bins with more SNPs are those with more targets.
        ratio, weight = own["rd"].to_numpy(), np.maximum(n_snps, 1)
        tracks.append(
            DepthTrack(**about, key=first, end=last, value=ratio, scale="normal", weight=weight)
        )
        if is_phased:
            reads = np.nan_to_num(pair((1 - baf) * total, baf * total))
            tracks.append(
                SnpTrack(**about, key=middle, reads=reads, has_depth=False, is_called=True)
            )
        else:
            minor = own["alpha"].to_numpy()
            tracks.append(FoldedTrack(**about, key=middle, minor=minor, total=total, n_snps=n_snps))
    return tracks


def read_snps(table: Table, source: Source) -> list[Track]:
    """Their depths are cut at 300 reads, so they cannot stand in for bins."""
    kinds = {"chr": CHROMOSOME, "pos": POSITION, "sample": NAME, "ref": READS, "alt": READS}
    rows = table.columns(kinds)
    rows["key"] = source.keys(rows["chr"], rows["pos"])
    return [
        SnpTrack(
            path=table.path,
            name=name,
            key=own["key"].to_numpy(),
            reads=pair(own["ref"], own["alt"]),
            has_depth=False,
        )
        for name, own in by_sample(rows, "sample")
    ]


def read_depth(table: Table, source: Source) -> list[Track]:
    return [
        DepthTrack(
            path=table.path,
            name=name,
            key=source.keys(own["chr"], own["start"] + 1),
            end=source.keys(own["chr"], own["end"]),
            value=own["reads"].to_numpy(),
        )
        for name, own in by_sample(table.columns(_BIN | {"reads": BIN_READS}), "sample")
    ]
