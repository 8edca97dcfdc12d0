"""Copy number, estimated again in the light of the clones.

Where it is wrong, all the mutations of a segment are too high or too low together. They then bias
their clone, or pass for another.
"""

from dataclasses import replace

import numpy as np

from sifa_cli.copy_number.candidates import OVERRULED, Clones, candidates
from sifa_cli.copy_number.karyotype import Karyotype
from sifa_cli.inference.discovery.state import State
from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import mean_copies
from sifa_cli.model.priors import TRUNK

MOST_CLONES = 40  # among more, some clone fits any copy number
SLIGHT = 0.3  # of the loci of the largest cluster: one with fewer may be a fault
TRUNCAL = 0.95  # CCF, in every sample
MOST_LOCI = 40  # a segment's VAFs count for no more, since their errors are shared


def with_copies_refitted(state: State, first: Karyotype) -> State | None:
    """`first` is the estimate that knew no clones."""
    setting, observations = state.setting, state.setting.observations
    if first.levels is None or state.clusters.k > MOST_CLONES:
        return None
    clones = _clones(state, first)
    first_again = first.at_purity(clones.purity, observations.normal_copies)
    n_loci = observations.per_segment(setting.loci[:, None])[:, 0]

    def by_vafs(karyotype: Karyotype) -> Array:
        genotypes = setting.genotypes_of(karyotype, setting.loci)
        trial = replace(setting.problem.likelihood, genotypes=genotypes)
        return trial.weigh(state.clusters.mixture, count=False).log_likelihood

    segment, as_it_was = observations.segment[setting.loci], by_vafs(first_again)
    chosen, best = first_again, np.zeros(len(n_loci))
    for major, minor, log_odds in zip(*candidates(observations, first, clones), strict=True):
        if np.isinf(log_odds).all():
            break
        alleles = major[observations.segment], minor[observations.segment], clones.purity
        trial = _with_alleles(first_again, np.isfinite(log_odds)[observations.segment], *alleles)
        gains = by_vafs(trial) - as_it_was
        logs = by_segment(gains, segment, n_loci, first.source == "calls") + log_odds
        chosen = _with_alleles(chosen, (logs > best)[observations.segment], *alleles)
        best = np.maximum(best, logs)
    if first.source == "calls":
        gaps = np.maximum(np.abs(chosen.major - first.major), np.abs(chosen.minor - first.minor))
        rows = 1 + np.unique(observations.segment[gaps.max(axis=1) > OVERRULED])
        before, after = (observations.per_segment(x.total).clip(1e-9) for x in (first, chosen))
        levels = first.levels._replace(log_ratio=first.levels.log_ratio + np.log(after / before))
        chosen = replace(chosen, levels=levels, checks=first.checks | {"overruled": rows.tolist()})
    return state.moved(karyotype=chosen)


def by_segment(gains: Array, segment: Array, n_loci: Array, against_calls: bool) -> Array:
    """Less one locus, which alone may as well be of a clone that is not yet found.

    That is an average locus, or against a caller's word, the one that gains most.
    """
    sums = np.bincount(segment, gains, len(n_loci))
    if against_calls:
        one = np.zeros(len(n_loci))
        np.maximum.at(one, segment, gains)
    else:
        one = sums / n_loci.clip(1)
    return (sums - one) / (1 + n_loci / MOST_LOCI)


def _clones(state: State, first: Karyotype) -> Clones:
    clusters, observations = state.clusters, state.setting.observations
    is_large = clusters.sizes > SLIGHT * clusters.sizes.max()
    by_reads = clusters.cellularity[:, is_large | (clusters.rank == TRUNK)].max(axis=1).clip(1e-3)
    ccf = (clusters.cellularity / by_reads[:, None]).clip(0, 1)
    stated = np.where(np.isnan(first.purity), observations.purity, first.purity)
    is_kept = (
        observations.purity_is_exact
        | first.doubled
        | (np.isfinite(observations.purity) & (first.source == "calls"))
    )
    return Clones(np.where(is_kept, stated, by_reads), ccf[:, ccf.min(axis=0) < TRUNCAL])


def _with_alleles(
    karyotype: Karyotype, loci: Array, major: Array, minor: Array, purity: Array
) -> Karyotype:
    total = np.maximum(mean_copies(2, purity, major + minor), 0.05)
    return replace(
        karyotype,
        total=np.where(loci[:, None], total, karyotype.total),
        major=np.where(loci[:, None], major, karyotype.major),
        minor=np.where(loci[:, None], minor, karyotype.minor),
    )
