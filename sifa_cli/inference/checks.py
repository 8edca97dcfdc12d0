"""The fit against the data, and what these data could not have shown."""

from typing import Any

import numpy as np
from scipy.special import gammaln

from sifa_cli.inference.clustering.clusters import Clusters
from sifa_cli.inference.clustering.noise import residuals
from sifa_cli.inference.discovery.setting import Setting
from sifa_cli.model import overlap, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.reads import MISS_VAFS

FEWEST_CELLS = 30  # for a clone's scatter to be judged
NEIGHBOURS_AMONG = 1000  # outliers
SPLIT_PRICE = 6.0  # in nats, roughly, of a clone that differs from its parent in one sample


def fit_checks(
    setting: Setting,
    clusters: Clusters,
    cellularity: Array,
    is_founder: Array,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """`cellularity` is (sample, cluster) on the reported tree, where `clusters` have no tree."""
    found = residuals(clusters, rng)
    squares, _, factor_square, _ = found.explained(*setting.noise[1:4])
    squares += factor_square[:, None] / np.maximum((found.free > 0).sum(axis=1, keepdims=True), 1)
    squares = np.minimum(squares, 25)
    cells = np.bincount(found.cluster, found.free.sum(axis=1), clusters.k)
    scatter = np.bincount(
        found.cluster, (found.free * squares).sum(axis=1), clusters.k
    ) / np.maximum(cells, 1)
    # Three standard errors are taken off, so that chance alone raises no alarm.
    scatter = np.where(
        cells >= FEWEST_CELLS, scatter / (1 + 3 * np.sqrt(2 / np.maximum(cells, 1))), 0
    )

    gap = np.abs(cellularity - clusters.cellularity)
    is_forced = (gap > 0.12 * setting.top[:, None]) & (
        gap
        > 5
        * np.maximum(
            np.sqrt((cellularity + gap) / (_exposure(clusters) + 1e-9)), clusters.cellularity_sd
        )
    )
    return {
        "scatter": scatter.round(2).tolist(),
        "forced_share": round(
            float(clusters.sizes @ is_forced.any(axis=0) / max(clusters.sizes.sum(), 1)), 4
        ),
        "alike_outliers": _alike_outliers(setting, clusters),
        "stated_purity": _stated_purity(setting, clusters, is_founder),
        "impossible_share": _impossible_share(setting),
    }


def _stated_purity(
    setting: Setting, clusters: Clusters, is_founder: Array
) -> dict[str, list[float]]:
    """By sample: the stated purity, that of the founders' reads alone, and its standard error."""
    observations, cellularity = setting.observations, clusters.cellularity[:, is_founder]
    by_reads = cellularity.sum(axis=1)
    # The grid ends just above a stated purity. Reads that press against its end ask for more.
    counts = clusters.sums.counts[is_founder, :, :, 0].sum(axis=2).T
    unbounded = (counts / (_exposure(clusters)[:, is_founder] + 1e-9)).sum(axis=1)
    by_reads = np.where(by_reads > 0.97 * setting.top, np.minimum(unbounded, 1), by_reads)
    # Copy number rests on another purity than the stated one only if the reads demanded it.
    is_overruled = np.abs(setting.karyotype.purity - observations.purity) > 0.03
    by_reads = np.where(is_overruled, setting.karyotype.purity, by_reads)
    error = np.sqrt((cellularity / (_exposure(clusters)[:, is_founder] + 1e-9)).sum(axis=1))
    rows = np.column_stack([observations.purity, by_reads, error]).round(5).tolist()
    return {
        name: row
        for name, row in zip(observations.samples, rows, strict=True)
        if np.isfinite(row[0])
    }


def _impossible_share(setting: Setting) -> float:
    """Of the loci, those far above the VAF of a clonal mutation on the major allele."""
    karyotype, observations = setting.karyotype, setting.observations
    purity = np.where(np.isnan(observations.purity), karyotype.purity, observations.purity)
    most = np.nan_to_num(purity, nan=1) * np.maximum(karyotype.major, 1) / karyotype.total
    expected = 1.15 * most * observations.reads.depth
    is_beyond = observations.reads.alt > expected + 4 * np.sqrt(expected) + 1
    return round(float(is_beyond.any(axis=1)[observations.used].mean()), 4)


def _alike_outliers(setting: Setting, clusters: Clusters) -> int:
    """The most outliers that agree with any one of them in every sample."""
    if "outlier" not in setting.columns:
        return 0
    columns = clusters.k + np.flatnonzero(setting.is_kind("outlier"))
    loci = np.flatnonzero(np.isin(clusters.owners, columns))
    reads = clusters.problem.likelihood.reads.subset(loci[:NEIGHBOURS_AMONG])
    angles = np.arcsin(np.sqrt(reads.vaf))
    variance = 0.25 / np.maximum(reads.depth * reads.weights(setting.noise), 1)
    alike = [
        (((angles - one) ** 2 / (variance + own)).mean(axis=1) < 1.5).sum()
        for one, own in zip(angles, variance, strict=True)
    ]
    return int(max(alike, default=0))


def _exposure(clusters: Clusters) -> Array:
    """(sample, cluster) the mutant reads that its loci would give if every cell had them."""
    reads = clusters.sums.counts[..., :2].sum(axis=3)
    return np.einsum("ksl,sl->sk", reads, clusters.problem.likelihood.genotypes.slopes)


def detection_limits(setting: Setting, clusters: Clusters, sizes: Array) -> Array:
    """(sample, clone) the cellularity at which clones of these sizes show 95% of the time.

    A clone shows when its mutant reads are well beyond what errors give, or in a sample that was
    called on its own, when any of its mutations is called.
    """
    reads = clusters.problem.likelihood.reads
    slope = np.median(1 / setting.karyotype.total, axis=0)[:, None]
    depth = np.ma.median(np.ma.masked_equal(reads.depth, 0), axis=0).filled(1)[:, None]
    depth = depth / (1 + depth * setting.noise.correlation) * np.maximum(sizes, 1)
    errors = depth * setting.noise.error_rate[:, None]
    needed = errors + 3 * np.sqrt(errors) + 2
    limits = (needed + 1.645 * np.sqrt(needed) + 1 - errors) / depth / slope
    for sample in np.flatnonzero([limit is not None for limit in reads.limits]):
        wanted = np.minimum(-np.log(0.05) / np.maximum(sizes, 1), 4)
        limits[sample] = np.interp(wanted, -reads.log_missed[sample], MISS_VAFS) / slope[sample]
    return np.minimum(limits, 1)


def resolution(setting: Setting, clusters: Clusters) -> dict[str, float]:
    limits = detection_limits(setting, clusters, np.ones(1))[:, 0]
    if setting.limit:
        depth = np.median(setting.observations.reads.usual_depths, axis=1)
        total = np.median(setting.karyotype.total, axis=0)
        limits = np.clip(setting.limit.at(depth) / depth * total, limits, 1)
    smallest = limits.min()
    return {
        "smallest_clone": float(f"{smallest:.2g}"),
        "fewest_mutations": _fewest_mutations(setting, clusters),
        "least_difference": float(f"{_least_difference(clusters):.2g}"),
    }


def _fewest_mutations(setting: Setting, clusters: Clusters) -> int:
    """For the model to prefer a new clone, as distinct as the others, to as many outliers."""
    if "outlier" not in setting.columns:
        return 1
    column, k, n_loci = setting.columns.index("outlier"), clusters.k, clusters.problem.n_loci
    likelihood, in_clones = clusters.problem.likelihood, clusters.owners < k
    as_clone = (clusters.occam + clusters.log_evidence).sum()
    gain = (as_clone - likelihood.others[in_clones, column].sum()) / max(in_clones.sum(), 1)
    n = np.arange(1, 200)
    price = priors.log_count_prior(k, n_loci) - priors.log_count_prior(k + 1, n_loci)
    as_outliers = n * np.log(clusters.mixture.other_weights[column] * n_loci)
    wins = gammaln(n + 1) + (n - 1) * max(gain, 0) > price + as_outliers
    return int(n[wins.argmax()] if wins.any() else n[-1])


def _least_difference(clusters: Clusters) -> float:
    """In one sample, between two clones of the median size and cellularity."""
    size, present = (
        np.median(clusters.sizes),
        clusters.cellularity >= 0.01 * clusters.cellularity.max(),
    )
    level = np.median(clusters.cellularity[present])
    sd = np.sqrt(
        level
        * (1 - level / 2)
        * clusters.sizes.sum()
        / max(_exposure(clusters).sum(axis=1).max(), 1e-9)
    )
    apart, noise = np.linspace(0.2, 12, 60)[:, None], np.linspace(-4, 4, 41)
    weights = np.exp(-(noise**2) / 2) / np.exp(-(noise**2) / 2).sum()
    entropy = np.logaddexp(0, -apart * (noise + apart / 2)) @ weights
    gain = (
        2
        * size
        * (
            apart[:, 0] ** 2 / 8
            - np.log(2)
            + (1 - overlap.CHARGE * 2 * size / (2 * size + overlap.HALF_CHARGE_AT)) * entropy
        )
    )
    return float(min(sd * apart[np.argmax((gain > SPLIT_PRICE) | (apart[:, 0] == 12)), 0], 1))
