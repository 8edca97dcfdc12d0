"""Small draws that several moves share."""

import numpy as np

from sifa_cli.model.arrays import Array


def drawn_index(log_odds: Array, rng: np.random.Generator) -> Array:
    """Along the last axis."""
    return (log_odds + rng.gumbel(size=log_odds.shape)).argmax(axis=-1)


def dirichlet(counts: Array, rng: np.random.Generator) -> Array:
    """A count of 0 gives a share of 0."""
    # For a few numbers this is faster than one call, which first checks its array.
    gammas = np.fromiter(map(rng.standard_gamma, counts.tolist()), float, len(counts))
    return gammas / max(gammas.sum(), 1e-300)


def accepts(log_ratio: Array | float, rng: np.random.Generator) -> Array:
    return -rng.standard_exponential(np.shape(log_ratio)) < log_ratio
