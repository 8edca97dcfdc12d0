"""What total depth says about each segment's copy number (equation 2.3).

Depth is Poisson. With r the ratio of a segment's expected depth to the reference depth, its
log-likelihood in one sample is `reads * log(r) - exposure * r`, plus a constant.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sifa_cli.config.fit import ModelSettings
from sifa_cli.model.arrays import Array
from sifa_cli.paper.observations import Observations

# The prior sd of a segment's log copy number, for `rough_copies`: the part that all samples share,
# and each sample's own.
SHARED_SD = 0.35
OWN_SD = 0.2


class SegmentDepths(NamedTuple):
    reads: Array  # (segment, sample)
    exposure: Array  # (segment, sample) the reads expected at the reference depth
    rough_copies: Array  # (segment, sample) total copies, from the depth alone
    constant: float
    reference: Array  # (sample,) the paper's phi: the designed depth, or else the median


def segment_depths(
    observations: Observations, settings: ModelSettings, reference: Array | None = None
) -> SegmentDepths:
    depth = observations.depth
    reads, n_seen = observations.per_segment(depth), observations.per_segment(depth > 0)
    if not settings.copy_number:
        zeros = np.zeros_like(reads)
        copies = zeros + observations.normal_copies[:, None]
        return SegmentDepths(zeros, zeros, copies, 0.0, median_depth(depth))
    if reference is None:
        medians = zip(observations.samples, median_depth(depth), strict=True)
        reference = np.array([settings.depths.get(name, median) for name, median in medians])
    exposure = n_seen * reference
    constant = float((depth * np.log(reference) - gammaln(depth + 1)).sum())
    copies = _rough_copies(reads, exposure, observations.normal_copies[:, None])
    return SegmentDepths(reads, exposure, copies, constant, reference)


def median_depth(depth: Array) -> Array:
    return np.array([np.median(row[row > 0]) if row.any() else 1.0 for row in depth.T])


def _rough_copies(reads: Array, exposure: Array, normal_copies: Array) -> Array:
    """The depth ratio, shrunk towards normal so that a short segment does not look altered."""
    seen, reads = reads > 0, np.maximum(reads, 1)
    excess = np.log(reads / np.where(seen, exposure * normal_copies / 2, 1))
    precision = seen / (1 / reads + OWN_SD**2)
    shared = (precision * excess).sum(axis=1) / (precision.sum(axis=1) + 1 / SHARED_SD**2)
    own = OWN_SD**2 * precision * (excess - shared[:, None])
    return normal_copies * np.exp(shared[:, None] + own)
