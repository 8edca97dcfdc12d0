"""Which loci are fitted: those that stand out from noise, or those that pass Appendix G."""

import warnings

import numpy as np
from numpy.typing import NDArray

from sifa_cli.config.prepare import QcSettings
from sifa_cli.counts import Counts

PASSED = "passed"
PRIVATE = "clearly present in one sample"
DRIVER = "driver gene"
UNFILTERED = "QC off"
FAINT_GROUP = "among many faint loci"
KEPT = (PASSED, PRIVATE, DRIVER, UNFILTERED, FAINT_GROUP)

NO_DATA = "no data"
LOW_DEPTH = "low depth"
LOW_VAF = "low mean VAF"
NOISE = "not above noise"
THINNED = "thinned"

# With a VAF above `low_vaf`, this many mutant reads are beyond sequencing error.
_CLEAR_ALT_READS = 4
# In deep data a lower VAF is clear too, once errors this common would hardly ever reach it.
_WORST_ERROR_RATE = 0.02
_CLEAR_SDS = 6
# The default asks only that errors this rare would seldom give the reads. The fit itself learns
# each sample's real error rate, so the test can afford to be lenient.
_LEAST_ERROR_RATE = 2e-4
_BY_CHANCE = 0.05
_CROWD = (3, 0.1)  # loci that only just stand out: their number, and against those that do not
_KMEANS_LOCI = 20_000
_KMEANS_ROUNDS = 20


def _clear_reads(depth: NDArray[np.int64], low_vaf: float) -> NDArray[np.int64]:
    """The fewest mutant reads that show a locus to be clearly present, at each depth."""
    errors = _WORST_ERROR_RATE * depth
    beyond = np.minimum(low_vaf * depth, errors + _CLEAR_SDS * np.sqrt(errors))
    return np.maximum(beyond.round(9).astype(np.int64) + 1, _CLEAR_ALT_READS)


def reasons(
    counts: Counts, settings: QcSettings, is_driver: NDArray[np.bool_]
) -> NDArray[np.object_]:
    """Why each locus is kept (one of KEPT) or set aside. A missing cell counts for nothing."""
    if not settings.enabled:
        return np.full(len(counts.loci), UNFILTERED, dtype=object)
    depth, observed = counts.depth, counts.observed
    vaf = counts.alt_reads / np.maximum(depth, 1)
    mean_vaf = vaf.sum(axis=1) / np.maximum(observed.sum(axis=1), 1)

    reason = np.full(len(depth), PASSED, dtype=object)
    if settings.low_vaf is None:
        is_noise = ~_stands_out(counts, 0)
        # A cut through a faint clone would leave its highest VAFs, and so too large a fraction.
        only_just = (~is_noise & ~_stands_out(counts, 1)).sum()
        is_crowded = only_just >= max(_CROWD[0], _CROWD[1] * is_noise.sum())
        reason[is_noise] = FAINT_GROUP if is_crowded else NOISE
    else:
        faint = mean_vaf.round(12) <= settings.low_vaf  # the mean of three 0.1s exceeds 0.1
        clear = (counts.alt_reads >= _clear_reads(depth, settings.low_vaf)).any(axis=1)
        reason[faint] = LOW_VAF
        reason[faint & clear & settings.spare_private] = PRIVATE
    reason[is_driver & ~is_kept(reason)] = DRIVER
    reason[(observed & (depth <= settings.low_depth)).any(axis=1)] = LOW_DEPTH
    reason[~observed.any(axis=1)] = NO_DATA

    passed = np.flatnonzero(is_kept(reason))
    if (
        settings.thin_above is not None
        and len(passed) > settings.thin_above
        and settings.thin_share > 0
    ):
        profiles = np.where(observed, vaf, mean_vaf[:, None])[passed]
        thinned = passed[_thin(profiles, settings, np.random.default_rng(settings.seed))]
        reason[thinned] = np.where(is_driver[thinned], DRIVER, THINNED)
    return reason


def _stands_out(counts: Counts, margin: float) -> NDArray[np.bool_]:
    """In some sample, or in all of them together, with `margin` standard deviations to spare."""
    alt, depth = (np.column_stack([x, x.sum(axis=1)]) for x in (counts.alt_reads, counts.depth))
    alt, errors = alt - margin * np.sqrt(alt), _LEAST_ERROR_RATE * depth
    # Chernoff's bound on the log chance of so many Poisson errors.
    log_chance = alt - errors - alt * np.log(np.maximum(alt, 1e-9) / np.maximum(errors, 1e-9))
    return ((alt > errors) & (log_chance < np.log(_BY_CHANCE))).any(axis=1)


def is_kept(reason: NDArray[np.object_]) -> NDArray[np.bool_]:
    return np.isin(reason, KEPT)


def _thin(
    profiles: NDArray[np.float64], settings: QcSettings, rng: np.random.Generator
) -> NDArray[np.int64]:
    """The rows to set aside: a random share, rounded down, of each k-means cluster."""
    from scipy.cluster.vq import kmeans2, vq

    shuffled = rng.permutation(len(profiles))
    fitted = profiles[shuffled[:_KMEANS_LOCI]]
    seeds = rng.permutation(np.unique(fitted, axis=0))[: settings.thin_clusters]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        centres, _ = kmeans2(fitted, seeds, iter=_KMEANS_ROUNDS, minit="matrix")
    starts = range(0, len(profiles), _KMEANS_LOCI)  # in pieces: vq holds loci times clusters
    clusters = np.concatenate([vq(profiles[i : i + _KMEANS_LOCI], centres)[0] for i in starts])
    members = (shuffled[clusters[shuffled] == cluster] for cluster in range(len(centres)))
    return np.concatenate([rows[: int(len(rows) * settings.thin_share)] for rows in members])
