"""Which loci the matched normal carries too, judged from its reads."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.readers.filters import IN_NORMAL
from sifa_cli.readers.reading import Reading

Floats = NDArray[np.float64]

_ERROR = 0.002  # a typical share of reads that show one wrong allele
_WORST_ERROR = 0.01
_HETEROZYGOUS_VAF = 0.48  # aligners favour the reference a little
_PRECISION = 100  # of the beta-binomial distributions
_LEAST_GERMLINE = 0.01  # the share of loci, before the reads are seen
# The normal's VAF at a somatic mutation, as a share of the highest VAF in a tumour.
_TUMOUR_IN_NORMAL = (0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
_ALWAYS_ALLOWED = 0.1
_CLEAR_GAIN = 10  # in log likelihood
_UNLIKELY = 1e-4
_ROUNDS = 30


def carried_by_normal(cells: pd.DataFrame, normal: pd.DataFrame, reading: Reading) -> pd.Index:
    """The loci to leave out. `normal` has `depth` and `alt` reads, and is indexed by locus.

    Each locus is either germline, or somatic and seen in the normal only through sequencing error
    and tumour cells. The share of germline loci and the amount of tumour are fitted together: one
    mutant read in 12 means more in a file of 30,000 SNPs than in a file of somatic calls.
    """
    vaf = cells["alt_counts"] / (cells["ref_counts"] + cells["alt_counts"])
    loci = normal.join(vaf.groupby(cells["locus"]).max().round(2).rename("vaf"), how="inner")
    loci = loci.loc[loci["depth"] > 0, ["alt", "depth", "vaf"]].dropna()
    if not loci["alt"].any():
        return loci.index[:0]
    from scipy import stats

    kinds, kind, weights = np.unique(
        loci.to_numpy(float), axis=0, return_inverse=True, return_counts=True
    )
    alt, depth, tumour_vaf = kinds.T
    germline = np.logaddexp(
        np.log(0.7) + _log_likelihood(alt, depth, _HETEROZYGOUS_VAF),
        np.log(0.3) + _log_likelihood(depth - alt, depth, _WORST_ERROR),  # homozygous
    )
    fits = [
        _fit_mixture(
            germline,
            _log_likelihood(alt, depth, _ERROR + share * tumour_vaf),
            weights,
            reading.left_out[IN_NORMAL],
        )
        for share in _TUMOUR_IN_NORMAL
    ]
    gains = np.array([score for score, _ in fits]) - fits[0][0]
    best = int(gains.argmax()) if gains.max() > _CLEAR_GAIN else 0
    share = _TUMOUR_IN_NORMAL[best]
    if share >= _ALWAYS_ALLOWED:
        reading.warn(
            "tumour-in-normal",
            f"The matched normal shows the somatic mutations at about {share:.0%} of their VAF in "
            "the tumours, so it holds tumour cells. Check that the caller kept the trunk's "
            "mutations.",
        )
    # What is neither, such as an artefact or a mutation of the blood, is no use either.
    allowed = np.minimum(_WORST_ERROR + max(2 * share, _ALWAYS_ALLOWED) * tumour_vaf, 1)
    too_many = stats.binom.sf(alt - 1, depth, allowed) < _UNLIKELY
    return loci.index[((fits[best][1] > 0.5) | too_many)[kind.ravel()]]


def _log_likelihood(alt: Floats, depth: Floats, mean: Floats | float) -> Floats:
    from scipy import stats

    precision = np.maximum(_PRECISION, 2 / mean)  # or a low mean would have a very long tail
    return np.asarray(stats.betabinom.logpmf(alt, depth, mean * precision, (1 - mean) * precision))


def _fit_mixture(
    germline: Floats, somatic: Floats, weights: NDArray[np.intp], known_germline: int
) -> tuple[float, Floats]:
    """By EM: the log likelihood, and each locus's probability of being germline."""
    share = _LEAST_GERMLINE
    for _ in range(_ROUNDS):
        either = np.logaddexp(np.log(share) + germline, np.log1p(-share) + somatic)
        probability = np.exp(np.log(share) + germline - either)
        score = weights @ either + known_germline * np.log(share)
        found = known_germline + weights @ probability
        share = max(found / (known_germline + weights.sum() + 1), _LEAST_GERMLINE)
    return float(score), probability
