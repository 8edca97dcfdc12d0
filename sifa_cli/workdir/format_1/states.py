"""The order of format 1's CNV states and rates, which its runs refer to by index. Never change it.

A run stored one vector of log probabilities (`log_rates`) for each draw, made of groups in the
order in which `StateTable` takes them.
"""

from collections.abc import Iterable, Sequence
from types import SimpleNamespace

import numpy as np

# Where an SNV's clone lies, seen from the clone of its segment's CNV.
ELSEWHERE, SAME_CLONE, ABOVE = 0, 1, 2
CERTAIN = 0  # a rate that is always 1; rates 1 to K - 1 are the clones' shares of the loci
NEVER = -1
LOH_WEIGHT = 0.003  # the prior of copy-neutral LOH, against 1 for each gain or loss

CNV_STATE = np.dtype(
    [
        ("clone", np.int64),  # 0 in a neutral or complex segment
        ("change", np.int64),  # 0 with a clone is copy-neutral LOH
        ("is_complex", np.bool_),
        ("normal_copies", np.int64),
        ("doubling", np.int64),  # copies that all tumour cells gained in a genome doubling
        # The entry of `genotypes` for an SNV: by whether its clone is a founder, then by place.
        ("contexts", np.int64, (2, 3)),
        ("change_rate", np.int64),
        ("kind_rate", np.int64),
        ("log_share", np.float64),
        ("fitting_rate", np.int64),  # that a locus is not an outlier
        ("outlier_rate", np.int64),
    ]
)

# The multiplicity at origin, and the mutant copies gained or lost through the CNV.
Genotype = tuple[int, int]
Contexts = tuple[tuple[int, ...], tuple[int, ...]]


class StateTable:
    def __init__(self, k: int, model: SimpleNamespace, normal_copies: Sequence[int]) -> None:
        self._model, self.n_rates = model, k
        self.genotypes: list[dict[Genotype, int]] = []  # each with the index of its rate
        if model.is_doubled:
            self._plain, founder = self._after_doubling([0]), self._after_doubling([0])
        else:
            self._plain = founder = self._any_copies(model.max_mutant_copies)
        self._neutral: Contexts = ((self._plain,) * 3, (founder,) * 3)
        self.cnvs = np.array(self._rows(k, sorted(set(normal_copies))[::-1]), CNV_STATE)

    def _rates(self, count: int) -> range:
        self.n_rates += count
        return range(self.n_rates - count, self.n_rates)

    def _context(self, genotypes: Sequence[Genotype]) -> int:
        self.genotypes.append(dict(zip(genotypes, self._rates(len(genotypes)), strict=True)))
        return len(self.genotypes) - 1

    def _after_doubling(self, shifts: Sequence[int]) -> int:
        return self._context([(m, shift) for m in (1, 2) for shift in shifts if abs(shift) <= m])

    def _any_shift(self, shifts: Iterable[int]) -> int:
        return self._context([(1, shift) for shift in shifts])

    def _any_copies(self, most: int) -> int:
        return self._context([(m, 0) for m in range(1, most + 1)])

    def _copies(self, normal: int) -> int:
        return 2 * normal if self._model.is_doubled else normal

    def _event_contexts(self, normal: int, change: int) -> Contexts:
        if not self._model.allele_specific:
            return self._neutral
        if self._model.is_doubled:
            most = min(self._copies(normal) + change, 4)
            shifts = range(min(change, 0), max(change, 0) + 1)
            later, founder = (
                (elsewhere[0], self._any_copies(most), self._after_doubling(shifts))
                for elsewhere in self._neutral
            )
            return later, founder
        if change == 0:
            same, above = self._any_shift([0, 1]), self._any_shift([0, 1, -1])
        elif change < 0:
            same, above = self._any_shift([0]), self._any_shift([0, -1])
        else:
            same = self._any_shift(range(change + 1))
            above = self._any_shift(range(change + 1) if normal > 1 else [change])
        return (self._plain, same, above), (self._plain, same, above)

    def _changes(self, normal: int) -> list[int]:
        copies = self._copies(normal)
        changes = range(-2 if copies > 1 else -1, self._model.max_total_copies - 1)
        if not self._model.allele_specific:
            return [c for c in changes if c != 0]
        return [c for c in changes if c > -copies and (c != 0 or copies == normal == 2)]

    def _noise(self) -> tuple[int, ...]:
        return (CERTAIN, NEVER) if self._model.outlier_prior is None else tuple(self._rates(2))

    def _rows(self, k: int, normal_copies: Sequence[int]) -> list[tuple[object, ...]]:
        model, noise = self._model, self._noise()
        neutral, changed = self._rates(2) if model.copy_number else [CERTAIN] * 2
        copies = {normal: (normal, self._copies(normal) - normal) for normal in normal_copies}
        rows: list[tuple[object, ...]] = [
            (0, 0, False, *both, self._neutral, neutral, CERTAIN, 0, *noise)
            for both in copies.values()
        ]
        if not model.copy_number:
            return rows

        single = CERTAIN
        if model.complex_segments:
            (single, several), complex_noise = self._rates(2), self._noise()
            most = max(model.max_mutant_copies, model.max_total_copies - 1) + model.is_doubled
            contexts: Contexts = ((self._plain,) * 3, (self._any_copies(most),) * 3)
            rows += [
                (0, 0, True, *both, contexts, changed, several, 0, *complex_noise)
                for both in copies.values()
            ]
        for normal, both in copies.items():
            weights = {c: LOH_WEIGHT if c == 0 else 1.0 for c in self._changes(normal)}
            for change, weight in weights.items():
                contexts = self._event_contexts(normal, change)
                share = np.log(weight / sum(weights.values()) / (k - 1))
                rows += [
                    (clone, change, False, *both, contexts, changed, single, share, *noise)
                    for clone in range(1, k)
                ]
        return rows
