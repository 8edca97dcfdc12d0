"""The mean and 95% interval of a fraction, from its posterior draws."""

from typing import NamedTuple

import numpy as np

from sifa_cli.model.arrays import Array


class Spread(NamedTuple):
    mean: Array
    sd: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, shares: Array) -> "Spread":
        """Of (draw, ...) numbers between 0 and 1.

        The 95% interval has equal tails, unless one that starts at 0 or ends at 1 is shorter: a
        clone may well be absent from a sample.
        """
        low, lower, upper, high = np.quantile(shares, [0.025, 0.05, 0.95, 0.975], axis=0)
        shortest = np.argmin([high - low, upper, 1 - lower], axis=0)
        low, high = np.choose(shortest, [low, 0, lower]), np.choose(shortest, [high, upper, 1])
        return cls(shares.mean(axis=0), shares.std(axis=0), low, high)
