"""A caller's missed or invented doubling is undone before the fit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.evidence import copy_evidence, purity_at
from sifa_cli.inference.initialise.readings import call_factors
from sifa_cli.inference.initialise.searcher import Searcher
from sifa_cli.model.arrays import Array
from sifa_cli.model.observations import Observations


def with_calls_reread(
    observations: Observations,
    settings: ModelSettings,
    rng: np.random.Generator,
    tick: Callable[[], None],
) -> Observations:
    """Only calls whose ploidies disagree are doubted, and none whose purity the user typed."""
    if observations.calls is None or settings.stated_doubling is not None:
        return observations
    evidence = copy_evidence(observations, settings)
    is_free = np.isfinite(evidence.total).any(axis=0) & ~observations.purity_is_exact
    is_higher = evidence.has_higher_ploidy
    if not (observations.spans_genome and is_higher.any() and is_free.any()):
        return observations
    searcher = Searcher(_reread(observations, 0.5**is_higher), settings, rng, tick)
    factors = call_factors(evidence, is_free, searcher.search(searcher.first_copies()).state)
    return _reread(observations, factors) if (factors != 1).any() else observations


def _reread(observations: Observations, factors: Array) -> Observations:
    return replace(
        observations, purity=purity_at(observations.purity, factors), call_factors=factors
    )
