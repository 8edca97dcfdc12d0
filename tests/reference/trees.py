"""Trees by brute force. A tree is a tuple of parents, with -1 for the normal clone."""

import functools
import itertools
import math
from collections import Counter

import numpy as np


def lineage(tree, clone):
    return [] if clone < 0 else [clone, *lineage(tree, tree[clone])]


def inherits(tree, origin):
    """(clone,) 1 where a clone carries what arose in `origin`."""
    return np.array([int(origin in lineage(tree, clone)) for clone in range(len(tree))])


def renumbered(tree, new):
    """`new` gives each clone's new number."""
    parents = [-1] * len(tree)
    for clone in range(1, len(tree)):
        parents[new[clone]] = int(new[tree[clone]])
    return tuple(parents)


@functools.cache
def tree_prior(k, founder_penalty):
    """Each of the paper's ordered parent vectors under each numbering, less the penalty."""
    weights = Counter()
    for parents in itertools.product(*(range(clone) for clone in range(1, k))):
        for numbers in itertools.permutations(range(1, k)):
            weight = math.exp(-founder_penalty) ** (parents.count(0) - 1)
            weights[renumbered((-1, *parents), (0, *numbers))] += weight
    return {tree: weight / weights.total() for tree, weight in sorted(weights.items())}


def shape(tree, clone=0):
    """The tree without its numbers, as nested brackets."""
    children = (shape(tree, child) for child, parent in enumerate(tree) if parent == clone)
    return f"({''.join(sorted(children))})"
