"""The likelihood of the reads, given each clone's cellularity in each sample.

A locus's log-likelihood is the dot product of its counts with a table of logs that loci of the same
VAF share. So one pass over the loci weighs their clones and sums their counts by clone, and all
that follows works on those sums, at a cost that does not depend on the number of loci.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, kernel
from sifa_cli.compiled.lanes import LOCI_AT_ONCE as WIDTH
from sifa_cli.compiled.parallel import Workers
from sifa_cli.model import ascertainment, grid, log_tables, peaks, weighing
from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import EARLY, FIXED, LATE, Genotypes
from sifa_cli.model.reads import CallingLimit, Noise, Reads
from sifa_cli.model.weighing import IMPOSSIBLE

FEWEST_IN_PIECE = 4000  # loci, for a thread of their own to pay


class Mixture(NamedTuple):
    """The clones, without their tree. Normal cells are not among them."""

    cellularity: Array  # (sample, clone)
    weights: Array  # (clone,) expected share of the loci
    early_share: Array  # (clone,) of its mutations that precede their locus's copy-number events
    other_weights: Array  # (component,) expected share of the loci in each that is not a clone


class Sums(NamedTuple):
    """What one pass over the loci leaves."""

    chances: Array  # float32 (locus, clone + component)
    counts: Array  # (clone, sample, level, term); see Likelihood.table
    sizes: Array  # (clone + component,)
    timed: Array  # (clone, timing) loci
    # (clone + component,) the terms of the free energy that cellularities and shares do not touch:
    # the multiplicities' prior and entropy, and the likelihood of loci that are not in a clone
    rest: Array
    entropy: Array  # (clone + component,) its part of the entropy of `chances`
    log_likelihood: Array  # (locus,)
    row_chances: Array  # float32 (locus, row of its group) if in a clone; empty if sums were made
    charge: float  # for overlap
    mean_bias: float  # geometric, of the loci in clones


@dataclass(frozen=True)
class Likelihood:
    """Up to the binomial coefficients, which no parameter changes."""

    reads: Reads
    noise: Noise
    genotypes: Genotypes
    top: Array  # (sample,) the largest cellularity allowed
    others: Array  # float32 (locus, component) log-likelihood if the locus is not in a clone
    limit: CallingLimit | None = None  # that a locus had to reach in some sample
    workers: Workers = field(default_factory=lambda: Workers(1))

    @cached_property
    def features(self) -> Array:
        """float32 (locus, sample, term)."""
        return self.reads.terms(self.noise).astype(np.float32)

    @cached_property
    def _cells(self) -> weighing.Cells:
        reads, features, offset = self.reads, self.features[None], np.zeros((1, len(self.features)))
        if self.noise.stray_share:
            loosened = self.noise.loosened
            looseness = reads.log_orderings(loosened) - reads.log_orderings(self.noise)
            features = np.stack([self.features, reads.terms(loosened)], dtype=np.float32)
            offset = np.vstack([offset, looseness])
        if self.limit:
            offset += np.log(ascertainment.EXCEPTIONS) * ~ascertainment.passes(self.limit, reads)
        return weighing.Cells(features, offset.astype(np.float32), reads.n_terms > 2)

    @cached_property
    def _log_boosts(self) -> tuple[Array, Array]:
        assert self.limit
        return ascertainment.log_boosts(self.limit, self.reads, self.noise)

    def subset(self, loci: Array) -> "Likelihood":
        genotypes = self.genotypes._replace(group=self.genotypes.group[loci])
        return replace(
            self, reads=self.reads.subset(loci), genotypes=genotypes, others=self.others[loci]
        )

    @cached_property
    def _grid_tables(self) -> dict[int, Array]:
        return {}

    def on_grid(self, counts: Array, size: int) -> Array:
        """(sample, clone, point) log-likelihood of each clone's summed counts."""
        if size not in self._grid_tables:
            table = self.table(self.top[:, None] * grid.points(size))
            self._grid_tables[size] = table.reshape(len(table), -1, size)
        logs = log_tables.summed(counts.reshape(*counts.shape[:2], -1), self._grid_tables[size])
        peaks.mend(logs, counts, self.genotypes.slopes * self.top[:, None], self.noise.error_rate)
        return logs

    def table(self, cellularity: Array) -> Array:
        """(sample, level, term, n) from (sample, n).

        The terms are those of `log_tables.log_terms`, and a last one for any calling limit.
        """
        terms = log_tables.log_terms(self.reads, self.noise, self.genotypes.slopes, cellularity)
        if not self.limit:
            return terms
        seen = np.exp(terms[:, :, :1])
        boosts = [np.interp(*one) for one in zip(seen, *self._log_boosts, strict=True)]
        return np.concatenate([terms, boosts], axis=2)

    def _boosts(self, table: Array, width: int) -> ascertainment.Boosts:
        if not self.limit:
            return ascertainment.Boosts(np.zeros((0, width), np.float32), table[:, :, -1])
        by_sample = np.ascontiguousarray(table[:, :, -1])
        return ascertainment.boosts(by_sample, self.genotypes.level, width)

    def in_one_cluster(self, cellularity: Array) -> Array:
        """(locus,) log-likelihood of each locus at the (sample,) cellularity."""
        mixture = Mixture(
            cellularity[:, None], np.ones(1), np.full(1, 0.3), np.zeros(self.others.shape[1])
        )
        return self.weigh(mixture, count=False).log_likelihood

    def row_chances(self, loci: Array, clone: Array, mixture: Mixture) -> Array:
        """(locus, row of its group) given that each of the loci is in the clone beside it."""
        genotypes, early = self.genotypes, mixture.early_share[clone]
        first, end = (genotypes.first_row[genotypes.group[loci] + side] for side in (0, 1))
        table, samples = self.table(mixture.cellularity), np.arange(len(self.top))
        boosts = self._boosts(table, len(mixture.weights)).log
        logs = np.full((len(loci), (end - first).max(initial=1)), -np.inf)
        for place in range(logs.shape[1]):
            row = np.minimum(first + place, end - 1)
            terms = table[samples, genotypes.level[row], : self.reads.n_terms, clone[:, None]]
            prior = genotypes.log_prior[row] + np.log(
                np.choose(genotypes.timing[row], [1, 1 - early, early])
            )
            features, offset = (x[genotypes.is_loose[row], loci] for x in self._cells[:2])
            here = (terms * features).sum(axis=(1, 2)) + offset + prior
            here += boosts[row, clone] if self.limit else 0.0
            logs[:, place] = np.where(first + place < end, here, -np.inf)
        odds = np.exp(logs - logs.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def weigh(
        self,
        mixture: Mixture,
        drawn: Array | None = None,
        count: bool = True,
        alike: Array | None = None,
    ) -> Sums:
        """Share each locus among the clones, or with `drawn`, give it whole to one of them.

        `drawn` has a uniform number for each locus, or 1 plus the clone that the locus must be in.
        `chances` are the probabilities in either case. Without `count`, no sums are made. With
        `alike`, the probabilities are sharpened as a score that charges for overlap asks.
        """
        n_loci = len(self.features)
        k, n_others = len(mixture.weights), len(mixture.other_weights)
        width = lanes.padded(k, WIDTH)
        table = self.table(mixture.cellularity)
        boosts = self._boosts(table, width)
        found = weighing.ByLocus(
            np.empty((n_loci, k + n_others), np.float32),
            np.empty(n_loci),
            np.zeros((n_loci * (not count), self._most_rows), np.float32),
        )
        alike = np.zeros((0, 0)) if alike is None else alike
        terms = _terms(mixture, table[:, :, : self.reads.n_terms], boosts.log, alike)
        drawn = np.zeros(0) if drawn is None else drawn
        given = self._cells, self.genotypes, self.others, terms, drawn

        def piece(loci: tuple[int, int]) -> weighing.Totals:
            totals = weighing.new_totals(table.shape[:3], terms, k, count)
            weighing.weigh(
                *given, loci, weighing.new_scratch(terms, self._most_rows), found, totals
            )
            return totals

        totals, *later = self.workers.map(piece, self._pieces)
        for more in later:
            for total, part in zip(totals, more, strict=True):
                total += part

        real = np.concatenate([np.arange(k), np.arange(width, width + n_others)])
        sums = Sums(
            found.chances,
            totals.counts.transpose(3, 0, 1, 2)[:k],
            totals.sizes[real],
            totals.timed.T[:k],
            totals.rest[real],
            totals.entropy[real],
            found.log_likelihood,
            found.row_chances,
            float(totals.charge[0]),
            math.exp(totals.log_bias.sum() / max(totals.sizes[:k].sum(), 1)),
        )
        if self.limit and count:
            level = self.genotypes.level
            ascertainment.add_boosts(boosts, level, totals.by_row, sums.counts, sums.rest)
        return sums

    @cached_property
    def _pieces(self) -> list[tuple[int, int]]:
        """Ranges of loci. They are the same for any number of threads, and so are the sums."""
        n_loci = len(self.features)
        n_pieces = max(2 * (n_loci // (2 * FEWEST_IN_PIECE)), 1)
        return list(pairwise(n_loci * piece // n_pieces for piece in range(n_pieces + 1)))

    @cached_property
    def _most_rows(self) -> int:
        return int(np.diff(self.genotypes.first_row).max())


def _terms(mixture: Mixture, table: Array, boosts: Array, alike: Array) -> weighing.Terms:
    width = boosts.shape[1]
    terms = weighing.Terms(
        lanes.aligned_zeros((*table.shape[:3], width), np.float32),
        np.empty((3, width), np.float32),
        boosts,
        np.empty(lanes.padded(len(mixture.other_weights), WIDTH), np.float32),
        np.zeros((len(alike), width), np.float32),
    )
    _fill_terms(mixture.weights, mixture.early_share, mixture.other_weights, table, terms)
    terms.alike[:, : len(alike)] = alike
    return terms


@kernel
def _fill_terms(
    weights: Array, early_share: Array, other_weights: Array, table: Array, terms: weighing.Terms
) -> None:
    terms.clones[:], terms.others[:] = IMPOSSIBLE, IMPOSSIBLE
    for clone in range(len(weights)):
        terms.clones[FIXED, clone] = _log(weights[clone])
        terms.clones[LATE, clone] = _log(weights[clone] * (1 - early_share[clone]))
        terms.clones[EARLY, clone] = _log(weights[clone] * early_share[clone])
    for other in range(len(other_weights)):
        terms.others[other] = _log(other_weights[other])
    for sample in range(table.shape[0]):
        for level in range(table.shape[1]):
            for term in range(table.shape[2]):
                for clone in range(len(weights)):
                    terms.table[sample, level, term, clone] = table[sample, level, term, clone]


@inlined
def _log(value: float) -> float:
    return math.log(value) if value > 0 else IMPOSSIBLE
