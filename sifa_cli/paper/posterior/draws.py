"""The posterior draws of one K."""

from dataclasses import dataclass

from sifa_cli.paper.model.observations import Array
from sifa_cli.paper.model.trees import State, new_state, subtrees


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
