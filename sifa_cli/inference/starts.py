"""Trees built afresh on one K's clusters: they start its chains, and show its score's error."""

from dataclasses import dataclass

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.inference.tree.phylogeny import TreeModel
from sifa_cli.inference.tree.refine import Refiner, Solution

LEAST_ERROR = 0.1  # of a score, from rounding on the grid
LOST_BY = (10.0, 0.5)  # a start this many nats behind, and this for each clone, is given up


@dataclass(frozen=True)
class Starts:
    best: Solution  # of the search's own tree and these
    for_chains: list[Solution]
    score_se: float
    agreed: bool  # whether more than one tree came near the best

    @classmethod
    def of(
        cls,
        solution: Solution,
        model: TreeModel,
        streams: list[np.random.Generator],
        workers: Workers,
    ) -> "Starts":
        trees = workers.map(lambda rng: Refiner(model, rng).replanted(solution), streams)
        best = min(solution, *trees, key=lambda one: one.free_energy)
        limit = best.free_energy + LOST_BY[0] + LOST_BY[1] * best.k
        scores = [one.score for one in (solution, *trees) if one.free_energy < limit]
        return cls(
            best,
            [one if one.free_energy < limit else best for one in trees],
            max(float(np.std(scores)), LEAST_ERROR),
            len(scores) > 1,
        )
