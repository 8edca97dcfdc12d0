"""The CNV states that a segment can take, the SNV states of a locus, and their prior rates.

Every discrete choice has its probability in one vector of `rates`, made of groups that each sum to
one. A group is fixed, or learned under a Dirichlet prior.
"""

from collections.abc import Sequence

import numpy as np

from sifa_cli.config.fit import ModelSettings
from sifa_cli.paper.model.data import BINOMIAL, POISSON

# Where an SNV's clone lies, seen from the clone of its segment's CNV.
ELSEWHERE, SAME_CLONE, ABOVE = 0, 1, 2
CERTAIN = 0  # a rate that is always 1; rates 1 to K - 1 are the clone weights
NEVER = -1

CNV_STATE = np.dtype(
    [
        ("clone", np.int64),  # 0 in a neutral or complex segment
        ("change", np.int64),  # 0 with a clone is copy-neutral LOH
        ("form", np.int64),  # POISSON marks the complex state
        ("normal_copies", np.int64),
        ("doubling", np.int64),  # copies that all tumour cells gained in a genome doubling
        # The row of `variant_rates` for an SNV: by whether its clone is a founder, then by place.
        ("contexts", np.int64, (2, 3)),
        ("change_rate", np.int64),
        ("kind_rate", np.int64),
        ("log_share", np.float64),
        ("fitting_rate", np.int64),  # that a locus is not an outlier
        ("outlier_rate", np.int64),
    ]
)

# A variant has `copies` mutant copies from its own clone on, and `shift` more from the CNV's on.
Variant = tuple[int, int]
Contexts = tuple[tuple[int, ...], tuple[int, ...]]

ONE_COPY_PRIOR = 4.0  # against 1 for each other number of copies, where any is possible
COMPLEX_PRIOR = (2.0, 1.0)  # single event, complex
COMPLEX_OUTLIER_PRIOR = (10.0, 1.0)  # fitting, outlier
# Of copy-neutral LOH, against 1 for each gain or loss. Depth cannot confirm it, and real LOH shows
# in many loci at once, so it can afford a high price.
LOH_WEIGHT = 0.003
# Fixed, since LOH leaves depth as it was: with free rates it would pass for a sibling clone.
# Segments are found from depth, so need not end where LOH does: half of the loci may be untouched.
LOH_SHIFTS = {0: 0.5, 1: 0.25, -1: 0.25}


class StateSpace:
    """Builds the tables for one K."""

    def __init__(self, k: int, settings: ModelSettings, normal_copies: Sequence[int]) -> None:
        self._settings = settings
        self.rate_means: list[float] = []
        self.rate_priors: list[float] = []
        self.learned_groups: list[tuple[int, int]] = []
        self.variants: list[Variant] = [(1, 0)]
        self._contexts: list[dict[Variant, int]] = []

        self._group([1.0], learned=False)
        weight_prior = settings.clone_weight_prior
        self._group([weight_prior or 1.0] * (k - 1), learned=weight_prior is not None)
        copies = range(1, settings.max_mutant_copies + 1)
        if settings.is_doubled:
            self._plain, founder = self._after_doubling([0]), self._after_doubling([0])
        else:
            by_zeta = {(m, 0): settings.zeta**m for m in copies}
            self._plain = founder = self._context(by_zeta, learned=False)
        self._neutral: Contexts = ((self._plain,) * 3, (founder,) * 3)
        self.cnvs = np.array(self._cnv_rows(k, sorted(set(normal_copies))[::-1]), CNV_STATE)
        self.variant_rates = np.array(
            [[row.get(variant, NEVER) for variant in self.variants] for row in self._contexts]
        )

    def _group(self, prior: Sequence[float], learned: bool = True) -> range:
        group = range(len(self.rate_means), len(self.rate_means) + len(prior))
        self.rate_means += [value / sum(prior) for value in prior]
        self.rate_priors += prior
        if learned and len(prior) > 1:
            self.learned_groups.append((group.start, group.stop))
        return group

    def _context(self, prior: dict[Variant, float], learned: bool = True) -> int:
        self.variants += [variant for variant in prior if variant not in self.variants]
        group = self._group(list(prior.values()), learned)
        self._contexts.append(dict(zip(prior, group, strict=True)))
        return len(self._contexts) - 1

    def _after_doubling(self, shifts: Sequence[int]) -> int:
        """An SNV has two copies if it is older than the doubling."""
        return self._context({(m, e): 1.0 for m in (1, 2) for e in shifts if abs(e) <= m})

    def _event_contexts(self, normal: int, change: int) -> Contexts:
        """An SNV that is older than the event may sit on the allele that is gained or lost."""
        if not self._settings.allele_specific:
            return self._neutral
        if self._settings.is_doubled:
            most = min(self._copies(normal) + change, 4)
            shifts = range(min(change, 0), max(change, 0) + 1)
            later, founder = (
                (elsewhere[0], self._any_copies(most), self._after_doubling(shifts))
                for elsewhere in self._neutral
            )
            return later, founder
        if change == 0:
            same = self._any_shift([0, 1])
            above = self._context({(1, e): p for e, p in LOH_SHIFTS.items()}, learned=False)
        elif change < 0:
            same, above = self._any_shift([0]), self._any_shift([0, -1])
        else:
            same = self._any_shift(range(change + 1))
            above = self._any_shift(range(change + 1) if normal > 1 else [change])
        return (self._plain, same, above), (self._plain, same, above)

    def _any_shift(self, shifts: Sequence[int]) -> int:
        return self._context({(1, e): 1.0 for e in shifts})

    def _any_copies(self, most: int) -> int:
        return self._context(
            {(m, 0): ONE_COPY_PRIOR if m == 1 else 1.0 for m in range(1, most + 1)}
        )

    def _copies(self, normal: int) -> int:
        """In tumour cells, where nothing else has changed them."""
        return 2 * normal if self._settings.is_doubled else normal

    def _changes(self, normal: int) -> list[int]:
        changes = range(-2 if self._copies(normal) > 1 else -1, self._settings.max_total_copies - 1)
        if not self._settings.allele_specific:
            return [c for c in changes if c != 0]
        # Nothing is left to mutate at zero copies, and LOH needs one copy of each allele.
        has_loh = self._copies(normal) == normal == 2
        return [c for c in changes if c > -self._copies(normal) and (c != 0 or has_loh)]

    def _cnv_rows(self, k: int, normal_copies: Sequence[int]) -> list[tuple[object, ...]]:
        settings = self._settings
        noise: tuple[int, ...] = (CERTAIN, NEVER)
        complex_noise = noise
        if settings.outlier_prior is not None:
            noise = tuple(self._group(settings.outlier_prior[::-1]))
        neutral, changed = self._group(settings.pi_prior) if settings.copy_number else [CERTAIN] * 2
        copies = {normal: (normal, self._copies(normal) - normal) for normal in normal_copies}
        rows: list[tuple[object, ...]] = [
            (0, 0, BINOMIAL, *both, self._neutral, neutral, CERTAIN, 0, *noise)
            for both in copies.values()
        ]
        if not settings.copy_number:
            return rows

        single = CERTAIN
        if settings.complex_segments:
            single, several = self._group(COMPLEX_PRIOR)
            if settings.outlier_prior is not None:
                complex_noise = tuple(self._group(COMPLEX_OUTLIER_PRIOR))
            # Its events are of unknown age, so may have copied any founder's SNV.
            most = max(settings.max_mutant_copies, settings.max_total_copies - 1)
            contexts: Contexts = (
                (self._plain,) * 3,
                (self._any_copies(most + settings.is_doubled),) * 3,
            )
            rows += [
                (0, 0, POISSON, *both, contexts, changed, several, 0, *complex_noise)
                for both in copies.values()
            ]
        for normal, both in copies.items():
            weights = {c: LOH_WEIGHT if c == 0 else 1.0 for c in self._changes(normal)}
            for change, weight in weights.items():
                contexts = self._event_contexts(normal, change)
                share = np.log(weight / sum(weights.values()) / (k - 1))
                rows += [
                    (clone, change, BINOMIAL, *both, contexts, changed, single, share, *noise)
                    for clone in range(1, k)
                ]
        return rows
