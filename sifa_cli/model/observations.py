"""All that the default model is told about one patient."""

from dataclasses import dataclass, field

import numpy as np

from sifa_cli.alleles.evidence import AlleleEvidence
from sifa_cli.imposed import Imposed
from sifa_cli.model import indels
from sifa_cli.model.annotations import Annotations
from sifa_cli.model.arrays import Array
from sifa_cli.model.calls import Calls
from sifa_cli.model.reads import Reads

FEWEST_SEGMENTS = 10


@dataclass(frozen=True)
class Observations:
    """Every imported locus, in genome order if there are positions."""

    samples: tuple[str, ...]
    reads: Reads
    used: Array  # (locus,) whether it is fitted; the others are only assigned to clones
    normal_copies: Array  # (locus,)
    segment: Array  # (locus,) row of segments.tsv, or -1 without positions
    n_segments: int
    normal_depth: Array | None  # (locus,) in the matched normal
    calls: Calls | None
    purity: Array  # (sample,) as stated by the user or a caller; NaN if not
    purity_is_exact: Array  # (sample,) whether the user typed it
    alleles: AlleleEvidence | None = None  # from germline SNPs and binned depth
    annotations: Annotations = field(kw_only=True)
    indel_factors: Array = field(kw_only=True)  # (class,) which `reads` are corrected by
    segment_copies: Array | None = None  # (segment,) in normal cells
    imposed: Imposed | None = None
    call_factors: Array | None = None  # (sample,) on the called copies; `purity` suits them

    @property
    def spans_genome(self) -> bool:
        """Whether the loci have positions, on more than a few chromosomes."""
        return self.n_segments >= FEWEST_SEGMENTS

    @property
    def indel_factor(self) -> Array:
        """(locus,)"""
        return indels.by_locus(self.indel_factors, self.annotations.indel_length)

    def per_segment(self, values: Array) -> Array:
        """Sums of (locus, column) values over the loci of each segment."""
        return np.column_stack(
            [np.bincount(self.segment, column, self.n_segments) for column in values.T]
        )

    def by_sample(self, values: Array, digits: int = 4) -> dict[str, float]:
        """To so many significant digits."""
        rounded = (float(f"{value:.{digits}g}") for value in values)
        return dict(zip(self.samples, rounded, strict=True))
