"""The copy number of each clone and of each sample, and the times of doublings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sifa_cli.model.arrays import Array
from sifa_cli.posterior.fit import CloneGenomes

DECIMALS = 4
LIKELY_DOUBLING = 0.5
_RANGE = ["chrom", "start", "end"]


def clone_copy_number(genomes: CloneGenomes | None, segments: pd.DataFrame) -> pd.DataFrame:
    """A row for each tumour clone and fitted segment."""
    if genomes is None:
        return pd.DataFrame(columns=["clone", *_RANGE, "cn_a", "cn_b", "probability"])
    clone, row = np.nonzero(genomes.copies[:, 1:, 0].T >= 0)
    cn_a, cn_b = genomes.copies[row, clone + 1].T
    return _along(segments, row, "clone", clone + 2).assign(
        cn_a=cn_a, cn_b=cn_b, probability=genomes.probability[row, clone + 1].round(DECIMALS)
    )


def sample_copy_number(
    genomes: CloneGenomes | None, segments: pd.DataFrame, samples: Sequence[str]
) -> pd.DataFrame:
    """A row for each sample and fitted segment, in the form that --calls reads."""
    if genomes is None:
        return pd.DataFrame(columns=["sample_id", *_RANGE, "major_cn", "minor_cn"])
    sample, row = np.nonzero(np.isfinite(genomes.alleles).all(axis=0).T)
    major, minor = genomes.alleles[:, row, sample].round(DECIMALS)
    names = np.array(samples, object)[sample]
    return _along(segments, row, "sample_id", names).assign(major_cn=major, minor_cn=minor)


def doubling_times(genomes: CloneGenomes | None) -> list[dict[str, Any]] | None:
    """For summary.json: an entry for each branch that probably doubled."""
    if genomes is None:
        return None
    return [
        {"clone": clone, "time": time, "time_low": low, "time_high": high}
        for clone, (time, low, high) in enumerate(genomes.doubling_time.round(3).tolist(), start=1)
        if genomes.doubling_probability[clone - 1] > LIKELY_DOUBLING
    ]


def _along(segments: pd.DataFrame, rows: Array, name: str, values: Array) -> pd.DataFrame:
    """The ranges of these rows of segments.tsv, after a first column."""
    table = segments[_RANGE].iloc[rows].reset_index(drop=True)
    table.insert(0, name, values)
    return table
