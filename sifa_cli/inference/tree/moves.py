"""Moves on the tree, with the fractions summed out.

Two are Gibbs steps, which weigh every new place at once from one pass down the rest of the tree:
a subtree is hung from any clone, or a single clone becomes a leaf or goes into any branch. The
third is a Metropolis swap, for exchanges that no single step has room for.
"""

import math
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, inner, kernel
from sifa_cli.model import messages as m
from sifa_cli.model.arrays import Array
from sifa_cli.model.messages import NONE, ROOT, Addition, Terms, Tree

REGRAFT, REINSERT, SWAP_CLONES, SWAP_SUBTREES, SWAP_WITH_PARENT = range(5)
# A place is not weighed if `log_order` is this far below zero: in nats, in all and by sample.
HOPELESS = (15.0, 0.5)


class Scratch(NamedTuple):
    down: Array  # a message for each clone, from all that is outside its subtree
    spare: Array  # four messages; the last is that of a cellularity of zero
    order: Array  # (clone,)
    children: Array  # (clone,)
    fit: Array  # (clone,) the `log_order` of it above the moved clone
    log_odds: Array  # (2 * clone,) of hanging from each clone, then of going in above each
    # (clone,) minus the log probability of the place that its last Gibbs step chose
    surprise: Array


def new_scratch(like: Array) -> Scratch:
    k = len(like)
    spare = lanes.aligned_zeros((4, *like.shape[1:]), np.float32)
    spare[3, :, 0] = 1
    down = lanes.aligned_zeros(like.shape, np.float32)
    order, children = np.zeros((2, k), np.int64)
    return Scratch(down, spare, order, children, np.zeros(k), np.zeros(2 * k), np.zeros(k))


def sweep_moves(clones: Array, k: int, uniforms: Array) -> Array:
    """A Gibbs step and a swap for each of the clones, shuffled. Each needs five uniform numbers."""
    moves = np.empty((len(clones), 2, 3), np.int64)
    moves[:, :, 0] = uniforms[:, :2] * (2, 3) + (REGRAFT, SWAP_CLONES)
    moves[:, :, 1] = clones[:, None]
    moves[:, :, 2] = 1 + uniforms[:, 2:3] * (k - 1)
    return moves.reshape(-1, 3)[uniforms[:, 3:].ravel().argsort()]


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
    """Each weight is relative to the tree without the moved subtree, so the scales cancel.

    The pass goes no further down than the moved clone could fit.
    """
    k, n, hopeless = len(tree.parents), terms.n_samples, _hopeless(terms)
    room, other, lifted = scratch.spare[0], scratch.spare[1], scratch.spare[2]
    scratch.log_odds[:] = -np.inf
    n_moved, moved_leaves = m.count_below(tree, moved, scratch.order)
    n_others, other_leaves = m.count_below(tree, ROOT, scratch.order)
    by_leaves = terms.log_shape_prior[n_moved + n_others, other_leaves:]
    scratch.order[0], n_listed, place = 0, 1, 0
    while place < n_listed:
        clone, place = scratch.order[place], place + 1
        m.room_below(terms, clone, scratch.down[clone], room, other)
        n_children = m.list_children(tree, clone, scratch.children)
        for index in range(n_children - 1, -1, -1):
            child, down = scratch.children[index], scratch.down[scratch.children[index]]
            scratch.fit[child] = m.log_order(terms, child, moved)
            may_hold = clone == 0 or scratch.fit[child] > scratch.fit[clone] - hopeless
            may_follow = in_branches and (
                clone == 0 or m.log_order(terms, moved, child) > -hopeless
            )
            if index == 0:
                m.copy(room, down)
            elif may_hold or may_follow:
                m.room_beside(table, terms, room, tree.joined[scratch.children[index - 1]], down)
            if may_hold:
                scratch.order[n_listed], n_listed = child, n_listed + 1
            if may_follow:
                m.add_own(terms.step, tree.up[child], lifted)
                m.multiply(lifted, terms.likelihood[moved], lifted)
                gain = m.rescale(lifted, n) + m.log_dot(down, lifted, n) + by_leaves[0]
                scratch.log_odds[k + child] = gain - m.log_dot(down, tree.up[child], n)
            m.room_beside(table, terms, room, tree.up[child], other)
            room, other = other, room
        gain = tree.log_up[moved] + m.log_dot(room, tree.up[moved], n)
        gain += by_leaves[moved_leaves - (clone > 0 and n_children == 0)]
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
    # Most swaps put a clone under a smaller one, and fail on that alone. The second test makes up
    # for the first (delayed acceptance; Christen and Fox 2005).
    threshold = math.log(uniform) if uniform >= 0 else 0.0
    rough = -_log_order_around(terms, tree, first, second)
    _exchange(tree, first, second, with_subtrees)
    rough += _log_order_around(terms, tree, first, second)
    _exchange(tree, first, second, with_subtrees)
    if min(rough, 0.0) <= (threshold if uniform >= 0 else -_hopeless(terms)):
        return
    gain = -m.log_evidence(table, terms, tree, ROOT, scratch.order)
    _exchange(tree, first, second, with_subtrees)
    m.touch(tree, first)
    m.touch(tree, second)
    gain += m.log_evidence(table, terms, tree, ROOT, scratch.order)
    if uniform >= 0:
        gain = min(rough, 0.0) + min(gain + hastings - rough, 0.0)
    if gain <= threshold:
        _exchange(tree, first, second, with_subtrees)
        m.touch(tree, first)
        m.touch(tree, second)


@inner
def _log_order_around(terms: Terms, tree: Tree, first: int, second: int) -> float:
    """Of the branches that have one of the two clones at either end."""
    total = 0.0
    for clone in range(1, len(tree.parents)):
        parent = tree.parents[clone]
        if parent > 0 and (clone in (first, second) or parent in (first, second)):
            total += m.log_order(terms, parent, clone)
    return total


@inlined
def _hopeless(terms: Terms) -> float:
    return HOPELESS[0] + HOPELESS[1] * terms.n_samples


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
