"""One problem in both forms, with the package's indices translated to the reference's names."""

import numpy as np

from sifa_cli.paper.chain import Chain
from sifa_cli.paper.model.marginal import log_posterior, new_candidates
from sifa_cli.paper.model.parameters import new_state
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.model.table import new_table
from tests.reference.model import Reference
from tests.reference.priors import NEUTRAL, Event, Points

EVERY_STATE = 1e9  # a reach that leaves no CNV state out


class Case:
    def __init__(self, observations, settings, k):
        self.problem = Problem.of(observations, settings)
        self.data, self.model = self.problem.data, self.problem.model(k)
        self.reference = Reference(observations, settings, k)
        self.prior = prior = self.reference.prior
        self._cnv_index, rates = {}, {}
        for index, cnv in enumerate(self.model.cnvs):
            event = Event(int(cnv["clone"]), int(cnv["change"]))
            self._cnv_index[int(cnv["normal_copies"]), event] = index
            rates[prior.changed.name, event != NEUTRAL] = cnv["rate"]
        for is_founder, of_copies in enumerate(self.model.multiplicity_rates):
            name = prior.multiplicity(is_founder).name
            rates |= {(name, copies): rate for copies, rate in enumerate(of_copies, 1)}
        self._rate_index = {key: rate for key, rate in rates.items() if key[0] in prior.learned}

    def cnv_indices(self, segment):
        """Of the reference's events for this segment, in its order."""
        normal = self.reference.normal_copies[segment]
        return [self._cnv_index[normal, event] for event in self.reference.events[segment]]

    def state(self, points, index=0, events=None):
        rates = self.model.rate_means.copy()
        for key, values in points.rates.items():
            rates[self._rate_index[key]] = values[index]
        normals = self.reference.normal_copies
        events = events or [NEUTRAL] * len(normals)
        cnv = [self._cnv_index[pair] for pair in zip(normals, events, strict=True)]
        parents, fractions, log_baseline = (array[index] for array in points[:3])
        return new_state(parents, fractions, log_baseline, np.log(rates), cnv)

    def first_state(self):
        return self.state(self.prior.draw(1, np.random.default_rng(0))[0])

    def points(self, trace):
        rates = {key: np.exp(trace.log_rates[:, rate]) for key, rate in self._rate_index.items()}
        return Points(trace.parents, trace.fractions, trace.log_baseline, rates)

    def chain(self, state, seed=1):
        return Chain(self.data, self.model, state, np.random.default_rng(seed))

    def log_posterior(self, state, reach=EVERY_STATE):
        """The package's value, and for each segment the posterior chances of its events."""
        table, candidates = new_table(self.model), new_candidates(self.data, self.model)
        height = log_posterior(self.data, self.model, state.copy(), table, candidates, reach)
        chances = np.exp(np.where(candidates.wanted, candidates.log_weight, -np.inf))
        return height, [chances[self.cnv_indices(s), s] for s in range(len(state.cnv))]
