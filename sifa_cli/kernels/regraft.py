"""Gibbs steps on the tree, which weigh every new place at once from one pass down the rest of it.

A subtree is hung from any clone, or a single clone becomes a leaf or goes into any branch.
"""

import numpy as np

from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.kernels import messages as m
from sifa_cli.kernels import random
from sifa_cli.kernels.messages import NONE, ROOT, Addition, Scratch, Terms, Tree
from sifa_cli.model.arrays import Array


@kernel
def regraft(
    table: Addition,
    terms: Terms,
    tree: Tree,
    scratch: Scratch,
    clones: Array,
    alone: Array,
    certainty: Array,
    stream: Array,
) -> float:
    """Places each of `clones` afresh, and returns the log evidence of the last tree.

    `alone` says for each whether it leaves its child behind, if it has only one. `certainty` is
    given the probability of the place that each took.
    """
    for index in range(len(clones)):
        clone = clones[index]
        # Going into a branch gives a clone one child, so only such a clone can come out of one.
        in_branches = alone[index] and detach(tree, clone)
        m.move(tree, clone, NONE)
        weigh_places(table, terms, tree, scratch, clone, in_branches)
        place = random.choice(scratch.log_odds, stream)
        certainty[index] = scratch.log_odds[place] / scratch.log_odds.sum()
        attach(tree, clone, place)
    return m.log_evidence(table, terms, tree, ROOT, scratch.order)


@inner
def place_of(tree: Tree, clone: int) -> int:
    """As `attach` takes it; NONE for a clone with several children."""
    place, k = tree.parents[clone], len(tree.parents)
    for other in range(k):
        if tree.parents[other] == clone:
            if place >= k:
                return NONE
            place = k + other
    return place


@inner
def detach(tree: Tree, clone: int) -> bool:
    """Takes a clone off the tree without its child. Not if it has several."""
    place = place_of(tree, clone)
    if place == NONE:
        return tree.parents[clone] == NONE
    if place >= len(tree.parents):
        m.move(tree, place - len(tree.parents), tree.parents[clone])
    m.move(tree, clone, NONE)
    tree.stale[clone] = True
    return True


@inner
def attach(tree: Tree, clone: int, place: int) -> None:
    """Below the clone `place`, or if that is the number of clones plus another, above that."""
    k = len(tree.parents)
    if place < k:
        m.move(tree, clone, place)
    else:
        m.move(tree, clone, tree.parents[place - k])
        m.move(tree, place - k, clone)


@inner
def weigh_places(
    table: Addition, terms: Terms, tree: Tree, scratch: Scratch, moved: int, in_branches: bool
) -> float:
    """Fills `scratch.log_odds` with the odds of the places of a subtree that is off the tree.

    Returns the log evidence, summed over them. The pass goes no further down than it could fit.
    """
    m.log_evidence(table, terms, tree, moved, scratch.order)
    without = m.log_evidence(table, terms, tree, ROOT, scratch.order)
    k, n, hopeless = len(tree.parents), terms.n_samples, m.hopeless(terms)
    outside, other, lifted = scratch.spare[0], scratch.spare[1], scratch.spare[2]
    scratch.log_odds[:] = -np.inf
    n_moved, moved_leaves = m.count_below(tree, moved, scratch.order)
    n_others, other_leaves = m.count_below(tree, ROOT, scratch.order)
    by_leaves = terms.log_shape_prior[n_moved + n_others, other_leaves:]
    scratch.order[0], n_listed, place = 0, 1, 0
    while place < n_listed:
        clone, place = scratch.order[place], place + 1
        m.outside_children(terms, clone, scratch.down[clone], outside, other)
        n_children = m.list_children(tree, clone, scratch.children)
        for index in range(n_children - 1, -1, -1):
            child, down = scratch.children[index], scratch.down[scratch.children[index]]
            scratch.fit[child] = m.log_order(terms, child, moved)
            may_hold = clone == 0 or scratch.fit[child] > scratch.fit[clone] - hopeless
            may_follow = in_branches and (
                clone == 0 or m.log_order(terms, moved, child) > -hopeless
            )
            if index == 0:
                m.copy(outside, down)
            elif may_hold or may_follow:
                m.outside_part(
                    table, terms, outside, tree.joined[scratch.children[index - 1]], down
                )
            if may_hold:
                scratch.order[n_listed], n_listed = child, n_listed + 1
            if may_follow:
                m.add_own(terms.step, tree.up[child], lifted)
                m.multiply(lifted, terms.likelihood[moved], lifted)
                gain = m.rescale(lifted, n) + m.log_dot(down, lifted, n) + by_leaves[0]
                gain += (terms.log_founder[moved] - terms.log_founder[child]) * (clone == 0)
                scratch.log_odds[k + child] = gain - m.log_dot(down, tree.up[child], n)
            m.outside_part(table, terms, outside, tree.up[child], other)
            outside, other = other, outside
        gain = tree.log_up[moved] + m.log_dot(outside, tree.up[moved], n)
        gain += by_leaves[moved_leaves - (clone > 0 and n_children == 0)]
        scratch.log_odds[clone] = gain - m.log_dot(outside, scratch.spare[3], n)
        if clone == 0:
            scratch.log_odds[0] += terms.log_founder[moved] - terms.founder_penalty * (
                n_children > 0
            )
    without -= terms.log_shape_prior[n_others, other_leaves]
    return without + random.exponentiate(scratch.log_odds)
