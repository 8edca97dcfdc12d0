"""The counts, laid out for the kernels."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE, LOCI_AT_ONCE, padded
from sifa_cli.config.fit import ModelSettings
from sifa_cli.paper.model.depth import SegmentDepths
from sifa_cli.paper.model.observations import Array, Observations
from sifa_cli.paper.model.outliers import outlier_loglik

BINOMIAL, POISSON = 0, 1


class Data(NamedTuple):
    """A locus's log-likelihood in any state is the dot product of its features with a table row.

    There are two forms. BINOMIAL features are the mutant reads of each sample, then the reference
    reads. A complex segment has no modelled total to divide by, so its mutant reads are POISSON,
    and the second half of its features is the depth per copy.
    """

    features: Array  # float32 (form, feature, locus), padded by one vector
    features_by_locus: Array  # float32 (form, locus, feature), features padded to whole vectors
    outlier_loglik: Array  # float32 (form, locus), padded by one vector
    segment_start: Array  # (segment + 1,) first locus
    normal_copies: Array  # (segment,)
    depth_terms: Array  # (segment, sample, 4): linear, exposure, precision, shared; see depth.py
    complex_loglik: Array  # (segment, 2): of its depth, and the POISSON form's constant
    constant: float  # the part of the log-likelihood that no parameter changes


def build_data(observations: Observations, depths: SegmentDepths, settings: ModelSettings) -> Data:
    alt, ref, depth = observations.alt_reads, observations.ref_reads, observations.depth
    n_loci, n_samples = alt.shape
    per_copy = depth / depths.free_copies[observations.segment]

    by_locus = np.zeros((2, n_loci, padded(2 * n_samples, DOUBLES_AT_ONCE)), np.float32)
    by_locus[:, :, :n_samples] = alt
    by_locus[BINOMIAL, :, n_samples : 2 * n_samples] = ref
    by_locus[POISSON, :, n_samples : 2 * n_samples] = per_copy
    features = np.zeros((2, 2 * n_samples, n_loci + LOCI_AT_ONCE), np.float32)
    features[:, :, :n_loci] = by_locus[:, :, : 2 * n_samples].transpose(0, 2, 1)

    orderings = gammaln(depth + 1) - gammaln(ref + 1)
    poisson_constant = (alt * np.log(np.where(depth > 0, per_copy, 1)) - orderings).sum(axis=1)
    outliers = np.zeros((2, n_loci + LOCI_AT_ONCE), np.float32)
    outliers[BINOMIAL, :n_loci] = unexplained = outlier_loglik(alt, ref, settings.error_rate)
    outliers[POISSON, :n_loci] = unexplained - poisson_constant

    n_segments = len(observations.normal_copies)
    return Data(
        features=features,
        features_by_locus=by_locus,
        outlier_loglik=outliers,
        segment_start=np.searchsorted(observations.segment, np.arange(n_segments + 1)),
        normal_copies=observations.normal_copies.astype(np.int64),
        depth_terms=np.stack([depths.linear, depths.exposure, depths.precision, depths.shared], 2),
        complex_loglik=np.column_stack(
            [depths.complex_loglik, observations.per_segment(poisson_constant[:, None])]
        ),
        constant=float((orderings - gammaln(alt + 1)).sum() + depths.constant),
    )
