"""Point estimates and intervals, from the draws of the commonest tree only (Appendix H)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sifa_cli.paper.model.data import POISSON
from sifa_cli.paper.model.marginal import WIDE_REACH, log_posterior, new_candidates
from sifa_cli.paper.model.observations import Array
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.model.problem import Problem
from sifa_cli.paper.model.table import new_table
from sifa_cli.paper.model.trees import State
from sifa_cli.paper.posterior.assignment import Assignment, assign
from sifa_cli.paper.posterior.draws import Draws
from sifa_cli.paper.posterior.relabel import Aligned, align, top_down

ASSIGNMENT_DRAWS = (20, 200)  # fewest and most
ASSIGNMENT_WORK = 2_000_000  # draws times loci


class Segments(NamedTuple):
    cnv: Array  # CNV_STATE (segment,) the commonest
    probability: Array  # (segment,)
    copy_number: Array  # (segment, sample) mean over all cells


@dataclass(frozen=True)
class Estimates:
    aligned: Aligned
    baseline_depth: Array  # (sample,)
    segments: Segments
    loci: Assignment
    clone_weights: Array  # (clone,) each one's share of the loci


def estimate(draws: Draws, model: Model, everything: Problem, fitted: Array) -> Estimates:
    """`everything` has the loci that were set aside too, and `fitted` marks its fitted segments."""
    aligned = align(draws, model)
    n_draws = int(np.clip(ASSIGNMENT_WORK // everything.n_loci, *ASSIGNMENT_DRAWS))
    loci = assign(everything.data, model, _states(aligned, model, everything, fitted, n_draws))
    sizes = np.bincount(loci.clone.argmax(axis=1), minlength=model.k)
    aligned, old = top_down(aligned, sizes, model)
    loci = loci._replace(clone=loci.clone[:, old])

    in_tree = aligned.rank == 0
    weights = np.exp(aligned.draws.log_rates[in_tree][:, : model.k]).mean(axis=0)
    weights[0] = 0
    baseline = np.exp(aligned.draws.log_baseline[in_tree]).mean(axis=0)
    states = _states(aligned, model, everything, fitted, ASSIGNMENT_DRAWS[1])
    return Estimates(
        aligned=aligned,
        baseline_depth=baseline * everything.depths.reference,
        segments=_segments(states, model, everything.depths.free_copies / baseline),
        loci=loci,
        clone_weights=weights,
    )


def _states(
    aligned: Aligned, model: Model, everything: Problem, fitted: Array, most: int
) -> list[State]:
    """Segments that had no locus in the fit take their likeliest CNV state."""
    cnv = np.zeros(len(fitted), np.int64)
    states = [aligned.draws.state(*at) for at in aligned.spaced(most, aligned.draws.cnv_stride)]
    if not fitted.all():
        probe = states[0].copy()._replace(cnv=cnv)
        candidates = new_candidates(everything.data, model)
        log_posterior(everything.data, model, probe, new_table(model), candidates, WIDE_REACH)
    for index, state in enumerate(states):
        cnv[fitted] = state.cnv
        states[index] = state._replace(cnv=cnv.copy())
    return states


def _segments(states: list[State], model: Model, free_copies: Array) -> Segments:
    votes = np.zeros((len(free_copies), len(model.cnvs)))
    copy_number = np.zeros_like(free_copies)
    for state in states:
        votes[np.arange(len(votes)), state.cnv] += 1 / len(states)
        cnvs = model.cnvs
        before = cnvs["normal_copies"] + cnvs["doubling"] * (1 - state.fractions[:, :1])
        copies = (before + cnvs["change"] * state.cellularity[:, cnvs["clone"]]).T
        is_complex = cnvs["form"][state.cnv, None] == POISSON
        copy_number += np.where(is_complex, free_copies, copies[state.cnv]) / len(states)
    return Segments(model.cnvs[votes.argmax(axis=1)], votes.max(axis=1), copy_number)
