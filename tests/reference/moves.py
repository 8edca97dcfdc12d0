"""Each move alone: its schedule, what it may change, and the check that it is exact."""

from typing import NamedTuple

import numpy as np

from sifa_cli.paper.chain import Chain
from sifa_cli.paper.moves.sweep import Schedule, Trace
from tests.reference.compare import EFFORT, MOST_ERRORS, Mismatch, assert_agree, observed, posterior
from tests.reference.priors import NEUTRAL, Event
from tests.reference.trees import inherits

EVERY_MOVE = Schedule(cnv_shares=(0.5, 0.5), tree_moves=6, slice_probability=0.3)
# Only the SNV states are drawn.
STILL = Schedule(cnv_shares=(0.0, 0.0), rate_draws=0, fraction_rounds=0, tree_moves=0)


class Move(NamedTuple):
    schedule: Schedule
    free: set
    k: int = 3
    n_sweeps: int = 30_000
    restarts: int = 0  # short chains from draws of the reference, in place of one long one


MOVES = {
    "snv": Move(STILL, set(), 4),
    "cnv from the table": Move(STILL._replace(cnv_shares=(1.0, 0.0)), {"cnv"}),
    "cnv from depth": Move(STILL._replace(cnv_shares=(0.0, 1.0)), {"cnv"}),
    "rates": Move(STILL._replace(rate_draws=1), {"rates"}),
    "fractions": Move(STILL._replace(fraction_rounds=1), {"fractions", "baseline"}, 4),
    "slice": Move(STILL._replace(tree_moves=1, slice_probability=1.0), {"tree"}, 4),
    # Alone it can hardly shrink a large founder, so it is shown to keep the posterior, not find it.
    "regraft": Move(STILL._replace(tree_moves=15), {"tree", "fractions"}, 4, 15_000, restarts=1500),
}


def subtree_growth(trace):
    """Of single regrafts: the summed log growth of the subtrees moved, once per descendant.

    A move and its reverse cancel, so under detailed balance its mean is zero. That shows a wrong
    Jacobian, which bends the distribution itself too little to be seen.
    """
    growth = 0.0
    has_children = (trace.parents[1:, :, None] == np.arange(trace.parents.shape[1])).any(axis=1)
    for step, clone in np.argwhere((trace.parents[1:] != trace.parents[:-1]) & has_children):
        subtree = inherits(trace.parents[step], clone)
        before, after = trace.fractions[step : step + 2] @ subtree
        growth += (subtree.sum() - 1) * np.log(after / before).sum()
    return growth


def check_move(case, move, beta=1.0, n_points=20_000, sweep=None):
    """Against the posterior given all that the move leaves alone.

    `sweep(chain, n_sweeps, schedule)` may stand in for `Chain.advance`. It need not draw SNV
    states, so its log-likelihood is not compared.
    """
    start, _ = case.prior.draw(1, np.random.default_rng(3))
    start.parents[0] = (-1, 0, 1, 1)[: case.model.k]
    # A gain below the founder, so that SNVs lie above it, in its clone and beside it.
    events = [Event(2, 1), NEUTRAL]
    wanted = posterior(case, n_points, move.free, start, events, beta)

    rng = np.random.default_rng(4)
    chain = case.chain(case.state(start, events=events))
    proposals = chain.tuning.cnv_proposals
    proposals[:] = rng.dirichlet([5] * proposals.shape[1], len(proposals))
    schedule, advance = move.schedule._replace(beta=beta), sweep or Chain.advance
    chain.advance(200, schedule)
    if move.restarts:
        traces, growth = [], []
        n_single = 50 if case.problem.n_loci else 400  # sweeps without loci cost little
        for index in rng.choice(len(wanted.weights), move.restarts * EFFORT, p=wanted.weights):
            chain.state = case.state(wanted.points, index, events)
            growth.append(subtree_growth(advance(chain, n_single, schedule._replace(tree_moves=1))))
            traces.append(advance(chain, move.n_sweeps // move.restarts, schedule))
        error = np.std(growth) / np.sqrt(len(growth))
        assert error > 0
        if abs(errors := np.mean(growth) / error) > MOST_ERRORS:
            raise Mismatch(f"growth of moved subtrees: {errors:+.1f} standard errors")
        # Standing still would keep any distribution.
        assert np.mean([(t.parents[0] != t.parents[-1]).any() for t in traces]) > 0.2
        trace = Trace(*map(np.concatenate, zip(*traces, strict=True)))
    else:
        trace = advance(chain, move.n_sweeps * EFFORT, schedule)
    both = observed(case, trace, beta), wanted.means
    assert_agree(*(means.without("log-likelihood") if sweep else means for means in both))
