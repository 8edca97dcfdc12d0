"""AMBER's heterozygous SNPs and COBALT's depth ratios. In both, -1 is no value."""

import numpy as np

from sifa_cli.limits import MAX_READS
from sifa_cli.readers.alleles.table import CHROMOSOME, POSITION, Table, number
from sifa_cli.readers.alleles.tracks import DepthTrack, SnpTrack, Source, Track, pair

_PLACE = {"chromosome": CHROMOSOME, "position": POSITION}
_WINDOW = 1000


def read_amber(table: Table, source: Source) -> list[Track]:
    """The plain BAF, not the modified one, keeps the phase across samples."""
    kinds = {"baf": number(-1, 1), "depth": number(-1, MAX_READS)}
    roles = ("tumor", "normal")
    rows = table.columns(_PLACE | {role + name: kinds[name] for role in roles for name in kinds})
    key = source.keys(rows["chromosome"], rows["position"])
    tracks: list[Track] = []
    for role in roles:
        baf, depth = rows[f"{role}baf"], rows[f"{role}depth"]
        alt = np.round(baf * depth)
        if (has := ((baf >= 0) & (depth > 0)).to_numpy()).any():
            reads = pair(depth - alt, alt)
            track = SnpTrack(path=table.path, is_normal=role == "normal", key=key, reads=reads)
            tracks.append(track.subset(has))
    return tracks


def read_cobalt(table: Table, source: Source) -> list[Track]:
    """Each ratio is corrected for GC, but the tumour's is not yet divided by the normal's."""
    rows = table.columns(_PLACE | dict.fromkeys(["tumorgcratio", "referencegcratio"], number(-1)))
    tumour, normal = rows["tumorgcratio"].to_numpy(), rows["referencegcratio"].to_numpy()
    has_normal = bool((normal > 0).any())
    key = source.keys(rows["chromosome"], rows["position"])
    if not has_normal:
        normal = np.ones(len(key))
    track = DepthTrack(
        path=table.path,
        key=key,
        end=key + _WINDOW - 1,
        value=tumour / np.where(normal > 0, normal, 1),
        scale="normal" if has_normal else "diploid",
        weight=normal,
    )
    return [track.subset((tumour >= 0) & (normal > 0))]
