"""The clusterings that best stand for draws in which the clones come and go.

The loss is the variation of information (Wade and Ghahramani 2018), in nats over all loci. Under it
two clones are one cluster if the reads often cannot say in which of them a locus is. Label 0 is the
background, in draws and in clusterings.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import xlogy

from sifa_cli.kernels.partitions import reassign
from sifa_cli.model.arrays import Array

STARTS, PASSES = 6, 3
# The cost of parting loci that a draw has together, against that of the reverse (Dahl et al. 2022).
# At 1, two large clones that overlap are merged.
SPLITTING = 0.5


class Clusterings:
    def __init__(self, labels: Array, starts: Sequence[Array] = ()) -> None:
        """From (draw, locus) labels. The search `starts` from clusterings, or from some draws."""
        self._labels = np.ascontiguousarray(labels.T, np.int16)
        counts = np.arange(labels.shape[1] + 2)
        self._n_log_n = xlogy(counts, counts)
        self._best: dict[int, tuple[float, Array]] = {}
        self._of_draws = float(np.mean([self._n_log_n[np.bincount(row)].sum() for row in labels]))
        for start in starts or labels[np.linspace(0, len(labels) - 1, STARTS).astype(int)]:
            clusters = self._noted(self._with_background(start))
            for _ in range(PASSES):
                clusters = self._noted(self._with_background(self._reassigned(clusters)))
                clusters = self._merged(clusters)
            self._note_without_unsupported(clusters)
        best = 0
        while best != self.best_k:
            best = self.best_k
            self.of(max(best - 1, 2)), self.of(best + 1)

    @property
    def best_k(self) -> int:
        """Normal cells included, as in all that follows."""
        return min(self._best, key=lambda k: (round(self._best[k][0], 6), k))

    def loss(self, k: int) -> float:
        """An empty clone costs a nat, and so does one that is mostly background."""
        clusters = self.of(k)
        return self._best[clusters.max() + 1][0] + k - 1 - int(clusters.max())

    def of(self, k: int) -> Array:
        """(locus,) the best clustering that was found with `k` clones, or with all it can have."""
        k, at = min(k, len(self._labels) + 1), self.best_k
        while k not in self._best:
            clusters = self._best[at][1]
            at += 1 if k > at else -1
            if at not in self._best:
                is_more = at > clusters.max() + 1
                self._noted(self._peeled(clusters) if is_more else self._merge(clusters, True)[0])
        return self._best[k][1]

    def certainty(self, clusters: Array) -> Array:
        """(locus,) the share of draws in which it is with most of its cluster."""
        return (self._tables(clusters).argmax(axis=1).T[clusters] == self._labels).mean(axis=1)

    def nearest_draw(self, clusters: Array) -> int:
        tables = self._tables(clusters)
        loss = self._n_log_n[tables.sum(axis=2)].sum(axis=1) - 2 * self._n_log_n[tables].sum(
            axis=(1, 2)
        )
        return int(loss.argmin())

    def _tables(self, clusters: Array, spare: int = 0) -> Array:
        """(draw, clone, cluster) the loci that they share."""
        shape = self._labels.shape[1], int(self._labels.max()) + 1, int(clusters.max()) + 1 + spare
        places = (np.arange(shape[0]) * shape[1] + self._labels) * shape[2] + clusters[:, None]
        return np.bincount(places.ravel(), minlength=np.prod(shape)).reshape(shape)

    def _noted(self, clusters: Array) -> Array:
        """The clusters without gaps in their numbers. There is at least one."""
        clusters = np.unique(np.append(0, clusters), return_inverse=True)[1][1:]
        if not clusters.any():
            clusters[(self._labels > 0).mean(axis=1).argmax()] = 1
        tables = self._tables(clusters)
        shared = self._n_log_n[tables].sum() / self._labels.shape[1]
        merging = self._n_log_n[np.bincount(clusters)].sum() - shared
        loss = float(merging + SPLITTING * (self._of_draws - shared))
        loss += float((self._with_background(clusters)[clusters > 0] == 0).any())
        loss += 2 * np.log(len(clusters)) * len(self._unsupported(clusters, tables))
        if loss < self._best.get(clusters.max() + 1, (np.inf,))[0]:
            self._best[int(clusters.max()) + 1] = loss, clusters
        return clusters

    def _unsupported(self, clusters: Array, tables: Array) -> Array:
        """The clusters that most draws lack, smallest first.

        A draw has a cluster if it has a clone such that each holds most of the other.
        """
        match, owner = tables.argmax(axis=1), tables.argmax(axis=2)
        is_mutual = np.take_along_axis(owner, match, axis=1) == np.arange(tables.shape[2])
        weak = 1 + np.flatnonzero((is_mutual & (match > 0)).mean(axis=0)[1:] < 0.5)
        return weak[np.bincount(clusters)[weak].argsort(kind="stable")]

    def _note_without_unsupported(self, clusters: Array) -> None:
        """The clusterings in which others take the loci of each unsupported cluster in turn."""
        while clusters.max() > 1:
            tables = self._tables(clusters)
            if not len(weak := self._unsupported(clusters, tables)):
                break
            loci = clusters == weak[0]
            tables[..., weak[0]] = 0
            chances = tables / tables.sum(axis=2, keepdims=True).clip(1)
            heirs = chances[np.arange(len(tables)), self._labels[loci]].sum(axis=1).argmax(axis=1)
            clusters = clusters.copy()
            clusters[loci] = heirs
            clusters = self._noted(clusters)

    def _with_background(self, clusters: Array) -> Array:
        """The loss ignores labels, so 0 is given to the clusters that are mostly background."""
        share = np.bincount(clusters, (self._labels == 0).mean(axis=1) - 0.5)
        return np.where(share[clusters] > 0, 0, clusters + 1)

    def _reassigned(self, clusters: Array) -> Array:
        clusters, tables = clusters.copy(), self._tables(clusters, spare=2).astype(np.int32)
        sizes, steps = np.bincount(clusters, minlength=tables.shape[2]), np.diff(self._n_log_n)
        for _ in range(2):
            reassign(self._labels, clusters, tables, sizes, steps, SPLITTING)
        return clusters

    def _merged(self, clusters: Array) -> Array:
        while clusters.max() > 1:
            merged, gain = self._merge(clusters, False)
            if gain <= 0:
                break
            clusters = self._noted(self._with_background(merged))
        return clusters

    def _merge(self, clusters: Array, just_one: bool) -> tuple[Array, float]:
        """After the best merge, and any others that gain and share no cluster with it."""
        tables, sizes, f = self._tables(clusters), np.bincount(clusters), self._n_log_n
        gain = f[sizes] + f[sizes, None] - f[np.minimum(sizes + sizes[:, None], len(f) - 1)]
        flat = tables.reshape(-1, len(sizes))
        flat = flat[np.count_nonzero(flat, axis=1) > 1]
        for one in range(len(sizes)):
            rows = flat[flat[:, one] > 0]
            own, others = rows[:, one, None], rows[:, one + 1 :]
            joined = (f[own + others] - f[own] - f[others]).sum(axis=0) / len(tables)
            gain[one, one + 1 :] += (1 + SPLITTING) * joined
        gain[np.tril_indices(len(sizes))] = -np.inf
        if just_one:
            gain[0] = -np.inf
        best, number = float(gain.max()), np.arange(len(sizes))
        while True:
            pair = list(np.unravel_index(gain.argmax(), gain.shape))
            number[pair[1]], gain[pair], gain[:, pair] = pair[0], -np.inf, -np.inf
            if just_one or gain.max() <= best / 4 or best <= 0:
                return number[clusters], best

    def _peeled(self, clusters: Array) -> Array:
        """With the least certain locus as a cluster of its own."""
        may_leave = (np.bincount(clusters)[clusters] > 1) | (clusters == 0)
        peeled = clusters.copy()
        peeled[np.where(may_leave, self.certainty(clusters) + (clusters == 0), 3).argmin()] = (
            clusters.max() + 1
        )
        return peeled
