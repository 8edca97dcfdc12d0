"""Ways to have more clusters: a start with far too many, and splits of those that there are."""

from collections.abc import Callable

import numpy as np
from scipy.special import betaln

from sifa_cli.inference.clustering.clusters import (
    GRID_SIZE,
    Change,
    Clusters,
    Problem,
    changed,
    settle,
)
from sifa_cli.inference.clustering.merging import merge_gains
from sifa_cli.model.arrays import Array
from sifa_cli.model.likelihood import Mixture
from sifa_cli.model.messages import step_matrix
from sifa_cli.model.priors import fraction_kinds

MOST_LOOKED_AT = 3000  # loci among which new clusters are placed
NEW_EARLY_SHARE = 0.1
BIRTHS_TRIED = 5
EDGES_TRIED = 16

# Says, from the (locus, sample) standardised residuals of a cluster, which part each locus goes to.
Knife = Callable[[Array, np.random.Generator], Array]


def scattered(
    problem: Problem, purity: Array, rng: np.random.Generator, among: Array | None = None
) -> Mixture:
    """More clusters than the data can hold. Merging down finds clones that growing up misses."""
    loci = _members(np.ones(problem.n_loci, bool) if among is None else among, rng)
    values, exposure = _rough_cellularity(problem, loci)
    wanted = min(12 + 5 * values.shape[1], 250, max(30, 1_000_000 // problem.n_loci))
    centres, sizes = _centres(values, exposure, _k_means(values, exposure, wanted, rng))
    ins, outs = problem.other_priors.T
    early_share = np.full(len(sizes), NEW_EARLY_SHARE)
    if np.isfinite(purity).all():
        # The others are placed as if every mutation had one copy, which a trunk's seldom have.
        centres = np.column_stack([centres, np.minimum(purity, problem.likelihood.top)])
        sizes, early_share = np.append(sizes, sizes.sum() / 3), np.append(early_share, 0.6)
    return Mixture(centres, sizes / sizes.sum(), early_share, ins / (ins + outs))


def shattered(clusters: Clusters, rng: np.random.Generator) -> Mixture:
    """Each cluster in two, with its worst-fitting locus apart, and clusters among the outliers."""

    def knife(residuals: Array, rng: np.random.Generator) -> Array:
        return np.where(_worst_locus(residuals, rng), 2, _across_spread(residuals, rng))

    cuts = [
        _cut(clusters, one, knife, rng) for one in np.flatnonzero(clusters.sizes > 1.5).tolist()
    ]
    return changed(clusters.mixture, cuts + _births(clusters, rng))[0]


def expansions(clusters: Clusters, kinds: Array, rng: np.random.Generator) -> list[Change]:
    """Ways to have one cluster more: births, as a tree may want an outlier, then cuts, best first.

    All the cuts of one knife are tried out at once. `kinds` is the prior of a clone's own fraction.
    """
    found = []
    step = step_matrix(kinds @ fraction_kinds(GRID_SIZE))
    for knife, passes in (
        (_across_spread, 8),
        (_across_one_sample, 8),
        (_off_the_edge, 4),
        (_worst_locus, 2),
    ):
        cuts = [_cut(clusters, one, knife, rng) for one in range(clusters.k)]
        trial = settle(clusters.problem, changed(clusters.mixture, cuts)[0], passes, prune=False)
        gains, (cellularity, weights, early_share, _) = merge_gains(trial), trial.mixture
        nested = _gain_if_nested(trial, step)
        for one, pair in enumerate(np.arange(trial.k).reshape(-1, 2)):
            pair = pair[np.argsort(-weights[pair], kind="stable")]
            # An empty half would cost little, and be no clone.
            gain = nested[one] - gains[*pair] - 1000 * (trial.sizes[pair[1]] < 0.6)
            found.append(
                Change(gain, (one,), cellularity[:, pair], weights[pair], early_share[pair])
            )
    return _births(clusters, rng)[:BIRTHS_TRIED] + sorted(found, key=lambda change: -change.gain)


def _gain_if_nested(halves: Clusters, step: Array) -> Array:
    """(pair,) what it saves if one half is the parent of the other, and so is known from it."""
    shapes = halves.profiles.shape[:, 0::2], halves.profiles.shape[:, 1::2]
    nested = [
        np.log((((child * halves.prior) @ step.T) * parent).sum(axis=2) + 1e-100).sum(axis=0)
        for child, parent in (shapes, shapes[::-1])
    ]
    apart = np.log(halves.mass).sum(axis=0).reshape(-1, 2).sum(axis=1)
    return np.maximum(np.maximum(*nested) - apart, 0)


def _rough_cellularity(problem: Problem, loci: Array, rows: Array | int = 0) -> tuple[Array, Array]:
    """(locus, sample) from each locus's reads alone, at the given row of its group.

    Also the mutant reads that a cellularity of 1 would give, which says how exact that is.
    """
    likelihood = problem.likelihood
    slope = likelihood.genotypes.slopes_at(loci, rows)
    alt, ref = np.moveaxis(likelihood.features[loci, :, :2].astype(float), 2, 0)
    uncalled = likelihood.reads.uncalled[loci]
    exposure = (alt + ref + uncalled * np.median((alt + ref)[alt + ref > 0]) / 4) * slope
    excess = np.maximum(alt - likelihood.noise.error_rate * (alt + ref), 0)
    return np.minimum(excess / np.maximum(exposure, 1e-3), likelihood.top), exposure


def _centres(values: Array, exposure: Array, part: Array) -> tuple[Array, Array]:
    """(sample, part) cellularity, and the size of each part."""
    members = (part[:, None] == np.unique(part)).astype(float)
    return (values * exposure).T @ members / (exposure.T @ members + 1e-9), members.sum(axis=0)


def _members(owned: Array, rng: np.random.Generator) -> Array:
    return rng.permutation(np.flatnonzero(owned))[:MOST_LOOKED_AT]


def _cut(clusters: Clusters, one: int, knife: Knife, rng: np.random.Generator) -> Change:
    mixture, loci = clusters.mixture, _members(clusters.owners == one, rng)
    centre = mixture.cellularity[:, one]
    if len(loci) < 2:
        parts, sizes = centre[:, None] * np.exp(rng.normal(0, 0.1, 2)), np.ones(2)
    else:
        rows = clusters.posterior.row_chances[loci].argmax(axis=1)
        values, exposure = _rough_cellularity(clusters.problem, loci, rows)
        variance = centre * exposure * (1 - centre / 2) + 0.1
        residuals = (values - centre) * exposure / np.sqrt(variance)
        part = knife(residuals, rng)
        part = part if np.ptp(part) else _worst_locus(residuals, rng)
        parts, sizes = _centres(values, exposure, part)
        # Where a part has few reads it keeps near the cluster, or noise would hold its loci.
        told = (part[:, None] == np.unique(part)).T @ exposure
        parts = ((parts.T * told + centre * 1e-3) / (told + 1e-3)).T
    weights = mixture.weights[one] * sizes / sizes.sum()
    return Change(0.0, (one,), parts, weights, np.full(len(sizes), mixture.early_share[one]))


def _excess(residuals: Array) -> Array:
    """(sample,) how far the variance is above that of noise. Two clones often differ in few."""
    return np.maximum((residuals**2).mean(axis=0) - 1, 0) + 0.01


def _across_spread(residuals: Array, rng: np.random.Generator) -> Array:
    offsets = residuals * _excess(residuals) ** 0.5
    direction = offsets[rng.integers(len(offsets))]
    for _ in range(6):
        direction = offsets @ direction @ offsets
        direction /= max(np.linalg.norm(direction), 1e-30)
    along = offsets @ direction
    return (along > along.std() * rng.normal(0, 0.3)).astype(int)


def _across_one_sample(residuals: Array, rng: np.random.Generator) -> Array:
    chances = _excess(residuals) ** 2
    along = residuals[:, rng.choice(len(chances), p=chances / chances.sum())]
    return (along > along.std() * rng.normal(0, 0.7)).astype(int)


def _off_the_edge(residuals: Array, rng: np.random.Generator) -> Array:
    """The few loci that lean furthest one way, as those of a small clone beside a large one do."""
    n_loci, offsets = len(residuals), residuals - residuals.mean(axis=0)
    sizes = np.arange(1, n_loci)[:, None]
    choices = -betaln(sizes + 1, n_loci - sizes + 1)
    directions = offsets[rng.permutation(n_loci)[:EDGES_TRIED]].T
    for _ in range(4):
        along = offsets @ directions
        order = np.argsort(-along, axis=0)
        sums = np.take_along_axis(along, order[:-1], 0).cumsum(axis=0)
        sums /= np.linalg.norm(directions, axis=0) + 1e-30
        gains = sums**2 * n_loci / (2 * sizes * (n_loci - sizes)) - choices / 2
        gains[0] -= 1e6  # that is another knife's
        is_cut = order.argsort(axis=0) <= gains.argmax(axis=0)
        scores = offsets.T @ is_cut / np.sqrt(is_cut.sum(axis=0))
        directions = scores**3 / (4 + scores**2)  # samples in which they hardly lean are noise
    return is_cut[:, (gains.max(axis=0) + rng.gumbel(size=is_cut.shape[1])).argmax()].astype(int)


def _worst_locus(residuals: Array, rng: np.random.Generator) -> Array:
    misfit = (residuals**2).sum(axis=1) + rng.gumbel(0, 2, len(residuals))
    return (np.arange(len(misfit)) == misfit.argmax()).astype(int)


def _births(clusters: Clusters, rng: np.random.Generator) -> list[Change]:
    """Clusters among the loci that are in none, largest first."""
    loci = _members(clusters.owners >= clusters.k, rng)
    if not len(loci):
        return []
    values, exposure = _rough_cellularity(clusters.problem, loci)
    parts, sizes = _centres(values, exposure, _k_means(values, exposure, 4 + clusters.k // 2, rng))
    weights, early_share = sizes / clusters.problem.n_loci, np.full(1, NEW_EARLY_SHARE)
    return [
        Change(0.0, (), parts[:, one, None], weights[one, None], early_share)
        for one in np.argsort(-sizes, kind="stable")
    ]


def _k_means(values: Array, exposure: Array, k: int, rng: np.random.Generator) -> Array:
    """Each locus's part. The seeds are far from each other, so that rare kinds get one."""
    if len(values) <= k:
        return np.arange(len(values))
    usual = _centres(values, exposure, np.zeros(len(values)))[0][:, 0]
    typical = exposure.mean(axis=0)
    points = np.sqrt(np.where(exposure > 1e-3, values, usual) * typical + 3 / 8)
    squares = (points**2).sum(axis=1)
    chosen, distance = [], np.full(len(points), 1e12)
    for _ in range(k):
        chances = distance**2 + 1e-30
        chosen.append(rng.choice(len(points), p=chances / chances.sum()))
        to_new = squares - 2 * points @ points[chosen[-1]] + squares[chosen[-1]]
        distance = np.minimum(distance, np.maximum(to_new, 0))
    centres = points[chosen]
    for _ in range(5):
        part = (points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        centres = _centres(points, np.ones_like(points), part)[0].T
    return part
