"""The chance that QC keeps a locus.

QC sets aside a faint locus unless one sample shows it clearly, so the loci that a small clone has
left are those that came out high by chance. Dividing the likelihood of each SNV state by its chance
of being kept removes that bias. That chance is averaged over each sample's depths.
"""

import math

import numpy as np
from scipy.special import bdtr

from sifa_cli.compiled.jit import inlined
from sifa_cli.paper.model.data import POISSON
from sifa_cli.paper.model.observations import Array, Observations

GRID_STEPS = 128
DEPTHS = 64
LEAST_CHANCE = 0.05  # below this the correction would rest on the tail of a rough model
SURELY_KEPT = -12.0


def miss_table(observations: Observations) -> Array:
    """(sample, step) log chance of too few mutant reads, at a VAF of step / GRID_STEPS / 2.

    It has no columns when QC applied no such rule.
    """
    if observations.clear_reads is None:
        return np.zeros((len(observations.samples), 0))
    depth = observations.depth
    ranks = ((np.arange(DEPTHS) + 0.5) / DEPTHS * len(depth)).astype(int)
    typical = np.argsort(depth, axis=0, kind="stable")[ranks]
    depths = np.take_along_axis(depth, typical, axis=0)[..., None]
    needed = np.take_along_axis(observations.clear_reads, typical, axis=0)[..., None]
    vaf = np.linspace(0, 0.5, GRID_STEPS + 1)
    missed = bdtr(np.minimum(needed - 1, depths), depths, vaf).mean(axis=0)
    return np.log(np.maximum(missed, 1e-300))


@inlined
def log_chance_missed(misses: Array, sample: int, form: int, expected: float) -> float:
    """In one sample, given a state's `expected_reads`. Per copy, those are about twice the VAF."""
    place = min(expected if form == POISSON else 2 * expected, 1.0) * GRID_STEPS
    step = min(int(place), GRID_STEPS - 1)
    low, high = misses[sample, step], misses[sample, step + 1]
    return low + (high - low) * (place - step)


@inlined
def log_chance_kept(log_missed: float) -> float:
    """From the sum of `log_chance_missed` over the samples."""
    if log_missed < SURELY_KEPT:
        return 0.0
    return math.log(max(1 - math.exp(log_missed), LEAST_CHANCE))
