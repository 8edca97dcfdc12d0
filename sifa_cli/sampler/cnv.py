"""Update of the segments' CNV states, with their SNV states summed out.

With the SNV states held fixed, as in section 2.3.2, a segment hardly ever changes. Here the depth
proposes a state, the mutant reads decide, and the SNV draw that follows completes the Gibbs step.
"""

import math

from numpy.random import Generator

from sifa_cli.jit import inner
from sifa_cli.model.data import Data
from sifa_cli.model.marginal import Candidates, expect_depths, weigh_by_alleles, weigh_by_depth
from sifa_cli.model.priors import Model
from sifa_cli.model.table import Table
from sifa_cli.model.trees import State
from sifa_cli.sampler.scratch import Scratch

FLATTENING = 0.5  # the proposal is this power of prior times depth likelihood
SETTLED_LOCI = 50  # a longer segment costs more and changes less, so is visited less often


@inner
def update_cnvs(
    data: Data,
    model: Model,
    state: State,
    beta: float,
    share: float,
    table: Table,
    candidates: Candidates,
    scratch: Scratch,
    rng: Generator,
) -> None:
    """Visit about `share` of the segments."""
    n_states, n_segments = candidates.wanted.shape
    expect_depths(model, state, candidates)
    for index in range(n_states):
        for segment in range(n_segments):
            candidates.wanted[index, segment] = False

    for segment in range(n_segments):
        old = new = scratch.proposed[segment] = state.cnv[segment]
        n_loci = data.segment_start[segment + 1] - data.segment_start[segment]
        if rng.random() * max(n_loci / SETTLED_LOCI, 1.0) >= share:
            continue
        best = weigh_by_depth(data, model, state, segment, beta, candidates)
        total = 0.0
        for index in range(n_states):
            total += math.exp(FLATTENING * (candidates.log_weight[index, segment] - best))
            scratch.chances[index] = total
        threshold = rng.random() * total
        new = 0
        while new < n_states - 1 and scratch.chances[new] <= threshold:
            new += 1
        if new != old:
            gain = candidates.log_weight[new, segment] - candidates.log_weight[old, segment]
            hastings = -FLATTENING * gain
            scratch.log_threshold[segment] = math.log(rng.random()) - hastings
            scratch.proposed[segment] = new
            candidates.wanted[old, segment] = candidates.wanted[new, segment] = True

    weigh_by_alleles(data, model, state, beta, table, candidates)
    for segment in range(n_segments):
        old, new = state.cnv[segment], scratch.proposed[segment]
        gain = candidates.log_weight[new, segment] - candidates.log_weight[old, segment]
        if new != old and gain > scratch.log_threshold[segment]:
            state.cnv[segment] = new
