"""The likelihood of a locus that belongs to no cluster, by which the search finds new clones."""

import numpy as np
from scipy.special import betaln, gammaln, logsumexp

from sifa_cli.model.arrays import Array

ABSENT_SHARE = 0.25
LEVELS = (0.04, 0.08, 0.14, 0.22, 0.32, 0.45)
CONCENTRATION = 15.0


def background_loglik(alt_reads: Array, ref_reads: Array, error_rate: float = 0.0) -> Array:
    """Per locus, without the binomial coefficients: an even mixture of three explanations.

    Copy-number events that the model lacks can give any VAF in each sample, or none. A sequencing
    artefact has a level of its own, which the samples follow loosely. A mapping artefact or a
    germline variant has the same VAF in all.

    Runs of format 1 had this as their likelihood of an outlier, and are read with it.
    """
    floor = max(error_rate, 1e-6)
    absent = alt_reads * np.log(floor) + ref_reads * np.log1p(-floor) + np.log(ABSENT_SHARE)
    present = _beta_binomial(alt_reads, ref_reads, 1, 1) + np.log1p(-ABSENT_SHARE)
    anything = np.logaddexp(absent, present).sum(axis=1)
    near_level = [
        _beta_binomial(alt_reads, ref_reads, a, CONCENTRATION - a).sum(axis=1)
        for a in CONCENTRATION * np.array(LEVELS)
    ]
    loose = logsumexp(near_level, axis=0) - np.log(len(LEVELS))
    constant = betaln(alt_reads.sum(axis=1) + 1, ref_reads.sum(axis=1) + 1)
    return logsumexp([anything, loose, constant], axis=0) - np.log(3)


def _beta_binomial(alt_reads: Array, ref_reads: Array, a: float, b: float) -> Array:
    def rising(start: float, steps: Array) -> Array:
        if steps.max(initial=0) > steps.size:
            return gammaln(start + steps) - gammaln(start)
        return (gammaln(start + np.arange(steps.max(initial=0) + 1)) - gammaln(start))[steps]

    return rising(a, alt_reads) + rising(b, ref_reads) - rising(a + b, alt_reads + ref_reads)
