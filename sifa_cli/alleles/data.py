"""One patient's heterozygous SNPs and depth, whichever format they came in.

A place in the genome is one integer, its key: the chromosome's index, then the position.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The names are for the reader: numpy's annotations lose track of dtypes in arithmetic.
Floats = NDArray[Any]
Integers = NDArray[Any]
Flags = NDArray[Any]
Reads = Floats  # single precision, and not always whole: some formats give a share and a depth

_POSITION_BITS = 33
_WINDOW_WIDTHS = (1_000, 2_000, 5_000, 10_000, 20_000, 50_000)
_FEWEST_WINDOWS = 1_000


def as_key(chromosome: ArrayLike, position: ArrayLike) -> Integers:
    return (np.asarray(chromosome, np.int64) << _POSITION_BITS) + np.asarray(position, np.int64)


def chromosome_of(key: Integers) -> Integers:
    return key >> _POSITION_BITS


def position_of(key: Integers) -> Integers:
    return key & (2**_POSITION_BITS - 1)


def window_of(key: Integers, width: int) -> Integers:
    """The key of the first base of each key's window."""
    return key - (position_of(key) - 1) % width


def window_width(genome_length: float) -> int:
    """50 kb, and less for a genome that would have few such windows."""
    fitting = [width for width in _WINDOW_WIDTHS if width * _FEWEST_WINDOWS <= genome_length]
    return max(fitting, default=_WINDOW_WIDTHS[0])


class Snps(NamedTuple):
    """Sorted by key. A sample that lacks a SNP has no reads of either allele."""

    key: Integers  # (snp,)
    ref: Reads  # (snp, sample)
    alt: Reads
    normal_ref: Reads  # (snp,)
    normal_alt: Reads

    def subset(self, keep: Flags | Integers) -> "Snps":
        return Snps(*(values[keep] for values in self))


class Depths(NamedTuple):
    """Sums over the input's bins or sites, by window. `expected` is 0 where there is no data."""

    window: Integers  # (window,) sorted
    start: Integers  # (window,) the keys of the first and the last base that the rows cover
    end: Integers
    observed: Floats  # (window, sample) the tumour's reads
    expected: Floats  # (window, sample) the normal's, or a weight where the input gave a ratio
    normal_depth: Floats  # (window, sample) the normal's reads per row; NaN if not known
    gc: Floats  # (window, 3) means of the first three powers of GC content less 0.45, or NaN


class FoldedBins(NamedTuple):
    """Bins that give only the sum of each SNP's smaller count, as HATCHet's fixed bins do."""

    key: Integers  # (bin,) of the middle, sorted
    minor: Floats  # (bin, sample)
    total: Floats
    n_snps: Floats


class AlleleData(NamedTuple):
    chromosomes: tuple[str, ...]  # by their index in a key
    width: int  # of a window
    is_phased: bool  # whether a SNP's `alt` is the same allele in every sample
    is_unmatched: bool  # whether the SNPs were told from the tumours' own reads
    snps: Snps
    depths: Depths
    bins: FoldedBins  # empty if there are SNPs
