"""The purity that goes with calls, where none was stated or the stated one was lowered.

Its first estimate takes each sample alone, and so can take a large subclone for a short trunk. The
clusters of all samples together do not.
"""

from dataclasses import replace

import numpy as np

from sifa_cli.copy_number.karyotype import Karyotype
from sifa_cli.inference.clustering import faults
from sifa_cli.inference.discovery.state import State
from sifa_cli.model.arrays import Array

START, ROUNDS = 3.0, 3  # times the first estimate; steps down from there
FEWEST_IN_TRUNK = (4, 0.015)  # loci, and their share
CLEARLY_HIGHER = 1.2
PRICE = (10.0, 0.02)  # in nats: in all, and by locus


def with_purity_raised(state: State) -> State:
    if state.setting.karyotype.source != "calls":
        return state
    return _from_above(_as_stated(state))


def _as_stated(state: State) -> State:
    first, stated = state.setting.karyotype, state.setting.observations.purity
    if not (first.purity < stated).any():
        return state
    trial = _begun(state, np.fmax(first.purity, stated))
    return min(trial, state, key=lambda one: one.score)


def _from_above(state: State) -> State:
    first = state.setting.karyotype.purity
    is_open = np.isnan(state.setting.observations.purity)
    if not (is_open & (first < 1 / CLEARLY_HIGHER)).any():
        return state
    price = PRICE[0] + PRICE[1] * state.clusters.problem.n_loci
    trial = _begun(state, np.where(is_open, START * first, first))
    if trial.score > state.score - price:
        return state
    for _ in range(ROUNDS):
        purity = np.where(is_open, _highest(trial), first)
        trial = trial.moved(karyotype=_at(state, purity)).searched()
    is_higher = (purity > CLEARLY_HIGHER * first).any()
    return trial if is_higher and trial.score < state.score - price else state


def _at(state: State, purity: Array) -> Karyotype:
    setting = state.setting
    return setting.karyotype.at_purity(purity.clip(1e-3, 1), setting.observations.normal_copies)


def _begun(state: State, purity: Array) -> State:
    return State.begun(replace(state.setting, karyotype=_at(state, purity)), state.rng)


def _highest(state: State) -> Array:
    """(sample,) the cellularity of any cluster that may be a clone."""
    clusters = state.clusters
    fewest = max(FEWEST_IN_TRUNK[0], FEWEST_IN_TRUNK[1] * clusters.problem.n_loci)
    may_be = (clusters.sizes >= fewest) & ~faults.signs(clusters)
    return clusters.cellularity[:, may_be | (clusters.sizes == clusters.sizes.max())].max(axis=1)
