"""Metropolis swaps on the tree, for exchanges that no Gibbs step has room for."""

import math

from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.kernels import messages as m
from sifa_cli.kernels import random
from sifa_cli.kernels.messages import ROOT, Addition, Scratch, Terms, Tree
from sifa_cli.model.arrays import Array


@kernel
def swap(
    table: Addition,
    terms: Terms,
    tree: Tree,
    scratch: Scratch,
    clones: Array,
    k: int,
    stream: Array,
) -> None:
    """Each of `clones` may trade places with a neighbour, another clone or another subtree.

    The `k` clones on the tree come first. A neighbour may be the parent or a child: a sweep visits
    some clones more than others, so a clone's move must be able to undo itself.
    """
    for first in clones:
        second, hastings = 1 + random.below(k - 1, stream), 0.0
        with_subtrees = random.uniform(stream) < 1 / 3
        if not with_subtrees and random.uniform(stream) < 1 / 2:
            count = _list_neighbours(tree, first, scratch.children)
            if count == 0:
                continue
            second = scratch.children[random.below(count, stream)]
            hastings = math.log(count / _list_neighbours(tree, second, scratch.children))
        is_nested = m.descends(tree, first, second) or m.descends(tree, second, first)
        if first == second or (with_subtrees and is_nested):
            continue
        # Most swaps put a clone under a smaller one, and fail on that alone. The second test makes
        # up for the first (delayed acceptance; Christen and Fox 2005).
        threshold = math.log(random.uniform(stream))
        rough = -_log_order_around(terms, tree, first, second)
        _exchange(tree, first, second, with_subtrees)
        rough += _log_order_around(terms, tree, first, second)
        _exchange(tree, first, second, with_subtrees)
        if rough <= threshold:
            continue
        gain = hastings - m.log_evidence(table, terms, tree, ROOT, scratch.order)
        _exchange(tree, first, second, with_subtrees)
        m.touch(tree, first)
        m.touch(tree, second)
        gain += m.log_evidence(table, terms, tree, ROOT, scratch.order)
        if min(rough, 0.0) + min(gain - rough, 0.0) <= threshold:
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
