"""Mean depth in regions, from mosdepth or PureCN. Neither file names its sample."""

import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.readers.alleles.table import CHROMOSOME, COORDINATE, POSITION, TEXT, Table, number
from sifa_cli.readers.alleles.tracks import DepthTrack, Source, Track, as_reads
from sifa_cli.readers.genome import standard_name


def read_mosdepth(table: Table, source: Source) -> list[Track]:
    kinds = {"chr": CHROMOSOME, "start": COORDINATE, "end": POSITION, "depth": number(0)}
    rows = table.columns(kinds)
    return [_track(table, source, rows.assign(start=rows["start"] + 1))]  # BED counts from 0


def read_purecn(table: Table, source: Source) -> list[Track]:
    rows = table.columns({"target": TEXT, "totalcoverage": number(0, is_required=False)}).dropna()
    parts = rows["target"].astype(str).str.extract(r"^(.+):(\d{1,9})-(\d{1,9})$")
    if parts[0].isna().any():
        raise SifaError(
            f"{table.path}: the target {rows['target'][parts[0].isna()].iloc[0]!r} is not written "
            "as chr1:100-200. Give the file as PureCN wrote it."
        )
    regions = parts[[1, 2]].astype(float).set_axis(["start", "end"], axis=1)
    regions["chr"] = parts[0].map(standard_name).astype("category")
    regions["depth"] = rows["totalcoverage"] / (regions["end"] - regions["start"] + 1)
    return [_track(table, source, regions)]


def _track(table: Table, source: Source, rows: pd.DataFrame) -> DepthTrack:
    return DepthTrack(
        path=table.path,
        key=source.keys(rows["chr"], rows["start"]),
        end=source.keys(rows["chr"], rows["end"]),
        value=as_reads(rows["depth"], rows["end"] - rows["start"] + 1),
    )
