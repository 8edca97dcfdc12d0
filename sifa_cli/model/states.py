"""The CNV states that a segment can take, the SNV states of a locus, and their prior rates.

Every discrete choice has its probability in one vector of `rates`, made of groups that each sum to
one. A group is fixed, or learned under a Dirichlet prior.
"""

from collections.abc import Sequence

import numpy as np

from sifa_cli.config.fit import ModelSettings
from sifa_cli.model.data import BINOMIAL, POISSON

# Where an SNV's clone lies, seen from the clone of its segment's CNV.
ELSEWHERE, SAME_CLONE, ABOVE = 0, 1, 2
CERTAIN = 0  # a rate that is always 1; rates 1 to K - 1 are the clone weights
NEVER = -1

CNV_STATE = np.dtype(
    [
        ("clone", np.int64),  # 0 in a neutral or complex segment
        ("change", np.int64),  # 0 with a clone is copy-neutral LOH
        ("normal_copies", np.int64),
        ("form", np.int64),  # POISSON marks the complex state
        ("contexts", np.int64, 3),  # row of `variant_rates`, for ELSEWHERE, SAME_CLONE and ABOVE
        ("change_rate", np.int64),
        ("kind_rate", np.int64),
        ("log_share", np.float64),
        ("fitting_rate", np.int64),  # that a locus is not an outlier
        ("outlier_rate", np.int64),
    ]
)

# A variant has `copies` mutant copies from its own clone on, and `shift` more from the CNV's on.
Variant = tuple[int, int]

COMPLEX_PRIOR = (2.0, 1.0)  # single event, complex
COMPLEX_OUTLIER_PRIOR = (10.0, 1.0)  # fitting, outlier
# Fixed, since LOH leaves depth as it was: with free rates it would pass for a sibling clone.
LOH_SHIFTS = {0: 0.2, 1: 0.4, -1: 0.4}


class StateSpace:
    """Builds the tables for one K."""

    def __init__(self, k: int, settings: ModelSettings, normal_copies: Sequence[int]) -> None:
        self._settings = settings
        self.rate_means: list[float] = []
        self.rate_priors: list[float] = []
        self.learned_groups: list[tuple[int, int]] = []
        self.variants: list[Variant] = []
        self._contexts: list[dict[Variant, int]] = []

        self._group([1.0], learned=False)
        weight_prior = settings.clone_weight_prior
        self._group([weight_prior or 1.0] * (k - 1), learned=weight_prior is not None)
        copies = range(1, settings.max_mutant_copies + 1)
        self._plain = self._context({(m, 0): settings.zeta**m for m in copies}, learned=False)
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

    def _event_contexts(self, normal: int, change: int) -> tuple[int, int, int]:
        """An SNV that is older than the event may sit on the allele that is gained or lost."""
        if not self._settings.allele_specific:
            return self._plain, self._plain, self._plain
        if change == 0:
            same = self._context({(1, 0): 1.0, (1, 1): 1.0})
            above = self._context({(1, e): p for e, p in LOH_SHIFTS.items()}, learned=False)
        elif change < 0:
            same = self._context({(1, 0): 1.0})
            above = self._context({(1, 0): 1.0, (1, -1): 1.0})
        else:
            same = self._context({(1, e): 1.0 for e in range(change + 1)})
            shifts = range(change + 1) if normal > 1 else [change]
            above = self._context({(1, e): 1.0 for e in shifts})
        return self._plain, same, above

    def _changes(self, normal: int) -> list[int]:
        changes = range(-normal, self._settings.max_total_copies - normal + 1)
        if self._settings.allele_specific:  # with LOH; nothing is left to mutate at zero copies
            return [c for c in changes if c > -normal and (c != 0 or normal == 2)]
        return [c for c in changes if c != 0]

    def _cnv_rows(self, k: int, normal_copies: Sequence[int]) -> list[tuple[object, ...]]:
        settings = self._settings
        plain = (self._plain,) * 3
        noise = complex_noise = (CERTAIN, NEVER)
        if settings.outlier_prior is not None:
            noise = tuple(self._group(settings.outlier_prior[::-1]))
        if not settings.copy_number:
            return [(0, 0, n, BINOMIAL, plain, CERTAIN, CERTAIN, 0, *noise) for n in normal_copies]

        neutral, changed = self._group(settings.pi_prior)
        single = CERTAIN
        rows: list[tuple[object, ...]] = [
            (0, 0, n, BINOMIAL, plain, neutral, CERTAIN, 0, *noise) for n in normal_copies
        ]
        if settings.complex_segments:
            single, several = self._group(COMPLEX_PRIOR)
            if settings.outlier_prior is not None:
                complex_noise = tuple(self._group(COMPLEX_OUTLIER_PRIOR))
            most = max(settings.max_mutant_copies, settings.max_total_copies - 1)
            founder = self._context({(m, 0): 1.0 for m in range(1, most + 1)})
            contexts = (self._plain, self._plain, founder)
            rows += [
                (0, 0, n, POISSON, contexts, changed, several, 0, *complex_noise)
                for n in normal_copies
            ]
        for normal in normal_copies:
            changes = self._changes(normal)
            share = -np.log(len(changes) * (k - 1))
            for change in changes:
                contexts = self._event_contexts(normal, change)
                rows += [
                    (clone, change, normal, BINOMIAL, contexts, changed, single, share, *noise)
                    for clone in range(1, k)
                ]
        return rows
