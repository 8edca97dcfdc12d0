"""One problem in both forms, with the package's indices translated to the reference's names."""

from unittest import mock

import numpy as np

from sifa_cli.paper.model import states
from sifa_cli.paper.model.data import POISSON
from sifa_cli.paper.model.marginal import log_posterior, new_candidates
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.model.table import new_table
from sifa_cli.paper.model.trees import new_state
from sifa_cli.paper.sampler.chain import Chain
from tests.reference.model import Reference
from tests.reference.priors import Event, Points

EVERY_STATE = 1e9  # a reach that leaves no CNV state out
PLACE_INDEX = {
    "elsewhere": states.ELSEWHERE,
    "same clone": states.SAME_CLONE,
    "above": states.ABOVE,
}


class Case:
    """A larger `loh_weight` than the model's own lets a short chain visit LOH."""

    def __init__(self, observations, settings, k, loh_weight=states.LOH_WEIGHT):
        self.problem = Problem.of(observations, settings)
        self.data = self.problem.data
        with mock.patch.object(states, "LOH_WEIGHT", loh_weight):
            self.model = self.problem.model(k)
            self.reference = Reference(observations, settings, k, self.problem.depths.reference)
        self.prior = self.reference.prior
        self._cnv_index, self._rate_index = {}, {}
        for index, cnv in enumerate(self.model.cnvs):
            kind = "complex" if cnv["form"] == POISSON else "single" if cnv["clone"] else "neutral"
            event = Event(kind, int(cnv["clone"]), int(cnv["change"]))
            self._cnv_index[int(cnv["normal_copies"]), event] = index
            self._name_rates(cnv, event)

    def _name_rates(self, cnv, event):
        prior, variants = self.prior, self.model.variants.tolist()
        found = [(prior.clone, clone, clone) for clone in prior.clone.weights]
        found.append((prior.changed, event.kind != "neutral", cnv["change_rate"]))
        found.append((prior.kind, event.kind, cnv["kind_rate"]))
        found.append((prior.outlier(event), False, cnv["fitting_rate"]))
        found.append((prior.outlier(event), True, cnv["outlier_rate"]))
        for is_founder in (0, 1):
            for place, column in PLACE_INDEX.items():
                choice = prior.variant(int(cnv["normal_copies"]), event, is_founder, place)
                rates = self.model.variant_rates[cnv["contexts"][is_founder, column]]
                found += [(choice, v, rates[variants.index(list(v))]) for v in choice.weights]
        for choice, option, rate in found:
            if choice.name in prior.learned and option in choice.weights:
                assert self._rate_index.setdefault((choice.name, option), rate) == rate

    def cnv_indices(self, segment):
        """Of the reference's events for this segment, in its order."""
        normal = self.reference.normal_copies[segment]
        return [self._cnv_index[normal, event] for event in self.reference.events[segment]]

    def state(self, points, index=0, events=None):
        rates = self.model.rate_means.copy()
        for key, values in points.rates.items():
            rates[self._rate_index[key]] = values[index]
        normals = self.reference.normal_copies
        events = events or [Event("neutral")] * len(normals)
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
