"""The charge for clusters that a fault of the model could have cut from one clone.

No model is exact. A missed copy-number change or a bias in mapping scales a locus's VAFs by a
modest factor, and what is gained by cutting a clone along such faults grows with its loci, while
the price of one more clone does not. So the score forgoes part of the entropy that overlapping
clusters earn. No such fault makes a mutation present where it is absent, so clusters that differ
in that way are not charged, and nor are small ones.
"""

import math

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, kernel
from sifa_cli.compiled.lanes import LOCI_AT_ONCE as WIDTH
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


@inlined
def sharpen(chances: Array, alike: Array, near: Array, spare: Array) -> float:
    """Edits one locus's chances to those that score best, and returns its charge.

    `alike` is padded, as the clones are in `chances`. `near` and `spare` are scratch.
    """
    count, width = 0, alike.shape[1]
    for one in range(len(alike)):
        near[count] = one
        count += chances[one] > NEGLIGIBLE
    if count < 2:
        return 0.0
    total = entropy = lanes.spread(np.float32(0))
    for start in range(0, width, WIDTH):
        power = _log_share_of_alike(chances, alike, near, count, start) * (CHARGE / (1 - CHARGE))
        lanes.store(spare, start, lanes.load(chances, start) * lanes.exp(power))
    for start in range(0, len(chances), WIDTH):
        if start >= width:
            lanes.store(spare, start, lanes.load(chances, start))
        total = total + lanes.load(spare, start)
    scale = 1 / lanes.add_up(total, WIDTH)
    for start in range(0, len(chances), WIDTH):
        lanes.store(chances, start, lanes.load(spare, start) * scale)
    for start in range(0, width, WIDTH):
        logs = _log_share_of_alike(chances, alike, near, count, start)
        entropy = entropy - lanes.load(chances, start) * logs
    return CHARGE * lanes.add_up(entropy, WIDTH)


@inlined
def _log_share_of_alike(chances: Array, alike: Array, near: Array, count: int, start: int) -> Array:
    """Each clone's chance over that of all which are like it; or 0 if its own is negligible."""
    total = lanes.spread(np.float32(1e-30))
    for place in range(count):
        other = near[place]
        total = total + lanes.load(alike, (other, start)) * lanes.load_spread(chances, other)
    own = lanes.load(chances, start)
    is_slight = lanes.one_if_less(own, NEGLIGIBLE)
    share = lanes.zero_below(own, NEGLIGIBLE) / lanes.maximum(total, own)
    return lanes.log(lanes.maximum(share, is_slight))
