"""Sequenza's seqz: one tumour against its normal."""

import numpy as np

from sifa_cli.limits import MAX_READS
from sifa_cli.readers.alleles.table import CHROMOSOME, POSITION, READS, TEXT, Kind, Table, number
from sifa_cli.readers.alleles.tracks import DepthTrack, SnpTrack, Source, Track, as_reads, pair
from sifa_cli.readers.sheets.cells import BadCell


def _zygosity(text: str) -> str:
    if text.lower() not in ("het", "hom"):
        raise BadCell("is neither het nor hom. Give the file as Sequenza wrote it.")
    return text.lower()


_COLUMNS = {
    "chromosome": CHROMOSOME,
    "position": POSITION,
    "baseref": TEXT,
    "depthnormal": number(0, MAX_READS),
    "depthtumor": number(0, MAX_READS),
    "af": number(0, 1),
    "bf": number(0, 1),
    "zygositynormal": Kind(_zygosity),
    "gcpercent": number(0, 100, is_required=False),
    "goodreads": READS,
    "abnormal": TEXT,
}


def read_seqz(table: Table, source: Source) -> list[Track]:
    rows = table.columns(_COLUMNS)
    rows["key"] = source.keys(rows["chromosome"], rows["position"])
    hets = rows[rows["zygositynormal"] == "het"]
    # Af is the share of the first base of AB.normal. Where neither base is the reference, any
    # rule serves that all tumours share and that favours neither.
    first, second, ref = (
        column.astype(str).str.upper()
        for column in (hets["abnormal"].str[:1], hets["abnormal"].str[1:], hets["baseref"])
    )
    by_rule = (first < second) == (hets["position"] % 2 == 0)
    is_ref_first = ((first == ref) | ((second != ref) & by_rule)).to_numpy()
    reads = np.round(pair(hets["af"] * hets["goodreads"], hets["bf"] * hets["goodreads"]))
    reads[~is_ref_first] = reads[~is_ref_first, ::-1]
    half = hets["depthnormal"] / 2  # the normal's alleles were counted, but are not in the file
    tracks: list[Track] = [
        SnpTrack(path=table.path, key=hets["key"].to_numpy(), reads=own, is_normal=is_normal)
        for own, is_normal in ((reads, False), (pair(half, half), True))
    ]

    # After binning, these rows are means over as many positions as `good.reads` says.
    is_mean = (rows["baseref"] == "N") & (rows["abnormal"] == "N")
    rows, length = (rows[is_mean], rows.loc[is_mean, "goodreads"]) if is_mean.any() else (rows, 1)
    for column in ("depthtumor", "depthnormal"):
        tracks.append(
            DepthTrack(
                path=table.path,
                is_normal=column == "depthnormal",
                key=rows["key"].to_numpy(),
                end=rows["key"].to_numpy(),
                value=as_reads(rows[column], length),
                gc=rows["gcpercent"].to_numpy() / 100,
            )
        )
    return tracks
