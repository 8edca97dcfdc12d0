"""Segments of constant depth, shared by all samples (Appendix A)."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.counts import Counts
from sifa_cli.prepare.multipcf import Totals, best_cuts_along

GAMMAS = np.geomspace(50, 1 / np.e, 30)

# BIC tends to minus infinity as the segments near one locus each, so the search stops well short.
_MOST_CUTS_PER_LOCUS = 0.25
_LEAST_VARIANCE = 1e-9


class Segmentation(NamedTuple):
    gamma: float
    first_loci: NDArray[np.int64]  # of each segment


class _Chromosome(NamedTuple):
    edges: NDArray[np.int64]  # the first locus at each position, then the end of the chromosome
    totals: Totals


def find_segments(
    counts: Counts, gamma: float | None = None, ignored: Sequence[str] = ()
) -> Segmentation:
    """The best segments for `gamma`, or for the one of GAMMAS that has the lowest BIC.

    The depth of the `ignored` samples plays no part.
    """
    is_used = np.array([name not in ignored for name in counts.samples])
    observed = counts.observed[:, is_used]
    signal = depth_signal(counts.depth[:, is_used], observed, counts.normal_depth)
    gammas = GAMMAS if gamma is None else np.array([gamma])
    penalties = gammas * is_used.sum()  # as in R's copynumber
    chromosomes = [
        [edges[cuts[:-1]] for cuts in best_cuts_along(totals, penalties)]
        for edges, totals in _chromosomes(counts.loci, signal, observed)
    ]
    stiffest, *others = (
        Segmentation(float(gamma), np.concatenate(starts))
        for gamma, *starts in zip(gammas, *chromosomes, strict=True)
    )
    most = len(chromosomes) + _MOST_CUTS_PER_LOCUS * (len(signal) - len(chromosomes))
    allowed = [stiffest, *(found for found in others if len(found.first_loci) <= most)]
    return min(allowed, key=lambda found: _bic(signal, observed, found.first_loci))


def depth_signal(
    depth: NDArray[np.int64], observed: NDArray[np.bool_], normal_depth: NDArray[np.int64] | None
) -> NDArray[np.float64]:
    """(locus, sample): each sample's log depth as z-scores, and 0 where it is missing."""
    log_depth = np.log(np.maximum(depth, 1))
    if normal_depth is not None:
        log_depth -= _depth_bias(log_depth, observed, normal_depth)[:, None]
    n_cells = observed.sum(axis=0)
    centred = observed * (log_depth - (log_depth * observed).sum(axis=0) / np.maximum(n_cells, 1))
    variance = (centred**2).sum(axis=0) / np.maximum(n_cells - 1, 1)
    return centred / np.sqrt(np.where(variance > _LEAST_VARIANCE, variance, np.inf))


def _depth_bias(
    log_depth: NDArray[np.float64], observed: NDArray[np.bool_], normal_depth: NDArray[np.int64]
) -> NDArray[np.float64]:
    """The part of each locus's log depth that the matched normal predicts.

    A plain ratio would add the normal's own noise to every sample at once, which looks like a
    breakpoint. The slope is from differences between neighbours, in which copy number cancels.
    """
    known = normal_depth > 0
    if not known.any():
        return np.zeros(len(known))
    log_normal = np.log(np.where(known, normal_depth, np.median(normal_depth[known])))
    usable = observed & known[:, None]
    steps = np.diff(log_normal)[:, None] * (usable[1:] & usable[:-1])
    slope = (steps * np.diff(log_depth, axis=0)).sum() / max((steps**2).sum(), _LEAST_VARIANCE)
    return np.clip(slope, 0, 1) * log_normal


def _chromosomes(
    loci: pd.DataFrame, signal: NDArray[np.float64], observed: NDArray[np.bool_]
) -> Iterator[_Chromosome]:
    """Loci at one position are one point: a range could not tell them apart."""
    positions = loci["pos"].to_numpy(np.int64)
    firsts = np.flatnonzero(np.diff(pd.factorize(loci["chrom"])[0], prepend=-1))
    for first, end in pairwise([*firsts, len(loci)]):
        edges = np.flatnonzero(np.diff(positions[first:end], prepend=-1, append=-1))
        running = (
            np.pad(array[first:end].cumsum(axis=0, dtype=float), ((1, 0), (0, 0)))[edges]
            for array in (signal, observed)
        )
        yield _Chromosome(first + edges, Totals(*map(np.ascontiguousarray, running)))


def _bic(
    signal: NDArray[np.float64], observed: NDArray[np.bool_], first_loci: NDArray[np.int64]
) -> float:
    """The authors' criterion, counting only the observed cells."""
    sums = np.add.reduceat(signal, first_loci)
    cells = np.add.reduceat(observed, first_loci, dtype=np.int64)
    n_cells = cells.sum(axis=0)
    error = np.einsum("jt,jt->t", signal, signal) - (sums**2 / np.maximum(cells, 1)).sum(axis=0)
    variance = np.maximum(error / np.maximum(n_cells, 1), _LEAST_VARIANCE)
    n_parameters = (signal.shape[1] + 1) * len(first_loci)
    return float(n_cells @ np.log(variance) + np.log(max(n_cells.sum(), 1)) * n_parameters)
