"""Trees of clones as vectors of parents. Clone 0 is normal cells, and its parent is -1.

A parent need not precede its children, and leading axes, such as chain and draw, are allowed.
"""

from typing import NamedTuple

import numpy as np

from sifa_cli.model.arrays import Array


class TreeCounts(NamedTuple):
    trees: Array  # (tree, clone) the distinct vectors of parents, commonest first
    probabilities: Array  # (tree,)
    rank: Array  # (...) each draw's row of `trees`


def subtrees(parents: Array) -> Array:
    """(..., clone, clone) whether the second is in the subtree of the first, for (..., clone)."""
    clones = np.arange(parents.shape[-1])
    ancestor = np.broadcast_to(clones, parents.shape)
    holds = np.zeros((*parents.shape, len(clones)), bool)
    while (ancestor >= 0).any():
        holds |= ancestor[..., None, :] == clones[:, None]
        ancestor = np.take_along_axis(parents, np.maximum(ancestor, 0), axis=-1)
    return holds


def cellularities(parents: Array, fractions: Array) -> Array:
    """Each clone's fraction plus those of its descendants, for (..., sample, clone) fractions.

    `parents` is one tree, or one for each draw.
    """
    if parents.ndim == 1:
        return fractions @ subtrees(parents).T
    trees = parents.reshape(-1, parents.shape[-1])
    depth, ancestor = np.zeros(trees.shape, int), trees
    while (ancestor >= 0).any():
        depth += ancestor >= 0
        ancestor = np.take_along_axis(trees, np.maximum(ancestor, 0), axis=-1)
    sums, draw = fractions.reshape(-1, *fractions.shape[-2:]).copy(), np.arange(len(trees))
    for clone in np.argsort(-depth, axis=1, kind="stable").T[:-1]:
        sums[draw, :, trees[draw, clone]] += sums[draw, :, clone]
    return sums.reshape(fractions.shape)


def top_down_order(parents: Array, sizes: Array) -> Array:
    """The old number of each clone, when parents come first and then the larger of siblings."""
    clones = [0]
    for parent in clones:
        clones += sorted(np.flatnonzero(parents == parent), key=lambda clone: -sizes[clone])
    return np.array(clones)


def renumbered(parents: Array, old: Array) -> Array:
    """The same trees with other numbers. `old` gives the old number of each new clone."""
    old = np.broadcast_to(old, parents.shape)
    moved = np.take_along_axis(parents, old, -1)
    return np.where(moved < 0, -1, np.take_along_axis(np.argsort(old), np.maximum(moved, 0), -1))


def count_trees(parents: Array) -> TreeCounts:
    flat = np.ascontiguousarray(parents.reshape(-1, parents.shape[-1]), np.int16)
    keys = flat.view(f"V{2 * flat.shape[1]}")[:, 0]
    _, seen_at, which, counts = np.unique(keys, True, True, True)
    order = np.lexsort((seen_at, -counts))  # ties go to the tree seen first, whatever the labels
    rank = np.argsort(order)[which].reshape(parents.shape[:-1])
    return TreeCounts(flat[seen_at[order]].astype(np.int64), counts[order] / len(flat), rank)


def edge_probabilities(parents: Array, weights: Array | None = None) -> Array:
    """(clone, clone) the share of the trees in which the second is the parent of the first."""
    k = parents.shape[-1]
    trees = parents.reshape(-1, k)
    weights = np.full(len(trees), 1 / len(trees)) if weights is None else weights
    edges = np.zeros((k, k))
    for clone in range(1, k):
        edges[clone] = np.bincount(trees[:, clone], weights, k)
    return edges
