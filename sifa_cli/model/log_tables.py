"""The logs that a cell's counts multiply, and their products with a clone's summed counts."""

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE as WIDTH
from sifa_cli.model.arrays import Array
from sifa_cli.model.reads import MISS_VAFS, Noise, Reads


def log_terms(reads: Reads, noise: Noise, slopes: Array, cellularity: Array) -> Array:
    """(sample, level, term, n) at VAFs of (sample, level) `slopes` times (sample, n) `cellularity`.

    They multiply a cell's `Reads.terms`.
    """
    n = cellularity.shape[1]
    padded = np.zeros((len(slopes), lanes.padded(n, WIDTH)))
    padded[:, :n] = cellularity
    terms = lanes.aligned_zeros((*slopes.shape, reads.n_terms, padded.shape[1]), np.float64)
    _fill_logs(slopes, padded, noise.error_rate, terms)
    for sample, limit in enumerate(reads.limits):
        if limit is not None:
            seen = np.exp(terms[sample, :, 0])
            terms[sample, :, 2] = np.interp(seen, MISS_VAFS, reads.log_missed[sample])
    return terms[..., :n]


@kernel
def _fill_logs(slopes: Array, cellularity: Array, error_rate: Array, terms: Array) -> None:
    one = lanes.spread(1.0)
    for sample in range(len(slopes)):
        error = error_rate[sample]
        for level in range(slopes.shape[1]):
            for start in range(0, cellularity.shape[1], WIDTH):
                vaf = lanes.load(cellularity, (sample, start)) * slopes[sample, level]
                seen = lanes.minimum(vaf, 1.0) * (1 - 2 * error) + error
                lanes.store(terms, (sample, level, 0, start), lanes.log(seen))
                lanes.store(terms, (sample, level, 1, start), lanes.log(one - seen))


def summed(counts: Array, table: Array) -> Array:
    """(sample, clone, point) from (clone, sample, place) `counts` and (sample, place, point)."""
    assert counts.shape[1:] == table.shape[:2]
    assert table.shape[2] >= WIDTH
    logs = np.empty((len(table), len(counts), table.shape[2]))
    _sum(counts, table, logs)
    return logs


@kernel
def _sum(counts: Array, table: Array, logs: Array) -> None:
    places, values = np.zeros(table.shape[1], np.uint64), np.zeros(table.shape[1])
    for sample in range(len(table)):
        _sum_sample(counts[:, sample], table[sample], places, values, logs[sample])


@inner
def _sum_sample(counts: Array, table: Array, places: Array, values: Array, logs: Array) -> None:
    """A small clone has counts at few levels, so those are listed first."""
    last = table.shape[1] - WIDTH
    for clone in range(len(counts)):
        n_places = 0
        for place in range(len(table)):
            places[n_places], values[n_places] = place, counts[clone, place]
            n_places += counts[clone, place] != 0
        for point in range(0, table.shape[1], 3 * WIDTH):
            start, middle = np.uint64(min(point, last)), np.uint64(min(point + WIDTH, last))
            end = np.uint64(min(point + 2 * WIDTH, last))
            first = second = third = lanes.spread(0.0)
            for index in range(np.uint64(n_places)):
                row, count = places[index], values[index]
                first = first + lanes.load(table, (row, start)) * count
                second = second + lanes.load(table, (row, middle)) * count
                third = third + lanes.load(table, (row, end)) * count
            lanes.store(logs, (clone, start), first)
            lanes.store(logs, (clone, middle), second)
            lanes.store(logs, (clone, end), third)
