"""One Markov chain: its state, tuning, working memory and random numbers."""

import numpy as np
from numpy.random import Generator

from sifa_cli.paper.model.data import Data
from sifa_cli.paper.model.marginal import log_posterior, new_candidates
from sifa_cli.paper.model.parameters import State
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.sums import new_sums
from sifa_cli.paper.model.table import new_table
from sifa_cli.paper.moves.cnv import proposal_table
from sifa_cli.paper.moves.scratch import new_scratch
from sifa_cli.paper.moves.sweep import Schedule, Trace, Tuning, Workspace, new_trace, run_sweeps

FIRST_SCALE = 2.5


class Chain:
    def __init__(self, data: Data, model: Model, state: State, rng: Generator) -> None:
        self.data, self.model, self.state, self.rng = data, model, state, rng
        table = new_table(model)
        self.work = Workspace(
            table,
            new_candidates(data, model),
            new_sums(data, model),
            new_scratch(data, model, table),
        )
        n_samples = len(model.samples)
        evenly = np.full((len(state.cnv), len(model.cnvs)), 1 / len(model.cnvs))
        self.tuning = Tuning(np.full(n_samples, FIRST_SCALE), np.zeros(n_samples), evenly)

    def advance(self, n_sweeps: int, schedule: Schedule) -> Trace:
        trace = new_trace(self.state, n_sweeps)
        run_sweeps(
            self.data, self.model, self.state, schedule, self.tuning, self.work, trace, self.rng
        )
        return trace

    def call_cnvs(self, reach: float) -> float:
        """Give each segment its likeliest CNV state, and propose the plausible ones from now on.

        Returns `log_posterior`.
        """
        table, candidates = self.work.table, self.work.candidates
        value = log_posterior(self.data, self.model, self.state, table, candidates, reach)
        self.tuning.cnv_proposals[:] = proposal_table(candidates)
        return value
