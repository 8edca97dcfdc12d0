"""Averages with their Monte Carlo standard errors."""

import numpy as np

from tests.reference.compare import MOST_ERRORS, Means, Mismatch

BATCHES = 50


def chain_means(statistics):
    """Of a dictionary of (draw,) values, with standard errors from the means of batches."""
    values = np.array(list(statistics.values()), float)
    batches = values.reshape(len(values), BATCHES, -1).mean(axis=2)
    return Means(list(statistics), batches.mean(axis=1), batches.std(axis=1, ddof=1) / BATCHES**0.5)


def weighted_means(statistics, weights):
    values, weights = np.array(list(statistics.values()), float), weights / weights.sum()
    assert 1 / (weights**2).sum() > 500, "too few of the draws count"
    mean = values @ weights
    return Means(list(statistics), mean, np.sqrt((values - mean[:, None]) ** 2 @ weights**2))


def assert_agree(found, wanted, grid_error, most_error=0.02):
    """Within the grid's own error and a few standard errors, none of them above `most_error`."""
    assert found.names == wanted.names
    error = np.hypot(found.error, wanted.error)
    wrong = [
        f"{name}: {a:.4f}, not {b:.4f} (standard error {e:.4f})"
        for name, a, b, e in zip(found.names, found.value, wanted.value, error, strict=True)
        if not abs(a - b) <= MOST_ERRORS * e + grid_error
    ]
    if wrong:
        raise Mismatch("\n".join(wrong))
    assert error.max() < most_error, "too noisy to show agreement"
