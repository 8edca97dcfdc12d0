"""A patient's loci as the paper's model takes them: in order of segment."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sifa_cli.model.arrays import Array


@dataclass(frozen=True)
class Observations:
    """A cell with no reads is missing."""

    samples: tuple[str, ...]
    alt_reads: Array  # (locus, sample)
    ref_reads: Array  # (locus, sample)
    segment: Array  # (locus,) from 0, never falling
    normal_copies: Array  # (segment,) 2, or 1 on a male X or Y

    @property
    def depth(self) -> Array:
        return self.alt_reads + self.ref_reads

    def per_segment(self, values: Array) -> Array:
        """Sums of (locus, column) `values` over the loci of each segment."""
        size = len(self.normal_copies)
        return np.column_stack([np.bincount(self.segment, column, size) for column in values.T])


class ImportedLoci(NamedTuple):
    """In the order of counts.tsv."""

    samples: tuple[str, ...]
    alt_reads: Array  # (locus, sample)
    ref_reads: Array  # (locus, sample)
    used: Array  # (locus,) whether it is fitted
    normal_copies: Array  # (locus,) 0 if not known
    segment_of: Array  # (locus,) row of segments.tsv, or -1 when there are no positions
    n_segments: int


class Layout:
    """The order of the model's loci and segments, and the way back to those of the directory.

    The chains see only the `fitted` loci. Afterwards `everything` is assigned to clones.
    """

    def __init__(self, imported: ImportedLoci, copy_number: bool) -> None:
        self.imported, used = imported, imported.used
        self.has_cnvs = copy_number and imported.n_segments > 0
        # A locus that is left out takes a number of normal copies that the fit has states for.
        copies, modelled = imported.normal_copies, imported.normal_copies[used]
        self._copies = np.where(np.isin(copies, modelled), copies, modelled.max())
        # Without CNVs, loci differ only in their normal copies, so each number is one segment.
        self._key = imported.segment_of if self.has_cnvs else self._copies

        self.rows = np.argsort(self._key, kind="stable")  # in counts.tsv, of `everything`
        self.fitted_rows = self.rows[used[self.rows]]
        self.place = np.argsort(self.rows)  # (imported locus,) in `everything`
        self.everything, self.fitted = self._of(self.rows), self._of(self.fitted_rows)
        self.is_fitted = np.isin(np.unique(self._key), self._key[used])  # (segment of everything,)

    def _of(self, rows: Array) -> Observations:
        counts = self.imported
        _, first, segment = np.unique(self._key[rows], return_index=True, return_inverse=True)
        alt, ref = counts.alt_reads[rows], counts.ref_reads[rows]
        return Observations(counts.samples, alt, ref, segment, self._copies[rows][first])

    @property
    def notes(self) -> list[str]:
        if self.imported.n_segments == 0:
            return ["The loci have no positions, so no copy-number changes are fitted."]
        return [] if self.has_cnvs else ["Copy-number changes are switched off and are not fitted."]
