"""Each move on the tree keeps the posterior, and the checks fail when a move is broken."""

import inspect
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from sifa_cli.inference.tree import moves as tree_moves
from sifa_cli.inference.tree import phylogeny
from tests.reference.compare import Means, Mismatch
from tests.reference.default import clones
from tests.reference.default.compare import assert_agree, chain_means
from tests.reference.default.patients import DOUBLED, KINDS, clones_at, without_reads
from tests.reference.trees import shape

MOVES = ["REGRAFT", "REINSERT", "SWAP_CLONES", "SWAP_SUBTREES", "SWAP_WITH_PARENT"]
FOUR = [[0.6, 0.5], [0.35, 0.1], [0.2, 0.3], [0.1, 0.15]]
PATIENTS = {
    "diploid": lambda: clones_at(FOUR, 20),
    "no reads": lambda: without_reads(5),
    "doubled": lambda: clones_at(FOUR, 20, DOUBLED, top=0.9, purity=(0.7, 0.1)),
    "deep": lambda: clones_at([[0.7, 0.5], [0.1, 0.05], [0.09, 0.055], [0.3, 0.2]], 5000),
    "18 samples": lambda: clones_at(np.tile(FOUR, 9), np.array([1] * 16 + [20] * 2)),
}
TREES = clones.all_trees(5)
UNEVEN = np.array([1, 0.2, 0.2, 1])  # share of the sweeps that visit each clone
NO_MOVES = np.zeros((0, 3))
# The flow between trees that may be out of balance, as a share of all of it. Rounding makes the
# grid's sums depend a little on their order, which a Gibbs step does not keep.
IMBALANCE = 0.004


def outcomes(after, low, high, at_low, at_high):
    """The range of uniform numbers that leads to each tree, by bisection."""
    if at_low == at_high or high - low < 2e-4:
        return [(at_low, high - low)]
    middle = (low + high) / 2
    there = after(middle)
    return outcomes(after, low, middle, at_low, there) + outcomes(
        after, middle, high, there, at_high
    )


def check_balance(patient, move, clone=2, partner=3):
    """Detailed balance for one fixed clone and partner, since a sweep visits clones in turn."""
    tree, row = patient.phylogeny(TREES[0]), [[getattr(tree_moves, move), clone, partner]]
    posterior = softmax([patient.phylogeny(one).move(NO_MOVES) for one in TREES])
    flow, edges = np.zeros((len(TREES), len(TREES))), np.linspace(1e-9, 1 - 1e-12, 7)
    for index in np.flatnonzero(posterior > 1e-5):

        def after(uniform, start=TREES[index]):
            tree.parents[:] = start
            tree.set_kinds(KINDS)
            tree.move(row, SimpleNamespace(random=lambda n: np.full(n, uniform)))
            return tuple(tree.parents)

        ends = [after(edge) for edge in edges]
        for cell in zip(edges, edges[1:], ends, ends[1:], strict=False):
            for end, width in outcomes(after, *cell):
                if end not in TREES:
                    raise Mismatch(f"{end} is not a tree")
                flow[index, TREES.index(end)] += posterior[index] * width
    np.fill_diagonal(flow, 0)
    assert flow.sum() > 0.01, "the move hardly moves"
    imbalance = np.abs(flow - flow.T).sum() / 2 / flow.sum()
    if imbalance > IMBALANCE:
        raise Mismatch(f"{imbalance:.1%} of the flow is out of balance")


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize(
    "name",
    ["diploid", *(pytest.param(name, marks=pytest.mark.slow) for name in list(PATIENTS)[1:])],
)
def test_each_move_is_in_detailed_balance(name, move):
    check_balance(PATIENTS[name](), move)


def summaries(trees):
    """(tree,) values, pooled over trees so that each is seen often."""
    trees, forms = np.array(trees), np.array([shape(tuple(tree)) for tree in trees])
    found = {f"P(shape {form})": forms == form for form in sorted({shape(one) for one in TREES})}
    for clone, parent in np.ndindex(5, 5):
        found[f"P({parent} is the parent of {clone})"] = trees[:, clone] == parent
    return found


def check_sweeps(patient, posterior, visits, n_sweeps, grid_error):
    rng, tree, drawn = np.random.default_rng(3), patient.phylogeny(TREES[0]), []
    for _ in range(n_sweeps):
        tree.sweep(1 + np.flatnonzero(rng.random(4) < visits), rng)
        drawn.append(TREES.index(tuple(tree.parents)))
    of_trees = summaries(TREES)
    exact = np.array(list(of_trees.values())) @ posterior
    found = chain_means({name: values[drawn] for name, values in of_trees.items()})
    assert_agree(found, Means(list(of_trees), exact, 0 * exact), grid_error)


@pytest.mark.parametrize(("penalty", "visits"), [(0.0, UNEVEN), (1.5, 1)])
def test_without_reads_sweeps_give_the_prior(penalty, visits):
    weights = clones.tree_weights(5, penalty)
    patient = without_reads(5, founder_penalty=penalty)
    check_sweeps(patient, weights / weights.sum(), visits, 8000, 0.002)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "visits"), [("diploid", UNEVEN), ("doubled", 1)])
def test_sweeps_give_the_continuous_posterior(name, visits):
    patient = PATIENTS[name]()
    # The same draws serve every tree, so that most of their error cancels.
    logs = [
        clones.log_evidence(tree, patient.curves(), KINDS, 40_000, np.random.default_rng(4))[0]
        for tree in TREES
    ]
    posterior = softmax(logs + np.log(clones.tree_weights(5, patient.founder_penalty)))
    check_sweeps(patient, posterior, visits, 30_000, 0.01)


def test_messages_that_are_kept_from_move_to_move_equal_fresh_ones():
    rng = np.random.default_rng(5)
    patient = clones_at(rng.uniform(0, 0.2, (9, 3)), 15)
    tree = patient.phylogeny(np.arange(10) - 1)
    for _ in range(200):
        kept = tree.move([[rng.integers(len(MOVES)), *rng.integers(1, 10, 2)]], rng)
        assert kept == pytest.approx(patient.phylogeny(tree.parents).move(NO_MOVES), abs=1e-4)


def test_the_best_choices_never_lower_the_evidence():
    rng = np.random.default_rng(6)
    tree = clones_at(rng.uniform(0, 0.3, (7, 3)), 60).phylogeny(np.arange(8) - 1)
    values = [tree.move(NO_MOVES)]
    for _ in range(100):
        values.append(tree.move([[rng.integers(len(MOVES)), *rng.integers(1, 8, 2)]]))
    assert np.diff(values).min() > -0.05
    assert values[-1] > values[0] + 5


def test_a_prohibitive_penalty_leaves_one_founder():
    rng = np.random.default_rng(7)
    tree = clones_at([[0.9, 0], [0, 0.9], [0.3, 0]], 500, founder_penalty=1e4).phylogeny([-1] * 4)
    tree.place(np.arange(1, 4), tree_moves.REINSERT, rng)
    for _ in range(100):
        tree.sweep(np.arange(1, 4), rng)
        assert (tree.parents == 0).sum() == 1


BREAKS = {
    "founder penalty": ("REGRAFT", "scratch.log_odds[0] -= terms.founder_penalty", "pass"),
    "one child at most": ("REINSERT", "alone = alone and n_children <= 1", "pass"),
    "choice of neighbour": ("SWAP_WITH_PARENT", "gain + hastings", "gain"),
    "shape": ("REGRAFT", "moved_leaves - (clone > 0 and n_children == 0)", "moved_leaves"),
}


@pytest.mark.slow
@pytest.mark.parametrize("term", BREAKS)
def test_the_move_without_this_term_fails(term, monkeypatch):
    move, old, new = BREAKS[term]
    source, names = inspect.getsource(tree_moves), {"__name__": "mutant"}
    assert source.count(old) == 1
    exec(compile(source.replace(old, new), "<mutant>", "exec"), names)
    monkeypatch.setattr(phylogeny, "make_moves", names["make_moves"])
    with pytest.raises(Mismatch):
        check_balance(PATIENTS["diploid"](), move)


@pytest.mark.parametrize("depth", [300, 3000])
def test_the_places_that_are_not_weighed_are_out_of_the_question(depth):
    """Each clone holds the next, so most would be too small a parent for the one that is moved."""
    patient = clones_at(np.outer([0.9, 0.6, 0.4, 0.25, 0.1, 0.02], np.ones(4)), depth)
    chain = np.arange(7) - 1
    for clone in range(1, 7):
        without = np.where(chain == clone, clone - 1, chain)
        without[clone] = -1
        tree = patient.phylogeny(without)
        tree.place(np.array([clone]), tree_moves.REINSERT)
        weighed = tree.move(NO_MOVES) + tree.surprise[clone]
        everywhere = [
            patient.phylogeny(other).move(NO_MOVES) for other in insertions(without, clone)
        ]
        assert weighed == pytest.approx(logsumexp(everywhere), abs=0.2)


def insertions(parents, clone):
    """The trees with the clone as a leaf, or in a branch."""
    for other in np.delete(np.arange(len(parents)), clone):
        yield np.where(np.arange(len(parents)) == clone, other, parents)
        if other:
            above = parents.copy()
            above[[clone, other]] = parents[other], clone
            yield above
