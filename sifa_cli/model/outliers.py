"""The likelihood of a locus that belongs to no clone. It depends on no parameter."""

import numpy as np
from scipy.special import betaln

from sifa_cli.model.observations import Array

ABSENT_SHARE = 0.25
LOW_VAF = (1.5, 12.0)  # a Beta density with mean 0.11


def outlier_loglik(alt_reads: Array, ref_reads: Array, error_rate: float) -> Array:
    """Per locus, without the binomial coefficients: an even mixture of three explanations.

    Copy-number events that the model lacks can give any VAF in each sample, or none. Sequencing
    artefacts give a low VAF in each. Mapping artefacts and germline variants give the same in all.
    """
    floor = max(error_rate, 1e-6)
    absent = alt_reads * np.log(floor) + ref_reads * np.log1p(-floor) + np.log(ABSENT_SHARE)
    present = betaln(alt_reads + 1, ref_reads + 1) + np.log1p(-ABSENT_SHARE)
    anything = np.logaddexp(absent, present).sum(axis=1)
    low = (betaln(alt_reads + LOW_VAF[0], ref_reads + LOW_VAF[1]) - betaln(*LOW_VAF)).sum(axis=1)
    constant = betaln(alt_reads.sum(axis=1) + 1, ref_reads.sum(axis=1) + 1)
    return np.logaddexp(np.logaddexp(anything, low), constant) - np.log(3)
