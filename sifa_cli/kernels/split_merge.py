"""Metropolis-Hastings steps that change the number of clones, with the fractions summed out.

A new clone takes some loci of an old one (a split), or of the background (a birth).
Its place on the tree is summed over, and then drawn. Merges and deaths reverse these.

Most splits fail on their reads alone, before the places are weighed. The test with the places makes
up for that first one (delayed acceptance; Christen and Fox 2005).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.kernels import messages as m
from sifa_cli.kernels import random
from sifa_cli.kernels.allocation import allocate, gather
from sifa_cli.kernels.messages import NONE, ROOT, Addition, Scratch, Terms, Tree
from sifa_cli.kernels.profiles import Cells, Profiles, list_members, set_logs, set_message
from sifa_cli.kernels.regraft import attach, detach, place_of, weigh_places
from sifa_cli.model.arrays import Array

# How often a new clone is proposed to take just one locus, and to take from the background.
ONE_LOCUS, FROM_BACKGROUND = 0.35, 0.2
# A merge is seldom proposed if it loses more than this, in nats: in all, and for each sample.
LIKELY_LOSS = (5.0, 2.0)
# As NumPy's, or numba would compile each function again for the literal values.
TRUE: Any = np.True_
FALSE: Any = np.False_


class Partition(NamedTuple):
    """Label 0 is the background. The last clone is never on the tree: it holds a backup."""

    label: Array  # (locus,)
    sizes: Array  # (clone,) loci
    background: Array  # (locus, component) log-likelihood, on the scale of the features
    background_weights: Array  # (component,)
    log_count_prior: Array  # (tumour clones,)
    log_founder_prior: Array  # (loci,)


class _Work(NamedTuple):
    table: Addition
    terms: Terms
    tree: Tree
    scratch: Scratch
    cells: Cells
    profiles: Profiles
    partition: Partition
    members: Array  # (locus,)
    part: Array  # (locus,)
    side: Array  # (locus,)
    sums: Array  # of `allocate`
    odds: Array  # (clone,)
    stream: Array


@kernel
def split_and_merge(
    given: tuple[Addition, Terms, Tree, Scratch],
    cells: Cells,
    profiles: Profiles,
    partition: Partition,
    moves: Array,
    stream: Array,
) -> None:
    """Makes one attempt for each row of `moves`.

    The row is then left as zeros, or has: 1 for a split or birth and -1 for a merge or death; the
    clone that came or went; and the clone that gave or took its loci.
    """
    members, part, side = partition.label.copy(), partition.label.copy(), partition.label.copy()
    sums, odds = np.zeros((3, 4, cells.slope.shape[1])), np.zeros(len(partition.sizes))
    table, terms, tree, scratch = given
    work = _Work(
        table, terms, tree, scratch, cells, profiles, partition, members, part, side, sums, odds,
        stream,
    )  # fmt: skip
    for attempt in range(len(moves)):
        kind = random.uniform(stream) < ONE_LOCUS, random.uniform(stream) < FROM_BACKGROUND
        if random.uniform(stream) < 0.5:
            _split(work, kind[0], kind[1], moves[attempt])
        else:
            _merge(work, kind[0], kind[1], moves[attempt])


@inner
def _split(work: _Work, is_single: bool, is_birth: bool, move: Array) -> None:
    label, sizes, stream = work.partition.label, work.partition.sizes, work.stream
    old = ROOT if is_birth else _any_clone(sizes, stream)
    new, backup = 1, len(sizes) - 1
    while sizes[new] and new < backup:
        new += 1
    if new == backup or sizes[old] < 1 + (old > 0):
        return
    members = work.members[: list_members(label, old, work.members)]
    _shuffle(members, stream)
    log_chance = 0.0
    if is_single:
        for locus in members:
            work.side[locus] = locus == members[0]
    else:
        log_chance = _allocate(work, members, is_birth, FALSE)
    merged, merged_scale = _log_evidence(work), work.profiles.log_scale[:-1].sum()
    _copy_clone(work, old, backup)
    _set_clone(work, old, members, 0)
    _set_clone(work, new, members, 1)
    rest = _log_prior_ratio(work, old, new, is_single, work.part[: sizes[new]]) - log_chance
    threshold = math.log(random.uniform(stream))
    if (
        threshold < _log_treeless(work, rest - merged_scale)
        and threshold < _log_places(work, new) - merged + rest
    ):
        place = random.choice(work.scratch.log_odds, stream)
        attach(work.tree, new, place)
        for locus in members:
            label[locus] = new if work.side[locus] else old
        move[0], move[1], move[2] = 1, new, old
    else:
        _copy_clone(work, backup, old)
        sizes[new], work.profiles.log_scale[new] = 0, 0.0


@inner
def _merge(work: _Work, is_single: bool, is_death: bool, move: Array) -> None:
    label, sizes, stream = work.partition.label, work.partition.sizes, work.stream
    new, old, backup = _any_clone(sizes, stream), ROOT, len(sizes) - 1
    place = place_of(work.tree, new)
    if _count(sizes) == 1 or place == NONE or (is_single and sizes[new] > 1):
        return
    if not is_death:
        _weigh_partners(work, new)
        old = random.choice(work.odds, stream)
        if old == ROOT:
            return
    n_new = list_members(label, new, work.members)
    members = work.members[: n_new + list_members(label, old, work.members[n_new:])]
    threshold = math.log(random.uniform(stream))
    rest = _log_prior_ratio(work, old, new, is_single, members[:n_new])
    split, log_scale = _log_evidence(work), work.profiles.log_scale[new]
    _copy_clone(work, old, backup)
    for locus in members:
        work.side[locus] = 0
    _set_clone(work, old, members, 0)
    detach(work.tree, new)
    work.profiles.log_scale[new] = 0.0
    merged, merged_scale = _log_evidence(work), work.profiles.log_scale[:-1].sum()
    _copy_clone(work, backup, old)
    work.profiles.log_scale[new] = log_scale
    # Each further term can only count against the merge, and is dearer to compute.
    if threshold < merged - split - rest and not is_single:
        for locus in members[:n_new]:
            work.side[locus] = 1
        _shuffle(members[:n_new], stream)
        if not is_death:
            _shuffle(members[n_new:], stream)
            members[1], members[n_new] = members[n_new], members[1]
            _shuffle(members[2:], stream)
        rest -= _allocate(work, members, is_death, TRUE)
    threshold += rest - _log_treeless(work, rest - merged_scale)
    if threshold < merged - split and threshold < merged - _log_places(work, new):
        for locus in members:
            label[locus], work.side[locus] = old, 0
        _set_clone(work, old, members, 0)
        sizes[new], work.profiles.log_scale[new] = 0, 0.0
        move[0], move[1], move[2] = -1, new, old
    else:
        attach(work.tree, new, place)


@inner
def _log_treeless(work: _Work, rest: float) -> float:
    """The log chance of the first test: it takes a split to fit in all places on the tree."""
    n_places = 2 * _count(work.partition.sizes)
    return min(work.profiles.log_scale[:-1].sum() + rest + math.log(n_places), 0.0)


@inner
def _allocate(work: _Work, members: Array, of_background: bool, is_given: bool) -> float:
    if of_background:
        return gather(work.cells, members, work.side, is_given, work.stream)
    return allocate(work.cells, members, work.side, is_given, work.sums, work.stream)


@inner
def _log_prior_ratio(work: _Work, old: int, new: int, is_single: bool, moved: Array) -> float:
    """Of the split state to the merged one, times the odds of proposing a merge to a split.

    The clones must be as in the split state. The chance of the allocation is left out.
    """
    partition, sizes = work.partition, work.partition.sizes
    count, n_old, n_new = _count(sizes), sizes[old], sizes[new]
    log_weight = math.log(max(1 - partition.background_weights.sum(), 1e-9))
    ratio = partition.log_count_prior[count] - partition.log_count_prior[count - 1] - log_weight
    ratio += math.log((n_old + n_new) / n_new / count)
    if old == ROOT:
        others = len(partition.label) - n_old - n_new
        ratio += _log_partitions(others - 1, n_new) + n_new * log_weight
        for locus in moved:
            ratio -= _log_background(partition, locus)
        return ratio
    _weigh_partners(work, new)
    ratio += _log_partitions(n_old, n_new) + math.log((work.odds[old] + 1e-300) * (count - 1))
    return ratio + (0.0 if is_single else math.log((n_old + n_new - 1) / n_old))


@inner
def _log_background(partition: Partition, locus: int) -> float:
    weights, top, total = partition.background_weights, -1e30, 1e-300
    for component in range(len(weights)):
        top = max(top, partition.background[locus, component])
    for component in range(len(weights)):
        total += weights[component] * math.exp(partition.background[locus, component] - top)
    return top + math.log(total)


@inner
def _log_partitions(first: int, second: int) -> float:
    return math.lgamma(first + 1.0) + math.lgamma(second + 1.0) - math.lgamma(first + second + 1.0)


@inner
def _weigh_partners(work: _Work, clone: int) -> None:
    """The chance of proposing each clone to take the loci. Clone 0 has that of proposing none."""
    logs, sizes, odds = work.profiles.logs, work.partition.sizes, work.odds
    odds[:] = 0.0
    for other in range(1, len(sizes) - 1):
        if other == clone or sizes[other] == 0:
            continue
        gain = LIKELY_LOSS[0] - _log_partitions(sizes[other], sizes[clone])
        for sample in range(logs.shape[1]):
            first = second = both = lanes.spread(-1e300)
            for point in range(0, logs.shape[2], lanes.DOUBLES_AT_ONCE):
                a, b = (
                    lanes.load(logs, (clone, sample, point)),
                    lanes.load(logs, (other, sample, point)),
                )
                first, second = lanes.maximum(first, a), lanes.maximum(second, b)
                both = lanes.maximum(both, a + b)
            gain += lanes.largest(both) - lanes.largest(first) - lanes.largest(second)
            gain += LIKELY_LOSS[1]
        odds[other] = math.exp(min(gain / 2, 0.0))
    total = odds.sum()
    odds[0] = max(1 - total, 0.0)
    for other in range(len(odds)):
        odds[other] /= max(total, 1.0)


@inner
def _set_clone(work: _Work, clone: int, members: Array, side: int) -> None:
    """Gives it the members on one side."""
    count = 0
    for locus in members:
        if work.side[locus] == side:
            work.part[count] = locus
            count += 1
    work.partition.sizes[clone] = count
    if clone > 0:
        work.terms.log_founder[clone] = work.partition.log_founder_prior[count]
        set_logs(work.cells, work.profiles, clone, work.part[:count])
        set_message(work.profiles, work.terms.likelihood, clone)
        m.touch(work.tree, clone)


@inner
def _copy_clone(work: _Work, source: int, target: int) -> None:
    logs = work.profiles.logs
    for sample in range(logs.shape[1]):
        for point in range(logs.shape[2]):
            logs[target, sample, point] = logs[source, sample, point]
    m.copy(work.terms.likelihood[source], work.terms.likelihood[target])
    work.profiles.log_scale[target] = work.profiles.log_scale[source]
    work.partition.sizes[target] = work.partition.sizes[source]
    work.terms.log_founder[target] = work.terms.log_founder[source]
    m.touch(work.tree, target)


@inner
def _log_evidence(work: _Work) -> float:
    evidence = m.log_evidence(work.table, work.terms, work.tree, ROOT, work.scratch.order)
    return evidence + work.profiles.log_scale[:-1].sum()


@inner
def _log_places(work: _Work, clone: int) -> float:
    evidence = weigh_places(work.table, work.terms, work.tree, work.scratch, clone, TRUE)
    return evidence + work.profiles.log_scale[:-1].sum()


@inner
def _count(sizes: Array) -> int:
    count = 0
    for clone in range(1, len(sizes) - 1):
        count += sizes[clone] > 0
    return count


@inner
def _any_clone(sizes: Array, stream: Array) -> int:
    clone, left = 0, 1 + random.below(_count(sizes), stream)
    while left:
        clone += 1
        left -= sizes[clone] > 0
    return clone


@inner
def _shuffle(values: Array, stream: Array) -> None:
    for place in range(len(values) - 1, 0, -1):
        other = random.below(place + 1, stream)
        values[place], values[other] = values[other], values[place]
