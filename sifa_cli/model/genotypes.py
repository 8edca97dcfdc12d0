"""Copy number at each locus, and the multiplicities that a mutation there may have.

A mutation with m copies in the cells that carry it, a share c of all cells, has a VAF of m c / T,
where T is the locus's total copies averaged over all cells. It has one copy if it arose after the
locus's copy-number events. If it arose before them, it follows its allele: it is copied with it,
or lost with it, in just the samples where that allele is.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.model.reads import Noise

# What sets the prior of a multiplicity: a fixed chance, or its clone's share of early mutations.
FIXED, LATE, EARLY = 0, 1, 2
UNSEEN_LOH = 0.015  # chance of two copies where copy number was not called allele by allele
SLOPE_STEP = 0.015  # slopes whose logs are this close share their tables
MOST_COPIES = 8
# A stray locus has another copy number than its segment. Each entry is the factor on its VAFs, 1 if
# they are also loose from sample to sample, and its chance: 2/3 is a missed gain in every sample.
STRAYS = (
    (1.0, 1, 0.25),
    (2 / 3, 0, 0.27),
    (0.5, 0, 0.15),
    (0.4, 1, 0.13),
    (4 / 3, 0, 0.1),
    (1.8, 1, 0.1),
)


class Copies(NamedTuple):
    """Copy number for groups of loci that share it. Alleles are means over the tumour cells."""

    group: Array  # (locus,)
    total: Array  # (group, sample) averaged over all cells
    major: Array  # (group, sample)
    minor: Array  # (group, sample)
    is_called: Array  # (group,) whether a caller vouches for the alleles


class Genotypes(NamedTuple):
    """A row is one multiplicity in one group of loci. Each group's first row is one copy."""

    group: Array  # (locus,)
    first_row: Array  # (group + 1,)
    level: Array  # (row, sample) index into `slopes`
    log_prior: Array  # (row,) given its timing
    timing: Array  # (row,) FIXED, LATE or EARLY
    copies: Array  # (row,) in the sample that has most
    slopes: Array  # (sample, level) VAF per unit of cellularity
    is_loose: Array  # (row,) 1 if the locus follows its clone only roughly; see `with_noise`
    log_bias: Array  # (row,) of the shared factor on its VAFs
    exact_row: (
        Array  # (row,) the row of its group with the same multiplicity and no bias; -1 for a stray
    )

    def slopes_at(self, loci: Array, rows: Array | int) -> Array:
        """(locus, sample) at the given row of each locus's group."""
        return np.take_along_axis(self.slopes.T, self.level[self.rows_of(loci, rows)], axis=0)

    def rows_of(self, loci: Array, rows: Array | int) -> Array:
        """From rows counted within each locus's group to rows of the whole table."""
        return np.add(self.first_row[self.group[loci]], rows, dtype=np.int64)


def mean_copies(normal: Any, purity: Any, in_tumour: Any) -> Any:
    """Copies in an average cell of a sample, from those in its normal and its tumour cells."""
    return normal + purity * (in_tumour - normal)


def genotypes(copies: Copies) -> Genotypes:
    groups = [
        _multiplicities(*group)
        for group in zip(copies.major, copies.minor, copies.is_called, strict=True)
    ]
    profiles, chances, timing = (
        np.array(column) for column in zip(*(row for rows in groups for row in rows), strict=True)
    )
    sizes = [len(rows) for rows in groups]
    level, slopes = _levels(profiles / np.repeat(copies.total, sizes, axis=0))
    return Genotypes(
        copies.group.astype(np.int64),
        np.cumsum([0, *sizes]),
        level,
        np.log(chances).astype(np.float32),
        timing.astype(np.int64),
        profiles.max(axis=1),
        slopes,
        np.zeros(len(level), np.int64),
        np.zeros(len(level)),
        np.concatenate([np.arange(size) for size in sizes]),
    )


def with_noise(plain: Genotypes, noise: Noise, n_steps: int) -> Genotypes:
    """Adds the rows in which a locus's VAFs are all too high or all too low.

    Each multiplicity gets `n_steps` of the shared bias. Each group also gets the rows
    of STRAYS.
    """
    steps = np.linspace(-1, 1, n_steps) * (1 + np.sqrt(n_steps) / 2) * (n_steps > 1)
    steps = steps[np.argsort(np.abs(steps), kind="stable")]
    chances = np.exp(-(steps**2) / 2) / np.exp(-(steps**2) / 2).sum() * (1 - noise.stray_share)
    strays = STRAYS if noise.stray_share else ()
    rows = []  # the plain row, its factor, its chance, whether it is loose, and its exact row
    for first, end in pairwise(plain.first_row):
        for row in range(first, end):
            exact = (row - first) * n_steps
            rows += [
                (row, np.exp(noise.shared_sd * step), chance, 0, exact)
                for step, chance in zip(steps, chances, strict=True)
            ]
        rows += [
            (first, factor, chance * noise.stray_share, loose, -1)
            for factor, loose, chance in strays
        ]
    source, factor, chance, is_loose, exact_row = map(np.array, zip(*rows, strict=True))
    level, slopes = _levels(
        np.take_along_axis(plain.slopes.T, plain.level[source], axis=0) * factor[:, None]
    )
    return Genotypes(
        plain.group,
        plain.first_row * n_steps + len(strays) * np.arange(len(plain.first_row)),
        level,
        (np.log(chance) + plain.log_prior[source] * (exact_row >= 0)).astype(np.float32),
        np.where(exact_row < 0, FIXED, plain.timing[source]),
        plain.copies[source],
        slopes,
        is_loose,
        np.log(factor) * (exact_row >= 0),
        exact_row,
    )


def _multiplicities(major: Array, minor: Array, is_called: bool) -> list[tuple[Array, float, int]]:
    """Each one's copies by sample, its prior and its timing."""
    one = np.minimum(major, 1)
    early = [(major, 1.0), (minor, 1.0 if minor.max() > 0.5 else 0.0)]
    # It may also have arisen between two gains.
    between = range(2, min(round(major.max()), MOST_COPIES))
    early += [(np.minimum(major, m), 0.6 / len(between)) for m in between]
    # Or on one of several copies, which only some samples have gone on to lose, or to gain.
    for allele in (major, minor):
        early += [(np.maximum(1 + allele - np.ceil(allele.max()), 0), 0.3 * (allele.max() > 1))]
        early += [(1 + allele - np.floor(allele.min()), 0.2 * (allele.min() >= 2))]
    # Which allele is the major one may differ from sample to sample, and so may a gained copy.
    if len(major) <= 8:
        for sample in range(len(major)):
            here = np.arange(len(major)) == sample
            early += [(np.where(here, minor, major), 0.02), (np.where(here, major, minor), 0.02)]
    distinct: list[tuple[Array, float]] = []
    for profile, weight in early:
        if weight == 0 or profile.max() < 0.5 or np.abs(profile - one).max() < 0.2:
            continue
        if all(np.abs(profile - other).max() >= 0.2 for other, _ in distinct):
            distinct.append((profile, weight))
    if distinct:
        total = sum(weight for _, weight in distinct)
        return [(one, 1.0, LATE), *((profile, w / total, EARLY) for profile, w in distinct)]
    if is_called or (major + minor).min() < 1.5:
        return [(one, 1.0, FIXED)]
    return [(one, 1 - UNSEEN_LOH, FIXED), (2 * one, UNSEEN_LOH, FIXED)]


def _levels(slopes: Array) -> tuple[Array, Array]:
    """The distinct slopes of each sample, after rounding, and each row's place among them."""
    steps = np.round(np.log(2 * np.maximum(slopes, 1e-9)) / SLOPE_STEP)
    order, samples = np.argsort(steps, axis=0), np.arange(steps.shape[1])
    rising = steps[order, samples]
    place = (np.diff(rising, axis=0, prepend=rising[:1]) > 0).cumsum(axis=0)
    level, table = np.empty(steps.shape, np.int64), np.zeros((len(samples), place.max() + 1))
    level[order, samples], table[samples, place] = place, np.exp(rising * SLOPE_STEP) / 2
    return level, table
