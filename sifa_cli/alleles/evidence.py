"""What germline SNPs and binned depth say about each segment, as plain arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class AlleleEvidence(NamedTuple):
    """One row for each row of segments.tsv, and one column for each tumour sample.

    NaN means that the sample says nothing there. Where no imbalance can be shown, `baf` is exactly
    0.5 and its variance is the square of the imbalance that could have been missed.
    """

    # Natural log of the depth against what a normal cell gives there, plus a constant per sample
    log_ratio: Floats
    log_ratio_variance: Floats
    baf: Floats  # the share of reads from haplotype A
    baf_variance: Floats
    length: NDArray[np.int64]  # (segment,) in bases
    # Whether A is one haplotype in all samples. If the input has no phase, A is each sample's
    # commoner haplotype, so that `baf` is 0.5 or more and may stand for 1 - `baf`.
    is_phased: bool = True


class AllelePoints(NamedTuple):
    """A few thousand means along the genome, to draw. They are on the scales of the evidence."""

    segment: NDArray[np.int64]  # (point,) row of segments.tsv
    position: NDArray[np.int64]  # (point,) on that segment's chromosome
    log_ratio: Floats  # (point, sample)
    baf: Floats  # (point, sample)
