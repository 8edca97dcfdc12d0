"""The draws of one K, as the sampler makes them."""

from dataclasses import dataclass

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import cellularities


@dataclass(frozen=True)
class Draws:
    """Arrays shaped as in State, after the axes (chain, draw)."""

    parents: Array
    fractions: Array
    log_baseline: Array
    log_rates: Array
    log_likelihood: Array
    cnv: Array  # of every `cnv_stride`-th draw only, to save memory
    cnv_stride: int

    @property
    def k(self) -> int:
        return self.parents.shape[-1]

    @property
    def cellularity(self) -> Array:
        return cellularities(self.parents, self.fractions)

    def at(self, chain: int, draw: int) -> tuple[Array, Array, Array, Array, Array]:
        """What `new_state` takes, with the CNV states of the latest draw that has them."""
        return (
            self.parents[chain, draw],
            self.fractions[chain, draw],
            self.log_baseline[chain, draw],
            self.log_rates[chain, draw],
            self.cnv[chain, draw // self.cnv_stride],
        )


def quantity_names(samples: tuple[str, ...]) -> list[str]:
    per_sample = [f"{what}[{name}]" for what in ("purity", "mean_cellularity") for name in samples]
    return ["log_likelihood", *per_sample]


def label_free(draws: Draws) -> Array:
    """(quantity, chain, draw) of `quantity_names`, which no numbering of the clones changes."""
    mean_cellularity = draws.cellularity[..., 1:].mean(axis=-1)
    columns = [draws.log_likelihood[..., None], 1 - draws.fractions[..., 0], mean_cellularity]
    return np.ascontiguousarray(np.moveaxis(np.concatenate(columns, axis=-1), -1, 0))
