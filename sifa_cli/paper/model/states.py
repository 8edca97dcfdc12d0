"""The CNV states that a segment can take, and the priors of those and of multiplicity.

An SNV state is a clone of origin and a multiplicity. A CNV state is a clone of origin and a change
in total copies, or neutral. The probabilities of these choices lie in one vector of `rates`, in
groups that each sum to one. A group is either fixed or learned under a Dirichlet prior.
"""

from collections.abc import Sequence

import numpy as np

from sifa_cli.config.fit import ModelSettings

CNV_STATE = np.dtype(
    [
        ("clone", np.int64),  # 0 in a neutral segment
        ("change", np.int64),
        ("normal_copies", np.int64),
        ("doubling", np.int64),  # copies that all tumour cells gained in a genome doubling
        ("rate", np.int64),  # where the rates have pi, if it is neutral, or else 1 - pi
        ("log_share", np.float64),  # its share of that probability
    ]
)


class StateSpace:
    """Builds the tables for one K."""

    def __init__(self, k: int, settings: ModelSettings, normal_copies: Sequence[int]) -> None:
        self.rate_means: list[float] = []
        self.rate_priors: list[float] = []
        self.learned_groups: list[tuple[int, int]] = []

        if settings.is_doubled:
            # An SNV older than the doubling has two copies. How many are is learned, apart for
            # the founder and for the other clones.
            later, founder = self._group([1.0, 1.0]), self._group([1.0, 1.0])
        else:
            by_zeta = [settings.zeta**m for m in range(1, settings.max_mutant_copies + 1)]
            later = founder = self._group(by_zeta, learned=False)
        self.multiplicity_rates = np.array([later, founder], np.int64)

        pi = self._group(settings.pi_prior if settings.copy_number else [1.0])
        normals = sorted(set(normal_copies), reverse=True)
        copies = [(normal, normal * settings.is_doubled) for normal in normals]
        rows = [(0, 0, *both, pi[0], 0.0) for both in copies]
        for both in copies if settings.copy_number else []:
            changes = [c for c in range(-min(sum(both), 2), settings.max_total_copies - 1) if c]
            share = np.log(1 / len(changes) / (k - 1))
            # The states of one change are consecutive, in order of clone: relabel.py relies on it.
            rows += [(clone, c, *both, pi[1], share) for c in changes for clone in range(1, k)]
        self.cnvs = np.array(rows, CNV_STATE)

    def _group(self, prior: Sequence[float], learned: bool = True) -> range:
        group = range(len(self.rate_means), len(self.rate_means) + len(prior))
        self.rate_means += [value / sum(prior) for value in prior]
        self.rate_priors += prior
        if learned and len(prior) > 1:
            self.learned_groups.append((group.start, group.stop))
        return group
