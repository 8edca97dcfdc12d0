"""Moves on the tree, with the fractions summed out.

Two are Gibbs steps, which weigh every new place at once from one pass down the rest of the tree:
a subtree is hung from any clone, or a single clone becomes a leaf or goes into any branch. The
third is a Metropolis swap, for exchanges that no single step has room for.
"""

import math
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.model import messages as m
from sifa_cli.model.arrays import Array
from sifa_cli.model.messages import NONE, ROOT, Addition, Terms, Tree

REGRAFT, REINSERT, SWAP_CLONES, SWAP_SUBTREES, SWAP_WITH_PARENT = range(5)


class Scratch(NamedTuple):
    down: Array  # a message for each clone, from all that is outside its subtree
    spare: Array  # four messages; the last is that of a cellularity of zero
    order: Array  # (clone,)
    children: Array  # (clone,)
    log_odds: Array  # (2 * clone,) of hanging from each clone, then of going in above each
    # (clone,) minus the log probability of the place that its last Gibbs step chose
    surprise: Array


def new_scratch(like: Array) -> Scratch:
    k = len(like)
    spare = lanes.aligned_zeros((4, *like.shape[1:]), np.float32)
    spare[3, :, 0] = 1
    down = lanes.aligned_zeros(like.shape, np.float32)
    order, children = np.zeros((2, k), np.int64)
    return Scratch(down, spare, order, children, np.zeros(2 * k), np.zeros(k))


@kernel
def make_moves(
    table: Addition, terms: Terms, tree: Tree, scratch: Scratch, moves: Array, uniforms: Array
) -> float:
    """`moves` has rows of kind, clone and partner. Returns the log evidence of the last tree.

    A negative uniform number takes the best choice, not a random one.
    """
    for index in range(len(moves)):
        kind, clone, partner = moves[index, 0], moves[index, 1], moves[index, 2]
        if kind <= REINSERT:
            _place(table, terms, tree, scratch, clone, kind == REINSERT, uniforms[index])
        else:
            _swap(table, terms, tree, scratch, kind, clone, partner, uniforms[index])
    return m.log_evidence(table, terms, tree, ROOT, scratch.order)


@inner
def _place(
    table: Addition,
    terms: Terms,
    tree: Tree,
    scratch: Scratch,
    clone: int,
    alone: bool,
    uniform: float,
) -> None:
    k, n_children, only_child = len(tree.parents), 0, NONE
    for other in range(k):
        if tree.parents[other] == clone:
            n_children, only_child = n_children + 1, other
    # Going into a branch gives a clone one child, so only such a clone can come out of one.
    alone = alone and n_children <= 1
    if alone and n_children == 1:
        m.move(tree, only_child, tree.parents[clone])
    m.move(tree, clone, NONE)
    m.log_evidence(table, terms, tree, clone, scratch.order)
    m.log_evidence(table, terms, tree, ROOT, scratch.order)
    _weigh_places(table, terms, tree, scratch, clone, alone)

    odds = scratch.log_odds
    choice = int(odds.argmax())
    total, top = 0.0, odds[choice]
    for place in range(2 * k):
        odds[place] = math.exp(odds[place] - top)
        total += odds[place]
    left = uniform * total
    for place in range(2 * k if uniform >= 0 else 0):
        left -= odds[place]
        if left < 0:
            choice = place
            break
    scratch.surprise[clone] = math.log(total / odds[choice])
    if choice < k:
        m.move(tree, clone, choice)
    else:
        m.move(tree, clone, tree.parents[choice - k])
        m.move(tree, choice - k, clone)


@inner
def _weigh_places(
    table: Addition, terms: Terms, tree: Tree, scratch: Scratch, moved: int, in_branches: bool
) -> None:
    """Each weight is relative to the tree without the moved subtree, so the scales cancel."""
    k, n = len(tree.parents), terms.n_samples
    room, other, lifted = scratch.spare[0], scratch.spare[1], scratch.spare[2]
    scratch.log_odds[:] = -np.inf
    for place in range(m.top_down(tree, ROOT, scratch.order)):
        clone = scratch.order[place]
        if clone == 0:
            m.copy(terms.likelihood[0], room)
        else:
            down = scratch.down[clone]
            m.multiply(down, terms.likelihood[clone], other)
            m.rescale(other, n)
            m.subtract_own(terms.step, other, room)
            if in_branches:
                m.add_own(terms.step, tree.up[clone], lifted)
                m.multiply(lifted, terms.likelihood[moved], lifted)
                gain = m.rescale(lifted, n) + m.log_dot(down, lifted, n)
                scratch.log_odds[k + clone] = gain - m.log_dot(down, tree.up[clone], n)
        m.rescale(room, n)

        n_children, child = 0, tree.first_child[clone]
        while child != NONE:
            scratch.children[n_children] = child
            n_children, child = n_children + 1, tree.next_sibling[child]
        for index in range(n_children - 1, -1, -1):
            child = scratch.children[index]
            if index == 0:
                m.copy(room, scratch.down[child])
            else:
                m.subtract(
                    table, room, tree.joined[scratch.children[index - 1]], scratch.down[child]
                )
                m.rescale(scratch.down[child], n)
            m.subtract(table, room, tree.up[child], other)
            m.rescale(other, n)
            m.copy(other, room)
        gain = tree.log_up[moved] + m.log_dot(room, tree.up[moved], n)
        scratch.log_odds[clone] = gain - m.log_dot(room, scratch.spare[3], n)
        if clone == 0 and n_children > 0:
            scratch.log_odds[0] -= terms.founder_penalty


@inner
def _swap(
    table: Addition,
    terms: Terms,
    tree: Tree,
    scratch: Scratch,
    kind: int,
    first: int,
    second: int,
    uniform: float,
) -> None:
    """SWAP_WITH_PARENT swaps a parent and a child, of which `first` may be either.

    A sweep visits clones in turn, and some more than others, so a clone's move must be able to undo
    itself. One that only ever lifted the clone would favour trees in which it is high.
    """
    with_subtrees, hastings = kind == SWAP_SUBTREES, 0.0
    if kind == SWAP_WITH_PARENT and uniform < 0:
        second = tree.parents[first]
    elif kind == SWAP_WITH_PARENT:
        count = _list_neighbours(tree, first, scratch.children)
        if count == 0:
            return
        second, uniform = scratch.children[int(uniform * count)], uniform * count % 1
        hastings = math.log(count / _list_neighbours(tree, second, scratch.children))
    if second in (0, first):
        return
    if with_subtrees and (m.descends(tree, first, second) or m.descends(tree, second, first)):
        return
    before = m.log_evidence(table, terms, tree, ROOT, scratch.order)
    _exchange(tree, first, second, with_subtrees)
    gain = m.log_evidence(table, terms, tree, ROOT, scratch.order) - before
    if gain + hastings <= (math.log(uniform) if uniform >= 0 else 0.0):
        _exchange(tree, first, second, with_subtrees)


@inner
def _list_neighbours(tree: Tree, clone: int, found: Array) -> int:
    """Its children and its parent, unless that is normal cells. Returns their number."""
    count = 0
    for other in range(1, len(tree.parents)):
        if tree.parents[other] == clone or tree.parents[clone] == other:
            found[count] = other
            count += 1
    return count


@inner
def _exchange(tree: Tree, first: int, second: int, with_subtrees: bool) -> None:
    parents = tree.parents
    parents[first], parents[second] = parents[second], parents[first]
    for clone in range(0 if with_subtrees else len(parents)):
        if parents[clone] in (first, second):
            parents[clone] = first + second - parents[clone]
    m.touch(tree, first)
    m.touch(tree, second)
