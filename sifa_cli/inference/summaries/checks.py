"""The fit against the data, and what these data could not have shown."""

from typing import Any

import numpy as np

from sifa_cli.inference.initialise.copies import FirstCopies
from sifa_cli.inference.state import FACTORS, State
from sifa_cli.model import calling, clones
from sifa_cli.model.arrays import Array
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import Noise, with_errors
from sifa_cli.posterior.fit import Loci

FEWEST_CELLS = 30  # for a clone's scatter to be judged
USUAL_NOISE = Noise(np.zeros(0), 0.1, 0.005)
NEIGHBOURS_AMONG = 1000  # outliers
SPLIT_PRICE = 6.0  # in nats, roughly, of a clone that differs from its parent in one sample


def fit_checks(
    observations: Observations, state: State, cellularity: Array, first: FirstCopies, loci: Loci
) -> dict[str, Any]:
    """`cellularity` is the (clone, sample) mean on the reported tree, and `state` one draw."""
    reads, noise, label = state.data.reads, state.parameters.noise, state.drawn.label.clip(0)
    weights, members = reads.weights(noise), _members(state)
    seen = with_errors(state.slope * state.parameters.cellularity[label], noise.error_rate)
    variance = reads.depth * seen * (1 - seen) * (1 + reads.depth * noise.dispersion(seen))
    is_telling = variance > 1
    squares = np.minimum((reads.alt - reads.depth * seen) ** 2 / variance.clip(1), 25) * is_telling
    cells = (members @ is_telling).sum(axis=1)
    # Three standard errors are taken off, so that chance alone raises no alarm.
    scatter = (members @ squares).sum(axis=1) / (cells + 3 * np.sqrt(2 * cells)).clip(1)

    plain = state.drawn.slope / np.where(FACTORS > 0, FACTORS, 1)[state.drawn.kind, None]
    exposure = members @ (weights * reads.depth * plain) + 1e-9
    by_reads = members @ (weights * (reads.alt - reads.depth * noise.error_rate)) / exposure
    by_reads = np.where(members @ reads.uncalled > 0, cellularity, by_reads.clip(0, 1))
    gap, sd = np.abs(cellularity - by_reads), np.sqrt(np.maximum(cellularity, by_reads) / exposure)
    is_forced = ((gap > 0.12 * state.data.max_cellularity) & (gap > 5 * sd)).any(axis=1)
    founders, sizes = state.parameters.parents == 0, members.sum(axis=1)
    # Copy number rests on another purity than the stated one only if the reads demanded it.
    is_overruled = np.abs(first.purity - observations.purity) > 0.1
    purity = np.where(is_overruled, cellularity[0], by_reads[founders].sum(axis=0).clip(max=1))
    # Scatter that was learned from a contradiction must not excuse it.
    exposure = np.maximum(exposure, members @ (reads.weights(USUAL_NOISE) * reads.depth * plain))
    error = np.sqrt((np.maximum(cellularity, by_reads) / exposure)[founders].sum(axis=0))
    stated = np.column_stack([observations.purity, purity, error])
    return {
        "scatter": (scatter * (cells >= FEWEST_CELLS)).round(2).tolist(),
        "forced_share": round(float(sizes @ is_forced / max(sizes.sum(), 1)), 4),
        "alike_outliers": _alike_outliers(state),
        "stated_purity": {
            name: row
            for name, row in zip(observations.samples, stated.round(5).tolist(), strict=True)
            if np.isfinite(row[0])
        },
        "impossible_share": _impossible_share(observations, state, cellularity[0]),
    }


def _members(state: State) -> Array:
    """(clone, locus) with none for normal cells."""
    clone = np.arange(state.parameters.k)[:, None]
    return ((clone == state.drawn.label) & (clone > 0)).astype(np.float32)


def _impossible_share(observations: Observations, state: State, purity: Array) -> float:
    """Of the loci, those far above the VAF of a clonal mutation on the called major allele."""
    evidence, reads, segment = state.data.evidence, state.data.reads, state.data.segment
    purity = np.where(np.isnan(observations.purity), purity, observations.purity)
    total = evidence.normal_copies[:, None] * (1 - purity) + purity * evidence.total
    major = np.maximum(evidence.total - np.nan_to_num(evidence.minor), 1)
    expected = 1.15 * (purity * major / total.clip(0.05))[segment] * reads.depth
    return round(float((reads.alt > expected + 4 * np.sqrt(expected) + 1).any(axis=1).mean()), 4)


def _alike_outliers(state: State) -> int:
    """The most outliers that agree with any one of them in every sample."""
    reads = state.data.reads.subset(np.flatnonzero(state.drawn.label == 0)[:NEIGHBOURS_AMONG])
    angles = np.arcsin(np.sqrt(reads.vaf))
    variance = 0.25 / np.maximum(reads.depth * reads.weights(state.parameters.noise), 1)
    alike = [
        (((angles - one) ** 2 / (variance + own)).mean(axis=1) < 1.5).sum()
        for one, own in zip(angles, variance, strict=True)
    ]
    return int(max(alike, default=0))


def detection_limits(
    depth: Array, total: Array, noise: Noise, limits: calling.Calling, sizes: Array
) -> Array:
    """(sample, clone) the cellularity at which clones of these sizes show 95% of the time.

    A clone shows when its mutant reads are well beyond what errors give, or in a sample that was
    called on its own, when any of its mutations is called. `depth` and `total`, the copies in an
    average cell, are (locus, sample).
    """
    copies = np.median(total, axis=0)[:, None]
    usual = np.ma.median(np.ma.masked_equal(depth, 0), axis=0).filled(1)[:, None]
    reads = usual / (1 + usual * noise.correlation) * np.maximum(sizes, 1)
    errors = reads * noise.error_rate[:, None]
    needed = errors + 3 * np.sqrt(errors) + 2
    found = (needed + 1.645 * np.sqrt(needed) + 1 - errors) / reads * copies
    for sample in np.flatnonzero([limit is not None for limit in limits.by_sample]):
        wanted = np.minimum(-np.log(0.05) / np.maximum(sizes, 1), 4)
        found[sample] = np.interp(wanted, -limits.log_missed[sample], calling.VAFS) * copies[sample]
    return np.minimum(found, 1)


def resolution(state: State, total: Array, noise: Noise) -> dict[str, float]:
    reads, limits = state.data.reads, state.data.calling
    least = detection_limits(reads.depth, total, noise, limits, np.ones(1))[:, 0]
    if limits.overall:
        depth = np.median(reads.coverage, axis=0).clip(1)
        least = np.clip(limits.overall.at(depth) / depth * np.median(total, axis=0), least, 1)
    return {
        "smallest_clone": float(f"{least.min():.2g}"),
        "fewest_mutations": _fewest_mutations(state),
        "least_difference": float(f"{_least_difference(state):.2g}"),
    }


def _fewest_mutations(state: State) -> int:
    """For the model to prefer a new clone, as distinct as the others, to as many outliers."""
    now, in_clone, n = state.parameters, state.drawn.label > 0, np.arange(1, 200)
    if not in_clone.any():
        return 1
    as_clone = state.drawn.log_likelihood - np.log(now.weights[state.drawn.label.clip(0)] + 1e-300)
    gain = max((as_clone - state.features()[1][:, 0])[in_clone].mean(), 0)
    price = -np.diff(clones.log_count_prior(now.k, len(in_clone), 1))[-1]
    as_outliers = n * np.log(max(state.sizes[0], 0.01))
    wins = np.log(n).cumsum() + (n - 1) * gain > price + as_outliers
    return int(n[wins.argmax()] if wins.any() else n[-1])


def _least_difference(state: State) -> float:
    """In one sample, between two clones of the median size and cellularity.

    The difference must pay for a clone, and leave most loci clearly in one of the two.
    """
    reads, now = state.data.reads, state.parameters
    cellularity, size = now.cellularity[1:], max(np.median(state.sizes[1:]), 1)
    level = np.median(cellularity[cellularity >= 0.01 * cellularity.max()])
    exposure = (reads.weights(now.noise) * reads.depth * state.slope).mean(axis=0).max()
    apart, noise = np.linspace(0.2, 12, 60), np.linspace(-4, 4, 41)
    weights = np.exp(-(noise**2) / 2) / np.exp(-(noise**2) / 2).sum()
    entropy = np.logaddexp(0, -apart[:, None] * (noise + apart[:, None] / 2)) @ weights
    is_clear = (2 * size * (apart**2 / 8 - np.log(2) + entropy) > SPLIT_PRICE) & (
        2 * entropy < np.log(2)
    )
    sd = np.sqrt(level * (1 - level / 2) / max(exposure, 1e-9))
    return float(min(sd * apart[np.argmax(is_clear | (apart == 12))], 1))
