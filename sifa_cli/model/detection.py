"""The chance that QC keeps a clone's mutation.

QC sets aside a faint locus unless one sample shows it clearly, so the loci that a small clone has
left are those that came out high by chance. Dividing each locus's likelihood by its clone's chance
of being kept removes that bias. Samples are taken as independent, and a locus with any but the
plain single mutant copy as sure to be kept.
"""

import math

import numpy as np
from scipy.special import bdtr

from sifa_cli.jit import inner
from sifa_cli.model.data import POISSON
from sifa_cli.model.observations import Array, Observations
from sifa_cli.model.trees import State

GRID_STEPS = 128
DEPTHS = 64
LEAST_CHANCE = 0.05  # below this the correction would rest on the tail of a rough model
SURELY_KEPT = -12.0


def miss_table(observations: Observations, error_rate: float) -> Array:
    """(sample, step) log chance of too few mutant reads, at the level step / GRID_STEPS: twice
    the expected VAF.

    It has no columns when QC applied no such rule.
    """
    if observations.clear_reads is None:
        return np.zeros((len(observations.samples), 0))
    depth = observations.depth
    ranks = ((np.arange(DEPTHS) + 0.5) / DEPTHS * len(depth)).astype(int)
    typical = np.argsort(depth, axis=0, kind="stable")[ranks]
    depths = np.take_along_axis(depth, typical, axis=0)[..., None]
    needed = np.take_along_axis(observations.clear_reads, typical, axis=0)[..., None]
    vaf = error_rate + (1 - 2 * error_rate) * np.linspace(0, 0.5, GRID_STEPS + 1)
    missed = bdtr(np.minimum(needed - 1, depths), depths, vaf).mean(axis=0)
    return np.log(np.maximum(missed, 1e-300))


@inner
def log_chance_kept(misses: Array, state: State, clone: int, form: int, doubled: bool) -> float:
    """The level follows what sets the mutant reads in that form, or other parameters would bend
    to collect the correction."""
    if misses.shape[1] == 0:
        return 0.0
    log_missed = 0.0
    for sample in range(len(misses)):
        level = state.cellularity[sample, clone]
        if form == POISSON:
            level *= math.exp(state.log_baseline[sample])
        elif doubled:
            level /= 2 - state.fractions[sample, 0]
        place = min(level, 1.0) * GRID_STEPS
        step = min(int(place), GRID_STEPS - 1)
        low, high = misses[sample, step], misses[sample, step + 1]
        log_missed += low + (high - low) * (place - step)
        if log_missed < SURELY_KEPT:
            return 0.0
    return math.log(max(1 - math.exp(log_missed), LEAST_CHANCE))
