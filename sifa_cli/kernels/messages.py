"""The likelihood of a tree, with every clone's fraction in every sample summed out.

A clone's cellularity is its own fraction plus its children's cellularities. The fractions are
independent, so the sum over them factors along the tree, as in Felsenstein's pruning: each clone
passes its parent the likelihood of its subtree's reads, as a function of its cellularity.

A message is a float32 array (block, point, lane): eight samples go through each instruction.
Clone 0 is normal cells, and its "cellularity" here is the sum over the founders: the purity.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inlined, inner, kernel
from sifa_cli.compiled.lanes import SAMPLES_AT_ONCE as WIDTH
from sifa_cli.model.arrays import Array

TINY = 1e-17  # messages are kept above this, so that their products stay normal float32 numbers
# A chance, in one sample, from which it counts against the order of two clones.
SUSPECT_ORDER = 0.02
# A place is not weighed if `log_order` is this far below zero: in nats, in all and by sample.
HOPELESS = (15.0, 0.5)
ROWS = 4  # sums that are made side by side, as each addition must wait for the one before
# As 64-bit integers, or numba would compile each function again for the literal values.
NONE: Any = np.int64(-1)
ROOT: Any = np.int64(0)


class Addition(NamedTuple):
    """The sums of two grid points, each shared between the points on either side of it.

    Pairs have the larger point first, and are listed twice: in order of their sums, for `add`, and
    as a table, for `subtract`. Shares are float32, and are halved where both are the same point,
    as each pair is used both ways.
    """

    start: Array  # the sums from point t up to the next are the entries from start[t] to the next
    larger: Array
    smaller: Array
    shares: Array  # (entry, side) of the point below the sum, and of the one above
    below: Array  # (larger, smaller) the point just below the sum
    table_shares: Array  # (larger, smaller, side)
    n_within: Array  # (larger,) how many smaller points can be added to it, inside the grid


@cache
def addition(size: int) -> Addition:
    first, second = np.indices((size, size))
    squares = first**2 + second**2
    within = (squares <= (size - 0.5) ** 2) & (first >= second)
    below = np.minimum(np.sqrt(squares).astype(np.int64), size - 2)
    above = np.minimum((squares - below**2) / (2 * below + 1), 1)  # keeps the mean
    shares = np.stack([1 - above, above], axis=2) * (within / (1 + (first == second)))[..., None]
    order = np.argsort(below[within], kind="stable")
    return Addition(
        np.searchsorted(below[within][order], np.arange(size)),
        first[within][order].astype(np.uint8),
        second[within][order].astype(np.uint8),
        shares[within][order].astype(np.float32),
        below.astype(np.uint8),
        shares.astype(np.float32),
        within.sum(axis=1),
    )


class Terms(NamedTuple):
    """What a tree is scored on."""

    likelihood: Array  # a message for each clone; clone 0's is the prior of the purity
    own: Array  # float32 (point,) prior of a clone's own fraction
    step: Array  # float32 (point, point) chance of a cellularity, given its children's sum
    n_samples: int
    founder_penalty: float  # in nats, for each founder after the first
    log_founder: Array  # (clone,) what its size adds to the log prior, if it is a founder
    log_shape_prior: Array  # (tumour clones on the tree, leaves)


class Tree(NamedTuple):
    """A clone that is off the tree has the parent NONE, as has clone 0."""

    parents: Array
    first_child: Array  # children are listed in rising order
    next_sibling: Array
    up: Array  # a message for each clone, scaled to a maximum of 1
    joined: Array  # a message for each clone: the sum of it and its earlier siblings
    log_up: Array  # (clone,) what `up` was scaled by, summed over the samples
    log_joined: Array
    stale: Array  # (clone,) whether `up` has to be computed again


class Scratch(NamedTuple):
    down: Array  # a message for each clone, from all that is outside its subtree
    spare: Array  # four messages; the last is that of a cellularity of zero
    order: Array  # (clone,)
    children: Array  # (clone,)
    fit: Array  # (clone,) the `log_order` of it above the moved clone
    log_odds: Array  # (2 * clone,) of hanging from each clone, then of going in above each


def new_messages(parents: Array, n_samples: int, size: int) -> tuple[Array, Tree, Scratch]:
    """Room for the clones' likelihoods, and for the work on their tree."""
    k = len(parents)
    messages = lanes.aligned_zeros((4 * k + 4, -(-n_samples // WIDTH), size, WIDTH), np.float32)
    messages[-1, :, 0] = 1
    likelihood, up, joined, down = (messages[one * k : one * k + k] for one in range(4))
    clones, logs = np.full((5, k), NONE), np.zeros((5, k))
    clones[0] = parents
    tree = Tree(clones[0], clones[1], clones[2], up, joined, logs[0], logs[1], np.ones(k, bool))
    return (
        likelihood,
        tree,
        Scratch(down, messages[-4:], clones[3], clones[4], logs[2], logs[3:].ravel()),
    )


def step_matrix(own: Array) -> Array:
    step = np.zeros((len(own), len(own)), np.float32)
    _fill_step(addition(len(own)), own, step)
    return step


@kernel
def _fill_step(table: Addition, own: Array, step: Array) -> None:
    for point in range(len(own) - 1):
        for entry in range(table.start[point], table.start[point + 1]):
            i, j = table.larger[entry], table.smaller[entry]
            for side in range(2):
                step[point + side, i] += table.shares[entry, side] * own[j]
                step[point + side, j] += table.shares[entry, side] * own[i]


@inner
def move(tree: Tree, clone: int, parent: int) -> None:
    """Hang a clone, with its subtree, from another parent, or from NONE."""
    touch(tree, tree.parents[clone])
    tree.parents[clone] = parent
    touch(tree, parent)


@inner
def touch(tree: Tree, clone: int) -> None:
    while clone != NONE:
        tree.stale[clone] = True
        clone = tree.parents[clone]


@inner
def descends(tree: Tree, clone: int, ancestor: int) -> bool:
    while clone not in (NONE, ancestor):
        clone = tree.parents[clone]
    return clone == ancestor


@inner
def top_down(tree: Tree, root: int, order: Array) -> int:
    """Lists the subtree of `root` in `order`, parents first, and returns its size."""
    order[0], size, done = root, 1, 0
    while done < size:
        child = tree.first_child[order[done]]
        done += 1
        while child != NONE:
            order[size] = child
            size += 1
            child = tree.next_sibling[child]
    return size


@inner
def log_evidence(table: Addition, terms: Terms, tree: Tree, root: int, order: Array) -> float:
    """Bring the messages below `root` up to date. The value is the tree's if `root` is 0.

    It leaves that subtree listed in `order`, as `top_down` does.
    """
    tree.first_child[:] = NONE
    for clone in range(len(tree.parents) - 1, 0, -1):
        parent = tree.parents[clone]
        tree.next_sibling[clone] = NONE if parent == NONE else tree.first_child[parent]
        if parent != NONE:
            tree.first_child[parent] = clone
    n_founders = list_children(tree, ROOT, order)
    total = -terms.founder_penalty * max(n_founders - 1, 0)
    for founder in order[:n_founders]:
        total += terms.log_founder[founder]
    n_clones, n_leaves = count_below(tree, root, order)
    for place in range(n_clones - (root > 0), -1, -1):
        if tree.stale[order[place]]:
            _pass_up(table, terms, tree, order[place])
    total += tree.log_up[root] + terms.log_shape_prior[n_clones, n_leaves]
    for block in range(tree.up.shape[1]):
        mass = lanes.spread_samples(0)
        for point in range(tree.up.shape[2]):
            mass = mass + lanes.load_samples(tree.up, (root, block, point, 0))
        total += lanes.add_up(lanes.log(mass), terms.n_samples - WIDTH * block)
    return total


@inner
def count_below(tree: Tree, root: int, order: Array) -> tuple[int, int]:
    """The tumour clones in the subtree of `root`, and how many are leaves. Lists it in `order`."""
    size, n_leaves = top_down(tree, root, order), 0
    for place in range(size):
        n_leaves += order[place] > 0 and tree.first_child[order[place]] == NONE
    return size - (root == 0), n_leaves


@inner
def list_children(tree: Tree, clone: int, found: Array) -> int:
    """Returns their number."""
    count, child = 0, tree.first_child[clone]
    while child != NONE:
        found[count] = child
        count, child = count + 1, tree.next_sibling[child]
    return count


@inner
def outside_children(terms: Terms, clone: int, down: Array, outside: Array, spare: Array) -> None:
    """The message on the sum of a clone's children, from that of all outside its subtree."""
    if clone == 0:
        copy(terms.likelihood[0], outside)
        return
    multiply(down, terms.likelihood[clone], spare)
    rescale(spare, terms.n_samples)
    subtract_own(terms.step, spare, outside)
    rescale(outside, terms.n_samples)


@inner
def outside_part(table: Addition, terms: Terms, outside: Array, part: Array, out: Array) -> None:
    """The message on what is left of a sum, given that of one part."""
    subtract(table, outside, part, out)
    rescale(out, terms.n_samples)


@inner
def _pass_up(table: Addition, terms: Terms, tree: Tree, clone: int) -> None:
    last, child, up = NONE, tree.first_child[clone], tree.up[clone]
    while child != NONE:
        if last == NONE:
            copy(tree.up[child], tree.joined[child])
            tree.log_joined[child] = tree.log_up[child]
        else:
            add(table, tree.joined[last], tree.up[child], tree.joined[child])
            scale = rescale(tree.joined[child], terms.n_samples)
            tree.log_joined[child] = tree.log_joined[last] + tree.log_up[child] + scale
        last, child = child, tree.next_sibling[child]
    if last == NONE:
        for point in range(up.shape[1]):
            up[:, point] = terms.own[point] if clone else point == 0
    elif clone == 0:
        copy(tree.joined[last], up)
    else:
        add_own(terms.step, tree.joined[last], up)
    multiply(up, terms.likelihood[clone], up)
    tree.log_up[clone] = rescale(up, terms.n_samples)
    tree.log_up[clone] += 0.0 if last == NONE else tree.log_joined[last]
    tree.stale[clone] = False


@inner
def add(table: Addition, first: Array, second: Array, out: Array) -> None:
    """The message of the sum of two cellularities."""
    last = out.shape[1] - 1
    for block in range(np.uint64(len(out))):
        high = lanes.spread_samples(0)
        for point in range(np.uint64(last)):
            low, high = high, lanes.spread_samples(0)
            for entry in range(np.uint64(table.start[point]), np.uint64(table.start[point + 1])):
                i, j = table.larger[entry], table.smaller[entry]
                both = _at(first, block, i) * _at(second, block, j)
                both = both + _at(first, block, j) * _at(second, block, i)
                low = low + both * table.shares[entry, 0]
                high = high + both * table.shares[entry, 1]
            lanes.store(out, (block, point, 0), low)
        lanes.store(out, (block, last, 0), high)


@inner
def subtract(table: Addition, whole: Array, part: Array, out: Array) -> None:
    """The transpose of `add`: what a message on a sum says of one part, given the other's."""
    for block in range(np.uint64(len(out))):
        for i in range(np.uint64(out.shape[1])):
            total, of_i = lanes.spread_samples(0), _at(part, block, i)
            lanes.store(out, (block, i, 0), total)
            for j in range(np.uint64(table.n_within[i])):
                below = table.below[i, j]
                of_sum = _at(whole, block, below) * table.table_shares[i, j, 0]
                of_sum = of_sum + _at(whole, block, below + 1) * table.table_shares[i, j, 1]
                total = total + of_sum * _at(part, block, j)
                lanes.store(out, (block, j, 0), _at(out, block, j) + of_sum * of_i)
            lanes.store(out, (block, i, 0), _at(out, block, i) + total)


@inner
def add_own(step: Array, children: Array, out: Array) -> None:
    for row in range(0, len(step), ROWS):
        first = min(row, len(step) - ROWS)
        _times(step, first, 0, first + ROWS, children, out)


@inner
def subtract_own(step: Array, whole: Array, out: Array) -> None:
    for row in range(0, len(step), ROWS):
        first = min(row, len(step) - ROWS)
        _times(step.T, first, first, len(step), whole, out)


@inlined
def _times(matrix: Array, first: int, start: int, end: int, message: Array, out: Array) -> None:
    """ROWS rows of a product, from the `first` on. Their other columns hold zeros."""
    row = np.uint64(first)
    second, third, fourth = np.uint64(first + 1), np.uint64(first + 2), np.uint64(first + 3)
    for block in range(np.uint64(len(out))):
        a = b = c = d = lanes.spread_samples(0)
        for column in range(np.uint64(start), np.uint64(end)):
            value = _at(message, block, column)
            a, b = a + value * matrix[row, column], b + value * matrix[second, column]
            c, d = c + value * matrix[third, column], d + value * matrix[fourth, column]
        lanes.store(out, (block, row, 0), a)
        lanes.store(out, (block, second, 0), b)
        lanes.store(out, (block, third, 0), c)
        lanes.store(out, (block, fourth, 0), d)


@inner
def multiply(first: Array, second: Array, out: Array) -> None:
    for block in range(len(out)):
        for point in range(out.shape[1]):
            lanes.store(
                out, (block, point, 0), _at(first, block, point) * _at(second, block, point)
            )


@inner
def copy(message: Array, out: Array) -> None:
    for block in range(len(out)):
        for point in range(out.shape[1]):
            lanes.store(out, (block, point, 0), _at(message, block, point))


@inner
def rescale(message: Array, n_samples: int) -> float:
    """To a maximum of 1 in each sample. Returns the log of the factor taken out."""
    total = 0.0
    for block in range(len(message)):
        top = lanes.spread_samples(1e-36)
        for point in range(message.shape[1]):
            top = lanes.maximum(top, _at(message, block, point))
        inverse = lanes.spread_samples(1) / top
        for point in range(message.shape[1]):
            scaled = lanes.maximum(_at(message, block, point) * inverse, TINY)
            lanes.store(message, (block, point, 0), scaled)
        total += lanes.add_up(lanes.log(top), n_samples - WIDTH * block)
    return total


@inner
def log_dot(first: Array, second: Array, n_samples: int) -> float:
    """The log of the dot product, summed over the samples."""
    total = 0.0
    for block in range(len(first)):
        dot = lanes.spread_samples(1e-36)
        for point in range(first.shape[1]):
            dot = dot + _at(first, block, point) * _at(second, block, point)
        total += lanes.add_up(lanes.log(dot), n_samples - WIDTH * block)
    return total


@inner
def log_order(terms: Terms, upper: int, lower: int) -> float:
    """At most 0: what the reads of two clones alone say against the first holding the second."""
    total = 0.0
    for block in range(terms.likelihood.shape[1]):
        of_upper = of_lower = in_order = lanes.spread_samples(0)
        for point in range(terms.likelihood.shape[2]):
            here = lanes.load_samples(terms.likelihood, (upper, block, point, 0))
            of_upper = of_upper + here
            of_lower = of_lower + lanes.load_samples(terms.likelihood, (lower, block, point, 0))
            in_order = in_order + here * of_lower
        odds = lanes.minimum(in_order / (of_upper * of_lower * SUSPECT_ORDER), 1.0)
        total += lanes.add_up(lanes.log(odds), terms.n_samples - WIDTH * block)
    return total


@inlined
def hopeless(terms: Terms) -> float:
    return HOPELESS[0] + HOPELESS[1] * terms.n_samples


@inlined
def _at(message: Array, block: int, point: int) -> Array:
    return lanes.load_samples(message, (block, point, 0))
