"""What the VAFs in one sample say of each segment's state, before any clones are known.

Mutant reads over the reference depth give a mutation's `dose`: its copies in an average cell, over
the copies of a segment at the reference depth. That needs no ploidy. The doses of all loci are
deconvolved once. A hypothesis then names the `unit`, the dose of one clonal copy. Doses below it
are subclones, under any hypothesis and at no cost; those above it need more than one copy.
"""

import numpy as np

from sifa_cli.inference.initialise.states import States
from sifa_cli.model.arrays import Array

STEP = 2 ** (1 / 10)
VALUES = 0.995 * STEP ** np.arange(-60.0, 1)  # of a VAF, and of a dose
CLONAL_WIDTH = 1.15  # a dose within this factor of the unit is one clonal copy
LEAST_CROWD = 0.015  # share of a sample's mutations, at a dose that may be the clonal one
LEAST_CLONAL = 0.08  # share of a sample's mutations that are taken to be clonal
MOST_AMPLIFIED = 0.2  # share of the mutations with more copies than is usual under the hypothesis
STRAY = 0.01
MOST_EFFECTIVE_LOCI = 60  # a segment's VAFs count for no more, since their errors are shared
MOST_AGAINST = 6.0  # nats that VAFs can hold against a state: its mutations may be of other clones
FEWEST_READS = 2


class Spectrum:
    def __init__(self, alt: Array, depth: Array, segment: Array, log_ratio: Array) -> None:
        """Of the loci of one sample, in order of segment; `log_ratio` is each segment's."""
        shown = alt >= FEWEST_READS
        alt, depth, segment = alt[shown, None], depth[shown, None], segment[shown]
        # Deep reads are counted as fewer, so that no likelihood falls between two VALUES.
        weight = 1 / (1 + depth / 400)
        logs = weight * (alt * np.log(VALUES) + (depth - alt) * np.log1p(-VALUES))
        self._likelihood = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -40))
        self._likelihood = self._likelihood.astype(np.float32)
        self._segments, self._starts, sizes = np.unique(segment, True, False, True)
        self._temper = 1 / (1 + sizes / MOST_EFFECTIVE_LOCI)
        self._n_segments = len(log_ratio)
        shift = np.round(log_ratio[segment] / np.log(STEP)).astype(int)
        places = np.clip(np.arange(len(VALUES)) - shift[:, None], 0, len(VALUES) - 1)
        self.doses = _deconvolved(np.take_along_axis(self._likelihood, places, axis=1))

    def may_be_clonal(self, units: Array, most_copies: int) -> Array:
        """Whether mutations crowd at each unit, or at a few times it. Some unit always passes."""
        doses = np.outer(units, np.arange(1, most_copies + 1))
        near = np.abs(np.log(doses[..., None] / VALUES)) < np.log(CLONAL_WIDTH)
        crowd = (near @ self.doses).max(axis=1)
        too_high = (1.4 * doses[:, -1:] < VALUES) @ self.doses
        is_high_enough = too_high <= max(MOST_AMPLIFIED, too_high.min())
        return (crowd >= min(LEAST_CROWD, crowd[is_high_enough].max())) & is_high_enough

    def log_likelihood(self, space: States, unit: float, ratios: Array, doubled: bool) -> Array:
        """(segment, state), when each state has the depth `ratios` to the reference."""
        low = self.doses * (unit / CLONAL_WIDTH > VALUES)
        above = self.doses[unit * CLONAL_WIDTH**3 < VALUES].sum()
        clonal = max(1 - low.sum(), LEAST_CLONAL)
        low *= (1 - clonal) / max(low.sum(), 1e-9)
        one_copy = _spread(np.outer(1 / ratios, VALUES), low)

        # A clonal mutation that precedes a gain has as many copies as its allele.
        early = np.clip(above / clonal / 0.85, 0.15, 0.95) if doubled else 0.6
        copies = np.column_stack(
            [
                np.ones(len(ratios)),
                space.major,
                np.maximum(space.minor, 1),
                np.maximum(space.major - 1, 1),
            ]
        )
        is_loh = space.minor < 0.5
        chances = np.column_stack(
            [
                np.full(len(ratios), 1 - early),
                early * (0.45 + 0.45 * is_loh),
                early * 0.45 * ~is_loh,
                np.full(len(ratios), early * 0.1),
            ]
        )
        vafs = one_copy + _spread(copies * unit / ratios[:, None], clonal * chances)
        vafs = (1 - STRAY) * vafs + STRAY / len(VALUES)
        found = np.zeros((self._n_segments, len(ratios)))
        if len(self._segments):
            logs = np.log(self._likelihood @ vafs.T.astype(np.float32))
            found[self._segments] = np.add.reduceat(logs, self._starts) * self._temper[:, None]
        return np.logaddexp(found, found.max(axis=1, keepdims=True) - MOST_AGAINST)


def _deconvolved(likelihood: Array) -> Array:
    shares = np.full(len(VALUES), 1 / len(VALUES), np.float32)
    for _ in range(60):
        shares *= (1 / (likelihood @ shares)) @ likelihood + 1e-3
        shares /= shares.sum()
    return shares.astype(float)


def _spread(vafs: Array, masses: Array) -> Array:
    """(state, VALUES) from masses at (state, n) VAFs, each shared between its two neighbours."""
    size = len(VALUES)
    place = np.clip(np.log(vafs / VALUES[0]) / np.log(STEP), 0, size - 1.001)
    below = place.astype(int)
    cells, upper = (below + size * np.arange(len(vafs))[:, None]).ravel(), place - below
    sides = [
        np.bincount(cells + side, (masses * share).ravel(), size * len(vafs))
        for side, share in enumerate((1 - upper, upper))
    ]
    return (sides[0] + sides[1]).reshape(-1, size)
