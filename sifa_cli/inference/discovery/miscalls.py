"""Overruling a call that the VAFs of its segment contradict.

Some calls are off by one copy. All the mutations of such a segment are then too high or too low
together, and pass for a clone. Once the clones are roughly known, each segment is weighed under
the calls next to its own.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from sifa_cli.copy_number.karyotype import Karyotype
from sifa_cli.inference.discovery.setting import Setting
from sifa_cli.inference.discovery.state import State
from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import mean_copies

SLIPS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1))  # in major and minor copies
PRICE = 7.0  # in nats: about one call in ten is wrong, in one of several ways
MOST_SAMPLES = 12  # with more, one sample's call weighs too little to make a clone
MOST_CELLS = 60_000  # in a genome, a miscalled segment stands out as loci that lie together
ROUNDS = 2


def with_calls_mended(state: State) -> State:
    observations, called = state.setting.observations, state.setting.karyotype
    purity = np.where(np.isnan(called.purity), observations.purity, called.purity)
    is_sized = len(purity) <= MOST_SAMPLES and called.total.size <= MOST_CELLS
    if called.source != "calls" or called.levels is None or not is_sized or np.isnan(purity).all():
        return state
    for _ in range(ROUNDS):
        mended = _best_slips(state, purity)
        if mended is None:
            break
        changed = (mended.major != called.major) | (mended.minor != called.minor)
        mended = replace(mended, checks=called.checks | {"overruled": _overruled(state, changed)})
        state = state.moved(karyotype=mended).searched()
    return state


def _overruled(state: State, changed: Array) -> list[int]:
    """Rows of segments.tsv, from 1."""
    return (1 + np.unique(state.setting.observations.segment[changed.any(axis=1)])).tolist()


def _best_slips(state: State, purity: Array) -> Karyotype | None:
    """At most one for each segment, in one sample or in all; None if no segment wants one."""
    setting, now = state.setting, state.setting.karyotype
    observations, known = setting.observations, np.isfinite(purity)

    def by_segment(karyotype: Karyotype) -> Array:
        likelihood = setting.of_all_loci
        trial = replace(likelihood, genotypes=setting.with_noise(karyotype))
        logs = trial.weigh(state.clusters.mixture, count=False).log_likelihood * setting.loci
        return observations.per_segment(logs[:, None])[:, 0]

    best, mended = by_segment(now) + PRICE, now
    samples = [row for row in np.diag(known) if row.any()] + [known] * bool(known.sum() > 1)
    for (more_major, more_minor), where in product(SLIPS, samples):
        major, minor = now.major + more_major * where, now.minor + more_minor * where
        is_valid = ((minor >= 0) & (major >= np.maximum(minor, 1)) & now.alleles_known).all(axis=1)
        trial = _with_alleles(setting, is_valid[:, None] & where, major, minor, purity)
        logs = by_segment(trial)
        is_better = (logs > best)[observations.segment, None]
        if is_better.any():
            best = np.maximum(best, logs)
            parts = {
                name: np.where(is_better, getattr(trial, name), getattr(mended, name))
                for name in ("total", "major", "minor")
            }
            mended = replace(now, **parts)  # type: ignore[arg-type]
    return None if mended is now else mended


def _with_alleles(
    setting: Setting, cells: Array, major: Array, minor: Array, purity: Array
) -> Karyotype:
    now = setting.karyotype
    total = mean_copies(setting.observations.normal_copies[:, None], purity, major + minor)
    return replace(
        now,
        total=np.where(cells, total, now.total),
        major=np.where(cells, major, now.major),
        minor=np.where(cells, minor, now.minor),
    )
