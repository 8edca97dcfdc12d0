"""The segments' depth ratios and BAFs, on the scale on which clones mix linearly."""

import numpy as np

from sifa_cli.alleles.evidence import AlleleEvidence
from sifa_cli.copy_number.depth import UNSEEN, binned_depths
from sifa_cli.copy_number.mixture.model import Signals
from sifa_cli.model.arrays import Array

# A change often spans many segments, so the genome counts as this many observations at most.
INDEPENDENT_PARTS = 100
LEAST_DEPTH = 0.2  # relative; a deeper deletion is measured no better


def as_signals(
    alleles: AlleleEvidence, normal_copies: Array, purity: Array, purity_sd: Array
) -> Signals:
    """Depth is relative to the commonest. The gap has no sign, so the phase is not used."""
    ratios = binned_depths(alleles, normal_copies, 0.0).ratios
    depth, gap = np.exp(ratios.log_ratio), np.abs(2 * alleles.baf - 1)
    of_depth = np.where(ratios.own_variance < UNSEEN, ratios.own_variance, np.nan)
    of_gap = np.where(
        normal_copies[:, None] == 2, 4 * alleles.baf_variance + gap**2 * of_depth, np.nan
    )
    variance = np.stack([of_depth, of_gap], axis=1) * np.maximum(depth, LEAST_DEPTH)[:, None] ** 2
    value, is_seen = np.stack([depth, depth * gap], axis=1), np.isfinite(variance)
    length = alleles.length * is_seen.any(axis=(1, 2))
    weight = np.minimum(INDEPENDENT_PARTS * length / length.sum(), 1)
    return Signals(
        np.where(is_seen, value, 0), np.where(is_seen, variance, np.inf), weight, purity, purity_sd
    )
