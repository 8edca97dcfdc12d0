"""Recognising total copy numbers that were typed as the major, with a minor of 0.

PyClone's manual asks for this when only totals are known. Believed, it means LOH of the whole
genome, and two copies of one allele everywhere pass for a doubling.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.counts import Counts
from sifa_cli.readers.reading import Reading
from sifa_cli.text.words import listed

# Even near-haploid tumours keep both alleles of a few chromosomes, so a single call with a minor
# allele clears a sample. Without one, fewer calls than these may be real LOH.
_FEWEST_REGIONS = 5
_FEWEST_UNPLACED_LOCI = 8
_ON_BOTH_COPIES = 0.75  # a VAF, as a share of the purity: one copy of two gives 0.5, and both 1


def is_total_only(calls: pd.DataFrame) -> bool:
    """From one sample's `chrom`, `total` and `minor`, by segment or by locus."""
    if (calls["minor"] > 0).any():
        return False
    loh = calls[(calls["minor"] == 0) & (calls["total"] >= 2) & ~calls["chrom"].isin(["X", "Y"])]
    if loh["chrom"].isna().any():
        return len(loh) >= _FEWEST_UNPLACED_LOCI
    return len(loh.drop_duplicates(["chrom", "total"])) >= _FEWEST_REGIONS


def warn_of_total_only(source: object, samples: Sequence[str], reading: Reading) -> None:
    if samples:
        reading.warn(
            "minor-copies-unknown",
            f"In {source} the minor copy number is 0 in every call of {listed(samples)}, as when "
            "total copies are typed as the major. They are read as totals, with the minor unknown. "
            "Allele-specific calls would say more.",
        )


def without_placeholder_minors(source: str, counts: Counts, reading: Reading) -> Counts:
    """For the calls inside a table of counts."""
    if (calls := counts.calls) is None:
        return counts
    total_only = np.zeros(len(counts.samples), dtype=bool)
    for column, (total, minor) in enumerate(zip(calls.total.T, calls.minor.T, strict=True)):
        own = counts.loci[["chrom"]].assign(total=total, minor=minor)
        total_only[column] = is_total_only(own) and not _reads_show_loh(
            counts, column, total == 2, calls.purity[column]
        )
    warn_of_total_only(source, np.compress(total_only, counts.samples).tolist(), reading)
    minor = np.where(total_only & (calls.total > 1), np.nan, calls.minor)
    return replace(counts, calls=replace(calls, minor=minor))


def _reads_show_loh(counts: Counts, column: int, loci: NDArray[np.bool_], purity: float) -> bool:
    """Whether most mutations at those loci of two copies are on both, which takes LOH."""
    present = loci & (counts.alt_reads[:, column] > 0)
    vaf = counts.alt_reads[present, column] / counts.depth[present, column]
    return bool(2 * (vaf > _ON_BOTH_COPIES * np.fmin(purity, 1)).sum() > len(vaf))
