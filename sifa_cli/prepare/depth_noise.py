"""How far depth scatters from locus to locus, which is much further in an exome or a panel."""

import numpy as np

from sifa_cli.model.arrays import Array


def locus_noise(depth: Array) -> tuple[float, Array]:
    """Variance of log depth that all samples share, and each one's own beyond Poisson.

    Neighbouring loci nearly always have the same copy number, so their differences are noise.
    """
    both = (depth[1:] > 0) & (depth[:-1] > 0)
    steps = np.diff(np.log(depth + 0.5), axis=0) * both / np.sqrt(2)
    for column, seen in zip(steps.T, both.T, strict=True):
        if seen.any():
            limit = 5 * np.median(np.abs(column[seen]))  # 3.4 sd: cuts off the breakpoints
            np.clip(column, -limit, limit, out=column)
    products, pairs = steps.T @ steps, both.T.astype(float) @ both
    across = ~np.eye(depth.shape[1], dtype=bool)
    bias = max(products[across].sum() / max(pairs[across].sum(), 1), 0.0)
    poisson = ((depth > 0) / (depth + 0.5)).sum(axis=0) / np.maximum((depth > 0).sum(axis=0), 1)
    variance = np.diag(products) / np.maximum(np.diag(pairs), 1)
    return bias, np.maximum(variance - bias - poisson, 0)
