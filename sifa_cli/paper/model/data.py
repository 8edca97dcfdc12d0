"""The counts, laid out for the kernels."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE, LOCI_AT_ONCE, padded
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.depth import SegmentDepths
from sifa_cli.paper.observations import Observations


class Data(NamedTuple):
    """A locus's features are its mutant reads in each sample, and then its reference reads.

    Its binomial log-likelihood in any state is their dot product with a row of logs of VAFs.
    """

    features: Array  # float32 (feature, locus), padded by one vector
    features_by_locus: Array  # float32 (locus, feature), features padded to whole vectors
    segment_start: Array  # (segment + 1,) first locus
    normal_copies: Array  # (segment,)
    depth_terms: Array  # (segment, sample, 2): reads and exposure; see depth.py
    constant: float  # the part of the log-likelihood that no parameter changes


def build_data(observations: Observations, depths: SegmentDepths) -> Data:
    alt, ref = observations.alt_reads, observations.ref_reads
    n_loci, n_features = len(alt), 2 * alt.shape[1]
    by_locus = np.zeros((n_loci, padded(n_features, DOUBLES_AT_ONCE)), np.float32)
    by_locus[:, :n_features] = np.hstack([alt, ref])
    features = np.zeros((n_features, n_loci + LOCI_AT_ONCE), np.float32)
    features[:, :n_loci] = by_locus[:, :n_features].T
    log_binomials = gammaln(alt + ref + 1) - gammaln(ref + 1) - gammaln(alt + 1)
    n_segments = len(observations.normal_copies)
    return Data(
        features=features,
        features_by_locus=by_locus,
        segment_start=np.searchsorted(observations.segment, np.arange(n_segments + 1)),
        normal_copies=observations.normal_copies.astype(np.int64),
        depth_terms=np.stack([depths.reads, depths.exposure], 2),
        constant=float(log_binomials.sum() + depths.constant),
    )
