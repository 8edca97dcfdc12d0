"""The read counts that a fit is given."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Observations:
    """Loci in order of segment. A cell with no reads is missing."""

    samples: tuple[str, ...]
    alt_reads: Array  # (locus, sample)
    ref_reads: Array  # (locus, sample)
    segment: Array  # (locus,) from 0, never falling
    normal_copies: Array  # (segment,) 2, or 1 on a male X or Y
    normal_depth: Array | None = None  # (locus,) in the matched normal
    # (locus, sample) mutant reads, of which QC wanted this many in at least one sample
    clear_reads: Array | None = None

    @property
    def depth(self) -> Array:
        return self.alt_reads + self.ref_reads

    def per_segment(self, values: Array) -> Array:
        """Sums of (locus, column) `values` over the loci of each segment."""
        size = len(self.normal_copies)
        return np.column_stack([np.bincount(self.segment, column, size) for column in values.T])
