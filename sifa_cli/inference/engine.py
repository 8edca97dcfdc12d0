"""The default model, fitted to one patient.

One set of chains, in which K is free, gives the posterior. Each K is a summary of it with so many
clones, so a K gives the same fit whether it is run alone or beside others.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.imposed import NORMAL
from sifa_cli.inference.any_k import Posterior, sample_any_k
from sifa_cli.inference.copy_clones import copy_clones
from sifa_cli.inference.given_k import sample_given_k
from sifa_cli.inference.initialise.calls import with_calls_reread
from sifa_cli.inference.initialise.start import start
from sifa_cli.inference.plan import imposed_plan, own_plan
from sifa_cli.inference.summaries.averaged import ByLocus, by_locus
from sifa_cli.inference.summaries.fit import as_fit
from sifa_cli.posterior.fit import Fit
from sifa_cli.prepare.fit_input import FitInput


class DefaultEngine:
    def __init__(self, fit_input: FitInput, config: Config, workers: Workers) -> None:
        self._observations, self._config, self._workers = fit_input.observations(), config, workers
        calls, model = self._observations.calls, config.model
        is_fitted = model.copy_number and (self._observations.n_segments or calls is not None)
        if model.ploidy is not None and not is_fitted:
            raise SifaError(
                "A ploidy needs copy-number changes, which are switched off or lack positions. "
                "Leave out --ploidy."
            )
        imposed = self._observations.imposed
        if model.one_founder and imposed is not None and (imposed.parent == NORMAL).sum() > 1:
            raise SifaError("--tree gives several founders. Change it, or leave out --one-founder.")

    @cached_property
    def _posterior(self) -> Posterior:
        config, rng = self._config, np.random.default_rng([self._config.seed, 0])
        self._observations = with_calls_reread(
            self._observations, config.model, rng, self._workers.check
        )
        found = start(self._observations, config.model, config.sampler.chains, rng, self._workers)
        posterior = sample_any_k(found, config.sampler, rng, self._workers)
        if self._observations.imposed is None:
            posterior.copy_clones = copy_clones(posterior, rng)
        return posterior

    @cached_property
    def _by_locus(self) -> ByLocus:
        return by_locus(self._posterior, np.random.default_rng([self._config.seed, 1]))

    def likely_ks(self, max_k: int) -> list[int]:
        if (imposed := self._observations.imposed) is not None:
            return [len(imposed.names) + 1]
        best = min(self._posterior.best_k, max_k)
        return [k for k in (best - 1, best, best + 1) if 2 <= k <= max_k]

    def fit(self, k: int, watch: Callable[[float], None]) -> Fit:
        imposed = self._observations.imposed
        if imposed is not None and k != len(imposed.names) + 1:
            raise SifaError(
                f"--clusters gives {len(imposed.names)} clones, so K is {len(imposed.names) + 1}, "
                f"not {k}. Leave out -k, or import again without --clusters."
            )
        posterior, rng = self._posterior, np.random.default_rng([self._config.seed, k])
        samples, settings = self._observations.samples, self._config.sampler
        plan = own_plan(posterior, k) if imposed is None else imposed_plan(posterior, imposed)
        chains = sample_given_k(posterior, plan, samples, settings, rng, self._workers, watch)
        return as_fit(self._observations, posterior, self._by_locus, chains, rng)
