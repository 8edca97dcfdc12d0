"""A first estimate of each sample's purity and copy number, from which the chains start."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from sifa_cli.config.fit import DOUBLED_ABOVE, ModelSettings
from sifa_cli.copy_number.depth import segment_depths, telling_samples
from sifa_cli.copy_number.evidence import CopyEvidence
from sifa_cli.inference.initialise.scaling import (
    Scaler,
    Scaling,
    best_scaling,
    doubling_probability,
    mean_copies,
)
from sifa_cli.inference.initialise.spectrum import Spectrum
from sifa_cli.model.arrays import Array
from sifa_cli.model.clones import log_stated_purity
from sifa_cli.model.observations import Observations

MOST_LOCI = 4000  # whose VAFs are looked at, evenly spread, beside a few of every segment
SURE = 0.9
PURITIES = np.geomspace(0.02, 1, 60)
SUBCLONAL_CCFS = np.linspace(0.05, 0.85, 9)


class FirstCopies(NamedTuple):
    purity: Array  # (sample,) NaN if copy number says nothing of it
    alleles: Array  # (allele, segment, sample) major and minor copies in tumour cells
    doubled: bool  # the trunk
    log_scale: Array  # as in `Genomes`
    findings: dict[str, Any]  # for summary.json
    doubled_lineage: bool = False  # below the trunk


def first_copies(
    observations: Observations,
    evidence: CopyEvidence,
    settings: ModelSettings,
    somatic: Array,
    purity: Array | None = None,
) -> FirstCopies:
    """`somatic` marks the loci whose VAFs may be used. A `purity` is taken as known."""
    if purity is not None:
        observations = replace(observations, purity=purity, purity_is_exact=purity > 0)
    if evidence.source == "depth":
        return _from_depth(observations, evidence, settings, somatic)
    normal = evidence.normal_copies[:, None]
    total = np.where(np.isnan(evidence.total), normal, evidence.total)
    guess = np.where(total > 2.5, 1, np.maximum(total - 1, 0) * (normal > 1))
    minor = np.minimum(np.where(np.isnan(evidence.minor), guess, evidence.minor), total / 2)
    alleles = np.array([total - minor, minor])
    purity = np.full(len(observations.samples), np.nan)
    for sample in np.flatnonzero((total != normal).any(axis=0)).tolist():
        at_loci = alleles[:, evidence.segment, sample]
        purity[sample] = _purity(observations, sample, somatic, *at_loci)
    doubled = bool(total[evidence.segment].mean(axis=0).min() > DOUBLED_ABOVE)
    if settings.stated_doubling is not None:
        doubled = settings.stated_doubling
    return FirstCopies(
        purity, alleles, doubled and evidence.shows_changes, np.zeros(len(purity)), {}
    )


def _from_depth(
    observations: Observations, evidence: CopyEvidence, settings: ModelSettings, somatic: Array
) -> FirstCopies:
    depths = segment_depths(observations, settings.segment_noise)
    segment, reads, is_diploid = (
        observations.segment,
        observations.reads,
        observations.normal_copies == 2,
    )
    loci = np.flatnonzero(somatic & is_diploid if (somatic & is_diploid).any() else somatic)
    rank = np.arange(len(loci)) - np.searchsorted(segment[loci], segment[loci])
    shares = np.bincount(segment[loci], minlength=observations.n_segments) / len(loci)
    if evidence.length is not None:
        shares = evidence.length * (evidence.normal_copies == 2) + 1e-9
        shares /= shares.sum()
    loci = loci[(rank < 8) | (rank % -(-len(loci) // MOST_LOCI) == 0)]
    is_telling = telling_samples(reads.coverage) | (evidence.baf is not None)
    log_ratio = depths.ratios.log_ratio
    spectra = [
        Spectrum(reads.alt[loci, one], reads.depth[loci, one], segment[loci], log_ratio[:, one])
        for one in np.flatnonzero(is_telling)
    ]
    stated = observations.purity[is_telling]
    scaler = Scaler(depths.of(is_telling), spectra, shares, stated, evidence.baf)
    completed = partial(_with_panels, observations, somatic & is_diploid, is_telling)
    scaling, findings = _chosen(scaler, settings, observations, completed)
    scaling = completed(scaling)
    log_scale = np.log(scaling.reference_total / 2) * is_telling
    # A male's X has no second allele, and its depth alone gives its copies.
    alone = evidence.measured(scaling.purity, 0, log_scale).total
    alone = np.nan_to_num(alone).round().clip(1)
    alleles = np.where(
        (evidence.normal_copies == 2)[:, None],
        np.array([scaling.major, scaling.minor])[:, evidence.row],
        [alone, 0 * alone],
    )
    if evidence.baf is None:
        findings["baseline_depth"] = observations.by_sample(depths.reference * np.exp(-log_scale))
    return FirstCopies(scaling.purity, alleles, scaling.doubled, log_scale, findings)


def _with_panels(
    observations: Observations, somatic: Array, is_telling: Array, scaling: Scaling
) -> Scaling:
    """A panel starts with the copies of the genome of median ploidy. Its VAFs give its purity."""
    usual = np.argsort(scaling.ploidy)[(len(scaling.ploidy) - 1) // 2]
    source = np.where(is_telling, is_telling.cumsum() - 1, usual)
    major, minor, purity = (
        scaling.major[:, source],
        scaling.minor[:, source],
        scaling.purity[source],
    )
    for sample in np.flatnonzero(~is_telling).tolist():
        at_loci = (copies[observations.segment, sample] for copies in (major, minor))
        purity[sample] = _purity(observations, sample, somatic, *at_loci)
    return scaling._replace(purity=purity, major=major, minor=minor, ploidy=scaling.ploidy[source])


def _chosen(
    scaler: Scaler,
    settings: ModelSettings,
    observations: Observations,
    completed: Callable[[Scaling], Scaling],
) -> tuple[Scaling, dict[str, Any]]:
    """What the user states is not weighed, so it gets no probability."""
    if settings.stated_doubling is not None:
        return best_scaling(scaler.scalings(settings.stated_doubling), settings.ploidy), {}
    if not observations.spans_genome:
        return best_scaling(scaler.scalings(False), 2.0), {}
    diploid, doubled = (best_scaling(scaler.scalings(flag), None) for flag in (False, True))
    chance = doubling_probability(diploid, doubled)
    scaling, other = (doubled, diploid) if chance > 0.5 else (diploid, doubled)
    findings: dict[str, Any] = {"doubling_probability": round(chance, 4)}
    if max(chance, 1 - chance) < SURE:
        other = completed(other)
        findings["other_solution"] = {
            "genome_doubled": other.doubled,
            "purity": observations.by_sample(other.purity, 2),
            "ploidy": observations.by_sample(other.ploidy, 3),
        }
    return scaling, findings


def _purity(
    observations: Observations, sample: int, somatic: Array, major: Array, minor: Array
) -> float:
    """The stated purity, unless the reads are far likelier under another or none is stated."""
    stated, reads = observations.purity[sample], observations.reads
    loci = np.flatnonzero(somatic & (reads.alt[:, sample] >= 2))
    if observations.purity_is_exact[sample] or not len(loci):
        return stated if np.isfinite(stated) else 0.5
    loci = loci[:: -(-len(loci) // 1000)]
    purities = np.append(PURITIES, stated) if np.isfinite(stated) else PURITIES
    alt, ref, major, minor = (
        x[loci, None, None] for x in (reads.alt[:, sample], reads.ref[:, sample], major, minor)
    )
    normal = observations.normal_copies[loci, None, None]
    per_copy = purities[:, None] / np.maximum(
        mean_copies(normal, purities[:, None], major + minor), 0.05
    )
    weight = 1 / (1 + (alt + ref) / 300)

    def likelihood(copies: Array) -> Array:
        vaf = np.clip(per_copy * copies, 1e-3, 0.99)
        return logsumexp(weight * (alt * np.log(vaf) + ref * np.log1p(-vaf)), axis=2) - np.log(
            vaf.shape[2]
        )

    clonal = likelihood(np.concatenate([np.ones_like(major), major, np.maximum(minor, 1)], axis=2))
    subclonal, anything = (
        likelihood(SUBCLONAL_CCFS),
        likelihood(np.linspace(0.05, 0.95, 10) / per_copy),
    )
    mixed = [
        logsumexp(
            [clonal + np.log(share), subclonal + np.log(0.99 - share), anything + np.log(0.01)],
            axis=0,
        ).sum(axis=0)
        for share in (0.1, 0.4, 0.8)
    ]
    # This rough mixture counts for no more than a hundred loci would.
    logs = np.max(mixed, axis=0) * min(1, 100 / len(loci))
    if np.isnan(stated):
        return float(purities[logs.argmax()])
    logs = logs + log_stated_purity(purities, stated, exact=False)
    return float(purities[logs.argmax()] if logs.max() > logs[-1] + 10 else stated)
