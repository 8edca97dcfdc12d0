"""Each locus's own cellularity and CCF, and how sure its clone is."""

from typing import NamedTuple

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.posterior.fit import Fit
from sifa_cli.posterior.spread import Spread


class LocusSpread(NamedTuple):
    clone_probability: Array  # (locus,)
    cellularity: Spread  # (locus, sample)
    ccf: Spread


def as_ccf(cellularity: Array, purity: Array) -> Array:
    """A sample with no tumour at all has a CCF of 0."""
    return np.minimum(cellularity / np.where(purity > 0, purity, np.inf), 1)


def locus_spread(fit: Fit, used: Array, cellularity: Spread, ccf: Spread) -> LocusSpread:
    """From the (sample, clone) spreads of the clones."""
    loci, over_k, purity = (
        fit.loci,
        fit.averaged,
        fit.fractions[..., 1:].sum(axis=2).mean(axis=0).clip(max=1),
    )
    outlier, apart = loci.not_clone[:, 0], loci.not_clone.sum(axis=1).clip(max=1)
    chances, sure = loci.clone_chances, loci.clone_chances[:, 1:].max(axis=1)
    if over_k is None:
        # Half of the outliers are taken to be near their own clone, and half to say nothing of it.
        weights = fit.checks.get("clone_weights") or chances[used].mean(axis=0)
        chances = chances + outlier[:, None] / 2 * (weights - chances)
        sure, mean = sure * np.maximum(1 + outlier / 2 - apart, 0), chances @ cellularity.mean.T
    else:
        sure, mean = (
            np.minimum(sure * (1 - apart), over_k.clone_probability),
            chances @ cellularity.mean.T,
        )
        mean += apart[:, None] * (over_k.own_cellularity - mean)

    def spread(of_clones: Spread, mean: Array, interval: Array | None) -> Spread:
        """Over a locus's possible clones. An outlier could have any value from 0 to 1."""
        squares = chances @ (of_clones.mean**2 + of_clones.sd**2).T
        sd = np.sqrt(np.maximum(squares - (chances @ of_clones.mean.T) ** 2, outlier[:, None] / 12))
        low, high = (mean - 1.96 * sd, mean + 1.96 * sd) if interval is None else interval
        return Spread(mean, sd, np.clip(low, 0, mean), np.clip(high, mean, 1))

    return LocusSpread(
        sure,
        spread(cellularity, mean, None if over_k is None else over_k.cellularity),
        spread(ccf, as_ccf(mean, purity), None if over_k is None else over_k.ccf),
    )
