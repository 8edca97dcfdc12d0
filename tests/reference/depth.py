"""The likelihood of total depth (equation 2.3)."""

import numpy as np
from scipy import stats

from sifa_cli.paper.model.depth import OWN_SD, SHARED_SD


class Depth:
    def __init__(self, observations, settings):
        self.settings, self.normal_copies = settings, observations.normal_copies
        depth = observations.alt_reads + observations.ref_reads
        medians = [np.median(column[column > 0]) if column.any() else 1 for column in depth.T]
        named = zip(observations.samples, medians, strict=True)
        self.anchor = np.array([settings.depths.get(name, value) for name, value in named])
        self.blocks = [depth[observations.segment == s] for s in range(len(self.normal_copies))]

    def loglik(self, segment, relative):
        """(point,) where the expected depth over the anchor is `relative` (point, sample)."""
        if not self.settings.copy_number:
            return np.zeros(len(relative))
        block, mean = self.blocks[segment], self.anchor * relative
        return (stats.poisson.logpmf(block, mean[:, None]) * (block > 0)).sum(axis=(1, 2))

    def rough_copies(self, segment):
        """(sample,) from the posterior mean of the log depth, with everything taken as normal."""
        block, normal = self.blocks[segment], self.normal_copies[segment]
        seen = np.flatnonzero(block.any(axis=0))
        reads, n_seen = block[:, seen].sum(axis=0), (block[:, seen] > 0).sum(axis=0)
        excess = np.log(reads / n_seen / (self.anchor[seen] * normal / 2))
        prior = np.eye(len(self.anchor)) * OWN_SD**2 + SHARED_SD**2
        pull = np.linalg.solve(np.diag(1 / reads) + prior[np.ix_(seen, seen)], excess)
        return normal * np.exp(prior[:, seen] @ pull)
