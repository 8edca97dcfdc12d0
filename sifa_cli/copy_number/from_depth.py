"""Copy number read off the depth and VAFs of a whole genome."""

from typing import Any

import numpy as np

from sifa_cli.config.fit import DOUBLED_ABOVE, ModelSettings
from sifa_cli.copy_number.depth import Depths, Levels, locus_noise, segment_depths
from sifa_cli.copy_number.karyotype import Karyotype, by_sample
from sifa_cli.copy_number.scaling import Scaler, Scaling, best_scaling, doubling_probability
from sifa_cli.copy_number.spectrum import Spectrum
from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import mean_copies
from sifa_cli.model.observations import Observations

FEWEST_LOCI = 100
# Capture makes depth vary from locus to locus. The sd of log depth between neighbours is 0.15 to
# 0.25 in a genome; data that are both deeper than a genome and about as uneven are captured too.
CAPTURED_NOISE = 0.33
DEEP, DEEP_CAPTURED_NOISE = 150, 0.15
MOST_LOCI = 4000  # whose VAFs are looked at, evenly spread, beside a few of every segment
BETWEEN_STATES_SD = 0.06
SURE = 0.9


def why_depth_is_no_guide(observations: Observations) -> str | None:
    depth = observations.reads.coverage
    if len(depth) < FEWEST_LOCI:
        return f"With under {FEWEST_LOCI} loci, copy number is not read off the depth."
    bias, extra = locus_noise(depth)
    noise, median = np.sqrt(bias + extra.mean()), np.median(depth[depth > 0])
    if noise > (DEEP_CAPTURED_NOISE if median > DEEP else CAPTURED_NOISE):
        return (
            f"The depth is that of an exome or panel (median {median:.0f}, varying by about "
            f"{noise:.0%} between neighbouring loci), so copy number is not read off it."
        )
    return None


def from_depth(observations: Observations, settings: ModelSettings, somatic: Array) -> Karyotype:
    """`somatic` marks the loci whose VAFs may be used."""
    depths = segment_depths(observations, settings.segment_noise)
    levels, segment, reads = depths.levels, observations.segment, observations.reads
    is_diploid = observations.normal_copies == 2
    loci = np.flatnonzero(somatic & is_diploid if (somatic & is_diploid).any() else somatic)
    rank = np.arange(len(loci)) - np.searchsorted(segment[loci], segment[loci])
    shares = np.bincount(segment[loci], minlength=observations.n_segments) / len(loci)
    loci = loci[(rank < 8) | (rank % -(-len(loci) // MOST_LOCI) == 0)]
    spectra = [
        Spectrum(reads.alt[loci, sample], reads.depth[loci, sample], segment[loci], log_ratio)
        for sample, log_ratio in enumerate(levels.log_ratio.T)
    ]
    scaling, findings = _chosen(
        Scaler(depths, spectra, shares, observations.purity), settings, observations
    )

    purity, copies = scaling.purity, observations.normal_copies[:, None]
    measured = levels._replace(log_ratio=levels.log_ratio + np.log(scaling.reference_total / 2))
    # A male's X has no second allele, and its depth alone gives its copies.
    alone = (2 * np.exp(measured.log_ratio[segment]) - copies * (1 - purity)) / purity
    major = np.where(is_diploid[:, None], scaling.major[segment], np.maximum(alone.round(), 1))
    minor = scaling.minor[segment] * is_diploid[:, None]
    findings["baseline_depth"] = by_sample(
        observations, 2 * depths.reference / scaling.reference_total
    )
    findings["depth_bias_sd"] = round(depths.locus_bias_sd, 4)
    total = mean_copies(copies, purity, major + minor)
    is_changed = (scaling.major + scaling.minor != scaling.reference_copies).any(axis=1)
    total *= np.exp(_beyond_the_state(observations, measured, total, depths) * is_changed[:, None])[
        segment
    ]
    return Karyotype(
        "depth", total, major, minor, total > 0, purity, scaling.doubled, measured, findings
    )


def _beyond_the_state(
    observations: Observations, measured: Levels, total: Array, depths: Depths
) -> Array:
    """(segment, sample) the log of a correction: a subclonal change falls between the states."""
    n_loci = observations.per_segment(np.ones((len(total), 1))).clip(1)
    residual = measured.log_ratio - np.log(observations.per_segment(total).clip(0.01) / n_loci / 2)
    precision = 1 / (measured.own_variance + BETWEEN_STATES_SD**2)
    shared = measured.shared_variance + depths.locus_bias_sd**2
    bias = (precision * residual).sum(axis=1) / (precision.sum(axis=1) + 1 / shared)
    return BETWEEN_STATES_SD**2 * precision * (residual - bias[:, None])


def _chosen(
    scaler: Scaler, settings: ModelSettings, observations: Observations
) -> tuple[Scaling, dict[str, Any]]:
    """What the user states is not weighed, so it gets no probability."""
    stated = settings.genome_doubled
    if stated is None and settings.ploidy is not None:
        stated = settings.ploidy > DOUBLED_ABOVE
    if stated is not None:
        scaling = best_scaling(scaler.scalings(stated), settings.ploidy)
        return scaling, {
            "genome_doubled": stated,
            "ploidy": by_sample(observations, scaling.ploidy),
        }
    if not observations.spans_genome:
        scaling = best_scaling(scaler.scalings(False), 2.0)
        return scaling, {"ploidy": by_sample(observations, scaling.ploidy)}
    diploid, doubled = (best_scaling(scaler.scalings(flag), None) for flag in (False, True))
    chance = doubling_probability(diploid, doubled)
    scaling, other = (doubled, diploid) if chance > 0.5 else (diploid, doubled)
    is_sure = max(chance, 1 - chance) >= SURE
    findings: dict[str, Any] = {
        "genome_doubled": scaling.doubled if is_sure else None,
        "doubling_probability": round(chance, 4),
        "ploidy": by_sample(observations, scaling.ploidy),
    }
    if not is_sure:
        findings["other_solution"] = {
            "genome_doubled": other.doubled,
            "purity": by_sample(observations, other.purity, 2),
            "ploidy": by_sample(observations, other.ploidy, 3),
        }
    return scaling, findings
