"""What is known about a simulated patient, and the reads that follow from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.counts import Counts

NO_CLONE = 0  # of a locus that is not one clone's mutation; its `kind` says what it is

# "gain" and "loss" are the paper's: they never touch the mutated allele.
CNV_KINDS = ("neutral", "gain", "loss", "loh", "mutant_gain")

# The chance that a segment's event changes an SNV's copies by -1, 0 or +1, when the SNV arose
# (0) after the event or on another branch, (1) in the same clone, (2) in an ancestor. Within a
# clone either order is as likely, and an SNV that its own clone lost is never called.
_EFFECT_CHANCES = np.tile([0.0, 1.0, 0.0], (len(CNV_KINDS), 3, 1))
_EFFECT_CHANCES[CNV_KINDS.index("loh"), 1:] = [[0, 2 / 3, 1 / 3], [1 / 2, 0, 1 / 2]]
_EFFECT_CHANCES[CNV_KINDS.index("mutant_gain"), 1:] = [[0, 3 / 4, 1 / 4], [0, 1 / 2, 1 / 2]]


@dataclass(frozen=True)
class Truth:
    """Clones are numbered from 1; clone 1 is normal cells and its parent is 0.

    `mutations` has a row for each locus: `mutation_id`, `clone`, and `mutant_copies` in that
    clone. If any locus has NO_CLONE, `kind` is one of `kinds.KINDS`.

    A simple genome adds the segment's `cnv_clone` (0 for none), `cnv_change` and `cnv_kind`, and
    `mutant_change`, the mutant copies that a later `cnv_clone` gained or lost. An evolved genome
    adds `timing` (before_doubling, after_doubling, or missing) and `lost`, which is true when a
    later clone has lost every mutant copy.
    """

    parents: tuple[int, ...]
    samples: tuple[str, ...]
    fractions: NDArray[np.float64]  # (clone, sample)
    mutations: pd.DataFrame

    @property
    def cellularity(self) -> NDArray[np.float64]:
        """(clone, sample): the share of cells in each clone or below it."""
        return lineage(self.parents) @ self.fractions

    @property
    def has_simple_genome(self) -> bool:
        return "cnv_clone" in self.mutations

    def cells_from(self, clones: NDArray[np.int64]) -> NDArray[np.float64]:
        """(locus, sample): the cellularity of each locus's clone, and 0 for clone 0."""
        return np.vstack([np.zeros(len(self.samples)), self.cellularity])[clones]

    def total_copies(self) -> NDArray[np.float64]:
        """(locus, sample) of a simple genome, averaged over all cells."""
        changed = self.cells_from(self.mutations["cnv_clone"].to_numpy())
        return 2 + self.mutations[["cnv_change"]].to_numpy() * changed

    def vaf(self) -> NDArray[np.float64]:
        """(locus, sample) of a simple genome's clones, before sequencing error."""
        table = self.mutations
        born = table[["mutant_copies"]].to_numpy() * self.cells_from(table["clone"].to_numpy())
        later = table[["mutant_change"]].to_numpy() * self.cells_from(table["cnv_clone"].to_numpy())
        return np.clip((born + later) / self.total_copies(), 0, 1)


@dataclass(frozen=True)
class SimulatedPatient:
    counts: Counts
    truth: Truth
    # A simple genome: chrom start end n_loci cnv_clone cnv_change cnv_kind.
    # An evolved one: chrom start end clone copies_a copies_b, for the two haplotypes.
    segments: pd.DataFrame
    vaf: NDArray[np.float64]  # (locus, sample), before the errors and biases of sequencing
    samples: pd.DataFrame | None = None  # evolved genomes: sample_id purity ploidy genome_doubled
    calls: pd.DataFrame | None = None  # the right calls: sample_id chrom start end ... miscalled
    # Evolved genomes: chrom start end clone time is_doubling haplotype change. Time runs from 0 to
    # 1 along the clone's branch, and each copy of a segment mutates at a constant rate in it.
    events: pd.DataFrame | None = None


@dataclass(frozen=True)
class Answer:
    """A published answer, with the study's own numbers for its clones. Normal cells are 0."""

    clones: pd.Series  # by mutation_id, of the mutations that have an answer
    parents: dict[int, int] | None  # by clone
    cellularity: pd.DataFrame | None  # clones by samples


def lineage(parents: tuple[int, ...]) -> NDArray[np.bool_]:
    """[a, b] is true when the clone at index a is that at b or one of its ancestors."""
    above = np.eye(len(parents), dtype=bool)
    for clone, parent in enumerate(parents[1:], start=1):
        above[:, clone] |= above[:, parent - 1]
    return above


def effect_chances(
    parents: tuple[int, ...], clones: NDArray[np.int64] | int, events: pd.DataFrame
) -> NDArray[np.float64]:
    """(locus, 3): the chance that each locus's event changes an SNV of `clones` by -1, 0, +1."""
    event_clones = events["cnv_clone"].to_numpy()
    precedes = lineage(parents)[clones - 1, event_clones - 1]
    relation = np.where(clones == event_clones, 1, 2 * precedes)
    return _EFFECT_CHANCES[pd.Index(CNV_KINDS).get_indexer(events["cnv_kind"]), relation]


def sample_names(n_samples: int) -> tuple[str, ...]:
    return tuple(f"sample{number}" for number in range(1, n_samples + 1))


def mutation_names(n_loci: int) -> list[str]:
    return [f"s{number}" for number in range(1, n_loci + 1)]
