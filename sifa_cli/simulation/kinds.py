"""The loci of a call set that are not one clone's mutations: false calls, germline and tails."""

import numpy as np
from numpy.typing import NDArray

from sifa_cli.errors import UsageError
from sifa_cli.simulation.recipe import Recipe

KINDS = ("artefact", "faint_artefact", "germline", "neutral_tail", "clone")

_FAINT_VAF = 0.04  # the median
# Most of a tail is too rare to be called. It is drawn down to this share of the calling limit,
# with this many candidates for each locus that is wanted.
_TAIL_FLOOR = 0.25
_TAIL_CANDIDATES = 8
_TAIL_SPREAD = 3.0  # Beta precision of a passenger's share of its clone in the other samples


def wanted_loci(recipe: Recipe) -> dict[str, int]:
    """By kind. Each clone keeps one locus at least."""
    shares = [
        recipe.artefact_share,
        recipe.faint_artefact_share,
        recipe.germline_share,
        recipe.tail_share,
    ]
    ends = np.minimum(np.round(np.cumsum(shares) * recipe.loci), recipe.loci - (recipe.k - 1))
    return dict(zip(KINDS, np.diff([0, *ends, recipe.loci]).astype(int).tolist(), strict=True))


def candidate_loci(recipe: Recipe) -> dict[str, int]:
    """By kind, before calling."""
    sizes = wanted_loci(recipe)
    return sizes | {"neutral_tail": sizes["neutral_tail"] * _TAIL_CANDIDATES}


def artefact_vaf(n_loci: int, n_samples: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Each false call has a level of its own, which the samples follow loosely."""
    level = rng.uniform(0.03, 0.5, (n_loci, 1))
    return rng.beta(10 * level, 10 * (1 - level), (n_loci, n_samples))


def faint_vaf(n_loci: int, n_samples: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Reads that map to the wrong place come from all cells, so purity has no part in it."""
    level = _FAINT_VAF * rng.lognormal(0, 0.5, (n_loci, 1))
    return np.minimum(level * rng.lognormal(0, 0.25, (n_loci, n_samples)), 0.5)


def tail_cellularity(
    n_loci: int, recipe: Recipe, fractions: NDArray[np.float64], rng: np.random.Generator
) -> NDArray[np.float64]:
    """(locus, sample) of passengers that arose while a clone grew.

    Under neutral growth the number that are in more than a share f of a clone's cells goes as
    1/f, from f = 1/2 at the first division. The rarer a passenger, the more local it is.
    """
    if n_loci == 0:
        return np.zeros((0, recipe.samples))
    reads, vaf = recipe.calling_limit
    least = _TAIL_FLOOR * 2 * max(vaf, reads / recipe.depth)
    own = fractions[1:]
    abundance = np.maximum(own / least - 2, 0)
    if not abundance.any():
        raise UsageError(
            "No clone is large enough for its tail to reach the calling limit. "
            "Lower call-vaf or call-reads, or raise the depth or the purity."
        )
    cells = rng.choice(own.size, n_loci, p=abundance.ravel() / abundance.sum())
    host, home = np.divmod(cells, recipe.samples)
    share = 1 / rng.uniform(2, own[host, home] / least)[:, None]
    shares = rng.beta(_TAIL_SPREAD * share, _TAIL_SPREAD * (1 - share), (n_loci, recipe.samples))
    shares[np.arange(n_loci), home] = share[:, 0]
    return shares * own[host]
