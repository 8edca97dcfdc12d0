"""From true VAFs and copies to reads, and the mutations that a caller would report."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.counts import Counts
from sifa_cli.simulation.recipe import Recipe

# Standard deviations of log depth in an exome.
_CAPTURE_SD = 0.6  # between baits; the same in all samples
_GC_SD = 0.15  # of a library's slope on standardised GC content
_LIBRARY_SD = 0.2  # between libraries
_CELL_SD = 0.1  # what is left, for one bait in one library


def draw_counts(
    loci: pd.DataFrame,
    samples: tuple[str, ...],
    mean_depth: NDArray[np.float64],
    vaf: NDArray[np.float64],
    rng: np.random.Generator,
) -> Counts:
    """Equations 2.2 and 2.3."""
    depth = rng.poisson(mean_depth)
    alt_reads = rng.binomial(depth, vaf)
    return Counts(loci, samples, depth - alt_reads, alt_reads)


def draw_reach(recipe: Recipe, n_loci: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """(locus, sample + 1): the mean depth before copy number, with the matched normal last."""
    n_libraries = recipe.samples + 1
    reach = np.full((n_loci, n_libraries), float(recipe.depth))
    if recipe.depth_bias is not None:
        reach *= rng.gamma(recipe.depth_bias, 1 / recipe.depth_bias, (n_loci, 1))
    if recipe.exome:
        reach *= _factors(_CAPTURE_SD, (n_loci, 1), rng) * _factors(_CELL_SD, reach.shape, rng)
        reach *= _factors(_LIBRARY_SD, (n_libraries,), rng)
        reach *= np.exp(rng.normal(size=(n_loci, 1)) * rng.normal(0, _GC_SD, n_libraries))
    return reach


def read_vaf(
    recipe: Recipe, vaf: NDArray[np.float64], rng: np.random.Generator
) -> NDArray[np.float64]:
    """The chance that a read shows the mutation, after the library's biases and then errors."""
    n_loci, n_samples = vaf.shape
    if recipe.vaf_bias:
        mutant = vaf * rng.lognormal(0, recipe.vaf_bias, (n_loci, 1))
        vaf = mutant / (mutant + 1 - vaf)
    if recipe.overdispersion:
        precision = 1 / recipe.overdispersion - 1
        mutant = rng.gamma(precision * vaf)
        vaf = mutant / (mutant + rng.gamma(precision * (1 - vaf)))
    error = np.full((1, 1), recipe.error_rate)
    if spread := recipe.error_spread:
        error = error * _factors(spread, (n_loci, 1), rng) * _factors(spread, (n_samples,), rng)
    return vaf + np.minimum(error, 0.5) * (1 - 2 * vaf)


def called(counts: Counts, recipe: Recipe) -> NDArray[np.bool_]:
    """(locus, sample)."""
    reads, vaf = recipe.calling_limit
    return counts.alt_reads >= np.maximum(reads, vaf * counts.depth)


def _factors(sd: float, shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.float64]:
    """Log-normal, with a mean of 1."""
    return rng.lognormal(-(sd**2) / 2, sd, shape)
