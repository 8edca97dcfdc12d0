"""The GC content around sites and in bins, from the genome's FASTA file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sifa_cli.alleles.data import Floats, Integers, chromosome_of, position_of

if TYPE_CHECKING:
    from sifa_cli.readers.genomes.reference import Reference

_CELL = 50  # bases
_FLANK = 100  # a fragment that covers a site reaches about this far from it
_CHUNK = 200_000 * _CELL


class GcContent:
    def __init__(self, reference: "Reference", chromosomes: Sequence[str]) -> None:
        self._reference, self._chromosomes = reference, chromosomes
        self._last: tuple[Integers, Integers, Floats] | None = None

    def of(self, start: Integers, end: Integers) -> Floats:
        """NaN where the sequence is not known. The samples mostly ask for the same rows."""
        if self._last is None or not all(map(np.array_equal, self._last, (start, end))):
            self._last = start, end, self._measure(start, end)
        return self._last[2]

    def _measure(self, start: Integers, end: Integers) -> Floats:
        found = np.full(len(start), np.nan)
        for index in np.unique(chromosome_of(start)):
            if self._reference.has(name := self._chromosomes[index]):
                here = chromosome_of(start) == index
                totals = self._running_totals(name)
                first, last = (
                    np.clip(edge // _CELL, 0, totals.shape[1] - 1)
                    for edge in (position_of(start[here]) - _FLANK, position_of(end[here]) + _FLANK)
                )
                strong, known = totals[:, last] - totals[:, first]
                found[here] = strong / np.where(known > 0, known, np.nan)
        return found

    def _running_totals(self, name: str) -> Integers:
        """(2, cell + 1): of G and C, and of all known bases."""
        parts = [np.zeros((2, 1), np.int64)]
        while text := self._reference.bases(name, (len(parts) - 1) * _CHUNK, _CHUNK):
            bases = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
            kinds = ((bases == ord("G")) | (bases == ord("C")), bases != ord("N"))
            cells = np.arange(0, len(bases), _CELL)
            parts.append(np.array([np.add.reduceat(one, cells, dtype=np.int64) for one in kinds]))
        return np.concatenate(parts, axis=1).cumsum(axis=1)
