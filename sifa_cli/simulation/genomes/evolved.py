"""A genome that evolves along the tree, with each physical copy of a segment followed.

A stretch is one copy of a segment during the time between two events. A mutation falls on a
stretch, and is then on every copy that descends from it. Multiplicities, their order against a
doubling, and the loss of a mutation with its allele all follow from that.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.simulation.genomes.events import DOUBLING, Branch, Event, draw_branches
from sifa_cli.simulation.genomes.genome import CHROMOSOME_ENDS, MEGABASE, Genome
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.simulation.truth import NO_CLONE, lineage, mutation_names


class _Copy(NamedTuple):
    haplotype: int
    stretches: tuple[int, ...]  # those that it descends from


class _Stretches(NamedTuple):
    clone: NDArray[np.int64]  # (stretch,) on whose branch it lies
    start: NDArray[np.float64]  # (stretch,) in time along that branch
    end: NDArray[np.float64]
    descendants: NDArray[np.int16]  # (stretch, clone) copies


class EvolvedGenome:
    def __init__(self, recipe: Recipe, parents: tuple[int, ...], rng: np.random.Generator) -> None:
        branches = draw_branches(recipe, parents, rng)
        cuts = [cut for branch in branches for e in branch.events for cut in (e.start, e.end)]
        bins = np.unique([0, *(CHROMOSOME_ENDS // MEGABASE), *cuts])
        alleles = np.stack([branch.alleles[:, bins[:-1]].T for branch in branches], axis=2)
        self.copies = Genome(bins * MEGABASE, alleles)
        self._parents = parents
        self._stretches = [_follow_copies(first, parents, branches, rng) for first in bins[:-1]]
        self._branches = branches
        self._doubled_at = {
            clone: branch.times[branch.events.index(DOUBLING)]
            for clone, branch in enumerate(branches, start=1)
            if DOUBLING in branch.events
        }

    def events(self) -> pd.DataFrame:
        """One row for each event and each segment that it spans, in order along each branch."""
        first_bins = self.copies.bounds // MEGABASE
        rows = [
            (segment, clone, time, event == DOUBLING, event.haplotype, event.change)
            for clone, branch in enumerate(self._branches, start=1)
            for event, time in zip(branch.events, branch.times, strict=True)
            for segment in range(*np.searchsorted(first_bins, [event.start, event.end]))
        ]
        columns = ["segment", "clone", "time", "is_doubling", "haplotype", "change"]
        table = pd.DataFrame(rows, columns=columns)
        return self.copies.ranges().iloc[table.pop("segment")].reset_index(drop=True).join(table)

    def mutate(
        self, offsets: NDArray[np.int64], clones: NDArray[np.int64], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, NDArray[np.int16]]:
        """The truth's rows, and the (locus, clone) mutant copies."""
        mutant = np.zeros((len(clones), len(self._parents)), dtype=np.int16)
        times = np.zeros(len(clones))
        places = pd.DataFrame({"segment": self.copies.segment_of(offsets), "clone": clones})
        for rows in places.groupby(["segment", "clone"]).indices.values():
            stretches, clone = self._stretches[places["segment"].iloc[rows[0]]], clones[rows[0]]
            if clone == NO_CLONE:
                continue
            # A mutation that its own clone lost is never seen.
            kept = (stretches.clone == clone) & (stretches.descendants[:, clone - 1] > 0)
            exposure = (stretches.end - stretches.start) * kept
            chosen = rng.choice(len(exposure), len(rows), p=exposure / exposure.sum())
            mutant[rows], times[rows] = stretches.descendants[chosen], stretches.start[chosen]

        timing = np.full(len(clones), None)
        for doubled, when in self._doubled_at.items():
            early = times[clones == doubled] < when
            timing[clones == doubled] = np.where(early, "before_doubling", "after_doubling")
        inherits = lineage(self._parents)[clones - 1] & (clones != NO_CLONE)[:, None]
        table = {
            "mutation_id": mutation_names(len(clones)),
            "clone": clones,
            "mutant_copies": mutant[np.arange(len(clones)), clones - 1].astype(np.int64),
            "timing": timing,
            "lost": (inherits & (mutant == 0)).any(axis=1),
        }
        return pd.DataFrame(table), mutant


def allele_table(genome: Genome) -> pd.DataFrame:
    """One row for each segment and tumour clone."""
    n_segments, _, k = genome.alleles.shape
    table = genome.ranges().iloc[np.repeat(np.arange(n_segments), k - 1)]
    return table.reset_index(drop=True).assign(
        clone=np.tile(np.arange(2, k + 1), n_segments),
        copies_a=genome.alleles[:, 0, 1:].ravel(),
        copies_b=genome.alleles[:, 1, 1:].ravel(),
    )


def _follow_copies(
    first_bin: int, parents: tuple[int, ...], branches: list[Branch], rng: np.random.Generator
) -> _Stretches:
    """The history of the segment that starts at `first_bin`."""
    spans: list[tuple[int, float, float]] = []

    def aged(copies: list[_Copy], clone: int, start: float, end: float) -> list[_Copy]:
        first = len(spans)
        spans.extend([(clone, start, end)] * len(copies))
        return [_Copy(c.haplotype, (*c.stretches, first + i)) for i, c in enumerate(copies)]

    copies_of = [[_Copy(0, ()), _Copy(1, ())]]
    for clone, (parent, branch) in enumerate(zip(parents[1:], branches[1:], strict=True), start=2):
        copies, since = copies_of[parent - 1], 0.0
        for event, time in zip(branch.events, branch.times, strict=True):
            if event.start <= first_bin < event.end:
                copies, since = _after(event, aged(copies, clone, since, time), rng), time
        copies_of.append(aged(copies, clone, since, 1.0))

    descendants = np.zeros((len(spans), len(parents)), dtype=np.int16)
    for index, copies in enumerate(copies_of):
        for copy in copies:
            descendants[list(copy.stretches), index] += 1
    owner, start, end = map(np.array, zip(*spans, strict=True))
    return _Stretches(owner, start, end, descendants)


def _after(event: Event, copies: list[_Copy], rng: np.random.Generator) -> list[_Copy]:
    """As `Branch.add`, for physical copies."""
    if event == DOUBLING:
        return copies * 2
    candidates = [i for i, copy in enumerate(copies) if copy.haplotype == event.haplotype]
    if not candidates or len(copies) + event.change <= 0:
        return copies
    hit = candidates[rng.integers(len(candidates))]
    return copies[:hit] + [copies[hit]] * (1 + event.change) + copies[hit + 1 :]
