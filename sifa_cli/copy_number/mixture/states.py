"""The joint copy numbers that the clones of a tree can have in one segment, and their prior.

The prior is the default model's: the founder may double the genome, each branch changes each allele
at a rate of its own, and a lost allele never returns. Only the likeliest states are listed.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.model.genomes import MOST_COPIES, log_size_prior

# Rates of change by which the states are ranked: on the founder's branch, and on any other
LISTING_RATES = (0.4, 0.1)


class States(NamedTuple):
    """Clone 0 is normal cells, and clone 1 the founder. A branch is named for the clone below."""

    copies: Array  # (state, clone, allele)
    n_changed: Array  # (state, branch) alleles
    n_kept: Array  # (state, branch) alleles that could have changed, and did not
    log_sizes: Array  # (state,) prior of the sizes of the changes, and of the state's mirror image

    def log_prior(self, rates: Array) -> Array:
        """From each branch's chance of changing an allele."""
        return self.log_sizes + self.n_changed @ np.log(rates) + self.n_kept @ np.log1p(-rates)


@lru_cache(maxsize=64)
def joint_states(
    parents: tuple[int, ...], doubled: bool, normal: tuple[int, int], most: int
) -> States:
    """At most `most` states. Of two that differ only in the alleles' names, one is listed."""
    first, second = (_of_allele(parents, doubled, copies, most // 4) for copies in normal)
    ranks = [one.log_prior(_listing_rates(len(parents))) for one in (first, second)]
    # Both lists are sorted, so a pair has at least (a + 1)(b + 1) / 2 that are as likely.
    lengths = np.minimum(2 * most // np.arange(1, len(ranks[0]) + 1), len(ranks[1]))
    a = np.repeat(np.arange(len(lengths)), lengths)
    b = np.arange(len(a)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    is_symmetric = normal[0] == normal[1]
    if is_symmetric:
        a, b = a[a <= b], b[a <= b]
    best = np.argsort(-ranks[0][a] - ranks[1][b], kind="stable")[:most]
    a, b = a[best], b[best]
    return States(
        np.concatenate([first.copies[a], second.copies[b]], axis=2),
        first.n_changed[a] + second.n_changed[b],
        first.n_kept[a] + second.n_kept[b],
        first.log_sizes[a] + second.log_sizes[b] + np.log(2) * (is_symmetric & (a != b)),
    )


def _listing_rates(n_clones: int) -> Array:
    return np.where(np.arange(n_clones - 1) == 0, *LISTING_RATES)


@lru_cache(maxsize=64)
def _of_allele(parents: tuple[int, ...], doubled: bool, normal: int, most: int) -> States:
    """One allele's states, the likeliest first."""
    if len(parents) == 1:
        return States(np.full((1, 1, 1), normal), np.zeros((1, 0)), np.zeros((1, 0)), np.zeros(1))
    earlier, doubles = (
        _of_allele(parents[:-1], doubled, normal, most),
        doubled and len(parents) == 2,
    )
    inherited = earlier.copies[:, parents[-1]] * (1 + doubles)
    change = np.arange(MOST_COPIES + 1) - inherited
    sizes = np.exp(log_size_prior(doubles)[change]) * (change != 0)
    log_sizes = np.log(sizes / sizes.sum(axis=1, keepdims=True) + (change == 0))
    row, copies = np.nonzero((inherited > 0) | (change == 0))
    is_changed = change[row, copies] != 0
    found = States(
        np.concatenate([earlier.copies[row], copies[:, None, None]], axis=1),
        np.column_stack([earlier.n_changed[row], is_changed]),
        np.column_stack([earlier.n_kept[row], ~is_changed & (copies > 0)]),
        earlier.log_sizes[row] + log_sizes[row, copies],
    )
    best = np.argsort(-found.log_prior(_listing_rates(len(parents))), kind="stable")[:most]
    return States(*(values[best] for values in found))
