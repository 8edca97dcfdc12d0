"""A diploid genome in which a segment has at most one event, in one clone."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.simulation.genomes.genome import CHROMOSOME_ENDS, Genome
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.simulation.truth import NO_CLONE, effect_chances, lineage, mutation_names

_BREAKPOINTS = 22  # besides the ends of chromosomes
_EVENT_COLUMNS = ["cnv_clone", "cnv_change", "cnv_kind"]


class SimpleGenome:
    def __init__(self, recipe: Recipe, parents: tuple[int, ...], rng: np.random.Generator) -> None:
        breakpoints = rng.integers(CHROMOSOME_ENDS[-1], size=_BREAKPOINTS)
        bounds = np.unique(np.concatenate([[0], CHROMOSOME_ENDS, breakpoints]))
        self._parents = parents
        self._events = events = _draw_events(recipe, len(bounds) - 1, rng)
        affected = lineage(parents)[events["cnv_clone"].to_numpy() - 1]
        lost = events["cnv_kind"].isin(["loss", "loh"]).to_numpy(int)
        changes = np.column_stack([events["cnv_change"] + lost, -lost])
        self.copies = Genome(bounds, 1 + changes[:, :, None] * affected[:, None, :])

    def mutate(
        self, offsets: NDArray[np.int64], clones: NDArray[np.int64], rng: np.random.Generator
    ) -> tuple[pd.DataFrame, NDArray[np.int16]]:
        """The truth's rows, and the (locus, clone) mutant copies."""
        events = self._events.iloc[self.copies.segment_of(offsets)].reset_index(drop=True)
        chances = effect_chances(self._parents, clones, events).cumsum(axis=1)
        effects = (rng.random((len(clones), 1)) >= chances[:, :2]).sum(axis=1) - 1
        table = mutation_table(clones, events, np.where(clones == NO_CLONE, 0, effects))
        below = lineage(self._parents)
        born, later = (
            table[[copies]].to_numpy(np.int16) * below[table[clone].to_numpy() - 1]
            for copies, clone in (("mutant_copies", "clone"), ("mutant_change", "cnv_clone"))
        )
        return table, born + later


def _draw_events(recipe: Recipe, n_segments: int, rng: np.random.Generator) -> pd.DataFrame:
    shares = np.cumsum([recipe.cnv_share, recipe.loh_share, recipe.mutant_gain_share])
    group = np.searchsorted(np.round(shares * n_segments), rng.permutation(n_segments), "right")
    plain = rng.choice([-1, 1, 2], size=n_segments, p=[0.5, 0.4, 0.1])
    kinds = np.choose(group, [np.where(plain < 0, "loss", "gain"), "loh", "mutant_gain", "neutral"])
    return pd.DataFrame(
        {
            "cnv_clone": rng.integers(2, recipe.k + 1, n_segments) * (kinds != "neutral"),
            "cnv_change": np.choose(group, [plain, 0, 1, 0]),
            "cnv_kind": kinds,
        }
    )


def mutation_table(
    clones: NDArray[np.int64], events: pd.DataFrame, effects: NDArray[np.int64]
) -> pd.DataFrame:
    in_own_clone = clones == events["cnv_clone"].to_numpy()
    return pd.DataFrame(
        {
            "mutation_id": mutation_names(len(clones)),
            "clone": clones,
            "mutant_copies": (clones != NO_CLONE) + effects * in_own_clone,
            **events,
            "mutant_change": effects * ~in_own_clone,
        }
    )


def segment_table(loci: pd.DataFrame, mutations: pd.DataFrame) -> pd.DataFrame:
    """One row for each run of loci that share a chromosome and an event."""
    states = mutations[_EVENT_COLUMNS].assign(chrom=loci["chrom"])
    first = np.flatnonzero((states != states.shift()).any(axis=1))
    last = np.append(first[1:], len(loci)) - 1
    positions = loci["pos"].to_numpy()
    table = states.iloc[first].assign(
        start=positions[first], end=positions[last], n_loci=last - first + 1
    )
    return table[["chrom", "start", "end", "n_loci", *_EVENT_COLUMNS]].reset_index(drop=True)
