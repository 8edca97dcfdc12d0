"""Simulated patients: the paper's designs, and random ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.errors import UsageError
from sifa_cli.simulation.clones import draw_fractions, draw_owners, draw_tree
from sifa_cli.simulation.designs import DESIGNS
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.simulation.truth import (
    ARTEFACT,
    SimulatedPatient,
    Truth,
    draw_counts,
    effect_chances,
    mutation_names,
    sample_names,
)

# GRCh38 autosomes, rounded down to whole megabases.
CHROMOSOME_LENGTHS = 1_000_000 * np.array(
    [248, 242, 198, 190, 181, 170, 159, 145, 138, 133, 135,
     133, 114, 107, 101, 90, 83, 80, 58, 64, 46, 50]
)  # fmt: skip
_BREAKPOINTS = 22  # besides the ends of chromosomes
_EVENT_COLUMNS = ["cnv_clone", "cnv_change", "cnv_kind"]


def paper_patient(name: str, seed: int = 1) -> SimulatedPatient:
    """Fresh reads from one of the paper's designs, under the paper's model."""
    if name not in DESIGNS:
        raise UsageError(f"There is no design called {name}. Choose from {', '.join(DESIGNS)}.")
    design = DESIGNS[name]
    blocks = np.array(design.blocks)
    _, clones, cnv_clones, changes = np.repeat(blocks, blocks[:, 0], axis=0).T
    kinds = np.array(["neutral", "gain", "loss"])[changes]
    events = pd.DataFrame({"cnv_clone": cnv_clones, "cnv_change": changes, "cnv_kind": kinds})
    mutations = _mutation_table(clones, events, np.zeros_like(clones))
    fractions = np.array(design.fractions)
    truth = Truth(design.parents, sample_names(fractions.shape[1]), fractions, mutations)
    loci = mutations[["mutation_id"]].assign(chrom="1", pos=np.arange(1, len(clones) + 1))
    mean_depth = design.depth * truth.total_copies() / 2
    counts = draw_counts(loci, truth.samples, mean_depth, truth.vaf(), np.random.default_rng(seed))
    return SimulatedPatient(counts, truth, _segment_table(loci, events))


def random_patient(recipe: Recipe | None = None, seed: int = 1) -> SimulatedPatient:
    """A patient on 22 chromosomes. Its tree and fractions do not depend on `loci` or `depth`."""
    recipe = recipe or Recipe()
    rng = np.random.default_rng(seed)
    parents = draw_tree(recipe, rng)
    fractions = draw_fractions(recipe, parents, rng)
    loci, events = _draw_genome(recipe, rng)

    n_artefacts = min(round(recipe.artefact_share * recipe.loci), recipe.loci - (recipe.k - 1))
    artefact = rng.permutation(recipe.loci) < n_artefacts
    clones = np.full(recipe.loci, ARTEFACT)
    clones[~artefact] = draw_owners(recipe.k, recipe.loci - n_artefacts, rng)
    chances = effect_chances(parents, clones, events).cumsum(axis=1)
    effects = (rng.random((recipe.loci, 1)) >= chances[:, :2]).sum(axis=1) - 1
    mutations = _mutation_table(clones, events, np.where(artefact, 0, effects))
    truth = Truth(parents, sample_names(recipe.samples), fractions, mutations)

    vaf = truth.vaf()
    vaf[artefact] = _artefact_vaf(n_artefacts, recipe.samples, rng)
    vaf += recipe.error_rate * (1 - 2 * vaf)
    reach = np.full(recipe.loci, float(recipe.depth))
    if recipe.depth_bias is not None:
        reach *= rng.gamma(recipe.depth_bias, 1 / recipe.depth_bias, recipe.loci)
    counts = draw_counts(loci, truth.samples, reach[:, None] * truth.total_copies() / 2, vaf, rng)
    if recipe.matched_normal:
        counts = replace(counts, normal_depth=rng.poisson(reach))
    return SimulatedPatient(counts, truth, _segment_table(loci, events))


def _draw_genome(recipe: Recipe, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The loci in genome order, and for each the event of its segment."""
    ends = CHROMOSOME_LENGTHS.cumsum()
    cuts = np.sort(np.concatenate([ends[:-1], rng.integers(ends[-1], size=_BREAKPOINTS)]))
    n_segments = len(cuts) + 1
    shares = np.cumsum([recipe.cnv_share, recipe.loh_share, recipe.mutant_gain_share])
    group = np.searchsorted(np.round(shares * n_segments), rng.permutation(n_segments), "right")
    plain = rng.choice([-1, 1, 2], size=n_segments, p=[0.5, 0.4, 0.1])
    kinds = np.choose(group, [np.where(plain < 0, "loss", "gain"), "loh", "mutant_gain", "neutral"])
    events = pd.DataFrame(
        {
            "cnv_clone": rng.integers(2, recipe.k + 1, n_segments) * (kinds != "neutral"),
            "cnv_change": np.choose(group, [plain, 0, 1, 0]),
            "cnv_kind": kinds,
        }
    )

    offsets = np.sort(rng.choice(ends[-1], recipe.loci, replace=False))
    chromosome = np.searchsorted(ends, offsets, "right")
    loci = pd.DataFrame(
        {
            "mutation_id": mutation_names(recipe.loci),
            "chrom": np.arange(1, len(ends) + 1).astype(str)[chromosome],
            "pos": offsets - (ends - CHROMOSOME_LENGTHS)[chromosome] + 1,
        }
    )
    return loci, events.iloc[np.searchsorted(cuts, offsets, "right")].reset_index(drop=True)


def _artefact_vaf(n_loci: int, n_samples: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Each false call has a level of its own, which the samples follow loosely."""
    level = rng.uniform(0.03, 0.5, (n_loci, 1))
    return rng.beta(10 * level, 10 * (1 - level), (n_loci, n_samples))


def _mutation_table(
    clones: NDArray[np.int64], events: pd.DataFrame, effects: NDArray[np.int64]
) -> pd.DataFrame:
    in_own_clone = clones == events["cnv_clone"].to_numpy()
    return pd.DataFrame(
        {
            "mutation_id": mutation_names(len(clones)),
            "clone": clones,
            "mutant_copies": (clones != ARTEFACT) + effects * in_own_clone,
            **events,
            "mutant_change": effects * ~in_own_clone,
        }
    )


def _segment_table(loci: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """One row for each run of loci that share a chromosome and an event."""
    states = events.assign(chrom=loci["chrom"])
    first = np.flatnonzero((states != states.shift()).any(axis=1))
    last = np.append(first[1:], len(loci)) - 1
    positions = loci["pos"].to_numpy()
    table = states.iloc[first].assign(
        start=positions[first], end=positions[last], n_loci=last - first + 1
    )
    return table[["chrom", "start", "end", "n_loci", *_EVENT_COLUMNS]].reset_index(drop=True)
