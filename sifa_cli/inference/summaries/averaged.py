"""Summaries that need no labels, and so average over the number of clones."""

from typing import NamedTuple

import numpy as np

from sifa_cli.inference.any_k import Posterior
from sifa_cli.inference.plan import matched
from sifa_cli.inference.state import State
from sifa_cli.model.arrays import Array
from sifa_cli.posterior.fit import Averaged, Loci

VALUES_AT_A_TIME = 2_000_000
SMOOTHING = 0.15  # share of the draws of a K that count for its neighbours, and so on outward


class ByLocus(NamedTuple):
    """Of all imported loci, in the order of `Posterior.everything`."""

    labels: Array  # (draw, locus)
    cellularity: Array  # as in `Averaged`
    ccf: Array
    own_cellularity: Array


def by_locus(posterior: Posterior, rng: np.random.Generator) -> ByLocus:
    data, draws, is_used = posterior.everything, posterior.draws, posterior.is_used
    labels = np.zeros((len(draws), len(is_used)), np.int16)
    labels[:, is_used] = posterior.labels
    if not is_used.all():
        state = State.of(data.subset(~is_used), draws[0], rng)
        for row, state.parameters in zip(labels, draws, strict=True):
            row[~is_used] = state.weigh(state.parameters.genomes).label.clip(0)

    # A locus in no clone has one copy, in as many cells as its own reads show.
    state = State.of(data, draws[-1], rng)
    state.parameters.weights = 0 * state.parameters.weights
    slope = state.weigh(state.parameters.genomes).slope.clip(1e-3)
    alt, ref = (data.reads.weights(draws[-1].noise) * n for n in (data.reads.alt, data.reads.ref))
    table = np.vstack([draw.cellularity for draw in draws], dtype=np.float32)
    first = np.cumsum([0, *(draw.k for draw in draws[:-1])])
    purity = table[first].T.clip(1e-9)
    intervals = np.zeros((2, 2, *alt.shape), np.float32)
    ranks = [int(0.025 * len(draws)), len(draws) - 1 - int(0.025 * len(draws))]
    step = 1 + VALUES_AT_A_TIME // len(draws)
    for start in range(0, len(alt), step):
        part = slice(start, start + step)
        rows = np.ascontiguousarray(labels[:, part].T + first)
        locus, draw = np.nonzero(rows == first)
        for sample, column in enumerate(table.T):
            cells = start + locus, sample
            values = column[rows]
            own = rng.beta(alt[cells] + 0.1, ref[cells] + 1) / slope[cells]
            values[locus, draw] = np.minimum(own, 1)
            intervals[0, :, part, sample] = np.sort(values)[:, ranks].T
            intervals[1, :, part, sample] = np.sort(values / purity[sample])[:, ranks].T
    cellularity, ccf = intervals.clip(max=1)
    return ByLocus(labels, cellularity, ccf, (data.reads.vaf / slope).clip(max=1))


def averaged(posterior: Posterior, found: ByLocus, loci: Loci) -> Averaged:
    """`loci` gives the reported clones, which are matched with those of each draw."""
    k, is_used = loci.clone_chances.shape[1], posterior.is_used
    clone = 1 + loci.clone_chances[:, 1:].argmax(axis=1)
    counted = np.where(loci.not_clone.sum(axis=1) > 0.5, 0, clone)[is_used]
    support, together = np.zeros(k), np.zeros(len(clone))
    for labels, draw in zip(found.labels, posterior.draws, strict=True):
        match, owner = matched(labels[is_used], counted, draw.k, k)
        is_distinct = (owner[match] == np.arange(k)) & (match > 0)
        support += is_distinct
        # A reported clone may be several in a draw: all those in which it has most of the loci.
        together += (owner[labels] == clone) & (labels > 0)
    support[0] = len(found.labels)
    return Averaged(support / len(found.labels), together / len(found.labels), *found[1:])


def k_probabilities(posterior: Posterior, most: int) -> Array:
    """(K,) from 0 to at least `most`. A K that no draw had gets a little from its neighbours."""
    shares = np.bincount(posterior.all_ks.ravel(), minlength=most + 1) / posterior.ks.size
    ks = np.arange(len(shares))
    smooth = (SMOOTHING ** np.abs(ks - ks[:, None]) @ shares + 1e-300) * (ks >= 2)
    return smooth / smooth.sum()
