"""Coordinates in which the posterior of the continuous parameters is nearly normal.

Each set of shares that sum to one is given by the cube roots of all but its largest. A cube root
makes the Gamma-like posterior of a share near zero symmetric, and hardly bends a larger one.
"""

from typing import NamedTuple

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.priors import Model


class Points(NamedTuple):
    fractions: Array  # (point, sample, clone)
    log_baseline: Array  # (point, sample)
    log_rates: Array  # (point, rate)

    def take(self, which: Array) -> "Points":
        return Points(*(array[which] for array in self))


class Coordinates:
    """Blocks that are nearly independent of each other: each sample, and each group of rates."""

    def __init__(self, model: Model, typical: Points) -> None:
        self._model = model
        self._free_baseline = model.samples["baseline_sd"] > 0
        self._largest = [int(shares.mean(axis=0).argmax()) for shares in self._simplexes(typical)]
        # A stated purity is a narrow ridge, which is straight only if it is a coordinate.
        for sample in np.flatnonzero(model.samples["purity"] > 0):
            self._largest[sample] = 1 + int(typical.fractions[:, sample, 1:].mean(axis=0).argmax())

    def _simplexes(self, points: Points) -> list[Array]:
        groups = [np.exp(points.log_rates[:, a:b]) for a, b in self._model.learned_groups]
        return [*points.fractions.swapaxes(0, 1), *groups]

    def encode(self, points: Points) -> tuple[list[Array], Array]:
        """The (point, coordinate) blocks, and the log Jacobian of the way back."""
        blocks = [
            np.cbrt(np.delete(shares, largest, axis=1))
            for shares, largest in zip(self._simplexes(points), self._largest, strict=True)
        ]
        log_jacobian = np.log(3 * np.hstack(blocks) ** 2).sum(axis=1)
        for sample in np.flatnonzero(self._free_baseline):
            blocks[sample] = np.column_stack([blocks[sample], points.log_baseline[:, sample]])
        return blocks, log_jacobian

    def decode(self, blocks: list[Array]) -> tuple[Points, Array]:
        """The points, and which of them exist: the others have a share below zero."""
        n_points, n_samples = len(blocks[0]), len(self._free_baseline)
        log_baseline = np.zeros((n_points, n_samples))
        simplexes = []
        for index, (block, largest) in enumerate(zip(blocks, self._largest, strict=True)):
            roots = block
            if index < n_samples and self._free_baseline[index]:
                roots, log_baseline[:, index] = block[:, :-1], block[:, -1]
            simplexes.append(np.insert(roots**3, largest, 1 - (roots**3).sum(axis=1), axis=1))
        exists = np.hstack(simplexes).min(axis=1) > 0
        rates = np.tile(self._model.rate_means, (n_points, 1))
        for (a, b), shares in zip(self._model.learned_groups, simplexes[n_samples:], strict=True):
            rates[exists, a:b] = shares[exists]
        return Points(np.stack(simplexes[:n_samples], 1), log_baseline, np.log(rates)), exists
