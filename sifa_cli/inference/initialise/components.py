"""The components of the background that one patient's chains are offered. The chains weigh them."""

from typing import NamedTuple

import numpy as np

from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.evidence import CopyEvidence
from sifa_cli.inference.initialise.copies import FirstCopies
from sifa_cli.model import background, foreign, genomes, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.background import Background, Component
from sifa_cli.model.calling import Calling
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import Noise, with_errors


class Suspects(NamedTuple):
    """What a first look at the patient suggests."""

    has_germline: bool
    people: Array  # (person, sample) shares of other people's DNA
    misfits: Array  # (cluster, sample) cellularities for which no tree has room
    lineages: Array | None  # (sample,) the cells of lineages that may share a hotspot


def first_slopes(evidence: CopyEvidence, first: FirstCopies) -> Array:
    """(segment, sample) the VAF of one copy in every cell."""
    total = genomes.cell_copies(first.alleles, np.nan_to_num(first.purity), evidence.normal_copies)
    return np.where(np.isnan(evidence.var_read_prob), 1 / total, evidence.var_read_prob)


def components(
    observations: Observations,
    evidence: CopyEvidence,
    first: FirstCopies,
    calling: Calling,
    loci: Array,
    noise: Noise,
    purity: Array,
    suspects: Suspects,
    settings: ModelSettings,
) -> Background:
    """Of the listed `loci`. `purity` is NaN where it is not known."""
    reads, known = observations.reads.subset(loci), observations.annotations.subset(loci)
    slopes, used, error_rate = first_slopes(evidence, first), observations.used, noise.error_rate
    usual_slope = np.median(slopes[evidence.segment[used]].clip(0.02), axis=0)
    rough = [np.quantile(np.append(v[v > 0], 0.01), 0.9) for v in observations.reads.vaf[used].T]
    clonal_vaf = np.where(np.isnan(purity), rough, purity * usual_slope).clip(1e-3)
    slope = slopes[evidence.segment[loci]]
    copies = np.array([np.ones_like(slope), *first.alleles[:, evidence.segment[loci]].clip(0.5)])

    def cluster(cellularity: Array) -> Array:
        seen = with_errors(copies * slope * cellularity, error_rate)
        return background.cluster(reads, calling, seen)

    found = background.by_vaf(reads, calling, error_rate, clonal_vaf)
    found.append(
        Component("germline", _germline(observations, evidence, first, loci), suspects.has_germline)
    )
    if np.isin(observations.annotations.substitution, priors.DAMAGE_TYPES).any():
        found += background.damage(reads, known, calling, error_rate, observations.samples)
    for shares in suspects.people:
        variants = foreign.Variants(reads, known, slope, calling, noise)
        logs = variants.log_likelihood(shares, found[0].log_likelihood)
        cause = {"cause": "foreign", "share": observations.by_sample(shares.round(3), 2)}
        found.append(Component("foreign", logs, True, cause))
    found.append(background.blood(reads, known, calling, error_rate, clonal_vaf / usual_slope))
    is_separate = suspects.lineages is not None and not settings.one_founder
    logs = cluster(0 * error_rate if suspects.lineages is None else suspects.lineages)
    found.append(Component("recurrent", logs, is_separate, {"cause": "recurrent"}))
    found = [one._replace(is_possible=one.is_possible and settings.not_clones) for one in found]
    return Background.of(found + [Component("outlier", cluster(one)) for one in suspects.misfits])


def other_people(
    observations: Observations,
    evidence: CopyEvidence,
    first: FirstCopies,
    calling: Calling,
    noise: Noise,
) -> Array:
    """As `foreign.people`."""
    loci = np.flatnonzero(observations.used & observations.annotations.is_common)
    loci, n_samples = loci[:: 1 + len(loci) // foreign.MOST_LOCI], len(observations.samples)
    if len(loci) < foreign.FEWEST_LOCI:
        return np.zeros((0, n_samples))
    reads, known = observations.reads.subset(loci), observations.annotations.subset(loci)
    outlier = background.by_vaf(reads, calling, noise.error_rate, np.full(n_samples, 0.25))[0]
    otherwise = np.maximum(outlier.log_likelihood, _germline(observations, evidence, first, loci))
    slope = first_slopes(evidence, first)[evidence.segment[loci]]
    return foreign.people(foreign.Variants(reads, known, slope, calling, noise), otherwise)


def _germline(
    observations: Observations, evidence: CopyEvidence, first: FirstCopies, loci: Array
) -> Array:
    logs = background.germline(
        observations.reads.subset(loci),
        np.nan_to_num(first.purity),
        first.alleles[:, evidence.segment[loci]],
        observations.normal_copies[loci],
    )
    return logs + observations.annotations.log_odds_of_inherited(priors.GERMLINE_COMMON)[loci]
