"""The gains, losses and doublings on each branch of a tree, on a grid of megabases."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sifa_cli.simulation.genomes.genome import (
    CENTROMERES,
    CHROMOSOME_ENDS,
    CHROMOSOME_LENGTHS,
    MEGABASE,
)
from sifa_cli.simulation.recipe import Recipe

N_BINS = int(CHROMOSOME_ENDS[-1] // MEGABASE)

_EXTENTS = {"chromosome": 0.2, "arm": 0.4, "to_telomere": 0.2, "focal": 0.2}
_EVENTS_TO_COVER_GENOME = 45  # about N_BINS over the mean length of an event
_FOCAL_BINS = (2, 15)
_AMPLIFIED_CHANCE = 0.3  # of a focal gain
_AMPLIFIED_COPIES = (3, 16)
# Chances of a loss, a gain and copy-neutral LOH.
_USUAL = (0.55, 0.35, 0.1)
_AFTER_DOUBLING = (0.65, 0.3, 0.05)
_ONLY_LOSSES, _ONLY_GAINS = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
_TWICE_DOUBLED_ABOVE = 5.0  # ploidy
_MOST_STEPS_TO_PLOIDY = 2000


class Event(NamedTuple):
    """`haplotype` gains `change` copies over the bins from `start` to before `end`."""

    start: int
    end: int
    haplotype: int
    change: int


DOUBLING = Event(0, N_BINS, -1, 0)


@dataclass
class Branch:
    """What happened between a clone's parent and the clone, at times from 0 to 1."""

    alleles: NDArray[np.int64]  # (haplotype, bin) copies after the events so far
    events: list[Event] = field(default_factory=list)
    times: list[float] = field(default_factory=list)

    def add(self, event: Event) -> None:
        """Cells do not survive the loss of a region's last copy, so that leaves it alone."""
        self.events.append(event)
        if event == DOUBLING:
            self.alleles *= 2
            return
        region = self.alleles[:, event.start : event.end]
        applies = (region[event.haplotype] > 0) & (region.sum(axis=0) + event.change > 0)
        region[event.haplotype] += event.change * applies

    def add_random(self, n: int, chances: tuple[float, ...], rng: np.random.Generator) -> None:
        for kind in rng.choice(["loss", "gain", "loh"], n, p=chances):
            start, end, is_focal = _draw_extent(rng)
            copies = self.alleles[:, start:end].sum(axis=1)
            haplotype = int(rng.choice(2, p=copies / copies.sum()))
            if kind == "gain":
                amplified = is_focal and rng.random() < _AMPLIFIED_CHANCE
                gained = int(rng.integers(*_AMPLIFIED_COPIES)) if amplified else 1
                self.add(Event(start, end, haplotype, gained))
                continue
            if kind == "loh":
                self.add(Event(start, end, 1 - haplotype, 1))
            self.add(Event(start, end, haplotype, -1))

    def date(self, earliest: float, latest: float, rng: np.random.Generator) -> None:
        """Give times to the events that have none."""
        self.times += sorted(rng.uniform(earliest, latest, len(self.events) - len(self.times)))

    @property
    def ploidy(self) -> float:
        return float(self.alleles.sum() / N_BINS)


def draw_branches(
    recipe: Recipe, parents: tuple[int, ...], rng: np.random.Generator
) -> list[Branch]:
    """One for each clone. That of the normal cells is empty."""
    doubled = recipe.genome == "doubled"
    drawn = rng.uniform(0.2 if doubled else 0.03, 0.7)
    on_trunk = _EVENTS_TO_COVER_GENOME * (drawn if recipe.aneuploidy is None else recipe.aneuploidy)
    odds = recipe.subclonal_cnv_share / (1 - recipe.subclonal_cnv_share)
    n_subclones = sum(parent > 1 for parent in parents)
    # The index of the subclone that doubles. Those of the normal cells and the trunk are 0 and 1.
    chosen = rng.integers(2, len(parents)) if recipe.genome == "doubled_subclone" else None
    branches = [Branch(np.ones((2, N_BINS), dtype=np.int64))]
    for parent in parents[1:]:
        branch = Branch(branches[parent - 1].alleles.copy())
        if len(branches) == chosen:
            _evolve_doubled(branch, odds * on_trunk / n_subclones, recipe.ploidy, rng)
        elif parent > 1:
            in_all = odds * on_trunk * (1 + doubled)
            branch.add_random(rng.poisson(in_all / n_subclones), _USUAL, rng)
            branch.date(0, 1, rng)
        elif doubled:
            _evolve_doubled(branch, on_trunk, recipe.ploidy, rng)
        else:
            branch.add_random(rng.poisson(on_trunk), _USUAL, rng)
            branch.date(0, 1, rng)
        branches.append(branch)
    return branches


def _evolve_doubled(
    branch: Branch, n_events: float, ploidy: float | None, rng: np.random.Generator
) -> None:
    """`n_events` on each side of the doubling, then as many as it takes to reach the ploidy."""
    when, drawn_ploidy = rng.uniform(0.2, 0.95), 2.7 + 1.8 * rng.beta(2, 3)
    ploidy = ploidy or drawn_ploidy
    branch.add_random(rng.poisson(n_events), _USUAL, rng)
    branch.date(0, when, rng)
    branch.add(DOUBLING)
    branch.times.append(when)
    branch.add_random(rng.poisson(n_events), _AFTER_DOUBLING, rng)
    if ploidy > _TWICE_DOUBLED_ABOVE:
        branch.add(DOUBLING)
    too_high = branch.ploidy > ploidy
    for _ in range(_MOST_STEPS_TO_PLOIDY):
        if (branch.ploidy > ploidy) != too_high:
            break
        branch.add_random(1, _ONLY_LOSSES if too_high else _ONLY_GAINS, rng)
    branch.date(when, 1, rng)


def _draw_extent(rng: np.random.Generator) -> tuple[int, int, bool]:
    """The first bin, the bin after the last, and whether the event is focal."""
    chromosome = rng.integers(len(CHROMOSOME_LENGTHS))
    length = CHROMOSOME_LENGTHS[chromosome] // MEGABASE
    extent = rng.choice(list(_EXTENTS), p=list(_EXTENTS.values()))
    if extent == "chromosome":
        start, end = 0, length
    elif extent == "focal":
        width = rng.integers(*_FOCAL_BINS)
        start = rng.integers(length - width)
        end = start + width
    else:
        cut = CENTROMERES[chromosome] // MEGABASE if extent == "arm" else rng.integers(1, length)
        start, end = (0, cut) if rng.random() < 0.5 else (cut, length)
    first = CHROMOSOME_ENDS[chromosome] // MEGABASE - length
    return int(first + start), int(first + end), extent == "focal"
