"""A caller's missed or invented doubling is undone before the fit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.evidence import copy_evidence, purity_at
from sifa_cli.inference.initialise.components import Suspects
from sifa_cli.inference.initialise.copies import first_copies
from sifa_cli.inference.initialise.data import model_data
from sifa_cli.inference.initialise.readings import call_factors
from sifa_cli.inference.initialise.search import search
from sifa_cli.inference.initialise.start import SEARCH_LOCI, USUAL_SD
from sifa_cli.inference.state import State
from sifa_cli.model.arrays import Array
from sifa_cli.model.calling import calling
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import Noise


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
    state = _searched(_reread(observations, 0.5**is_higher), settings, rng, tick)
    factors = call_factors(evidence, is_free, state)
    return _reread(observations, factors) if (factors != 1).any() else observations


def _reread(observations: Observations, factors: Array) -> Observations:
    return replace(
        observations, purity=purity_at(observations.purity, factors), call_factors=factors
    )


def _searched(
    observations: Observations,
    settings: ModelSettings,
    rng: np.random.Generator,
    tick: Callable[[], None],
) -> State:
    evidence, used = copy_evidence(observations, settings), observations.used
    somatic = used & ~observations.annotations.is_common
    somatic = somatic if somatic.any() else used
    first = first_copies(observations, evidence, settings, somatic)
    few = np.sort(rng.permutation(np.flatnonzero(somatic))[:SEARCH_LOCI])
    noise = Noise(np.full(len(first.purity), max(settings.error_rate, 1e-6)), USUAL_SD)
    purity = np.where(np.isnan(first.purity), observations.purity, first.purity)
    nobody, limits = np.zeros((0, len(purity))), calling(observations.reads, used)
    suspects = Suspects(False, nobody, nobody, None)
    data = model_data(observations, settings, evidence, first, limits, few, noise, purity, suspects)
    return search(data, first, 0, rng, tick)
