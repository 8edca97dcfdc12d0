"""All that is held fixed while clones are sought: copy number, noise, and what else loci may be."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.from_calls import from_calls
from sifa_cli.copy_number.from_depth import from_depth, why_depth_is_no_guide
from sifa_cli.copy_number.karyotype import Karyotype, unchanged
from sifa_cli.inference.clustering.clusters import Problem
from sifa_cli.inference.tree.phylogeny import TreeModel
from sifa_cli.model import grid, others, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import Genotypes, with_noise
from sifa_cli.model.likelihood import Likelihood
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import CallingLimit, Noise
from sifa_cli.model.weighing import IMPOSSIBLE

# Room above a purity that copy number rests on. Under twice, or a clone with one copy of its
# mutations could stand in for the trunk's mutations that have two.
ROOM_ABOVE_PURITY = 1.2
OTHER_PRIOR = (0.2, 5.0)  # Beta, of the share of loci in a tail, artefacts or germline variants
# The shared bias's sd over a locus's standard error, from which it has 3, 5, 7... steps. With too
# few, a large clone gains by splitting into two whose steps interleave. A small one gains little.
BIAS_STEPS_FROM, MOST_STEPS_FOR_FEW, FEW_LOCI = np.linspace(0.7, 12.4, 16), 9, 120
OUTLIERS_IN_FULL_AT = 2000  # loci
ONE_FOUNDER_PENALTY = 1e4


def karyotype_of(observations: Observations, settings: ModelSettings, somatic: Array) -> Karyotype:
    """From calls if there are any, or else from the depth, if that can show it."""
    if not settings.copy_number:
        return unchanged(observations, "Copy-number changes are switched off and are not fitted.")
    if observations.calls is not None and observations.calls.has_copies:
        return from_calls(observations, observations.calls, settings, somatic)
    why_not = why_depth_is_no_guide(observations)
    if not observations.n_segments:
        why_not = "The loci have no positions, so no copy-number changes are fitted."
    if why_not:
        return replace(unchanged(observations, why_not), checks={"copy_number_unknown": True})
    return from_depth(observations, settings, somatic)


class OffTree(NamedTuple):
    """A cluster that is no clone."""

    kind: str  # that its loci count as
    cellularity: Array  # (sample,)
    log_density: Array  # (locus,) of its loci along the genome, against that of all loci
    cost: float  # in nats, of its cellularities and of its being no clone


@dataclass(frozen=True)
class Setting:
    observations: Observations
    settings: ModelSettings
    workers: Workers
    loci: Array  # (locus,) whether it is fitted: all that QC kept, or at first some of them
    karyotype: Karyotype
    noise: Noise
    kinds: tuple[str, ...]  # those of NOT_CLONES that loci may be
    lone_outliers: bool  # whether a locus may be an outlier by itself
    off_tree: tuple[OffTree, ...] = ()
    ceiling: Array | float = 1.0  # (sample,) on the cellularity of any cluster
    limit: CallingLimit | None = None  # that a locus had to reach in some sample

    @cached_property
    def is_bound(self) -> Array:
        """(sample,) whether the purity is so well known that no clone can be far above it."""
        observations, karyotype = self.observations, self.karyotype
        has_copies = np.isfinite(karyotype.purity) & (
            np.isfinite(observations.purity) | karyotype.doubled
        )
        return observations.purity_is_exact | has_copies

    @cached_property
    def top(self) -> Array:
        """(sample,) the end of the grid: it need not reach 1 in a faint sample."""
        observations, karyotype = self.observations, self.karyotype
        reads, used = observations.reads, observations.used
        most_vaf = (
            (reads.alt + 2 * np.sqrt(reads.alt) + 2)
            / np.maximum(reads.depth, 1)
            * (reads.depth > 0)
        )
        by_reads = 2.5 * (most_vaf * karyotype.total)[used].max(axis=0)
        purity = np.fmax(observations.purity, karyotype.purity)
        by_purity = ROOM_ABOVE_PURITY * purity + np.minimum(purity, 0.02)
        return np.minimum(
            np.where(self.is_bound, by_purity, np.fmax(by_reads, by_purity)), self.ceiling
        ).clip(max=1)

    @cached_property
    def columns(self) -> list[str]:
        """The kind of each component. Each sample has a tail, and each band its artefacts."""
        n_samples = len(self.observations.samples)
        repeats = {
            "neutral_tail": n_samples + (n_samples > 1),
            "artefact": len(others.ARTEFACT_BANDS),
        }
        for cluster in self.off_tree:
            repeats[cluster.kind] = repeats.get(cluster.kind, 1) + 1
        return [kind for kind in self.kinds for _ in range(repeats.get(kind, 1))]

    def is_kind(self, kind: str) -> Array:
        """(component,)"""
        return np.array(self.columns, str) == kind

    @cached_property
    def of_all_loci(self) -> Likelihood:
        return self.problem.likelihood if self.loci.all() else self._likelihood(slice(None))

    def _likelihood(self, loci: Array | slice) -> Likelihood:
        reads, karyotype, noise = self.observations.reads.subset(loci), self.karyotype, self.noise
        nothing, logs = np.zeros((len(reads.alt), 0), np.float32), {}
        genotypes = self.genotypes_of(karyotype, loci)
        clones = Likelihood(reads, noise, genotypes, self.top, nothing, self.limit, self.workers)
        if "outlier" in self.kinds:
            alone = others.outlier_log_likelihood(reads, noise, self.top)
            logs["outlier"] = alone + IMPOSSIBLE * (not self.lone_outliers)
        if {"neutral_tail", "artefact"} & set(self.kinds):
            clonal_vaf = karyotype.purity / np.median(karyotype.total[loci], axis=0)
            logs["artefact"], logs["neutral_tail"] = others.faint_log_likelihoods(
                reads, noise, self.observations.used[loci], clonal_vaf
            )
        if "germline" in self.kinds:
            alleles = karyotype.total[loci], karyotype.major[loci], karyotype.minor[loci]
            logs["germline"] = others.germline_log_likelihood(
                reads, noise, *alleles, np.nan_to_num(karyotype.purity)
            )
        for kind, cellularity, place, _ in self.off_tree:
            together = clones.in_one_cluster(cellularity) + place[loci]
            logs[kind] = np.column_stack([logs[kind], together])
        columns = np.column_stack([nothing, *(logs[kind] for kind in self.kinds)])
        return replace(clones, others=columns.astype(np.float32))

    def genotypes_of(self, karyotype: Karyotype, loci: Array | slice) -> Genotypes:
        genotypes = with_noise(karyotype.genotypes, self.noise, self._bias_steps)
        return genotypes._replace(group=genotypes.group[loci])

    @cached_property
    def _bias_steps(self) -> int:
        """As many as the reads of a clear locus can tell apart."""
        if not self.noise.shared_sd:
            return 1
        reads = self.observations.reads.subset(self.loci)
        worth = reads.alt * reads.weights(self.noise) / (1.001 - reads.vaf)
        told = np.quantile(worth.clip(max=2 * reads.alt).sum(axis=1), 0.8)
        steps = 1 + 2 * int(np.digitize(self.noise.shared_sd * np.sqrt(told), BIAS_STEPS_FROM))
        return min(steps, MOST_STEPS_FOR_FEW) if len(reads.alt) < FEW_LOCI else steps

    @cached_property
    def problem(self) -> Problem:
        """Of the loci that are fitted."""
        other_priors = np.tile(OTHER_PRIOR, (len(self.columns), 1))
        if self.settings.outlier_prior is not None:
            # Among few loci, a lone one is a clone if the tree has room: it may be the trunk.
            rarity = min(self.observations.used.sum() / OUTLIERS_IN_FULL_AT, 1) ** 2
            other_priors[0] = np.multiply(self.settings.outlier_prior, [rarity, 1])
        return Problem(
            self._likelihood(self.loci),
            other_priors,
            self.observations.spans_genome,
            self.settings.not_clones,
        )

    def tree_model(self, grid_size: int) -> TreeModel:
        observations = self.observations
        log_prior = np.zeros((len(self.top), grid_size))
        for sample in np.flatnonzero(np.isfinite(observations.purity)):
            purities = self.top[sample] * grid.points(grid_size)
            stated = observations.purity[sample], observations.purity_is_exact[sample]
            log_prior[sample] = priors.log_stated_purity(purities, *stated)
        has_one = self.settings.one_founder or self.karyotype.doubled
        penalty = ONE_FOUNDER_PENALTY if has_one else self.settings.founder_penalty
        return TreeModel(self.problem.likelihood, log_prior, penalty)
