"""The grid on which cellularities are integrated out.

Point g of a sample's grid is a cellularity of max_cellularity * (g / last)**2. Reads measure the
square root of a cellularity about equally well at any size, so this spacing serves a clone in 0.1%
of the cells as well as the trunk. Point 0 is a clone that is absent.
"""

from functools import cache

import numpy as np

from sifa_cli.model.arrays import Array


@cache
def points(size: int) -> Array:
    return np.linspace(0, 1, size) ** 2


def cell_edges(size: int) -> Array:
    """Bounds of the range of cellularities for which each point but the first stands."""
    return np.minimum(np.arange(0.5, size) / (size - 1), 1) ** 2


@cache
def cell_widths(size: int) -> Array:
    return np.diff(cell_edges(size), prepend=-1)
