"""The charge for clusters that a fault of the model could have cut from one clone.

No model is exact. A missed copy-number change or a bias in mapping scales a locus's VAFs by a
modest factor, and what is gained by cutting a clone along such faults grows with its loci, while
the price of one more clone does not. So the score forgoes part of the entropy that overlapping
clusters earn. No such fault makes a mutation present where it is absent, so clusters that differ
in that way are not charged, and nor are small ones.
"""

import math

import numpy as np

from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.model.arrays import Array

CHARGE = 0.5  # of the entropy between two large clusters that are alike
HALF_CHARGE_AT = 600  # loci in the two
ALIKE_WITHIN = 1.0  # the largest log ratio of their cellularities, at which the charge is halved
TRACE = 0.03  # of a cluster's highest cellularity: below this, ratios mean little
NEGLIGIBLE = 1e-6


def likeness(cellularity: Array, sizes: Array) -> Array:
    """(cluster, cluster) from 0 to 1."""
    alike = np.eye(len(sizes))
    _fill(np.ascontiguousarray(cellularity.T), cellularity.max(axis=0), sizes, alike)
    return alike


@kernel
def _fill(cellularity: Array, highest: Array, sizes: Array, alike: Array) -> None:
    for one in range(len(sizes)):
        for other in range(one):
            trace, ratio = TRACE * max(highest[one], highest[other]) + 1e-9, 1.0
            for sample in range(cellularity.shape[1]):
                first, second = cellularity[one, sample], cellularity[other, sample]
                ratio = max(ratio, (max(first, second) + trace) / (min(first, second) + trace))
            both, gap = sizes[one] + sizes[other], math.log(ratio) / ALIKE_WITHIN
            alike[one, other] = alike[other, one] = both / (both + HALF_CHARGE_AT) / (1 + gap**4)


@inner
def sharpen(chances: Array, alike: Array, near: Array, values: Array) -> float:
    """Edits one locus's chances to those that score best, and returns its charge.

    `near` and `values` are scratch.
    """
    count = 0
    for one in range(len(alike)):
        if chances[one] > NEGLIGIBLE:
            near[count] = one
            count += 1
    if count < 2:
        return 0.0
    total = 0.0
    for place in range(count):
        share = _share_of_alike(chances, alike, near, count, near[place])
        values[place] = chances[near[place]] * share ** (CHARGE / (1 - CHARGE))
        total += values[place]
    total += chances[len(alike) :].sum()
    chances /= total
    for place in range(count):
        chances[near[place]] = values[place] / total
    entropy = 0.0
    for one in near[:count]:
        entropy -= chances[one] * math.log(_share_of_alike(chances, alike, near, count, one))
    return CHARGE * entropy


@inner
def _share_of_alike(chances: Array, alike: Array, near: Array, count: int, one: int) -> float:
    total = 0.0
    for other in near[:count]:
        total += alike[one, other] * chances[other]
    return chances[one] / total
