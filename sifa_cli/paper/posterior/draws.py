"""The posterior draws of one K."""

from dataclasses import dataclass

import numpy as np

from sifa_cli.model.trees import subtrees
from sifa_cli.paper.model.observations import Array
from sifa_cli.paper.model.trees import State, new_state


@dataclass(frozen=True)
class Draws:
    """Arrays shaped as in State, after the axes (chain, draw)."""

    parents: Array
    fractions: Array
    log_baseline: Array
    log_rates: Array
    log_likelihood: Array
    cnv: Array  # of every `cnv_stride`-th draw only, to keep runs small
    cnv_stride: int

    @property
    def k(self) -> int:
        return self.parents.shape[-1]

    @property
    def cellularity(self) -> Array:
        return self.fractions @ subtrees(self.parents).swapaxes(-1, -2)

    def state(self, chain: int, draw: int) -> State:
        """With the CNV states of the latest draw that has them."""
        return new_state(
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
    """(quantity, chain, draw), in the order of `quantity_names`."""
    weights = np.exp(draws.log_rates[:, :, None, 1 : draws.k])
    mean_cellularity = (draws.cellularity[..., 1:] * weights).sum(axis=-1)
    columns = [draws.log_likelihood[..., None], 1 - draws.fractions[..., 0], mean_cellularity]
    return np.ascontiguousarray(np.moveaxis(np.concatenate(columns, axis=-1), -1, 0))
