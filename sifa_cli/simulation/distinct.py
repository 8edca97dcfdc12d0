"""The filter `distinct_clones`: fractions that are redrawn until the clones stand apart."""

import numpy as np
from numpy.typing import NDArray

from sifa_cli.simulation.recipe import Recipe
from sifa_cli.simulation.truth import lineage

# Between any two clones' VAFs, on the arcsine scale: 4 standard errors of one locus at depth 50.
_WANTED_DISTANCE = 4 / (2 * np.sqrt(50))
# By this much cellularity, some sample should rule out each other parent of each clone.
_WANTED_MISFIT = 0.05
_LEAST_SHARE_OF_LOCI = 0.04
_CANDIDATES = 100
_MOST_REDRAWS = 60


def distinct_fractions(
    recipe: Recipe, parents: tuple[int, ...], purity: NDArray[np.float64], rng: np.random.Generator
) -> NDArray[np.float64]:
    """(clone, sample). Samples are redrawn in turn until the clones and the tree stand out.

    Many clones in few samples leave no room for that, and the best attempt is returned.
    """
    present = np.ones((recipe.samples, recipe.k - 1))
    if recipe.private_clones:
        present[:, -recipe.private_clones :] = np.eye(recipe.samples, recipe.private_clones)

    def candidates(sample: int) -> NDArray[np.float64]:
        sizes = (rng.gamma(0.8, size=(_CANDIDATES, recipe.k - 1)) + 0.05) * present[sample]
        tumour = purity[sample] * sizes / sizes.sum(axis=1, keepdims=True)
        return np.column_stack([np.full(_CANDIDATES, 1 - purity[sample]), tumour])

    fractions = np.array([candidates(sample)[0] for sample in range(recipe.samples)])
    for redraw in range(_MOST_REDRAWS):
        sample = redraw % recipe.samples
        choices = np.vstack([fractions[sample], candidates(sample)])
        shortfall = _shortfall(parents, choices, np.delete(fractions, sample, axis=0))
        best = shortfall.argmin()  # the first of equals: the present one when it is good enough
        fractions[sample] = choices[best]
        if shortfall[best] == 0:
            break
    return fractions.T


def _shortfall(
    parents: tuple[int, ...], choices: NDArray[np.float64], others: NDArray[np.float64]
) -> NDArray[np.float64]:
    """How far each choice for one sample, with the other samples, falls short of what is wanted."""
    above = lineage(parents)
    fractions = np.vstack([choices, others])
    cellularity = fractions @ above.T
    cellularity[:, 0] = 0  # a clone must also differ from no mutation at all
    angle = np.arcsin(np.sqrt(cellularity / 2))
    squares = (angle[:, :, None] - angle[:, None, :]) ** 2
    misfit = cellularity[:, :, None] - fractions[:, None, :]  # of [clone] under [new parent]

    n = len(choices)
    distance = np.sqrt(squares[:n] + squares[n:].sum(axis=0))
    worst_misfit = np.maximum(misfit[:n], misfit[n:].max(axis=0, initial=-1.0))
    is_move = ~above
    is_move[np.arange(1, len(parents)), np.array(parents[1:]) - 1] = False
    pairs = ~np.tri(len(parents), dtype=bool)
    too_near = np.maximum(1 - distance[:, pairs] / _WANTED_DISTANCE, 0)
    ambiguous = np.maximum(_WANTED_MISFIT - worst_misfit[:, is_move], 0)
    return (too_near**2).sum(axis=1) + 0.25 * ambiguous.sum(axis=1)


def ample_sizes(k: int, n_loci: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """The mutations of each tumour clone: unequal shares, none of them tiny."""
    least = min(max(1, int(np.ceil(_LEAST_SHARE_OF_LOCI * n_loci))), n_loci // (k - 1))
    return least + rng.multinomial(n_loci - least * (k - 1), rng.dirichlet(np.full(k - 1, 1.5)))
