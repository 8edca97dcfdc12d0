"""Gibbs draw of the learned rates: pi, the clone weights, and the rest of model/states.py."""

import math

from numpy.random import Generator

from sifa_cli.compiled.jit import inner
from sifa_cli.paper.model.priors import Model, absences_log_factor
from sifa_cli.paper.model.states import NEVER
from sifa_cli.paper.model.sums import Sums
from sifa_cli.paper.model.table import TINY, context_of
from sifa_cli.paper.model.trees import State
from sifa_cli.paper.sampler.scratch import Scratch


@inner
def draw_rates(model: Model, state: State, sums: Sums, scratch: Scratch, rng: Generator) -> None:
    counts = scratch.chances
    for rate in range(len(model.rate_priors)):
        counts[rate] = model.rate_priors[rate]
    for index in range(len(model.cnvs)):
        cnv = model.cnvs[index]
        counts[cnv.change_rate] += sums.n_segments[index]
        counts[cnv.kind_rate] += sums.n_segments[index]
        if cnv.outlier_rate != NEVER:
            counts[cnv.outlier_rate] += sums.n_outliers[index]
    for index in range(sums.totals[0].n_groups):
        group = sums.groups[index]
        cnv = model.cnvs[group.cnv]
        context = context_of(cnv, group.clone, state.parents, state.holds)
        counts[group.clone] += group.n_loci
        counts[cnv.fitting_rate] += group.n_loci
        counts[model.variant_rates[context, group.variant]] += group.n_loci

    before, old_weights = absences_log_factor(model, state), scratch.clone_values[0]
    for clone in range(model.k):
        old_weights[clone] = state.log_rates[clone]
    for index in range(len(model.learned_groups)):
        first, end = model.learned_groups[index, 0], model.learned_groups[index, 1]
        total = 0.0
        for rate in range(first, end):
            counts[rate] = max(rng.standard_gamma(counts[rate]), TINY)
            total += counts[rate]
        for rate in range(first, end):
            state.log_rates[rate] = math.log(counts[rate] / total)
    # The factor for absence depends on the clone weights, so their draw is only a proposal.
    gain = absences_log_factor(model, state) - before
    if gain < 0 and math.log(rng.random()) >= gain:
        for clone in range(model.k):
            state.log_rates[clone] = old_weights[clone]
