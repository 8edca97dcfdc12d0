"""Random trees, their fractions in the samples, and the clone of each mutation."""

import numpy as np
from numpy.typing import NDArray

from sifa_cli.simulation.distinct import ample_sizes, distinct_fractions
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.simulation.truth import lineage

_TWO_FOUNDERS_CHANCE = 0.15
_LOW_PURITY_CHANCE = 0.05
# The chance that a lineage reaches a sample that holds its parent's: low between metastases,
# high between neighbouring regions. Each patient has its own, from this range.
_MIXING = (0.3, 0.8)
_SWEPT_CHANCE = 0.3  # that a clone's descendants have replaced it in a sample
_BRANCH_LENGTH_SD = 1.2  # of the log of a branch's share of the mutations
_TRUNK_LENGTH = 3.0  # against the median branch


def draw_tree(recipe: Recipe, rng: np.random.Generator) -> tuple[int, ...]:
    """Private clones come last, and are leaves."""
    n_shared = recipe.k - 1 - recipe.private_clones
    two_founders = rng.random() < _TWO_FOUNDERS_CHANCE and n_shared >= 2
    founders = recipe.founders or 1 + (two_founders and not recipe.has_doubling)
    later = range(founders + 2, recipe.k + 1)
    return (0, *[1] * founders, *(int(rng.integers(2, min(k, n_shared + 2))) for k in later))


def draw_fractions(
    recipe: Recipe, parents: tuple[int, ...], rng: np.random.Generator
) -> NDArray[np.float64]:
    """(clone, sample). Most clones are absent from some samples, and some are rare in all."""
    purity = _draw_purity(recipe, rng)
    if recipe.distinct_clones:
        return distinct_fractions(recipe, parents, purity, rng)
    present = _draw_presence(recipe, parents, rng)[1:]
    sizes = rng.gamma(0.8, size=present.shape) * present
    return np.vstack([1 - purity, purity * sizes / sizes.sum(axis=0)])


def draw_owners(
    recipe: Recipe, parents: tuple[int, ...], n_loci: int, rng: np.random.Generator
) -> NDArray[np.int64]:
    """The clone of each locus. Every clone has a mutation, and a short branch may have no more."""
    n_clones = recipe.k - 1
    if recipe.distinct_clones:
        sizes = ample_sizes(recipe.k, n_loci, rng)
    else:
        lengths = rng.lognormal(0, _BRANCH_LENGTH_SD, n_clones)
        lengths[np.array(parents[1:]) == 1] *= _TRUNK_LENGTH
        sizes = 1 + rng.multinomial(n_loci - n_clones, lengths / lengths.sum())
    return rng.permutation(np.repeat(np.arange(2, recipe.k + 1), sizes))


def _draw_purity(recipe: Recipe, rng: np.random.Generator) -> NDArray[np.float64]:
    low = rng.random(recipe.samples) < _LOW_PURITY_CHANCE
    if recipe.purity is None:
        return rng.uniform(np.where(low, 0.25, 0.4), np.where(low, 0.4, 0.95))
    least, most = np.log(recipe.purity)
    return np.exp(rng.uniform(least, most, recipe.samples))


def _draw_presence(
    recipe: Recipe, parents: tuple[int, ...], rng: np.random.Generator
) -> NDArray[np.bool_]:
    """(clone, sample): where each clone has cells of its own. Each has one such sample at least."""
    k, n_samples = recipe.k, recipe.samples
    present = rng.random((k, n_samples)) < rng.uniform(*_MIXING)
    present[:2] = True
    for clone, parent in enumerate(parents[2:], start=2):
        present[clone] &= present[parent - 1]
    homes = np.eye(n_samples, dtype=bool)[rng.integers(n_samples, size=k)]
    if n_private := recipe.private_clones:
        homes[-n_private:] = np.eye(n_private, n_samples, dtype=bool)
        present[-n_private:] = False
    has_descendants = (lineage(parents) & ~np.eye(k, dtype=bool)) @ (present | homes)
    swept = has_descendants & (rng.random((k, n_samples)) < _SWEPT_CHANCE)
    return (present & ~swept) | homes
