"""Which clusters the chains of one K are of: those that stand for the posterior, or the user's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sifa_cli.imposed import NORMAL, NOT_GIVEN, Imposed
from sifa_cli.inference import sweep
from sifa_cli.inference.any_k import Posterior
from sifa_cli.inference.initialise.search import regrow
from sifa_cli.inference.moves.assign import assign
from sifa_cli.inference.moves.histories import draw_histories
from sifa_cli.inference.moves.tree import draw_fractions, pass_on_changes
from sifa_cli.inference.moves.weights import draw_clone_weights
from sifa_cli.inference.phylogeny import Phylogeny
from sifa_cli.inference.state import State
from sifa_cli.model.arrays import Array
from sifa_cli.model.genomes import CopyClone

HISTORY_ROUNDS = 10  # in which a new clone with no SNVs takes up its changes


class Plan(NamedTuple):
    """Each sweep holds the loci as one row of `held` says, so the clusters stay what they are."""

    held: Array  # (draw, locus of `Posterior.data`) its clone; 0 if free; -1 in the background
    may_be_outlier: Array  # (locus,) as it may fit its clone only under that draw's copy number
    parents: Array  # (clone,) those that are imposed; -1 for the others
    draw: int  # of the posterior, that the chains start from
    is_final: bool  # otherwise it is only there to be compared with the best
    copy_clones: Sequence[CopyClone] = ()  # the last clones


def own_plan(posterior: Posterior, k: int) -> Plan:
    """The posterior's draws of the loci's clones, in terms of its best `k` clusters.

    A locus that a draw has with most of its cluster stays in it. Any other goes to the cluster that
    has most of its clone. Each cluster keeps its surest locus. Where `k` is too few, the loci of
    the clusters that it lacks are free.
    """
    clusterings, chosen = posterior.clusterings, posterior.summarised
    copy_clones = posterior.copy_clones_at(k)
    clusters, held = clusterings.of(k - len(copy_clones)), np.zeros_like(posterior.labels)
    surest, order = np.zeros(k, int), clusterings.certainty(clusters).argsort(kind="stable")
    surest[clusters[order]] = order
    surest = surest[1 : clusters.max() + 1]
    best_k = clusterings.best_k
    best = clusterings.of(best_k)
    kept = matched(best, clusters, best_k, k)[0] if k < best_k else range(best_k)
    is_lacking = ~np.isin(np.arange(best_k), [0, *kept])
    for row, labels, draw in zip(held, posterior.labels, posterior.draws, strict=True):
        match, owner = matched(labels[chosen], clusters, draw.k, k)
        row[:] = np.where(labels > 0, owner[labels], -1)
        stays = (match[clusters] == labels[chosen]) & (clusters > 0)
        row[chosen[stays]] = clusters[stays]
        if is_lacking.any():
            row[is_lacking[matched(labels[chosen], best, draw.k, best_k)[1]][labels]] = 0
        row[chosen[surest]] = clusters[surest]
    nearest = int(posterior.summary_draws[clusterings.nearest_draw(clusters)])
    may_be_outlier = ~np.isin(np.arange(held.shape[1]), chosen[surest])
    return Plan(held, may_be_outlier, np.full(k, -1), nearest, k == posterior.best_k, copy_clones)


def matched(labels: Array, clusters: Array, n_clones: int, k: int) -> tuple[Array, Array]:
    """The clone with most of each of `k` clusters, and the cluster with most of each clone."""
    shared = np.bincount(labels.astype(int) * k + clusters, minlength=n_clones * k).reshape(-1, k)
    return shared.argmax(axis=0), shared.argmax(axis=1) * (np.arange(n_clones) > 0)


def imposed_plan(posterior: Posterior, imposed: Imposed) -> Plan:
    held = imposed.label[posterior.data.loci].clip(-1) + 1
    parents = np.select(
        [imposed.parent == NOT_GIVEN, imposed.parent == NORMAL], [-1, 0], imposed.parent + 1
    )
    last = len(posterior.draws) - 1
    return Plan(
        np.broadcast_to(held, posterior.labels.shape), held < 0, np.append(-1, parents), last, True
    )


def planned_sweep(state: State, plan: Plan, moves: Sequence[sweep.Move]) -> None:
    state.held = plan.held[state.rng.integers(len(plan.held))].astype(np.int64)
    state.may_be_outlier = plan.may_be_outlier
    sweep.sweep(state, moves)


def started(posterior: Posterior, plan: Plan, rng: np.random.Generator) -> State:
    """At a draw of the posterior, with its clones made into the plan's clusters."""
    state = State.of(posterior.data, posterior.draws[plan.draw], rng)
    k = len(plan.parents) - len(plan.copy_clones)
    labels, held, now = posterior.labels[plan.draw], plan.held[plan.draw], state.parameters
    assign(state)
    source, heir = matched(labels[held > 0], held[held > 0], now.k, k)
    source[1:] = np.where(source[1:], source[1:], 1 + now.weights[1:].argmax())
    source[0] = 0
    cellularity = now.cellularity[source]
    # A cluster takes its clone's place and changes. Any second cluster of that clone is its child.
    old = np.where(heir[source] == np.arange(k), source, now.k + np.arange(k))
    parents = np.append(now.parents, source)
    gone = np.setdiff1d(np.arange(now.k), old)
    now.genomes = replace(
        now.genomes, changes=now.genomes.changes.copy(), doubled=now.genomes.doubled.copy()
    )
    pass_on_changes(
        now.genomes, np.column_stack([gone, source[heir[gone]] * np.isin(source[heir[gone]], old)])
    )
    for clone in gone:
        parents[parents == clone] = parents[clone]
    state.renumber(old, parents)
    now.cellularity, state.held = cellularity, held.astype(np.int64)
    state.drawn.label[:] = np.where(held, held.clip(0), heir[labels])
    draw_clone_weights(state)
    assign(state)
    if (plan.parents >= 0).any():
        state.movable = 1 + np.flatnonzero(plan.parents[1:] < 0)
        highest_first = state.movable[np.argsort(-cellularity[state.movable].sum(axis=1))]
        phylogeny = Phylogeny(state)
        phylogeny.set_parents(plan.parents)
        phylogeny.regraft(highest_first, highest_first < 0)
        now.parents = phylogeny.parents.copy()
        draw_fractions(state)
    else:
        regrow(state, n_tries=2)
    state.has_branch_changes = posterior.data.evidence.shows_changes
    for clone in plan.copy_clones:
        add_copy_clone(state, clone)
    return state


def add_copy_clone(state: State, clone: CopyClone) -> float:
    """Puts it on the tree, with changes. Returns the nats that the tree's evidence gains."""
    now, new = state.parameters, np.array([state.parameters.k])
    state.renumber(np.arange(now.k + 1), np.append(now.parents, 0))
    state.copy_clones += (clone,)
    phylogeny = Phylogeny(state)
    phylogeny.set_parents(np.append(now.parents[:-1], -1))
    gain = -phylogeny.log_evidence() + phylogeny.regraft(new, new > 0)[0]
    now.parents = phylogeny.parents.copy()
    draw_fractions(state)
    for _ in range(HISTORY_ROUNDS):
        draw_histories(state)
    return gain
