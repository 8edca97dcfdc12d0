"""What the read counts say about whether a sample holds tumour."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.config.inputs import NO_NORMAL
from sifa_cli.errors import SifaError

_NORMAL_VAF = 0.01  # over all loci; sequencing error stays below it
_CLEAR = 3.5  # standard errors
_FEWEST_READS = 5
_MOST_COMPARED = 20  # tumours


def pooled_reads(rows: pd.DataFrame) -> pd.DataFrame:
    """Each sample's `alt` reads, `depth`, `mean_depth` and `vaf` over all loci, in file order."""
    by_sample = rows.groupby("sample_id", sort=False)
    sums = by_sample[["ref_counts", "alt_counts"]].sum()
    alt, depth = sums["alt_counts"], sums.sum(axis=1)
    return pd.DataFrame(
        {"alt": alt, "depth": depth, "mean_depth": depth / by_sample.size(), "vaf": alt / depth}
    )


def without_tumour(rows: pd.DataFrame, pooled: pd.DataFrame) -> list[str]:
    """The samples whose mutant reads may all be sequencing errors.

    A low VAF alone does not show that: 0.1% of tumour gives fewer mutant reads than the errors of
    many a normal. But such reads follow the VAFs of the other samples, or rise above the errors
    that a cleaner sample shows.
    """
    pooled = pooled.dropna()
    if pooled.empty:
        return []
    by_vaf = pooled.sort_values("vaf", ascending=False)
    highest, lowest = by_vaf.iloc[0], by_vaf.iloc[-1]
    faint = [
        str(name)
        for name, own in pooled[pooled["vaf"] < _NORMAL_VAF].iterrows()
        if (own["vaf"] < highest["vaf"] / 10 or _is_above(highest, own, times=2))
        and not _is_above(own, lowest, times=3)
    ]
    if not faint:
        return []
    others = [name for name in by_vaf.index[:_MOST_COMPARED] if name not in faint]
    tumours = rows[rows["sample_id"].isin(others)].drop_duplicates(["locus", "sample_id"])
    tumours = tumours.assign(vaf=tumours["alt_counts"] / _depth(tumours))
    vafs = tumours.pivot(index="locus", columns="sample_id", values="vaf")
    by_sample = rows[rows["sample_id"].isin(faint)].groupby("sample_id")
    return [name for name in faint if not _follows_any(by_sample.get_group(name), vafs)]


def check_roles(
    path: Path, pooled: pd.DataFrame, tumours: Sequence[str], normals: Iterable[str]
) -> None:
    """Refuse a normal that has the mutations, beside a tumour that lacks them."""
    own = pooled[pooled.index.isin(tumours)].dropna()
    if own.empty:
        return
    cleanest = own.sort_values("vaf").iloc[0]
    for name, normal in pooled[pooled.index.isin(list(normals))].iterrows():
        # A remission sample may be cleaner than the normal, but then another tumour is not.
        if (
            normal["vaf"] > max(_NORMAL_VAF, own["vaf"].max() / 2, 4 * cleanest["vaf"])
            and normal["vaf"] * min(normal["depth"], cleanest["depth"]) >= _FEWEST_READS
        ):
            raise SifaError(
                f"{path}: {name} is given as the matched normal, but {normal['vaf']:.1%} of its "
                f"reads are mutant, against {cleanest['vaf']:.1%} in the tumour {cleanest.name}. "
                f"If they are swapped, pass --normal {cleanest.name}; if all are tumours, "
                f"--normal {NO_NORMAL}."
            )


def _depth(rows: pd.DataFrame) -> pd.Series:
    return rows["ref_counts"] + rows["alt_counts"]


def _is_above(one: pd.Series, other: pd.Series, times: float) -> bool:
    """Whether one pooled VAF is clearly more than `times` the other."""
    share = one["depth"] * times / (one["depth"] * times + other["depth"])
    reads = one["alt"] + other["alt"]
    return bool(one["alt"] - reads * share > _CLEAR * np.sqrt(reads * share * (1 - share)))


def _follows_any(rows: pd.DataFrame, vafs: pd.DataFrame) -> bool:
    """Whether the sample's VAF rises with that of any tumour, by weighted regression."""
    rows = rows[_depth(rows) > 0].drop_duplicates("locus")
    for _, tumour in vafs.reindex(rows["locus"]).items():
        known = tumour.notna().to_numpy()
        alt, depth = rows["alt_counts"].to_numpy()[known], _depth(rows).to_numpy()[known]
        if len(alt) < 3 or alt.sum() < _FEWEST_READS:
            continue
        mean = alt.sum() / depth.sum()
        centred = tumour.to_numpy()[known] - np.average(tumour[known], weights=depth)
        if (spread := depth @ centred**2) == 0:
            continue
        slope = alt @ centred / spread
        # Errors vary from locus to locus, by more than counting alone explains.
        variance = max(mean, depth @ (alt / depth - mean - slope * centred) ** 2 / (len(alt) - 2))
        if slope > _CLEAR * np.sqrt(variance / spread):
            return True
    return False
