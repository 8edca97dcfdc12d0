"""From checked rows to the matrices of loci by samples."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.config.inputs import InputSettings
from sifa_cli.counts import Counts, Evidence
from sifa_cli.model.calls import Calls
from sifa_cli.readers.reading import COPY_COLUMNS


def as_counts(
    loci: pd.DataFrame,
    tumours: list[str],
    cells: pd.DataFrame,
    normal: pd.DataFrame,
    *,
    only_calls: bool,
    settings: InputSettings,
) -> Counts:
    """`loci` is indexed by `locus`, and `cells` has at most one row for a locus and a tumour."""
    cells = cells[cells["locus"].isin(loci.index)]
    index = (
        loci.index.get_indexer(cells["locus"]),
        pd.Index(tumours).get_indexer(cells["sample_id"]),
    )

    def matrix(column: str) -> NDArray[np.float64]:
        values = np.full((len(loci), len(tumours)), np.nan)
        if column in cells:
            values[index] = cells[column].to_numpy(float)
        return values

    has_row = ~np.isnan(matrix("line"))
    uncalled = ~has_row if only_calls else matrix("uncalled") == 1
    normal_depth = normal["depth"].reindex(loci.index).fillna(0).to_numpy(np.int64)
    evidence = Evidence(
        normal_alt=np.where(normal_depth > 0, normal["alt"].reindex(loci.index), np.nan),
        population_af=np.fmax.reduce(matrix("population_af"), axis=1),
        in_dbsnp=np.fmax.reduce(matrix("in_dbsnp"), axis=1),
        alt_f1r2=matrix("alt_f1r2"),
        alt_f2r1=matrix("alt_f2r1"),
    )
    calls = None
    if any(name in cells and cells[name].notna().any() for name in COPY_COLUMNS):
        calls = Calls(
            total=matrix("total_cn"),
            minor=matrix("minor_cn"),
            normal_copies=np.fmax.reduce(matrix("normal_cn"), axis=1),
            var_read_prob=matrix("var_read_prob"),
            purity=np.fmax.reduce(matrix("tumour_content"), axis=0),
            ploidy=np.fmax.reduce(matrix("ploidy"), axis=0),
        )
    return Counts(
        loci.reset_index(drop=True),
        tuple(tumours),
        np.nan_to_num(matrix("ref_counts")).astype(np.int64),
        np.nan_to_num(matrix("alt_counts")).astype(np.int64),
        normal_depth if normal_depth.any() else None,
        uncalled if settings.uncalled == "low" and uncalled.any() else None,
        calls,
        evidence.as_stored(),
    )


def normal_reads(normal_rows: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The normal's `depth` and `alt` reads by locus, from its own rows or from the tumours'.

    Each of several files may have counted it, with its own read filters. The deepest is taken.
    """
    if normal_rows.empty:
        reads = cells.reindex(columns=["locus", "normal_depth", "normal_alt"])
    else:
        depth = normal_rows[["ref_counts", "alt_counts"]].sum(axis=1)
        reads = normal_rows.assign(depth=depth)[["locus", "depth", "alt_counts"]]
    reads = reads.set_axis(["locus", "depth", "alt"], axis=1).dropna(subset="depth")
    reads = reads.sort_values(["depth", "alt"], na_position="first")
    return reads.drop_duplicates("locus", keep="last").set_index("locus").astype(float)
