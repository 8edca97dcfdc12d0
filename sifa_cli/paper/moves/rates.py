"""Gibbs draw of the learned rates: pi and, in a doubled genome, those of multiplicity."""

import math

from numpy.random import Generator

from sifa_cli.compiled.jit import inner
from sifa_cli.paper.model.parameters import State
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.sums import Sums
from sifa_cli.paper.model.table import TINY, multiplicity_rate
from sifa_cli.paper.moves.scratch import Scratch


@inner
def draw_rates(model: Model, state: State, sums: Sums, scratch: Scratch, rng: Generator) -> None:
    counts = scratch.chances
    for rate in range(len(model.rate_priors)):
        counts[rate] = model.rate_priors[rate]
    for index in range(len(model.cnvs)):
        counts[model.cnvs[index].rate] += sums.n_segments[index]
    for index in range(sums.totals[0].n_groups):
        group = sums.groups[index]
        counts[multiplicity_rate(model, state, group.clone, group.multiplicity)] += group.n_loci

    for index in range(len(model.learned_groups)):
        first, end = model.learned_groups[index, 0], model.learned_groups[index, 1]
        total = 0.0
        for rate in range(first, end):
            counts[rate] = max(rng.standard_gamma(counts[rate]), TINY)
            total += counts[rate]
        for rate in range(first, end):
            state.log_rates[rate] = math.log(counts[rate] / total)
