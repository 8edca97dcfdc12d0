"""Seeing that a caller's fit failed, or that its purity is of another solution than its calls."""

import math

import numpy as np
import pandas as pd

from sifa_cli.readers.calls import callers
from sifa_cli.readers.calls.file import CallsFile, Estimate

# One solution's stated ploidy and the mean of its segments differ by a tenth or so. Rival
# solutions differ by one copy in three or more.
_OTHER_SOLUTION = 1.25
_MOST_OF_A_GENOME = 2e9  # bases


def matched_to_ploidy(estimate: Estimate, of_segments: float) -> Estimate:
    """The estimate, or an empty one that says why, if the segments have another ploidy."""
    stated = estimate.ploidy
    if not (stated > _OTHER_SOLUTION * of_segments or of_segments > _OTHER_SOLUTION * stated):
        return estimate
    mismatch = (
        f"its ploidy is {stated:.2g} and that of the segments {of_segments:.2g}, so they are of "
        "different solutions"
    )
    return estimate._replace(purity=math.nan, ploidy=math.nan, mismatch=mismatch)


def checked_estimates(file: CallsFile) -> dict[str, Estimate]:
    """The file's estimates, marked where its segments show them to be failed or mismatched."""
    estimates = dict(file.estimates)
    for name, rows in file.rows.groupby("sample"):
        estimate = estimates.get(sample := str(name))
        if estimate and estimate.failure:
            continue
        if failure := _placeholder(file.caller, rows, estimate):
            estimates[sample] = Estimate.of_failed_fit(file.path, rows["line"].min(), failure)
        elif estimate and estimate.path != file.path:
            estimates[sample] = matched_to_ploidy(estimate, _mean_copies(rows))
    return estimates


def _placeholder(caller: str, rows: pd.DataFrame, estimate: Estimate | None) -> str:
    """Some callers write segments even when they find no solution."""
    total, minor = rows["total"], rows["minor"]
    is_whole_chromosomes = len(rows) == rows["chrom"].nunique() > 1
    if caller == callers.ASCAT and is_whole_chromosomes and ((total == 5) & (minor == 2)).all():
        return "every chromosome has 3+2 copies, the placeholder of ascatNgs"
    # When FACETS gives up, it writes its starting values. Only a genome without changes stands.
    if caller == callers.FACETS.name and estimate and math.isnan(estimate.purity):
        changed = (total != 2) | (minor == 0)
        if (changed & total.notna() & ~rows["chrom"].isin(["X", "Y"])).any():
            return "the purity is NA"
    return ""


def _mean_copies(rows: pd.DataFrame) -> float:
    """NaN unless the clonal calls cover enough of the genome to give its ploidy."""
    clonal = rows[rows["total"].notna() & ~(rows["share"] < 1)]
    lengths = clonal["end"] - clonal["start"] + 1
    if lengths.sum() < _MOST_OF_A_GENOME:
        return math.nan
    return float(np.average(clonal["total"], weights=lengths))
