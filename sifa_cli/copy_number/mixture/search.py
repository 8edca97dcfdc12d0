"""A beam search for the best mixtures, which adds one clone at a time."""

from collections.abc import Iterable

import numpy as np

from sifa_cli.copy_number.mixture import starts
from sifa_cli.copy_number.mixture.model import Mixture, Signals, fitted

MOST_CLONES = 5  # normal cells included
REFERENCE_COPIES = {False: (1, 2, 3), True: (2, 3, 4, 5, 6)}  # at the commonest depth
BRIEF, FULL = 5, 30  # rounds of EM for every start, and for the best
BEAM = 3  # mixtures of different ploidy that are taken on to the next number of clones
SAME_PLOIDY = 0.3


class Search:
    def __init__(self, signals: Signals, doubled: bool | None, ploidy: float | None) -> None:
        """`doubled` and `ploidy` are as the user stated them, or None."""
        self._signals, self._ploidy = signals, ploidy
        self._flags = (False, True) if doubled is None else (doubled,)

    def run(self, ks: Iterable[int] | None, max_k: int, rng: np.random.Generator) -> list[Mixture]:
        """The best first. Without `ks`, clones are added until another no longer helps."""
        wanted = set(ks or range(2, min(max_k, MOST_CLONES) + 1))
        first = [
            starts.one_clone(self._signals, doubled, copies)
            for doubled in self._flags
            for copies in REFERENCE_COPIES[doubled]
        ]
        found = level = self._improved(self._ranked(first, FULL))
        while len(level[0].parents) < max(wanted):
            best = level[0]
            grown = (new for one in _beam(level) for new in starts.with_another_clone(one, rng))
            tried = self._ranked(grown, BRIEF)
            level = self._improved(self._ranked([tried[1], *_beam(tried)], FULL))
            found = sorted(found + level, key=self._rank)
            if not ks and self._rank(level[0]) > self._rank(best):
                break
        return [one for one in found if len(one.parents) in wanted]

    def _improved(self, level: list[Mixture]) -> list[Mixture]:
        """With the best mixture on its best tree, and then with the other answer to doubling."""
        level = level + self._ranked(self._ranked(starts.on_every_tree(level[0]), 1)[:1], FULL)
        best = min(level, key=self._rank)
        if len(self._flags) > 1:
            level += self._ranked(starts.with_other_doubling(best), FULL)
        return sorted(level, key=self._rank)

    def _ranked(self, mixtures: Iterable[Mixture], rounds: int) -> list[Mixture]:
        return sorted((fitted(self._signals, one, rounds) for one in mixtures), key=self._rank)

    def _rank(self, mixture: Mixture) -> tuple[float, float]:
        gap = 0 if self._ploidy is None else abs(mixture.ploidy - self._ploidy)
        return gap // SAME_PLOIDY, -mixture.log_evidence


def _beam(ranked: list[Mixture]) -> list[Mixture]:
    kept: list[Mixture] = []
    for one in ranked:
        if all(abs(one.ploidy - other.ploidy) > SAME_PLOIDY for other in kept):
            kept.append(one)
    return kept[:BEAM]
