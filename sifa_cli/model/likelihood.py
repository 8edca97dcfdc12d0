"""The likelihood of the reads, given each clone's cellularity in each sample.

A locus's log-likelihood is the dot product of its counts with a table of logs that loci of the same
VAF share. So one pass over the loci weighs their clones and sums their counts by clone, and all
that follows works on those sums, at a cost that does not depend on the number of loci.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.compiled.lanes import LOCI_AT_ONCE as WIDTH
from sifa_cli.model import ascertainment, grid, overlap, peaks
from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import EARLY, FIXED, LATE, Genotypes
from sifa_cli.model.reads import CallingLimit, Noise, Reads

IMPOSSIBLE = -1e30
NEGLIGIBLE = 2e-5  # a locus adds nothing to the sums of a clone that it is this unlikely to be in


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
    row_chances: Array  # float32 (locus, row of its group), given that it is in a clone
    by_row: Array  # (row, clone) loci; it has no rows unless there is a calling limit
    charge: Array  # (1,) for overlap


class _Cells(NamedTuple):
    """The first axis is whether the locus is taken as loose."""

    features: Array  # float32 (loose, locus, sample, term)
    offset: Array  # float32 (loose, locus) the part that is the same in every clone


@dataclass(frozen=True)
class Likelihood:
    """Up to the binomial coefficients, which no parameter changes."""

    reads: Reads
    noise: Noise
    genotypes: Genotypes
    top: Array  # (sample,) the largest cellularity allowed
    others: Array  # float32 (locus, component) log-likelihood if the locus is not in a clone
    limit: CallingLimit | None = None  # that a locus had to reach in some sample

    @cached_property
    def features(self) -> Array:
        """float32 (locus, sample, term)."""
        return self.reads.terms(self.noise).astype(np.float32)

    @cached_property
    def _cells(self) -> _Cells:
        reads, features, offset = self.reads, self.features[None], np.zeros((1, len(self.features)))
        if self.noise.stray_share:
            loosened = self.noise.loosened
            looseness = reads.log_orderings(loosened) - reads.log_orderings(self.noise)
            features = np.stack([self.features, reads.terms(loosened)], dtype=np.float32)
            offset = np.vstack([offset, looseness])
        if self.limit:
            offset += np.log(ascertainment.EXCEPTIONS) * ~ascertainment.passes(self.limit, reads)
        return _Cells(features, offset.astype(np.float32))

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
        logs = np.zeros((counts.shape[1], len(counts), size))
        _sum_on_grid(counts.reshape(*counts.shape[:2], -1), self._grid_tables[size], logs)
        peaks.mend(logs, counts, self.genotypes.slopes * self.top[:, None], self.noise.error_rate)
        return logs

    def table(self, cellularity: Array) -> Array:
        """(sample, level, term, n) from (sample, n).

        The terms are those of `Reads.log_terms`, and with a calling limit, a fourth for that.
        """
        vaf = self.genotypes.slopes[:, :, None] * cellularity[:, None]
        terms = self.reads.log_terms(vaf, self.noise)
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
            terms = table[samples, genotypes.level[row], :3, clone[:, None]]
            prior = genotypes.log_prior[row] + np.log(
                np.choose(genotypes.timing[row], [1, 1 - early, early])
            )
            features, offset = (x[genotypes.is_loose[row], loci] for x in self._cells)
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
        table = np.zeros((*self.genotypes.slopes.shape, 3, width), np.float32)
        terms = self.table(mixture.cellularity)
        table[..., :k], boosts = terms[:, :, :3], self._boosts(terms, width)
        log_weights = np.full((3, width), IMPOSSIBLE, np.float32)
        log_weights[FIXED, :k] = _log(mixture.weights)
        log_weights[LATE, :k] = _log(mixture.weights * (1 - mixture.early_share))
        log_weights[EARLY, :k] = _log(mixture.weights * mixture.early_share)
        most_rows = int(np.diff(self.genotypes.first_row).max())
        sums = Sums(
            np.zeros((n_loci, k + n_others), np.float32),
            np.zeros((k, *terms.shape[:3])),
            np.zeros(k + n_others),
            np.zeros((k, 3)),
            np.zeros(k + n_others),
            np.zeros(k + n_others),
            np.zeros(n_loci),
            np.zeros((n_loci, most_rows), np.float32),
            np.zeros((len(boosts.log), k)),
            np.zeros(1),
        )
        prior = _Prior(
            log_weights,
            boosts.log,
            _log(mixture.other_weights),
            np.zeros((0, 0)) if alike is None else alike,
        )
        drawn = np.zeros(0) if drawn is None else drawn
        _weigh(self._cells, self.genotypes, self.others, table, prior, drawn, count, sums)
        if self.limit and count:
            ascertainment.add_boosts(
                boosts, self.genotypes.level, sums.by_row, sums.counts, sums.rest
            )
        return sums


@kernel
def _sum_on_grid(counts: Array, table: Array, logs: Array) -> None:
    """A product of matrices for each sample. A small clone has counts at few levels."""
    for sample in range(len(table)):
        for clone in range(len(counts)):
            out = logs[sample, clone]
            for place in range(table.shape[1]):
                count, row = counts[clone, sample, place], table[sample, place]
                if count != 0:
                    for point in range(len(out)):
                        out[point] += count * row[point]


def _log(values: Array) -> Array:
    return np.log(values, out=np.full(len(values), IMPOSSIBLE), where=values > 0)


class _Prior(NamedTuple):
    clones: Array  # float32 (timing, padded clone) log
    boosts: Array  # see `ascertainment.Boosts`
    others: Array  # (component,) log
    alike: Array  # see `overlap.likeness`; empty if there is no charge


@kernel
def _weigh(
    cells: _Cells,
    genotypes: Genotypes,
    others: Array,
    table: Array,
    prior: _Prior,
    drawn: Array,
    count: bool,
    sums: Sums,
) -> None:
    k, width = len(sums.counts), table.shape[3]
    odds = np.zeros((sums.row_chances.shape[1], width), np.float32)
    by_clone, spare = np.zeros(width, np.float32), np.zeros(WIDTH, np.float32)
    other_odds, kept = np.zeros(others.shape[1]), np.zeros(k)
    near, values = np.zeros(len(prior.alike), np.int64), np.zeros(len(prior.alike))
    for locus in range(len(others)):
        first = genotypes.first_row[genotypes.group[locus]]
        n_rows = genotypes.first_row[genotypes.group[locus] + 1] - first
        best = _log_odds(cells, genotypes, table, prior, locus, first, n_rows, odds, spare)
        in_clones = _exponentiate(odds, n_rows, best, by_clone, sums.row_chances[locus])

        top = float(best)
        for other in range(len(other_odds)):
            other_odds[other] = others[locus, other] + prior.others[other]
            top = max(top, other_odds[other])
        scale = math.exp(best - top)
        whole = in_clones * scale
        for other in range(len(other_odds)):
            drop = other_odds[other] - top
            other_odds[other] = math.exp(drop) if drop > -60 else 0.0
            whole += other_odds[other]
        sums.log_likelihood[locus] = top + math.log(whole)
        scale /= whole
        for clone in range(k):
            chance = by_clone[clone] * scale
            sums.chances[locus, clone] = chance if chance > 1e-30 else 0.0
        for other in range(len(other_odds)):
            sums.chances[locus, k + other] = other_odds[other] / whole

        if len(prior.alike):
            sums.charge[0] += overlap.sharpen(sums.chances[locus], prior.alike, near, values)

        if len(drawn):
            _give(cells, genotypes, locus, first, n_rows, odds, drawn[locus], sums)
        elif count:
            _share(
                cells, genotypes, others[locus], locus, first, n_rows, odds, by_clone, kept, sums
            )


@inner
def _exponentiate(odds: Array, n_rows: int, best: float, by_clone: Array, by_row: Array) -> float:
    """From logs to odds, with their sums by clone and their shares by row. Returns the total."""
    by_clone[:] = 0
    whole = 0.0
    for row in range(n_rows):
        total = lanes.spread(np.float32(0))
        for start in range(0, len(by_clone), WIDTH):
            values = lanes.exp(lanes.load(odds, (row, start)) - best)
            lanes.store(odds, (row, start), values)
            lanes.store(by_clone, start, lanes.load(by_clone, start) + values)
            total = total + values
        by_row[row] = lanes.add_up(total, WIDTH)
        whole += by_row[row]
    for row in range(n_rows):
        by_row[row] = by_row[row] / whole if by_row[row] > 1e-30 else 0.0
    return whole


@inner
def _share(
    cells: _Cells,
    genotypes: Genotypes,
    others: Array,
    locus: int,
    first: int,
    n_rows: int,
    odds: Array,
    by_clone: Array,
    kept: Array,
    sums: Sums,
) -> None:
    """Negligible shares are dropped, and the rest scaled up: lost reads would flatter the score."""
    k, chances, whole = len(kept), sums.chances[locus], 0.0
    for clone in range(k):
        kept[clone] = 0.0
        for row in range(n_rows if chances[clone] > NEGLIGIBLE else 0):
            share = odds[row, clone] / by_clone[clone] * chances[clone]
            kept[clone] += share if share > NEGLIGIBLE else 0.0
        whole += kept[clone]
    for other in range(k, len(chances)):
        whole += chances[other] if chances[other] > NEGLIGIBLE else 0.0
    if whole == 0:  # thousands of choices are equally likely
        return
    for other in range(k, len(chances)):
        if chances[other] > NEGLIGIBLE:
            chance = chances[other] / whole
            sums.sizes[other] += chance
            sums.entropy[other] -= chance * math.log(chance)
            sums.rest[other] += chance * others[other - k]
    for clone in range(k):
        if kept[clone] == 0:
            continue
        sums.entropy[clone] -= kept[clone] / whole * math.log(kept[clone] / whole)
        for row in range(n_rows):
            share = odds[row, clone] / by_clone[clone] * chances[clone]
            if share <= NEGLIGIBLE:
                continue
            _add(cells, genotypes, locus, first + row, clone, share / whole, sums)
            rest = cells.offset[genotypes.is_loose[first + row], locus]
            if n_rows > 1:
                rest += genotypes.log_prior[first + row] - math.log(share / kept[clone])
            sums.rest[clone] += share / whole * rest


@inner
def _log_odds(
    cells: _Cells,
    genotypes: Genotypes,
    table: Array,
    prior: _Prior,
    locus: int,
    first: int,
    n_rows: int,
    odds: Array,
    spare: Array,
) -> float:
    """Fills `odds` for each multiplicity and clone, and returns the largest."""
    top = lanes.spread(np.float32(IMPOSSIBLE))
    for row in range(first, first + n_rows):
        features = cells.features[genotypes.is_loose[row], locus]
        for start in range(0, odds.shape[1], WIDTH):
            alt = (
                lanes.load(prior.clones, (genotypes.timing[row], start)) + genotypes.log_prior[row]
            )
            if len(prior.boosts):
                alt = alt + lanes.load(prior.boosts, (row, start))
            ref = lanes.spread(cells.offset[genotypes.is_loose[row], locus])
            for sample in range(features.shape[0]):
                level = genotypes.level[row, sample]
                if features[sample, 2] > 0:
                    ref = ref + lanes.load(table, (sample, level, 2, start))
                    continue
                alt = alt + lanes.load(table, (sample, level, 0, start)) * features[sample, 0]
                ref = ref + lanes.load(table, (sample, level, 1, start)) * features[sample, 1]
            lanes.store(odds, (row - first, start), alt + ref)
            top = lanes.maximum(top, alt + ref)
    lanes.store(spare, 0, top)
    best = spare[0]
    for lane in range(WIDTH):
        best = max(best, spare[lane])
    return best


@inner
def _give(
    cells: _Cells,
    genotypes: Genotypes,
    locus: int,
    first: int,
    n_rows: int,
    odds: Array,
    uniform: float,
    sums: Sums,
) -> None:
    """The uniform number picks the clone, and what is left of it picks the multiplicity."""
    clone, chances = 0, sums.chances[locus]
    if uniform >= 1:
        clone, uniform = int(uniform) - 1, uniform % 1
    else:
        while clone < len(chances) - 1 and uniform >= chances[clone]:
            uniform -= chances[clone]
            clone += 1
        if uniform >= chances[clone]:  # rounding left a sliver over
            clone, uniform = chances.argmax(), 0.0
        uniform /= chances[clone]
    if clone >= len(sums.counts):
        sums.sizes[clone] += 1
        return
    total = 0.0
    for row in range(n_rows):
        total += odds[row, clone]
    row, uniform = 0, uniform * total
    while row < n_rows - 1 and uniform >= odds[row, clone]:
        uniform -= odds[row, clone]
        row += 1
    _add(cells, genotypes, locus, first + row, clone, 1.0, sums)


@inner
def _add(
    cells: _Cells,
    genotypes: Genotypes,
    locus: int,
    row: int,
    clone: int,
    share: float,
    sums: Sums,
) -> None:
    features = cells.features[genotypes.is_loose[row], locus]
    sums.sizes[clone] += share
    sums.timed[clone, genotypes.timing[row]] += share
    if len(sums.by_row):
        sums.by_row[row, clone] += share
    for sample in range(features.shape[0]):
        level = genotypes.level[row, sample]
        for term in range(3):
            sums.counts[clone, sample, level, term] += share * features[sample, term]
