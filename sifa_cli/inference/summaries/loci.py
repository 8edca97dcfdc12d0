"""What the draws on the reported tree say of each imported locus."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sifa_cli.inference.state import State
from sifa_cli.model import genomes
from sifa_cli.model.arrays import Array
from sifa_cli.model.data import Data, Parameters
from sifa_cli.posterior.fit import NOT_CLONES, Loci

DRAWS_USED = (8, 60)  # fewest and most
DRAWN_CELLS = 1_000_000  # draws times loci times samples


def thinned(draws: Sequence[Parameters], count: int) -> list[Parameters]:
    return [draws[index] for index in np.unique(np.linspace(0, len(draws) - 1, count).astype(int))]


def locus_estimates(
    data: Data, draws: Sequence[Parameters], held: Array, rng: np.random.Generator
) -> tuple[Loci, Array]:
    """In the order of `data`, with each locus's component of the background, or -1.

    `held` has the clone that the user gave each locus, or 0.
    """
    draws = thinned(draws, int(np.clip(DRAWN_CELLS // data.reads.alt.size, *DRAWS_USED)))
    evidence, k, state = data.evidence, draws[0].k, State.of(data, draws[0], rng)
    state.held = held
    kinds = np.array(data.background.kinds)[:, None] == np.array(NOT_CLONES)
    sums: list[Any] = []
    for draw in draws:
        state.parameters = draw.snapshot()
        background = state.weigh(draw.genomes, responsibilities=True).responsibilities[:, k:]
        background = background.astype(float)
        state.parameters.background_weights = 0 * draw.background_weights
        drawn = state.weigh(draw.genomes, responsibilities=True)
        vaf = drawn.slope * draw.cellularity[drawn.label.clip(0)] + draw.noise.error_rate
        alleles = draw.departed(evidence)
        total = genomes.cell_copies(alleles, draw.cellularity[0], evidence.normal_copies)
        time, change = (
            draw.doubling_times()[drawn.label.clip(0)],
            draw.genomes.change_time[data.segment],
        )
        doubled = time > 0
        early, late = genomes.rates_around_doubling(drawn.rates[:, 0], change)
        before = doubled * time * early / (time * early + (1 - time) * late + 1e-30)
        values: list[Any] = [
            drawn.responsibilities[:, :k], background, drawn.copies, vaf.clip(max=1), total,
            alleles.max(axis=0), alleles.min(axis=0), before, doubled,
        ]  # fmt: skip
        sums = [
            total + value / len(draws)
            for total, value in zip(sums or [0] * len(values), values, strict=True)
        ]
    chances, background, copies, vaf, total, major, minor, before, doubled = sums
    not_clone = np.column_stack([background[:, one].sum(axis=1) for one in kinds.T])
    is_flagged = kinds[:, not_clone.argmax(axis=1)].T & (not_clone.sum(axis=1) > 0.5)[:, None]
    component = np.where(is_flagged.any(axis=1), (background * is_flagged).argmax(axis=1), -1)
    total = np.where(np.isnan(evidence.var_read_prob), total, 1 / evidence.var_read_prob.clip(1e-6))
    is_known = np.isfinite(evidence.total) | (evidence.source == "depth")
    major, minor = (np.where(is_known, one, np.nan)[data.segment] for one in (major, minor))
    is_timed = (doubled > 0.5) & (not_clone.sum(axis=1) < 0.5)
    before = np.where(is_timed, before / np.maximum(doubled, 0.5), np.nan)
    loci = Loci(chances, not_clone, copies, vaf, total[data.segment], major, minor, before)
    return loci, component
