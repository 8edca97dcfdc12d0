"""Ways to have one cluster fewer, and what each is likely to gain."""

import math

import numpy as np
from scipy.special import betaln, gammaln

from sifa_cli.compiled.jit import kernel
from sifa_cli.inference.clustering.clusters import Change, Clusters
from sifa_cli.model import grid, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.overlap import CHARGE

LARGE_SAVING = 30.0  # in nats, as for two clusters of twenty loci
FAR = 20.0  # for each sample: a merge that loses this much need not be known exactly


def merge_gains(clusters: Clusters) -> Array:
    """(cluster, cluster) what each merge gains in score, before the other clusters adjust."""
    return _gains(clusters)[0]


def reductions(clusters: Clusters, most: int) -> list[Change]:
    """The `most` best merges, and as many removals, whose loci go wherever suits each."""
    merged, removed = _gains(clusters)
    cellularity, weights, early_share, _ = clusters.mixture
    pairs = np.column_stack(np.triu_indices(clusters.k, 1))
    found = []
    for pair in pairs[np.argsort(-merged[*pairs.T], kind="stable")[:most]]:
        pair = pair[np.argsort(-weights[pair], kind="stable")]
        shares = weights[pair, None] / weights[pair].sum()
        new = cellularity[:, pair] @ shares, weights[pair].sum(keepdims=True)
        found.append(Change(merged[*pair], tuple(pair), *new, early_share[pair] @ shares))
    for one in np.argsort(-removed, kind="stable")[:most]:
        found.append(removal(clusters, one, removed[one]))
    return sorted(found, key=lambda change: -change.gain)


def removal(clusters: Clusters, one: int, gain: float = 0.0) -> Change:
    return Change(gain, (one,), clusters.cellularity[:, :0], np.zeros(0), np.zeros(0))


def _gains(clusters: Clusters) -> tuple[Array, Array]:
    k, sizes, sums = clusters.k, clusters.sizes, clusters.sums
    overlap, without = np.zeros((k, k)), np.zeros(k)
    _compare(sums.chances, overlap, without)
    kept = 1 - CHARGE * clusters.problem.likeness(clusters.mixture)
    fewer = priors.log_count_prior(k - 1, sizes.sum()) - priors.log_count_prior(k, sizes.sum())

    merged = _log_mass_together(clusters)
    timing = priors.log_timing_prior(sums.timed, clusters.rank)
    apart = np.log(clusters.mass).sum(axis=0) + gammaln(sizes + 1) + timing
    merged += gammaln(sizes + sizes[:, None] + 1) - kept * overlap + fewer
    rank = np.maximum(clusters.rank, clusters.rank[:, None])
    merged += priors.log_timing_prior(sums.timed + sums.timed[:, None], rank)

    freed = sizes * np.log(sizes + 0.5) - gammaln(sizes + 1)  # its share goes to the others
    nearest = ((overlap * kept).sum(axis=1) + 1e-9) / (overlap.sum(axis=1) + 1e-9)
    removed = nearest * without + clusters.occam - timing + freed
    return merged - apart - apart[:, None], removed + fewer


def _log_mass_together(clusters: Clusters) -> Array:
    """(cluster, cluster) of the reads of both at one cellularity, over the scales of the two."""
    shape, log_scale = clusters.profiles
    merged = np.zeros((clusters.k, clusters.k))
    for one in shape:
        merged += np.log((one * clusters.prior) @ one.T + 1e-100)
    # Shapes are widened and have a floor, so they understate a gap. Large clusters would then merge
    # for what that saves in the prior of the loci.
    sizes = clusters.sizes
    saved = -betaln(sizes + 1, sizes[:, None] + 1)
    first, second = np.nonzero(
        np.triu((saved > LARGE_SAVING) & (saved + merged > -FAR * len(shape)), 1)
    )
    both = grid.profiles(np.take(clusters.on_grid, first, 1) + np.take(clusters.on_grid, second, 1))
    logs = both.log_mass(clusters.prior)
    logs -= log_scale[:, first] + log_scale[:, second]
    merged[first, second] = merged[second, first] = logs.sum(axis=0)
    return merged


@kernel
def _compare(chances: Array, overlap: Array, without: Array) -> None:
    """The entropy that each merge would lose, and the log-likelihood that each removal would."""
    k, near = len(without), np.zeros(len(without), np.int64)
    for row in chances:
        n_near, best, rest = 0, row.argmax(), 1e-30
        for one in range(len(row)):
            rest += row[one] * (one != best)
            if one < k and row[one] > 1e-4:
                near[n_near] = one
                n_near += 1
        for place in range(n_near):
            one = near[place]
            without[one] += math.log(rest) if one == best else math.log1p(-row[one])
            for other in near[:place]:
                both = row[one] + row[other]
                lost = row[one] * math.log(both / row[one]) + row[other] * math.log(
                    both / row[other]
                )
                overlap[one, other] += lost
                overlap[other, one] += lost
