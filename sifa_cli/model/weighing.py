"""The pass over the loci, in which most of a fit's time goes. Each lane of a vector is a clone.

A locus's `chances` are held as the padded clones followed by the padded other components.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, kernel
from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE as HALF
from sifa_cli.compiled.lanes import LOCI_AT_ONCE as WIDTH
from sifa_cli.model import overlap
from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import Genotypes

IMPOSSIBLE = -1e30
NEGLIGIBLE = 2e-5  # a locus adds nothing to the sums of a clone that it is this unlikely to be in
TINY = 1e-30  # smaller chances are 0, since arithmetic near the end of float32 is slow


class Cells(NamedTuple):
    """The first axis is whether the locus is taken as loose."""

    features: Array  # float32 (loose, locus, sample, term)
    offset: Array  # float32 (loose, locus) the part that is the same in every clone
    any_uncalled: bool


class Terms(NamedTuple):
    """All in float32 and padded."""

    table: Array  # (sample, level, term, clone) logs
    clones: Array  # (timing, clone) log prior
    boosts: Array  # see `ascertainment.Boosts`
    others: Array  # (component,) log prior
    alike: Array  # see `overlap.likeness`; it has no rows if there is no charge


class ByLocus(NamedTuple):
    """As in `likelihood.Sums`."""

    chances: Array
    log_likelihood: Array
    row_chances: Array


class Totals(NamedTuple):
    """As in `likelihood.Sums`, but with clones and components last, and padded."""

    counts: Array
    sizes: Array
    timed: Array
    rest: Array
    entropy: Array
    by_row: Array
    charge: Array
    log_bias: Array  # eight parts of it


class Scratch(NamedTuple):
    odds: Array  # float32 (row of the group, clone)
    by_clone: Array  # float32 (clone,) their sums
    chances: Array  # float32 (clone + component,)
    spare: Array  # float32, likewise
    kept: Array  # likewise: the chances that are not negligible
    near: Array  # (clone,) indices


def new_totals(shape: tuple[int, ...], terms: Terms, k: int, with_counts: bool) -> Totals:
    """`shape` is (sample, level, term), with the term of any calling limit."""
    narrow = lanes.padded(k, HALF)
    sizes, rest, entropy = np.zeros((3, terms.table.shape[3] + len(terms.others)))
    counts = lanes.aligned_zeros((*shape, narrow * with_counts), np.float64)
    timed, by_row = np.zeros((3, narrow)), np.zeros((len(terms.boosts), narrow))
    return Totals(counts, sizes, timed, rest, entropy, by_row, np.zeros(1), np.zeros(HALF))


def new_scratch(terms: Terms, most_rows: int) -> Scratch:
    width = terms.table.shape[3]
    both = width + len(terms.others)
    odds, (by_clone, chances, spare) = (
        lanes.aligned_zeros(shape, np.float32) for shape in ((most_rows, width), (3, both))
    )
    kept = lanes.aligned_zeros((both,), np.float64)
    return Scratch(odds, by_clone, chances, spare, kept, np.zeros(width + 1, np.int64))


@kernel
def weigh(
    cells: Cells,
    genotypes: Genotypes,
    others: Array,
    terms: Terms,
    drawn: Array,
    loci: tuple[int, int],
    scratch: Scratch,
    found: ByLocus,
    totals: Totals,
) -> None:
    """Of a range of `loci`. It makes no sums if `found` has room for the chances of the rows."""
    width, n_others = terms.table.shape[3], others.shape[1]
    k, chances = found.chances.shape[1] - n_others, scratch.chances
    for locus in range(max(loci[0], 0), loci[1]):  # the compiler then knows that none is negative
        first = genotypes.first_row[genotypes.group[locus]]
        n_rows = genotypes.first_row[genotypes.group[locus] + 1] - first
        best = _log_odds(cells, genotypes, terms, locus, first, n_rows, scratch.odds)
        for other in range(n_others):
            scratch.spare[width + other] = others[locus, other]
        found.log_likelihood[locus] = _normalise(terms.others, n_rows, best, scratch)
        if len(terms.alike):
            totals.charge[0] += overlap.sharpen(chances, terms.alike, scratch.near, scratch.spare)
        for clone in range(k):
            found.chances[locus, clone] = chances[clone]
        for other in range(n_others):
            found.chances[locus, k + other] = chances[width + other]

        if len(found.row_chances):
            _by_row(scratch, n_rows, found.row_chances[locus])
        elif len(drawn):
            _give(cells, genotypes, found, locus, first, n_rows, k, drawn[locus], scratch, totals)
        else:
            _share(cells, genotypes, others, locus, first, n_rows, scratch, totals)


@inlined
def _log_odds(
    cells: Cells,
    genotypes: Genotypes,
    terms: Terms,
    locus: int,
    first: int,
    n_rows: int,
    odds: Array,
) -> float:
    """Fills `odds` for each multiplicity and clone, and returns the largest."""
    top, table = lanes.spread(np.float32(IMPOSSIBLE)), terms.table
    for place in range(n_rows):
        row = np.uint64(first + place)
        loose = genotypes.is_loose[row]
        for start in range(0, odds.shape[1], WIDTH):
            alt = lanes.load(terms.clones, (genotypes.timing[row], start))
            ref = lanes.load_spread(cells.offset, (loose, locus)) + genotypes.log_prior[row]
            if len(terms.boosts):
                alt = alt + lanes.load(terms.boosts, (row, start))
            for sample in range(np.uint64(len(table))):
                level = genotypes.level[row, sample]
                alt = alt + _term(cells, table, loose, locus, sample, level, 0, start)
                ref = ref + _term(cells, table, loose, locus, sample, level, 1, start)
                if cells.any_uncalled:
                    ref = ref + _term(cells, table, loose, locus, sample, level, 2, start)
            lanes.store(odds, (place, start), alt + ref)
            top = lanes.maximum(top, alt + ref)
    return lanes.largest(top)


@inlined
def _term(
    cells: Cells,
    table: Array,
    loose: int,
    locus: int,
    sample: int,
    level: int,
    term: int,
    start: int,
) -> Array:
    reads = lanes.load_spread(cells.features, (loose, locus, sample, term))
    return lanes.load(table, (sample, level, term, start)) * reads


@inlined
def _normalise(other_priors: Array, n_rows: int, best: float, scratch: Scratch) -> float:
    """From logs to odds and chances, and returns the log of their sum. `spare` has the others'."""
    odds, by_clone, chances, spare = scratch[:4]
    width, total = odds.shape[1], lanes.spread(np.float32(0))
    for start in range(0, width, WIDTH):
        sums = lanes.spread(np.float32(0))
        for row in range(n_rows):
            values = lanes.exp(lanes.load(odds, (row, start)) - best)
            lanes.store(odds, (row, start), values)
            sums = sums + values
        lanes.store(by_clone, start, sums)
        total = total + sums

    highest = lanes.spread(best)
    for start in range(width, len(chances), WIDTH):
        logs = lanes.load(spare, start) + lanes.load(other_priors, start - width)
        lanes.store(chances, start, logs)
        highest = lanes.maximum(highest, logs)
    top = lanes.largest(highest)
    scale = 1.0 if top == best else math.exp(max(best - top, -75.0))
    whole = lanes.add_up(total, WIDTH) * scale
    for start in range(width, len(chances), WIDTH):
        values = lanes.exp(lanes.load(chances, start) - top)
        lanes.store(chances, start, lanes.zero_below(values, TINY))
        whole += lanes.add_up(values, WIDTH)

    for start in range(0, width, WIDTH):
        values = lanes.zero_below(lanes.load(by_clone, start), TINY * whole / scale)
        lanes.store(chances, start, values * (scale / whole))
    for start in range(width, len(chances), WIDTH):
        lanes.store(chances, start, lanes.load(chances, start) * (1 / whole))
    return top + math.log(whole)


@inlined
def _by_row(scratch: Scratch, n_rows: int, by_row: Array) -> None:
    whole = 0.0
    for row in range(n_rows):
        total = lanes.spread(np.float32(0))
        for start in range(0, scratch.odds.shape[1], WIDTH):
            total = total + lanes.load(scratch.odds, (row, start))
        by_row[row] = lanes.add_up(total, WIDTH)
        whole += by_row[row]
    for row in range(n_rows):
        by_row[row] = by_row[row] / whole if by_row[row] > TINY else 0.0


@inlined
def _share(
    cells: Cells,
    genotypes: Genotypes,
    others: Array,
    locus: int,
    first: int,
    n_rows: int,
    scratch: Scratch,
    totals: Totals,
) -> None:
    """Negligible shares are dropped, and the rest scaled up: lost reads would flatter the score."""
    shares, kept, width = scratch.odds, scratch.kept, scratch.odds.shape[1]
    whole = _keep(n_rows, scratch)
    if whole == 0:  # thousands of choices are equally likely
        return
    for start in range(0, len(kept), WIDTH):
        for half in (start, start + HALF):
            lanes.store(kept, half, lanes.load(kept, half) * (1 / whole))
            lanes.store_as_singles(scratch.spare, half, lanes.load(kept, half))
            _increase(totals.sizes, half, lanes.load(kept, half))
        chances = lanes.load(scratch.spare, start)
        if not lanes.any_positive(chances):
            continue
        log_chances = lanes.log(lanes.maximum(chances, TINY))
        _increase_widely(totals.entropy, start, chances * log_chances * -1, scratch.spare)
        if start >= width:
            continue
        rest = lanes.spread(np.float32(0))
        for place in range(n_rows):
            share = lanes.load(shares, (place, start)) * (1 / whole)
            if not lanes.any_positive(share):
                continue
            row = np.uint64(first + place)
            prior = cells.offset[genotypes.is_loose[row], locus] + genotypes.log_prior[row]
            rest = rest + share * (log_chances - lanes.log(lanes.maximum(share, TINY)) + prior)
            for half in range(start, min(start + WIDTH, totals.counts.shape[3]), HALF):
                exact = lanes.load_as_doubles(shares, (place, half)) * (1 / whole)
                if lanes.any_positive(exact):
                    _add(cells, genotypes, locus, row, half, exact, totals)
        _increase_widely(totals.rest, start, rest, scratch.spare)
    for other in range(others.shape[1]):
        totals.rest[width + other] += kept[width + other] * others[locus, other]


@inlined
def _keep(n_rows: int, scratch: Scratch) -> float:
    """Turns `odds` into the shares that are not negligible, sums them in `kept`, and in all."""
    odds, by_clone, chances, _, kept = scratch[:5]
    width, whole = odds.shape[1], lanes.spread(0.0)
    for start in range(0, width, WIDTH):
        factor = lanes.load(chances, start) / lanes.load(by_clone, start)
        least = lanes.spread(np.float32(NEGLIGIBLE)) / lanes.maximum(factor, TINY)
        low = high = lanes.spread(0.0)
        for row in range(n_rows):
            share = lanes.zero_below(lanes.load(odds, (row, start)), least) * factor
            lanes.store(odds, (row, start), share)
            low = low + lanes.load_as_doubles(odds, (row, start))
            high = high + lanes.load_as_doubles(odds, (row, start + HALF))
        lanes.store(kept, start, low)
        lanes.store(kept, start + HALF, high)
        whole = whole + low + high
    for start in range(width, len(kept), HALF):
        values = lanes.zero_below(lanes.load_as_doubles(chances, start), NEGLIGIBLE)
        lanes.store(kept, start, values)
        whole = whole + values
    return lanes.add_up(whole, HALF)


@inlined
def _give(
    cells: Cells,
    genotypes: Genotypes,
    found: ByLocus,
    locus: int,
    first: int,
    n_rows: int,
    k: int,
    uniform: float,
    scratch: Scratch,
    totals: Totals,
) -> None:
    """The uniform number picks the clone, and what is left of it picks the multiplicity."""
    clone, chances, odds = 0, found.chances[locus], scratch.odds
    if uniform >= 1:
        clone, uniform = int(uniform) - 1, uniform % 1
    else:
        while clone < len(chances) - 1 and uniform >= chances[clone]:
            uniform -= chances[clone]
            clone += 1
        if uniform >= chances[clone]:  # rounding left a sliver over
            clone, uniform = chances.argmax(), 0.0
        uniform /= chances[clone]
    if clone >= k:
        totals.sizes[odds.shape[1] + clone - k] += 1
        return
    place, uniform = 0, uniform * scratch.by_clone[clone]
    while place < n_rows - 1 and uniform >= odds[place, clone]:
        uniform -= odds[place, clone]
        place += 1
    totals.sizes[clone] += 1
    start = clone - clone % HALF
    share = lanes.one_in(clone - start)
    _add(cells, genotypes, locus, np.uint64(first + place), start, share, totals)


@inlined
def _add(
    cells: Cells,
    genotypes: Genotypes,
    locus: int,
    row: np.uint64,
    start: int,
    share: Array,
    totals: Totals,
) -> None:
    """`share` is of the eight clones from `start` on."""
    features = cells.features[np.uint64(genotypes.is_loose[row]), np.uint64(locus)]
    _increase(totals.timed, (genotypes.timing[row], start), share)
    _increase(totals.log_bias, 0, share * genotypes.log_bias[row])
    if len(totals.by_row):
        _increase(totals.by_row, (row, start), share)
    for sample in range(np.uint64(len(features))):
        level = genotypes.level[row, sample]
        _increase(totals.counts, (sample, level, 0, start), share * features[sample, 0])
        _increase(totals.counts, (sample, level, 1, start), share * features[sample, 1])
        if cells.any_uncalled:
            _increase(totals.counts, (sample, level, 2, start), share * features[sample, 2])


@inlined
def _increase(array: Array, index: int | tuple[Any, ...], values: Array) -> None:
    lanes.store(array, index, lanes.load(array, index) + values)


@inlined
def _increase_widely(doubles: Array, start: int, singles: Array, spare: Array) -> None:
    lanes.store(spare, start, singles)
    for half in (start, start + HALF):
        _increase(doubles, half, lanes.load_as_doubles(spare, half))
