"""What calls or depth say of each segment's copy number."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from sifa_cli.alleles.evidence import AlleleEvidence
from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.depth import (
    UNSEEN,
    LogRatios,
    is_captured,
    segment_depths,
    why_depth_is_no_guide,
)
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.calls import Calls
from sifa_cli.model.genomes import Measured
from sifa_cli.model.observations import Observations
from sifa_cli.text.words import listed

BAF_NOISE = 0.008  # the least sd of a segment's BAF
WIDEST_SCALE = 0.1  # the standard error of the log scale of a sample whose depth says nothing
LEAST_PURITY = 0.005  # by which a depth is divided


@dataclass(frozen=True)
class CopyEvidence:
    """A segment here is a set of loci that share a genome: part or all of a row of segments.tsv.

    Without positions, it is the loci that have the same calls.
    """

    source: Literal["calls", "depth", "none"]
    segment: Array  # (locus,)
    row: Array  # (segment,) of segments.tsv, or -1
    normal_copies: Array  # (segment,)
    total: Array  # (segment, sample) called copies in tumour cells, or NaN
    minor: Array  # likewise
    var_read_prob: Array  # (segment, sample) the VAF of a mutation in all cells, or NaN
    depth: LogRatios | None = None
    baf: Array | None = None  # (2, segment, sample) the minor allele's share of reads; its variance
    length: Array | None = None  # (segment,) in bases
    findings: dict[str, Any] = field(default_factory=dict)  # for summary.json
    rounding_sd: Array | float = 0.0  # (sample,) of whole calls that were doubled

    @cached_property
    def shows_changes(self) -> bool:
        """Whether there are genomes to fit."""
        normal = self.normal_copies[:, None]
        return self.depth is not None or bool(
            (np.abs([self.total - normal, self.minor - normal // 2]) > 0).any()
        )

    @cached_property
    def is_fractional(self) -> Array:
        return (
            np.abs(self.total - self.total.round())
            + np.abs(np.nan_to_num(self.minor - self.minor.round()))
            > 0
        )

    def measured(self, purity: Array, call_sd: float, log_scale: Array) -> Measured:
        """A depth gives the copies of an average cell, so those of tumour cells need the purity."""
        sd = np.where(self.is_fractional, priors.CALL_SD[1], call_sd)
        if self.depth is None:
            sd = np.hypot(sd, self.rounding_sd)
            return Measured(self.total, self.minor, sd, 0 * sd)
        depth, purity = self.depth, np.maximum(purity, LEAST_PURITY)
        in_cell = 2 * np.exp(depth.log_ratio + log_scale)
        total = (in_cell - self.normal_copies[:, None] * (1 - purity)) / purity
        own, shared = np.sqrt(depth.own_variance), np.sqrt(depth.shared_variance)[:, None]
        total = np.where(depth.own_variance < UNSEEN, total, np.nan)
        if self.baf is None:
            return Measured(total, self.minor, own * in_cell / purity, shared * in_cell / purity)
        minor = (self.baf[0] * in_cell - (1 - purity)) / purity + 0 * total
        variance = np.where(np.isnan(minor), 1, 1 / 2) * (own**2 + shared**2) + np.nan_to_num(
            self.baf[1]
        )
        return Measured(total, minor, np.sqrt(variance) * in_cell / purity, 0 * sd)

    @cached_property
    def scale_errors(self) -> Array:
        """(sample, sample) a root of the covariance of `log_scale`, were the genomes known."""
        assert self.depth is not None
        own, shared = 1 / self.depth.own_variance, self.depth.shared_variance
        shrunk = own * (shared / (1 + shared * own.sum(axis=1)))[:, None]
        precision = np.diag(own.sum(axis=0) + 1 / WIDEST_SCALE**2) - shrunk.T @ own
        return np.linalg.cholesky(np.linalg.inv(precision))

    @cached_property
    def sizes(self) -> Array:
        """(segment,) in bases if they are known, or else in loci."""
        return np.bincount(self.segment) if self.length is None else self.length

    @cached_property
    def ploidy(self) -> Array:
        """(sample,) as called, or 0."""
        weights = np.isfinite(self.total) * self.sizes[:, None]
        return (weights * np.nan_to_num(self.total)).sum(axis=0) / weights.sum(axis=0).clip(1)

    @property
    def has_higher_ploidy(self) -> Array:
        """(sample,) whether its called ploidy is nearer to twice the lowest than to the lowest."""
        return self.ploidy > np.sqrt(2) * self.ploidy[self.ploidy > 0].min(initial=np.inf)


def copy_evidence(observations: Observations, settings: ModelSettings) -> CopyEvidence:
    """From calls if there are any, or else from the depth, if that can show copy number."""
    calls = observations.calls
    if settings.copy_number and calls is not None and calls.has_copies:
        notes = ["Copy number comes from the calls, and not from the SNP counts."]
        evidence = _grouped("calls", observations, observations.segment, calls)
        evidence = replace(evidence, findings={"notes": notes if observations.alleles else []})
        factors = observations.call_factors
        return evidence if factors is None else _reread(evidence, factors, observations.samples)
    if settings.copy_number and observations.alleles is not None:
        return _from_snps(observations, observations.alleles, settings)
    why_not = why_depth_is_no_guide(observations)
    if not settings.copy_number:
        why_not = "Copy-number changes are switched off and are not fitted."
    if why_not:
        evidence = _grouped("none", observations, np.full(len(observations.used), -1), None)
        return replace(evidence, findings={"notes": [why_not]})
    evidence = _grouped("depth", observations, observations.segment, None)
    depths = segment_depths(observations, settings.segment_noise)
    findings: dict[str, Any] = {"depth_bias_sd": round(depths.locus_bias_sd, 4)}
    if len(captured := np.array(observations.samples)[is_captured(observations.reads.coverage)]):
        findings["notes"] = [
            f"The depth of {listed(captured)} is that of an exome or panel, so copy number is read "
            "off the other samples' depth only."
        ]
    ratios = LogRatios(*(values[evidence.row] for values in depths.ratios))
    return replace(evidence, depth=ratios, findings=findings)


def purity_at(purity: Array, factor: Array) -> Array:
    """The purity at which `factor` times the copies give the same depth ratios and BAFs."""
    return purity / (purity + factor * (1 - purity))


def _reread(evidence: CopyEvidence, factors: Array, samples: tuple[str, ...]) -> CopyEvidence:
    """Calls that were rounded to whole copies and then doubled cannot show an odd number."""
    is_rounded = ~evidence.is_fractional.any(axis=0)
    changed = {name: by for name, by in zip(samples, factors.tolist(), strict=True) if by != 1}
    return replace(
        evidence,
        total=evidence.total * factors,
        minor=evidence.minor * factors,
        findings=evidence.findings | {"call_factors": changed},
        rounding_sd=is_rounded * np.sqrt((factors**2 - 1).clip(0) / 12),
    )


def _from_snps(
    observations: Observations, alleles: AlleleEvidence, settings: ModelSettings
) -> CopyEvidence:
    """Every row of segments.tsv is a segment, whether or not it has mutations."""
    assert observations.segment_copies is not None
    normal, unknown = observations.segment_copies, np.full(alleles.baf.shape, np.nan)
    baf = np.where(normal[:, None] == 2, np.minimum(alleles.baf, 1 - alleles.baf), np.nan)
    return CopyEvidence(
        "depth",
        observations.segment,
        np.arange(len(normal)),
        normal,
        unknown,
        unknown,
        unknown,
        segment_depths(observations, settings.segment_noise).ratios,
        np.array([baf, alleles.baf_variance + BAF_NOISE**2]),
        alleles.length,
        {"notes": ["Copy number is fitted to the germline SNPs and the binned depth."]},
    )


def _grouped(
    source: Any, observations: Observations, row: Array, calls: Calls | None
) -> CopyEvidence:
    unknown = np.full(observations.reads.alt.shape, np.nan)
    total, minor, chance = (
        [unknown] * 3 if calls is None else (calls.total, calls.minor, calls.var_read_prob)
    )
    chance = np.where(np.isnan(total), chance, np.nan)
    keys = np.column_stack([row, observations.normal_copies, total, minor, chance.round(3)])
    keys = np.ascontiguousarray(np.nan_to_num(keys, nan=-1))
    _, first, segment = np.unique(keys.view(f"V{8 * keys.shape[1]}")[:, 0], True, True)
    order = np.argsort(first)
    first, normal = first[order], observations.normal_copies.astype(np.int64)
    segment = np.argsort(order)[segment]
    return CopyEvidence(
        source, segment, row[first], normal[first], total[first], minor[first], chance[first]
    )
