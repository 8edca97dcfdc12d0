"""The clones' tree, given each locus's clone and slope, with the fractions summed out."""

import math

import numpy as np

from sifa_cli.compiled import lanes
from sifa_cli.inference.state import State
from sifa_cli.kernels import messages, profiles
from sifa_cli.kernels.fractions import Fine, draw_fractions
from sifa_cli.kernels.regraft import regraft
from sifa_cli.kernels.split_merge import Partition, split_and_merge
from sifa_cli.kernels.swap import swap
from sifa_cli.model import clones, grid
from sifa_cli.model.arrays import Array

CLONES_PER_TABLE = 32  # trees of about one size share a table of the prior of their shape


class Phylogeny:
    """The state's clones come first. Then follow `spare` places for new ones, off the tree."""

    def __init__(self, state: State, spare: int = 0) -> None:
        data, now = state.data, state.parameters
        self._data, self._stream, self.k = data, state.stream, now.k
        n_samples, self._size = data.log_purity_prior.shape
        cellularities = data.max_cellularity[:, None] * grid.points(self._size)
        self._cells = profiles.new_cells(
            state.features()[0],
            state.drawn.unseen,
            state.slope,
            cellularities,
            now.noise.error_rate,
            state.log_missed(),
        )
        capacity = now.k + spare
        self._profiles = profiles.new_profiles(capacity, self._cells)
        self._profiles.logs[0] = data.log_purity_prior
        for clone, (ccf, sd, _) in enumerate(state.copy_clones, now.k - len(state.copy_clones)):
            ccfs = cellularities / now.cellularity[0, :, None].clip(1e-3)
            self._profiles.logs[clone] = -(((ccfs - ccf[:, None]) / sd[:, None]) ** 2) / 2
        parents = np.append(now.parents, np.full(spare, -1))
        like, self._tree, scratch = messages.new_messages(parents, n_samples, self._size)
        profiles.fill_profiles(
            self._cells, self._profiles, like, state.drawn.label, now.k, len(state.copy_clones)
        )
        self._components = now.fraction_weights[:, None] * clones.fraction_components(self._size)
        self._own = self._components.sum(axis=0)
        terms = messages.Terms(
            like,
            self._own.astype(np.float32),
            messages.step_matrix(self._own),
            n_samples,
            float(data.founder_penalty),
            clones.log_founder_prior(len(data.loci))[np.append(state.sizes, np.zeros(spare, int))],
            clones.log_shape_prior(lanes.padded(capacity, CLONES_PER_TABLE)),
        )
        self._given = messages.addition(self._size), terms, self._tree, scratch

    @property
    def parents(self) -> Array:
        return self._tree.parents

    def set_parents(self, parents: Array) -> None:
        self._tree.parents[:], self._tree.stale[:] = parents, True

    def regraft(self, moved: Array, alone: Array) -> tuple[float, Array]:
        """Returns the log evidence of the tree, and the probability of each new place."""
        certainty = np.zeros(len(moved))
        log_evidence = regraft(*self._given, moved, alone, certainty, self._stream)
        return log_evidence + float(self._profiles.log_scale.sum()), certainty

    def log_evidence(self) -> float:
        """Of the reads of the clones' loci, with the prior of the tree's shape."""
        return self.regraft(np.zeros(0, int), np.zeros(0, bool))[0]

    def costs_of_places(self, of: Array) -> Array:
        """By how many nats each of these clones is likelier off the tree, with no constraint."""
        parents, whole, costs = self.parents.copy(), self.log_evidence(), []
        for clone in of:
            self.set_parents(np.where(parents == clone, parents[clone], parents))
            self.parents[clone] = -1
            costs.append(self.log_evidence() - whole)
        self.set_parents(parents)
        return costs + self.log_alone(of)

    def log_alone(self, of: Array, is_uniform: bool = False) -> Array:
        """The log evidence of each of these clones' reads, under the prior of a fraction."""
        prior = clones.fraction_components(self._size)[-1] if is_uniform else self._own
        means = (prior @ self._given[1].likelihood[of]).reshape(
            len(of), self._tree.up[0, :, 0].size
        )
        return np.log(means[:, : len(self._cells.table)]).sum(axis=1)

    def swap(self, moved: Array) -> None:
        swap(*self._given, moved, self.k, self._stream)

    def split_and_merge(
        self, label: Array, background: Array, weights: Array, n_attempts: int
    ) -> Array:
        """Edits `label`, in which 0 is the background. Returns the moves that were accepted."""
        capacity, penalty = len(self.parents), self._data.founder_penalty
        log_prior = clones.log_count_prior(
            lanes.padded(capacity, CLONES_PER_TABLE), len(label), penalty
        )
        sizes = np.bincount(label, minlength=capacity)
        partition = Partition(
            label, sizes, background, weights, log_prior, clones.log_founder_prior(len(label))
        )
        moves = np.zeros((n_attempts, 3), np.int64)
        split_and_merge(self._given, self._cells, self._profiles, partition, moves, self._stream)
        return moves[moves[:, 0] != 0]

    def draw_fractions(self) -> tuple[Array, Array]:
        """(clone, sample) cellularities, and the fractions expected of each prior component."""
        density = self._own / grid.cell_widths(self._size)
        density[0] = density[1]
        logs = self._profiles.logs
        fine = Fine(logs, np.log(density), math.log(self._own[0]))
        points, shares = np.zeros(logs.shape[1::-1], np.int64), np.zeros(logs.shape[1::-1])
        draw_fractions(*self._given[:3], fine, self._stream, points, shares)
        tally = np.bincount(points[:, self.parents >= 0].ravel(), minlength=self._size)
        cellularity = np.multiply(shares.T, self._data.max_cellularity, order="C")
        return cellularity, self._components @ (tally / self._own)
