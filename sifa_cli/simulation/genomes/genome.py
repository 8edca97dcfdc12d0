"""The chromosomes, and what every kind of simulated genome gives."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.simulation.truth import mutation_names

MEGABASE = 1_000_000
# GRCh38 autosomes, rounded down to whole megabases.
CHROMOSOME_LENGTHS = MEGABASE * np.array(
    [248, 242, 198, 190, 181, 170, 159, 145, 138, 133, 135,
     133, 114, 107, 101, 90, 83, 80, 58, 64, 46, 50]
)  # fmt: skip
CENTROMERES = MEGABASE * np.array(
    [123, 93, 91, 50, 48, 59, 60, 45, 44, 40, 53, 35, 17, 17, 18, 37, 25, 18, 26, 28, 12, 14]
)
# An offset counts bases from 0, along the chromosomes laid end to end.
CHROMOSOME_ENDS = CHROMOSOME_LENGTHS.cumsum()


@dataclass(frozen=True)
class Genome:
    bounds: NDArray[np.int64]  # (segment + 1,) offsets
    alleles: NDArray[np.int64]  # (segment, haplotype, clone) copies

    def segment_of(self, offsets: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.searchsorted(self.bounds, offsets, "right") - 1

    def ranges(self) -> pd.DataFrame:
        """chrom, start and end of each segment, from 1 and inclusive."""
        chrom, start = _place(self.bounds[:-1])
        end = start + np.diff(self.bounds) - 1
        return pd.DataFrame({"chrom": chrom, "start": start, "end": end})

    def mean_copies(self, fractions: NDArray[np.float64]) -> NDArray[np.float64]:
        """(sample,): over the whole genome, in a mixture of clones."""
        return np.average(self.alleles.sum(axis=1) @ fractions, 0, np.diff(self.bounds))

    def in_tumour(self, fractions: NDArray[np.float64]) -> NDArray[np.float64]:
        """(segment, haplotype, sample): copies, averaged over the tumour cells."""
        return self.alleles[:, :, 1:] @ (fractions[1:] / fractions[1:].sum(axis=0))


def draw_offsets(n_loci: int, rng: np.random.Generator) -> NDArray[np.int64]:
    return np.sort(rng.choice(CHROMOSOME_ENDS[-1], n_loci, replace=False))


def locus_table(offsets: NDArray[np.int64]) -> pd.DataFrame:
    chrom, pos = _place(offsets)
    return pd.DataFrame({"mutation_id": mutation_names(len(offsets)), "chrom": chrom, "pos": pos})


def _place(offsets: NDArray[np.int64]) -> tuple[NDArray[np.str_], NDArray[np.int64]]:
    chromosome = np.searchsorted(CHROMOSOME_ENDS, offsets, "right")
    starts = CHROMOSOME_ENDS - CHROMOSOME_LENGTHS
    return (chromosome + 1).astype(str), offsets - starts[chromosome] + 1
