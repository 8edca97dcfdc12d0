"""How long the chains of one K run."""

from dataclasses import dataclass

import numpy as np

from sifa_cli.compiled.lanes import LOCI_AT_ONCE
from sifa_cli.config.fit import SamplerSettings
from sifa_cli.inference.tree.phylogeny import TreeModel
from sifa_cli.inference.tree.refine import Solution
from sifa_cli.posterior.diagnostics import Agreement
from sifa_cli.posterior.fit import Diagnostics

# A sweep's work is the square of clones times grid points, for each block of samples. With more
# than this the chains are shorter than the settings say, by the square root of the excess: the work
# comes with many samples or many clones, and then each draw says much.
FULL_LENGTH_WORK = 300_000
NOT_THE_BEST = 0.25  # of that length, at a K that is there to be compared with
CELLS_PER_SWEEP = 30_000  # with more, the loci's clones are not drawn in every sweep
FEWEST_DRAWS = 20
EDGE_GAP = 0.25  # the most that chains may differ in a branch's probability, beyond their noise
EDGE_ERROR = 0.03  # the standard error of a branch's probability that the chains go on to reach
STUCK_SIZE = 2  # the effective size of a chain that stays in a mode of its own, however long it is


@dataclass(frozen=True)
class Schedule:
    settings: SamplerSettings
    share: float  # of the length that the settings ask for
    may_go_on: bool
    loci_every: int  # the loci's clones are drawn in one sweep of so many

    @classmethod
    def of(
        cls, settings: SamplerSettings, model: TreeModel, solution: Solution, is_best: bool
    ) -> "Schedule":
        n_samples, n_points = model.log_purity_prior.shape
        work = (solution.k * n_points) ** 2 * -(-n_samples // LOCI_AT_ONCE)
        share = min(1.0, (FULL_LENGTH_WORK / work) ** 0.5)
        cells = solution.clusters.problem.n_loci * n_samples
        loci_every = int(np.clip(cells // CELLS_PER_SWEEP, 1, 4))
        return cls(settings, share * (1 if is_best else NOT_THE_BEST), is_best, loci_every)

    @property
    def burn_in(self) -> int:
        return int(np.ceil(self.settings.burn_in * self.share))

    @property
    def draws(self) -> int:
        return max(round(self.settings.draws * self.share), FEWEST_DRAWS)

    def has_converged(self, diagnostics: Diagnostics, edges: Agreement, n_draws: int) -> bool:
        """Chains that are shorter, or seldom move the loci, are held to what that allows."""
        share = min(self.draws / self.settings.draws, 1) / np.sqrt(self.loci_every)
        return bool(
            diagnostics.rhat.max() <= 1 + (self.settings.max_rhat - 1) / share
            and diagnostics.ess_bulk.min() >= self.settings.min_ess * share
            and edges.gap <= EDGE_GAP + 2 / np.sqrt(n_draws)
        )

    def after(self, n_draws: int, diagnostics: Diagnostics, edges: Agreement) -> int | None:
        """The next number of draws to aim at; none if these will do, or even the most would not."""
        settings = self.settings
        most = round((settings.max_draws or 0) * self.share * self.may_go_on)
        goes_on = edges.error * self.share**2 > EDGE_ERROR
        if not self.has_converged(diagnostics, edges, n_draws):
            # One long visit to a rare tree makes a short run look hopeless, so cheap chains go on.
            growing = diagnostics.ess_bulk.min() - STUCK_SIZE * settings.chains
            in_reach = growing * most / n_draws > 1.2 * settings.min_ess * self.share
            goes_on = in_reach or (goes_on and self.loci_every == 1)
        return min(2 * n_draws, most) if n_draws < most and goes_on else None
