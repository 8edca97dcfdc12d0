"""What the default model is fitted to, and the parameters that it has."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.evidence import CopyEvidence
from sifa_cli.model import genomes, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.background import Background
from sifa_cli.model.calling import Calling
from sifa_cli.model.genomes import Genomes, Measured
from sifa_cli.model.reads import Noise, Reads


@dataclass(frozen=True)
class Data:
    """Some of one patient's loci, in order of segment."""

    loci: Array  # (locus,) its place among the imported loci
    reads: Reads
    calling: Calling
    background: Background
    evidence: CopyEvidence
    max_cellularity: Array  # (sample,) the end of the grid: it need not reach 1 in a faint sample
    log_purity_prior: Array  # (sample, point) which sets the size of the grid
    founder_penalty: float
    settings: ModelSettings

    @cached_property
    def segment(self) -> Array:
        return self.evidence.segment[self.loci]

    @cached_property
    def segment_starts(self) -> Array:
        return np.searchsorted(self.segment, np.arange(len(self.evidence.row) + 1))

    @cached_property
    def segments_with_loci(self) -> Array:
        return np.flatnonzero(np.diff(self.segment_starts))

    @cached_property
    def first_locus_chances(self) -> Array:
        """(component,) of the background, with its weight summed out."""
        n_loci, others, prior = len(self.loci), self.background, self.settings.outlier_prior
        chances = others.is_possible * others.prior_counts / (priors.BACKGROUND_WEIGHTS[0] + n_loci)
        chances[0] = 0 if prior is None else prior[0] / (prior[1] + n_loci)
        return np.maximum(chances, others.fixed_counts / n_loci)

    def subset(self, keep: Array) -> "Data":
        background = self.background._replace(log_likelihood=self.background.log_likelihood[keep])
        return replace(
            self, loci=self.loci[keep], reads=self.reads.subset(keep), background=background
        )


@dataclass
class Parameters:
    """All but what is drawn for each locus. Clone 0 is normal cells.

    Arrays are replaced and never written to, so a shallow copy is a snapshot.
    """

    parents: Array  # (clone,) -1 for normal cells
    cellularity: Array  # (clone, sample) with the purity in the place of clone 0
    fraction_weights: Array  # (component,) of the prior of a clone's own fraction
    weights: Array  # (clone,) expected share of the loci; 0 for normal cells
    background_weights: Array  # (component,) likewise, of those in no clone
    miscalled_weights: Array  # (1 + factor,) of loci with their segment's copy number, and others
    noise: Noise
    genomes: Genomes

    @property
    def k(self) -> int:
        return len(self.parents)

    @property
    def fractions(self) -> Array:
        """(clone, sample) the cells that are exactly each clone. Clone 0's row is zeros."""
        own = self.cellularity.copy()
        np.subtract.at(own, self.parents[1:], self.cellularity[1:])
        return np.where(own > 1e-12, own, 0)

    def snapshot(self) -> "Parameters":
        copied = Parameters(**vars(self))  # `dataclasses.replace` is several times as slow
        copied.genomes = Genomes(**vars(self.genomes))
        return copied

    def doubling_times(self) -> Array:
        """(clone,) the share of its branch that precedes a doubling, its own or the trunk's."""
        times = self.genomes.doubling_time * self.genomes.doubled
        return (
            np.where(genomes.is_truncal(self.cellularity), times[0], times) if times[0] else times
        )

    def measured(self, evidence: CopyEvidence) -> Measured:
        return evidence.measured(self.cellularity[0], self.genomes.call_sd, self.genomes.log_scale)

    def copies(self, evidence: CopyEvidence) -> Array:
        """(segment, clone, allele)"""
        return genomes.clone_copies(self.genomes, self.parents, evidence.normal_copies)

    def departed(self, evidence: CopyEvidence) -> Array:
        """As `alleles`, with the samples' real departures."""
        alleles, measured = self.alleles(evidence), self.measured(evidence)
        return genomes.with_departures(alleles.clip(0), self.genomes.departure, measured)

    def alleles(self, evidence: CopyEvidence) -> Array:
        """(allele, segment, sample) in tumour cells, as the clones give them."""
        return genomes.mean_alleles(self.copies(evidence), self.parents, self.cellularity)
