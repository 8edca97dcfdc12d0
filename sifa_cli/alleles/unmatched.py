"""The BAF of SNPs that were told from the tumours' own reads, for want of a normal.

Such a SNP is used only if some sample shows its rarer allele, so a strong imbalance looks weaker
than it is. The imbalance is found that would look like the one that is seen.
"""

import numpy as np
from scipy.special import bdtr

from sifa_cli.alleles import genotypes, snps
from sifa_cli.alleles.data import Floats, Integers

_MOST_SNPS = 300  # of a segment, to stand for its depths
_ROUNDS = 25
_LEAST_SPREAD = 0.002  # sequencing error alone gives about this
_LEAST_SLOPE = 0.2


def without_selection(
    deviations: snps.Deviations, segment: Integers, imbalance: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """`imbalance` and `variance` are (segment, sample), as `snps.imbalances` gives them."""
    imbalance, variance = imbalance.copy(), variance.copy()
    for index, rows in snps.rows_by_segment(segment):
        if not (own := np.flatnonzero(np.abs(imbalance[index]) > 0)).size:
            continue
        depth = deviations.depth[rows][:, own]
        depth = np.round(depth[:: -(-len(depth) // _MOST_SNPS)]).astype(np.int64)
        depth = depth[depth.any(axis=1)]
        spread = seen = 0.25 - imbalance[index, own] ** 2
        for _ in range(_ROUNDS):
            step = seen - _selected_spread(spread, depth)
            spread = np.clip(spread + step, _LEAST_SPREAD, 0.25)
            if np.abs(step).max() < 1e-5:
                break
        rise = _selected_spread(spread, depth) - _selected_spread(0.95 * spread, depth)
        imbalance[index, own] = np.sign(imbalance[index, own]) * np.sqrt(0.25 - spread)
        variance[index, own] /= np.clip(rise / (0.05 * spread), _LEAST_SLOPE, 1) ** 2
    return imbalance, variance


def _selected_spread(spread: Floats, depth: Integers) -> Floats:
    """(sample,) the estimate of p(1 - p) in SNPs that are used, if its true value is `spread`."""
    share = 0.5 - np.sqrt(0.25 - spread)
    most = np.ceil(genotypes.least_minor_reads(depth)).astype(np.int64) - 1  # and still unseen
    unseen = bdtr(np.minimum(most, depth), depth, share)
    fewer = np.maximum(depth - 2, 0)
    of_unseen = bdtr(np.minimum(most - 1, fewer), fewer, share) / np.maximum(unseen, 1e-300)
    missed = np.minimum(unseen.prod(axis=1, keepdims=True), 1 - 1e-9)
    means = spread * (1 - missed * of_unseen) / (1 - missed)
    weights = snps.weights(depth.astype(float)) + 1e-12
    return (weights * means).sum(axis=0) / weights.sum(axis=0)
