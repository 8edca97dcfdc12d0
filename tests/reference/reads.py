"""The likelihood of total depth, that of an outlier, and the chance of passing QC."""

import itertools

import numpy as np
from scipy import special, stats

from sifa_cli.paper.model import depth as depth_constants
from sifa_cli.paper.model import detection, outliers


def locus_noise(depth):
    """Variance of log depth shared by the columns, and each one's own beyond Poisson."""
    steps = []
    for column in depth.T:
        pairs = enumerate(itertools.pairwise(column))
        step = {j: np.log((b + 0.5) / (a + 0.5)) / 2**0.5 for j, (a, b) in pairs if a and b}
        limit = 5 * np.median(np.abs(list(step.values()))) if step else 0
        steps.append({j: np.clip(value, -limit, limit) for j, value in step.items()})

    def mean(values):
        return np.mean(values) if len(values) else 0.0

    across = [a[j] * b[j] for a, b in itertools.permutations(steps, 2) for j in a if j in b]
    bias = max(mean(across), 0)
    extra = [
        mean([value**2 for value in step.values()]) - bias - mean(1 / (column[column > 0] + 0.5))
        for step, column in zip(steps, depth.T, strict=True)
    ]
    return bias, np.maximum(extra, 0)


def _normal_logpdf(x, covariance):
    """Of (..., dimension) values. In no dimensions the density is 1."""
    if len(covariance) == 0:
        return np.zeros(x.shape[:-1])
    return np.reshape(stats.multivariate_normal(cov=covariance).logpdf(x), x.shape[:-1])


class Depth:
    """`anchor` is the depth that the baseline is measured from, where that is inferred."""

    def __init__(self, observations, settings, anchor):
        self.settings = settings
        self.normal_copies = observations.normal_copies
        depth = observations.alt_reads + observations.ref_reads
        if settings.baseline == "median":
            anchor = [np.median(column[column > 0]) if column.any() else 1 for column in depth.T]
        named = zip(observations.samples, anchor, strict=True)
        self.anchor = np.array([settings.depths.get(name, value) for name, value in named])
        self.n_samples = depth.shape[1]

        normal = observations.normal_depth
        matched = settings.depth_bias and normal is not None and normal.any()
        columns = np.column_stack([depth, normal]) if matched else depth
        self.blocks = [columns[observations.segment == s] for s in range(len(self.normal_copies))]
        noise = locus_noise(columns)
        self.normals = [self._log_mean_depth(block, *noise) for block in self.blocks]
        if matched:
            self._condition_on_normal()
        self.blocks = [block[:, : self.n_samples] for block in self.blocks]

    def _log_mean_depth(self, block, bias, extra):
        """The columns that have reads, their log mean depth and its covariance."""
        seen = np.flatnonzero(block.any(axis=0))
        reads, n_seen = block[:, seen].sum(axis=0), (block[:, seen] > 0).sum(axis=0)
        covariance = np.diag(1 / reads)
        if self.settings.depth_bias and len(seen):
            floor = self.settings.segment_noise
            shared_bias = np.full_like(covariance, bias / len(block))
            np.fill_diagonal(shared_bias, bias / n_seen)
            covariance = covariance + shared_bias + np.diag(extra[seen] / n_seen + floor**2)
            covariance += (depth_constants.SHARED_OVER_OWN_FLOOR * floor) ** 2
        return seen, np.log(reads / n_seen), covariance

    def _condition_on_normal(self):
        segments = [s for s, (seen, _, _) in enumerate(self.normals) if self.n_samples in seen]
        weights = [np.count_nonzero(self.blocks[s][:, -1]) for s in segments]
        offsets = [self.normals[s][1][-1] - np.log(self.normal_copies[s] / 2) for s in segments]
        offsets = np.array(offsets) - np.average(offsets, weights=weights)
        expected = [self.normals[s][2][-1, -1] for s in segments]
        regional = max(np.average(offsets**2 - expected, weights=weights), 0)
        self.normals = [(seen, level, cov + regional) for seen, level, cov in self.normals]
        for segment, offset in zip(segments, offsets, strict=True):
            seen, level, cov = self.normals[segment]
            slope = cov[:-1, -1] / cov[-1, -1]
            rest = cov[:-1, :-1] - np.outer(slope, cov[-1, :-1])
            self.normals[segment] = seen[:-1], level[:-1] - slope * offset, rest

    def loglik(self, segment, relative):
        """(point,) where the expected depth over the anchor is `relative` (point, sample)."""
        if not self.settings.copy_number:
            return np.zeros(len(relative))
        if not self.settings.depth_bias:
            return self._poisson(segment, self.anchor * relative)
        seen, level, covariance = self.normals[segment]
        return _normal_logpdf(level - np.log(self.anchor * relative)[:, seen], covariance)

    def _poisson(self, segment, mean):
        block = self.blocks[segment]
        return (stats.poisson.logpmf(block, mean[:, None]) * (block > 0)).sum(axis=(1, 2))

    def _free(self, segment):
        """Log depth over that of normal cells, and the prior covariance of its true value."""
        seen, level, _ = self.normals[segment]
        excess = level - np.log(self.anchor[seen] * self.normal_copies[segment] / 2)
        own = np.eye(self.n_samples) * depth_constants.COMPLEX_OWN_SD**2
        return excess, own + depth_constants.COMPLEX_SHARED_SD**2

    def complex_loglik(self, segment):
        seen, level, noise = self.normals[segment]
        excess, prior = self._free(segment)
        loglik = _normal_logpdf(excess, noise + prior[np.ix_(seen, seen)])
        if self.settings.depth_bias:
            return loglik
        # Laplace's method: the Poisson likelihood is taken as normal about its peak.
        peak = np.ones((1, self.n_samples))
        peak[0, seen] = np.exp(level)
        return loglik + self._poisson(segment, peak)[0] - _normal_logpdf(0 * excess, noise)

    def free_copies(self, segment):
        """(sample,) from the posterior mean of a complex segment's log depth."""
        seen, _, noise = self.normals[segment]
        excess, prior = self._free(segment)
        mean = prior[:, seen] @ np.linalg.solve(noise + prior[np.ix_(seen, seen)], excess)
        return self.normal_copies[segment] * np.exp(mean)


def outlier_loglik(alt, depth, error_rate):
    """(locus,) of (locus, sample) reads."""
    absent = stats.binom.pmf(alt, depth, max(error_rate, 1e-6))
    anything = outliers.ABSENT_SHARE * absent + (1 - outliers.ABSENT_SHARE) / (depth + 1)
    size = outliers.CONCENTRATION
    loose = [
        stats.betabinom.pmf(alt, depth, size * level, size * (1 - level)).prod(axis=1)
        for level in outliers.LEVELS
    ]
    # Gauss-Legendre quadrature over the one VAF is exact with this many nodes.
    vafs, weights = special.roots_sh_legendre(int(depth.sum(axis=1).max(initial=0)) // 2 + 1)
    constant = stats.binom.pmf(alt[..., None], depth[..., None], vafs).prod(axis=1) @ weights
    return np.log((anything.prod(axis=1) + np.mean(loose, axis=0) + constant) / 3)


def chance_kept(observations, vaf):
    """(point, 1, state) of a (point, 1, sample, state) VAF, at the depth of any locus."""
    if observations.clear_reads is None:
        return 1.0
    depth = (observations.alt_reads + observations.ref_reads)[..., None]
    too_few = np.minimum(observations.clear_reads[..., None] - 1, depth)
    missed = special.bdtr(too_few, depth, np.minimum(vaf, 0.5)).mean(axis=1, keepdims=True)
    return np.maximum(1 - missed.prod(axis=2), detection.LEAST_CHANCE)
