"""First clusters of the loci, by k-means, and the parameters that go with them."""

import numpy as np

from sifa_cli.inference.initialise.components import first_slopes
from sifa_cli.inference.initialise.copies import FirstCopies
from sifa_cli.kernels.allocation import UNCALLED_DEPTH
from sifa_cli.model import genomes, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.data import Data, Parameters
from sifa_cli.model.reads import Noise

# As the fields of Noise. Searches take turns: too little leaves clones that are only scatter.
FIRST_DISPERSIONS = ((0.09, 0.0003, 0.06), (0.16, 0.004, 0.08))
FIRST_SHARES = {
    "outlier": 0.1, "neutral_tail": 0.1, "artefact": 0.2, "germline": 0.02, "foreign": 0.1,
    "blood": 0.02, "recurrent": 0.0,
}  # fmt: skip
SHORT_TRUNK = (
    4,
    0.015,
)  # the fewest loci, and their least share of those that have one copy at most
FAR_HIGHER = 1.4


def higher_purity(data: Data, first: FirstCopies) -> Array | None:
    """The cellularity of any loci that are far above the purity, even on the major copies."""
    if np.isnan(first.purity).any():
        return None
    values, exposure = _rough_cellularity(data, first)
    major = first.alleles[0, data.segment].clip(1)
    values, exposure = values / major, exposure * major
    excess = (values - FAR_HIGHER * first.purity) * np.sqrt(exposure / first.purity.clip(1e-3))
    above = (excess > 2).any(axis=1) & (values > first.purity / FAR_HIGHER).all(axis=1)
    if above.sum() < max(SHORT_TRUNK[0], SHORT_TRUNK[1] * (major.max(axis=1) < 1.5).sum()):
        return None
    # At a higher purity the total copies differ too.
    vaf, alleles = data.reads.vaf[above], first.alleles[:, data.segment[above]]
    normal = data.evidence.normal_copies[data.segment[above], None]
    copies = (major[above] - vaf * (alleles.sum(axis=0) - normal)).clip(1e-3)
    return np.median(vaf * normal / copies, axis=0).clip(first.purity, 1)


def _rough_cellularity(data: Data, first: FirstCopies) -> tuple[Array, Array]:
    """(locus, sample) at one copy, and the mutant reads that a cellularity of 1 would give."""
    depth = np.where(data.reads.uncalled, UNCALLED_DEPTH, data.reads.depth)
    exposure = depth * first_slopes(data.evidence, first)[data.segment]
    return data.reads.alt / np.maximum(exposure, 1e-3), exposure


def first_parameters(
    data: Data, first: FirstCopies, turn: int, rng: np.random.Generator
) -> Parameters:
    """Clusters by k-means, below a trunk that has the least changed of the samples' genomes."""
    reads, evidence, settings = data.reads, data.evidence, data.settings
    n_loci, n_samples = reads.alt.shape
    values, exposure = _rough_cellularity(data, first)
    if evidence.shows_changes:
        ccf = values / np.nan_to_num(first.purity, nan=1)
        copies = np.minimum(ccf.round(), first.alleles[0, data.segment]).clip(1)
        values, exposure = values / copies, exposure * copies
    part = _k_means(values, exposure, min(8 + 2 * n_samples, 100, 1 + n_loci // 2), rng)
    centres, sizes = _centres(values, exposure, part)
    purity = np.where(np.isnan(first.purity), centres.max(axis=0), first.purity)
    purity = np.minimum(purity, data.max_cellularity)
    cellularity = np.vstack([purity, purity, np.minimum(centres, purity)])
    k = len(cellularity)

    changes = np.zeros((len(evidence.row), k, 2), np.int8)
    doubled = (np.arange(k) == 0) & first.doubled
    normal = genomes.normal_alleles(evidence.normal_copies).T
    distance = np.abs(first.alleles - normal[..., None] * (1 + first.doubled)).sum(axis=0)
    usual = first.alleles[:, np.arange(len(changes)), distance.argmin(axis=1)].round()
    usual = usual.clip(first.alleles.max(axis=2) > 0.5, genomes.MOST_COPIES)
    changes[:, 0] = ((usual - normal * (1 + first.doubled)) * (normal > 0)).T
    departs = (np.abs(first.alleles - usual[..., None]) > 0.2).any(axis=0)
    departs &= np.isfinite(evidence.measured(purity, 1, first.log_scale).total)
    kinds = data.background.kinds
    others = data.background.is_possible * [
        FIRST_SHARES[kind] / kinds.count(kind) for kind in kinds
    ]
    if n_samples > 1:  # a large tail would take the private subclones, and then confirm itself
        others[np.array(kinds) == "neutral_tail"] /= 10
    # Clusters that have the loci of a fault would keep them, so it starts with its share.
    best = np.where(data.background.is_possible, data.background.log_likelihood, -np.inf).argmax(1)
    is_fault = np.isin(kinds, ["artefact", "foreign", "blood", "recurrent"])
    others = np.maximum(others, is_fault * np.bincount(best, minlength=len(kinds)) / n_loci)
    others[0] = 0.001 * (settings.outlier_prior is not None)
    return Parameters(
        np.array([-1, 0, *[1] * (k - 2)]),
        cellularity,
        np.divide(priors.FRACTION_WEIGHTS, sum(priors.FRACTION_WEIGHTS)),
        np.concatenate([[0, 0.5 if evidence.shows_changes else 1e-6], sizes / n_loci]),
        others,
        np.array([0.92, 0.01, 0.01, 0.01, 0.05]),
        Noise(
            # A high error rate would hide faint clones, and then confirm itself.
            np.full(n_samples, max(settings.error_rate / 10, 1e-6)),
            *(FIRST_DISPERSIONS[turn % 2] if settings.overdispersion else ()),
        ),
        genomes.Genomes(
            changes,
            doubled,
            (departs * genomes.DEPARTS_IN_A).astype(np.int8),
            np.full(len(changes), 0.5),
            np.full(k, 0.5),
            np.full(n_samples, 0.1),
            priors.DEPARTURE_REAL[0] / sum(priors.DEPARTURE_REAL),
            priors.CALL_SD[3],
            first.log_scale,
        ),
    )


def _centres(values: Array, exposure: Array, part: Array) -> tuple[Array, Array]:
    """The (part, sample) mean of the values, and the size of each part."""
    members = (np.unique(part)[:, None] == part).astype(float)
    return members @ (values * exposure) / (members @ exposure + 1e-9), members.sum(axis=1)


def _k_means(values: Array, exposure: Array, k: int, rng: np.random.Generator) -> Array:
    """Each locus's part. The seeds are far from each other, so that rare kinds get one."""
    if len(values) <= k:
        return np.arange(len(values))
    usual = _centres(values, exposure, np.zeros(len(values)))[0]
    points = np.sqrt(np.where(exposure > 1e-3, values, usual) * exposure.mean(axis=0) + 3 / 8)
    squares = (points**2).sum(axis=1)
    chosen, distance = [], np.full(len(points), 1e12)
    for _ in range(k):
        chances = distance + 1e-30
        chosen.append(rng.choice(len(points), p=chances / chances.sum()))
        to_new = squares - 2 * points @ points[chosen[-1]] + squares[chosen[-1]]
        distance = np.minimum(distance, np.maximum(to_new, 0))
    centres = points[chosen]
    for _ in range(5):
        part = (points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        centres = _centres(points, np.ones_like(points), part)[0]
    return part
