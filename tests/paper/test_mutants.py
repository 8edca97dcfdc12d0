"""The exactness checks fail when a term of an acceptance ratio is taken out.

A mutant is one module's source, edited in memory and compiled into a sweep that makes no other
move. The same sweep from the unedited source must pass, so a failure is the edit's alone.
"""

import inspect
import re
from types import FunctionType

import pytest

from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.paper import chain as chain_module
from sifa_cli.paper.moves import cnv, fractions, regraft, sweep
from tests.reference.compare import Mismatch
from tests.reference.moves import MOVES, check_move
from tests.reference.patients import no_loci, tiny, tiny_case

pytestmark = pytest.mark.slow

STEPS = ["update_cnvs", "draw_snvs", "draw_rates", "update_fractions", "slice_tree", "regraft"]
# With no loci there are no SNV states to draw, and the CNV move sums them out.
SETUPS = {
    cnv: ("update_cnvs", ["cnv from the table", "cnv from depth"], tiny),
    fractions: ("update_fractions", ["fractions"], no_loci),
    regraft: ("regraft", ["regraft"], no_loci),
}
REMOVALS = {
    "CNV proposal": (cnv, r"hastings = math\.log\(.*", "hastings = 0.0"),
    "partner by size": (fractions, r"hastings = math\.log\(.*", "hastings = 0.0"),
    "truncation masses": (regraft, r"hastings \+= math\.log\(forward / backward\)", "pass"),
    "Jacobian": (regraft, r"hastings \+= math\.log\(new / old\)", "pass"),
    "shape prior": (regraft, r"shape_log_prior\(model, state\)", "0.0"),
}


@inner
def skip(*_):
    return 0.0


def sweep_of(step, source):
    """A stand-in for `Chain.advance` that makes only this step, as `source` defines it."""
    names = {"__name__": "mutant"}
    exec(compile(source, "<mutant>", "exec"), names)
    skipped = dict.fromkeys([*STEPS, "summed_loglik"], skip)
    assert skipped.keys() <= set(sweep.run_sweeps.py_func.__code__.co_names)
    scope = vars(sweep) | skipped | {step: names[step], "__name__": "mutant"}
    run_sweeps = kernel(FunctionType(sweep.run_sweeps.py_func.__code__, scope))

    def advance(chain, n_sweeps, schedule):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(chain_module, "run_sweeps", run_sweeps)
            return chain.advance(n_sweeps, schedule)

    return advance


def checks(module, source):
    step, moves, patient = SETUPS[module]
    advance = sweep_of(step, source)
    for move in map(MOVES.get, moves):
        case = tiny_case("paper", move.k, patient)
        yield lambda case=case, move=move: check_move(case, move, sweep=advance)


@pytest.mark.parametrize("module", SETUPS, ids=lambda module: module.__name__)
def test_the_unedited_move_passes(module):
    for check in checks(module, inspect.getsource(module)):
        check()


@pytest.mark.parametrize("term", REMOVALS)
def test_the_move_without_this_term_fails(term):
    module, pattern, replacement = REMOVALS[term]
    source, n_edits = re.subn(pattern, replacement, inspect.getsource(module))
    assert n_edits == 1
    for check in checks(module, source):
        with pytest.raises(Mismatch, match="standard errors"):
            check()
