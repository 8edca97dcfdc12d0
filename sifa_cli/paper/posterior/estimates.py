"""The clone of every locus and the CNV of every segment, including those that were not fitted."""

from functools import partial

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.marginal import WIDE_REACH, log_posterior, new_candidates
from sifa_cli.paper.model.parameters import new_state
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.model.table import new_table
from sifa_cli.paper.observations import Layout
from sifa_cli.paper.posterior.assignment import assign
from sifa_cli.paper.posterior.relabel import Aligned, top_down
from sifa_cli.paper.posterior.summary import (
    MOST_DRAWS,
    Point,
    Verdicts,
    call_segments,
    draws_for_loci,
    summarise,
    whole_points,
)
from sifa_cli.posterior.fit import Fit


def estimate(layout: Layout, fitted: Problem, aligned: Aligned, verdicts: Verdicts) -> Fit:
    model = fitted.model(aligned.draws.k)
    everything = Problem.of(layout.everything, fitted.settings, fitted.depths.reference)
    likeliest = partial(_likeliest_cnvs, everything, model)
    points = whole_points(layout, aligned, draws_for_loci(layout), likeliest)
    loci = assign(everything.data, model, (new_state(*point) for point in points))
    sizes = np.bincount(loci.clone.argmax(axis=1), minlength=model.k)
    aligned, old = top_down(aligned, sizes, model.cnvs)
    calls = call_segments(model.cnvs, whole_points(layout, aligned, MOST_DRAWS, likeliest))
    loci = loci._replace(clone=loci.clone[:, old])
    return summarise(layout, aligned, loci, calls, everything.depths.reference, verdicts)


def _likeliest_cnvs(problem: Problem, model: Model, point: Point) -> Array:
    state, candidates = new_state(*point), new_candidates(problem.data, model)
    log_posterior(problem.data, model, state, new_table(model), candidates, WIDE_REACH)
    return state.cnv
