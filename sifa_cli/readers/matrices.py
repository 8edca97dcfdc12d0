"""From checked rows to the matrices of loci by samples."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.config.inputs import InputSettings
from sifa_cli.counts import Counts
from sifa_cli.model.calls import Calls
from sifa_cli.readers.reading import COPY_COLUMNS


def as_counts(
    loci: pd.DataFrame,
    tumours: list[str],
    cells: pd.DataFrame,
    normal_rows: pd.DataFrame,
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
        _normal_depth(loci, cells, normal_rows),
        uncalled if settings.uncalled == "low" and uncalled.any() else None,
        calls,
    )


def _normal_depth(
    loci: pd.DataFrame, cells: pd.DataFrame, normal_rows: pd.DataFrame
) -> NDArray[np.int64] | None:
    """Each of several files may have counted the same normal, with its own read filters."""
    if not normal_rows.empty:
        depths = normal_rows[["ref_counts", "alt_counts"]].sum(axis=1).groupby(normal_rows["locus"])
    elif "normal_depth" in cells:
        depths = cells["normal_depth"].groupby(cells["locus"])
    else:
        return None
    depth = depths.max().reindex(loci.index).fillna(0).to_numpy(np.int64)
    return depth if depth.any() else None
