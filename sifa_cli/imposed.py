"""The clusters and branches that the user imposes on the fit, as plain arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NOT_LISTED, DROPPED = -1, -2  # as a locus's label
NOT_GIVEN, NORMAL = -1, -2  # as a label's parent


class Imposed(NamedTuple):
    """Labels count from 0, in the natural order of their names. Each has at least one locus."""

    label: NDArray[np.int64]  # (locus,) in the order of counts.tsv
    names: tuple[str, ...]  # (label,) as the user wrote them
    parent: NDArray[np.int64]  # (label,) with no cycle
