"""Clusters on a tree: the state that the search scores and the chains move."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.compiled.jit import inner, kernel
from sifa_cli.compiled.lanes import DOUBLES_AT_ONCE
from sifa_cli.inference.tree.context import fill_context
from sifa_cli.inference.tree.fractions import Fine, draw_fractions
from sifa_cli.inference.tree.moves import (
    REGRAFT,
    REINSERT,
    SWAP_SUBTREES,
    make_moves,
    new_scratch,
    sweep_moves,
)
from sifa_cli.model import grid, messages, priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.likelihood import Likelihood

# A miscalled copy number in one sample must not overrule every other. So on the tree, a likelihood
# that has fallen by this many nats goes on as a power law: a gross misfit still costs most.
HEAVY_TAIL_FROM = 10.0
MOST_SIBLINGS = 5
CLONES_PER_TABLE = 32  # trees of about one size share a table of the prior of their shape


@dataclass(frozen=True)
class TreeModel:
    """What the score of a tree depends on, besides the clusters."""

    likelihood: Likelihood
    log_purity_prior: Array  # (sample, point) which sets the size of the grid
    founder_penalty: float


class Fractions(NamedTuple):
    cellularity: Array  # (sample, clone) with the purity in the place of clone 0
    kinds: Array  # (kind,) how many of the fractions were of each kind of the prior, in expectation


class Phylogeny:
    """Clone 0 is normal cells, and clone i is cluster i - 1."""

    def __init__(self, model: TreeModel, counts: Array, parents: Array, kinds: Array) -> None:
        self.model, self.k = model, len(parents)
        self._size = model.log_purity_prior.shape[1]
        self._table = messages.addition(self._size)
        self.set_reads(counts, kinds, fresh=parents)

    def set_reads(self, counts: Array, kinds: Array, fresh: Array | None = None) -> None:
        """Take new summed counts for the clones, and a new prior of their fractions."""
        logs = self.model.likelihood.on_grid(counts, self._size)
        self._logs = np.concatenate([self.model.log_purity_prior[:, None], logs], axis=1)
        shape, log_scale = grid.profiles(self._logs)
        _add_heavy_tails(self._logs, shape)
        self.log_scales, self._likelihood = log_scale.sum(axis=0), messages.as_messages(shape)
        if fresh is not None:
            self._tree = messages.new_tree(fresh, self._likelihood)
            self._scratch = new_scratch(self._likelihood)
        self.set_kinds(kinds)

    def set_kinds(self, kinds: Array) -> None:
        self.kinds, self._own = kinds, kinds @ priors.fraction_kinds(self._size)
        self._terms = messages.Terms(
            self._likelihood,
            self._own.astype(np.float32),
            messages.step_matrix(self._own),
            len(self._logs),
            float(self.model.founder_penalty),
            priors.log_shape_prior(lanes.padded(self.k, CLONES_PER_TABLE)),
        )
        self._tree.stale[:] = True

    @property
    def parents(self) -> Array:
        return self._tree.parents

    @property
    def surprise(self) -> Array:
        """(clone,) minus the log probability of its place, when it was last placed."""
        return self._scratch.surprise

    def move(self, moves: Array, rng: np.random.Generator | None = None) -> float:
        """Make the moves, or without `rng` only their best choices. Returns the log evidence."""
        uniforms = np.full(len(moves), -1.0) if rng is None else rng.random(len(moves))
        moves = np.ascontiguousarray(moves, np.int64).reshape(-1, 3)
        value = make_moves(self._table, self._terms, self._tree, self._scratch, moves, uniforms)
        return value + float(self.log_scales.sum())

    def place(self, clones: Array, kind: int, rng: np.random.Generator | None = None) -> float:
        return self.move(np.column_stack([np.full(len(clones), kind), clones, clones]), rng)

    def insert(self, clones: Array, displaced: Iterable[int] = ()) -> float:
        """Put each of the clones in its best place, and then the subtrees that this may concern."""
        is_new = self.parents[clones] == messages.NONE
        self.place(clones, REINSERT)
        # A new clone may be the parent of several that were its siblings.
        siblings = np.flatnonzero(np.isin(self.parents, self.parents[clones[is_new]]))
        others = np.setdiff1d([*displaced, *siblings[-MOST_SIBLINGS:]], clones)
        return self.place(np.concatenate([others, clones]), REGRAFT)

    def set_parents(self, parents: Array) -> None:
        self._tree.parents[:], self._tree.stale[:] = parents, True

    def sweep(self, clones: Array, rng: np.random.Generator, best: bool = False) -> float:
        """One Gibbs step and one swap for each of the clones."""
        moves = sweep_moves(clones, self.k, rng.random((len(clones), 5)))
        return self.move(moves, None if best else rng)

    def swap_subtrees(self, n_swaps: int, rng: np.random.Generator) -> None:
        moves = 1 + rng.random((n_swaps, 3)) * (self.k - 1)
        moves[:, 0] = SWAP_SUBTREES
        self.move(moves, rng)

    def draw(self, rng: np.random.Generator, n_sweeps: int) -> Fractions:
        """Fractions given the tree, after `n_sweeps` of steps off the grid."""
        density = self._own / grid.cell_widths(self._size)
        density[0] = density[1]
        fine = Fine(self._logs, np.log(density), math.log(self._own[0]), n_sweeps)
        points, shares = np.zeros(self._logs.shape[:2], np.int64), np.zeros(self._logs.shape[:2])
        seed = int(rng.random() * 2**53)
        draw_fractions(self._table, self._terms, self._tree, fine, seed, points, shares)
        tally = np.bincount(points[:, 1:].ravel(), minlength=self._size)
        kinds = self.kinds * (priors.fraction_kinds(self._size) @ (tally / self._own))
        return Fractions(shares * self.model.likelihood.top[:, None], kinds)

    def context(self) -> Array:
        """(sample, tumour clone, point) the chance of each cellularity, before its own reads."""
        found = np.empty((len(self._logs), self.k - 1, self._size))
        fill_context(self._table, self._terms, self._tree, self._scratch, found)
        return found / found.sum(axis=2, keepdims=True)

    def learn_kinds(self, rng: np.random.Generator, rounds: int) -> None:
        """Stochastic EM, with enough draws in each round that its noise is small."""
        n_draws = int(np.clip(400 // (len(self._logs) * self.k), 1, 10))
        for _ in range(rounds):
            counts = np.mean([self.draw(rng, 0).kinds for _ in range(n_draws)], axis=0)
            counts += priors.FRACTION_KINDS_PRIOR
            self.set_kinds(counts / counts.sum())


@kernel
def _add_heavy_tails(logs: Array, shape: Array) -> None:
    for sample in range(len(logs)):
        _add_tails_in_sample(logs[sample], shape[sample])


@inner
def _add_tails_in_sample(logs: Array, shape: Array) -> None:
    height, size = lanes.spread(math.exp(-HEAVY_TAIL_FROM)), logs.shape[1]
    for clone in range(len(logs)):
        edge = lanes.spread(logs[clone, grid.highest(logs[clone])] - HEAVY_TAIL_FROM)
        for point in range(0, size, DOUBLES_AT_ONCE):
            at = clone, min(point, size - DOUBLES_AT_ONCE)
            base = lanes.maximum((edge - lanes.load(logs, at)) * (1 / 3) + 1, 1.0)
            tail = height / (base * base * base) * lanes.one_if_less(lanes.load(logs, at), edge)
            lanes.store(shape, at, lanes.maximum(lanes.load(shape, at), tail))


def grown(
    model: TreeModel, counts: Array, heights: Array, kinds: Array, rng: np.random.Generator
) -> Phylogeny:
    """A tree built clone by clone, highest first, so that most parents precede their children."""
    tree = Phylogeny(model, counts, np.full(len(counts) + 1, messages.NONE), kinds)
    tree.place(1 + np.argsort(-heights, kind="stable"), REINSERT, rng)
    return tree
