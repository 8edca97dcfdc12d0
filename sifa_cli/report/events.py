"""The changes of cnvs.tsv, joined into events with the names that analysts use, such as 8q gain."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from sifa_cli.model.arrays import Array
from sifa_cli.report.arms import MEGABASE, Arm, human_arms

WHOLE_ARM = 0.5  # the share of an arm that a change must span to be named after it
WHOLE_CHROMOSOME = 0.9  # of an unknown genome: that share of the span of its loci
FEWEST_LOCI = 5  # with which such a chromosome's span is taken to be known
CENTROMERE = 3 * MEGABASE  # by so much a change of one arm may reach into the other
KIND_NAMES = {"gain": "gain", "loss": "loss", "loh": "LOH"}


class Stretch(NamedTuple):
    start: int
    end: int
    probability: float

    @property
    def length(self) -> int:
        return self.end - self.start + 1


class Event(NamedTuple):
    clone: int
    kind: str
    chrom: str
    region: str  # such as 8q or chr8
    scale: str  # "arm" or "chromosome" if the change spans that region; else "part"
    stretches: tuple[Stretch, ...]

    @property
    def length(self) -> int:
        return sum(stretch.length for stretch in self.stretches)

    @property
    def probability(self) -> float:
        """The mean over its segments, by length."""
        return sum(one.length * one.probability for one in self.stretches) / self.length

    @property
    def name(self) -> str:
        if self.scale != "part":
            return f"{self.region} {KIND_NAMES[self.kind]}"
        span = _span(self.stretches[0].start, self.stretches[-1].end)
        return f"{self.region}:{span} {KIND_NAMES[self.kind]}"

    def covers(self, position: float) -> bool:
        return any(a <= position <= b for a, b, _ in self.stretches)


class Genome:
    """The regions that events are named after: arms, or the chromosomes of an unknown genome."""

    def __init__(self, loci: pd.DataFrame, cnvs: pd.DataFrame) -> None:
        position = loci["pos"].to_numpy(float, na_value=np.nan)
        codes, names = pd.factorize(loci["chrom"].where(np.isfinite(position)))
        self.loci = {str(name): np.sort(position[codes == at]) for at, name in enumerate(names)}
        furthest = {chrom: int(places[-1]) for chrom, places in self.loci.items()}
        for chrom, end in zip(map(str, cnvs["chrom"].tolist()), cnvs["end"].tolist(), strict=True):
            furthest[chrom] = max(furthest.get(chrom, 0), end)
        self.arms = human_arms(furthest)
        self.scale = "chromosome" if self.arms is None else "arm"


def events_of(cnvs: pd.DataFrame, genome: Genome) -> list[Event]:
    """One for each arm or chromosome that a clone changed, and each lesser stretch."""
    changed: dict[tuple[int, str, str], list[Stretch]] = {}
    columns = (
        cnvs[name].tolist() for name in ("clone", "kind", "chrom", "start", "end", "probability")
    )
    for clone, kind, chrom, *stretch in zip(*columns, strict=True):
        changed.setdefault((clone, kind, str(chrom)), []).append(Stretch(*stretch))
    events = []
    for (clone, kind, chrom), stretches in changed.items():
        loci = genome.loci.get(chrom, np.zeros(0))
        runs = _joined(sorted(stretches), loci)
        found = (
            _on_chromosome(chrom, runs, loci)
            if genome.arms is None
            else _on_arms(genome.arms[chrom], runs)
        )
        events += [Event(clone, kind, chrom, *place) for place in found]
    return events


def largest_first(events: list[Event]) -> list[Event]:
    """With the same change to both arms as one event."""
    merged: dict[object, Event] = {}
    for event in events:
        key = event[:3] if event.scale == "arm" else event
        if other := merged.get(key):
            stretches = other.stretches + event.stretches
            event = Event(*event[:3], _chromosome(event.chrom), "chromosome", stretches)
        merged[key] = event
    return sorted(merged.values(), key=lambda event: -event.length)


def _joined(stretches: list[Stretch], loci: Array) -> list[Stretch]:
    """Segments are joined across a gap unless it has a locus, which then lacks the change."""
    runs = stretches[:1]
    for stretch in stretches[1:]:
        last = runs[-1]
        if loci.searchsorted(stretch.start) > loci.searchsorted(last.end, "right"):
            runs.append(stretch)
        else:
            weighted = last.length * last.probability + stretch.length * stretch.probability
            mean = weighted / (last.length + stretch.length)
            runs[-1] = Stretch(last.start, max(last.end, stretch.end), mean)
    return runs


Place = tuple[str, str, tuple[Stretch, ...]]  # the region, scale and stretches of an event


def _on_arms(arms: list[Arm], runs: list[Stretch]) -> Iterator[Place]:
    for arm in arms:
        inside = tuple(
            Stretch(max(run.start, arm.start), min(run.end, arm.end), run.probability)
            for run in runs
            if _is_on(arm, run)
        )
        if sum(part.length for part in inside) >= WHOLE_ARM * (arm.end - arm.start):
            yield arm.name, "arm", inside
        else:
            yield from ((arm.name, "part", (part,)) for part in inside)


def _is_on(arm: Arm, run: Stretch) -> bool:
    """Callers put the centromere in different places, so a slight overlap does not count."""
    shared = min(run.end, arm.end) - max(run.start, arm.start) + 1
    return shared >= min(CENTROMERE, run.length / 10)


def _on_chromosome(chrom: str, runs: list[Stretch], loci: Array) -> Iterator[Place]:
    if len(loci) >= FEWEST_LOCI:
        spanned = sum(min(run.end, loci[-1]) - max(run.start, loci[0]) for run in runs)
        if spanned >= WHOLE_CHROMOSOME * (loci[-1] - loci[0]):
            yield _chromosome(chrom), "chromosome", tuple(runs)
            return
    for run in runs:
        yield _chromosome(chrom), "part", (run,)


def _chromosome(chrom: str) -> str:
    return f"chr{chrom}" if len(chrom) <= 2 else chrom


def _span(start: int, end: int) -> str:
    if end < MEGABASE:
        return f"{start}\N{EN DASH}{end}"
    decimals = 0 if end - start >= 10 * MEGABASE else 1
    ends = dict.fromkeys(f"{place / MEGABASE:.{decimals}f}" for place in (start, end))
    return "\N{EN DASH}".join(ends) + " Mb"
