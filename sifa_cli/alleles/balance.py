"""Telling faint allelic imbalance from the scatter of balanced SNPs.

Imbalance is BAF less 0.5. Without phase only its square can be measured, and SNPs that scatter
more than the binomial add to that square everywhere. That baseline is learned from the segments.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from sifa_cli.alleles.data import Floats

SIGNIFICANT = 3.0  # standard errors by which the square must exceed the baseline

_BASELINES = np.sinh(np.linspace(-4.6, 6.0, 213)) * 4e-5  # from -0.002 to 0.008, finest near 0
_USUAL_BASELINE = 2e-3  # the scale of its prior; exomes have 0.001 to 0.005, and genomes less
_SPREADS = np.array([0, 0.06, 0.12, 0.2, 0.3])  # between segments, as shares of the baseline
_BALANCED_SHARES = (0.15, 0.5, 0.9)  # of the segments
_FAINTEST = 1e-4  # before any data, a real square is flat in its logarithm from here
_PRIOR_SEGMENTS = 10
_MOST_SEGMENTS = 400


class Baseline(NamedTuple):
    """What balanced segments give for the squared imbalance."""

    mean: float
    sd: float  # between segments, with the doubt about the mean


def find_baseline(squares: Floats, errors: Floats) -> Baseline:
    """The posterior of a mixture: a segment is balanced, or lies above those that are.

    Real imbalances cluster too, one cluster for each copy number. Their density is taken from the
    other segments, so the baseline goes to the lowest cluster and not to the largest.
    """
    known = np.flatnonzero(np.isfinite(squares))
    best = known[np.argsort(errors[known], kind="stable")[:_MOST_SEGMENTS]]
    squares, errors = squares[best], errors[best]
    spread = _SPREADS[:, None] * np.abs(_BASELINES)
    sd = np.sqrt(errors**2 + spread[..., None] ** 2)  # (spread, baseline, segment)
    excess = squares - _BASELINES[:, None]
    least = sd + _FAINTEST
    vague = ndtr(excess / sd) / (np.maximum(excess, 0) + least) / np.log1p(0.25 / least)
    widths = np.sqrt(errors**2 + errors[:, None] ** 2 + (0.1 * squares[:, None]) ** 2)
    nearness = _normal(squares - squares[:, None], widths) * (1 - np.eye(len(squares)))
    is_above = ndtr(excess / sd - 2)
    n_others = is_above.sum(axis=2, keepdims=True) - is_above
    imbalanced = (is_above @ nearness + _PRIOR_SEGMENTS * vague) / (n_others + _PRIOR_SEGMENTS)
    balanced = _normal(excess, sd)
    log_posterior = np.array(
        [
            np.log(share * balanced + (1 - share) * imbalanced + 0.01).sum(axis=2)
            for share in _BALANCED_SHARES
        ]
    )
    log_posterior += np.log(np.gradient(_BASELINES)) - np.abs(_BASELINES) / _USUAL_BASELINE
    posterior = np.exp(log_posterior - log_posterior.max()).sum(axis=0)
    posterior /= posterior.sum()
    mean = float((posterior * _BASELINES).sum())
    variance = (posterior * (spread**2 + (_BASELINES - mean) ** 2)).sum()
    return Baseline(mean, float(np.sqrt(variance)))


def _normal(deviation: Floats, sd: Floats) -> Floats:
    return np.exp(-0.5 * (deviation / sd) ** 2) / (np.sqrt(2 * np.pi) * sd)


def root_error(square: Floats, error: Floats) -> Floats:
    """The standard error of the root of a significant `square`.

    It is the slope down to the lower limit, not the tangent, which near 0 would put balance
    twice as many errors away as it is.
    """
    return error / (np.sqrt(square) + np.sqrt(np.maximum(square - SIGNIFICANT * error, 0)))


def unseen_square(square: Floats, error: Floats) -> Floats:
    """The expected squared imbalance of a segment in which none could be shown."""
    return np.maximum(square, 0) + error / 2
