"""Metropolis sampling of histories for one draw of the fit. Every proposal is symmetric."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sifa_cli.compiled.jit import inlined, inner, kernel
from sifa_cli.model.arrays import Array
from sifa_cli.spread.model import FROM_ORIGIN, History, Problem, clone_log_weight, count_migration

FIRST_BETA = 0.35  # the inverse temperature at which the burn-in starts
COOLING_SHARE = 0.8  # of the burn-in, after which it has its last value
WITH_DESCENDANTS = 0.3  # the share of the moves of an origin that take descendants along


class Histories(NamedTuple):
    origins: Array  # (history, clone)
    is_real: Array  # (history, clone, site)
    migrations: Array  # (migration, 4) rows of history, from site, to site, clone


class _Chain(NamedTuple):
    """Slot 0 has each clone's terms in the present history, and slot 1 those in a proposal."""

    history: History
    saved: History  # equal to `history`, except while a proposal is judged
    counts: Array  # see `count_migration`
    log_weights: Array  # (slot, clone)
    n_listed: Array  # (slot, clone)
    listed: Array  # (slot, clone, migration, 3)
    touched: Array  # (clone,) starts with the clones whose terms the proposal changes
    standing: Array  # (site,) scratch


def sample_histories(
    problem: Problem, rng: Generator, burn_in: int, kept: int, beta: float = 1.0
) -> Histories:
    """One chain, which keeps a history after each of `kept` sweeps that follow its burn-in.

    It samples the posterior raised to the power `beta`.
    """
    k, n_sites = problem.is_seen.shape
    history = History(
        origin=np.full(k, rng.choice(n_sites, p=np.exp(problem.log_primary))),
        on_branch=np.zeros(k, bool),
        source=np.full((k, n_sites), FROM_ORIGIN),
        is_real=problem.is_seen.copy(),
    )
    chain = _Chain(
        history=history,
        saved=History(*(values.copy() for values in history)),
        counts=np.zeros((n_sites + 1, n_sites + 1), np.int64),
        log_weights=np.zeros((2, k)),
        n_listed=np.zeros((2, k), np.int64),
        listed=np.zeros((2, k, n_sites + k, 3), np.int64),
        touched=np.zeros(k, np.int64),
        standing=np.zeros(n_sites, np.int64),
    )
    most = 2 * k + int(problem.is_seen.sum())  # migrations in one history
    found = Histories(
        np.zeros((kept, k), np.int64),
        np.zeros((kept, k, n_sites), bool),
        np.zeros((kept * most, 4), np.int64),
    )
    cooled = np.arange(burn_in + kept) / (COOLING_SHARE * burn_in)
    betas = np.minimum(FIRST_BETA + (1 - FIRST_BETA) * cooled, 1)
    betas[burn_in:] = beta
    n_migrations = _run(problem, chain, rng, betas, found)
    return found._replace(migrations=found.migrations[:n_migrations])


@kernel
def _run(problem: Problem, chain: _Chain, rng: Generator, betas: Array, found: Histories) -> int:
    # The first history is taken as a proposal that cannot be refused.
    _judge(problem, chain, _touch_all(chain), -np.inf)
    n_rows = 0
    for sweep in range(len(betas)):
        for clone in range(1, len(problem.parents)):
            _update(problem, chain, rng, betas[sweep], clone)
        draw = sweep - len(betas) + len(found.origins)
        for clone in range(1, len(problem.parents) if draw >= 0 else 0):
            found.origins[draw, clone] = chain.history.origin[clone]
            for site in range(len(chain.standing)):
                found.is_real[draw, clone, site] = chain.history.is_real[clone, site]
            for row in range(chain.n_listed[0, clone]):
                found.migrations[n_rows, 0] = draw
                for column in range(3):
                    found.migrations[n_rows, 1 + column] = chain.listed[0, clone, row, column]
                n_rows += 1
    return n_rows


@inner
def _update(problem: Problem, chain: _Chain, rng: Generator, beta: float, clone: int) -> None:
    """Propose other values for each of the clone's variables."""
    history, n_sites = chain.history, len(chain.standing)
    if clone != problem.trunk or problem.log_primary[history.origin[clone]] < 0:
        # A leaf's origin is seldom in doubt, and holds no other clone's in place.
        for _ in range(1 + n_sites // (2 if problem.first_child[clone] >= 0 else 8)):
            n_touched = _move_origin(problem, chain, rng, clone)
            if n_touched > 0:
                _judge(problem, chain, n_touched, _least_change(rng, beta))
    if problem.parents[clone] > 0 and rng.random() < 0.9:  # a certain flip could be periodic
        history.on_branch[clone] = not history.on_branch[clone]
        chain.touched[0], chain.touched[1] = clone, problem.parents[clone]
        _judge(problem, chain, 2, _least_change(rng, beta))
    chain.touched[0] = clone
    for site in range(n_sites):
        if problem.is_seen[clone, site]:
            history.is_real[clone, site] = not history.is_real[clone, site]
            _judge(problem, chain, 1, _least_change(rng, beta))
    # A new source leaves the clone's rows and the sites where it lives as they are.
    n_rows = chain.n_listed[0, clone]
    for row in range(n_rows):
        site, other = chain.listed[0, clone, row, 1], _below(rng, n_rows + 1)
        if other < n_rows and chain.listed[0, clone, other, 2] != clone:
            continue  # a child's migration
        source = FROM_ORIGIN if other == n_rows else chain.listed[0, clone, other, 1]
        if source != site and source != history.source[clone, site]:
            history.source[clone, site] = source
            _judge(problem, chain, 1, _least_change(rng, beta))


@inlined
def _below(rng: Generator, limit: int) -> int:
    return int(rng.random() * limit)


@inlined
def _least_change(rng: Generator, beta: float) -> float:
    """Of the log weight, at which a proposal is accepted."""
    return math.log(1 - rng.random()) / beta


@inlined
def _move_origin(problem: Problem, chain: _Chain, rng: Generator, clone: int) -> int:
    """Give the clone another origin, and return the number of clones that this touches.

    Descendants that are in one of the two sites and seen in neither may swap them too, since a run
    of unseen ancestors can hardly move one clone at a time.
    """
    history = chain.history
    old, new = history.origin[clone], _below(rng, len(chain.standing))
    if old == new:
        return 0
    history.origin[clone] = new
    if problem.parents[clone] > 0:
        history.on_branch[clone] = rng.random() < 0.5
    chain.touched[0], n_touched = clone, 1
    place = 0 if rng.random() < WITH_DESCENDANTS else 1
    while place < n_touched:
        child = problem.first_child[chain.touched[place]]
        place += 1
        while child >= 0:
            is_seen = history.is_real[child, old] or history.is_real[child, new]
            if not is_seen and (history.origin[child] == old or history.origin[child] == new):
                history.origin[child] = old + new - history.origin[child]
                chain.touched[n_touched] = child
                n_touched += 1
            child = problem.next_sibling[child]
    if clone == problem.trunk:  # the primary has changed
        return _touch_all(chain)
    if problem.parents[clone] > 0:
        chain.touched[n_touched] = problem.parents[clone]
        n_touched += 1
    return n_touched


@inlined
def _touch_all(chain: _Chain) -> int:
    for clone in range(1, len(chain.touched)):
        chain.touched[clone - 1] = clone
    return len(chain.touched) - 1


@inner
def _judge(problem: Problem, chain: _Chain, n_touched: int, least_change: float) -> None:
    """Accept the change that was made to the history, or undo it."""
    change, touched = 0.0, chain.touched[:n_touched]
    for clone in touched:
        chain.log_weights[1, clone], chain.n_listed[1, clone] = clone_log_weight(
            problem, chain.history, clone, chain.standing, chain.listed[1, clone]
        )
        change += chain.log_weights[1, clone] - chain.log_weights[0, clone]
    if change > -np.inf:
        before, after = chain.saved.origin[problem.trunk], chain.history.origin[problem.trunk]
        change += _count(problem, chain, touched, before, 0, -1)
        change += _count(problem, chain, touched, after, 1, 1)
        if change < least_change:
            _count(problem, chain, touched, after, 1, -1)
            _count(problem, chain, touched, before, 0, 1)
    for clone in touched:
        if change < least_change:
            _copy(chain.saved, chain.history, clone)
            continue
        _copy(chain.history, chain.saved, clone)
        chain.log_weights[0, clone] = chain.log_weights[1, clone]
        chain.n_listed[0, clone] = chain.n_listed[1, clone]
        for row in range(chain.n_listed[1, clone]):
            for column in range(3):
                chain.listed[0, clone, row, column] = chain.listed[1, clone, row, column]


@inlined
def _count(
    problem: Problem, chain: _Chain, clones: Array, primary: int, slot: int, step: int
) -> float:
    change = 0.0
    for clone in clones:
        for row in range(chain.n_listed[slot, clone]):
            source, target = chain.listed[slot, clone, row, 0], chain.listed[slot, clone, row, 1]
            change += count_migration(problem, chain.counts, primary, source, target, step)
    return change


@inlined
def _copy(original: History, copy: History, clone: int) -> None:
    copy.origin[clone], copy.on_branch[clone] = original.origin[clone], original.on_branch[clone]
    for site in range(original.source.shape[1]):
        copy.source[clone, site] = original.source[clone, site]
        copy.is_real[clone, site] = original.is_real[clone, site]
