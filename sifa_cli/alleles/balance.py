"""Telling faint allelic imbalance from the scatter of balanced SNPs.

Imbalance is BAF less 0.5. Without phase only its square can be measured, and SNPs that scatter
more than the binomial add to that square everywhere. That baseline is learned from the segments.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from sifa_cli.alleles.data import Floats

SIGNIFICANT = 3.0  # standard errors by which the square must exceed the baseline

_BASELINES = np.sinh(np.linspace(-4.6, 5.3, 199)) * 4e-5  # from -0.002 to 0.004, finest near 0
_USUAL_BASELINE = 7e-4  # the scale of its prior: SNPs whose BAF has an sd of 0.026
_SPREADS = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.5])  # between segments, as shares of the baseline
_FAINTEST = 1e-4  # the prior of a real square is flat in its logarithm from here
_MOST_SEGMENTS = 500


class Baseline(NamedTuple):
    """What balanced segments give for the squared imbalance."""

    mean: float
    sd: float  # between segments, with the doubt about the mean


def find_baseline(squares: Floats, errors: Floats) -> Baseline:
    """The posterior of a mixture: a segment is balanced, or lies anywhere above those that are."""
    known = np.flatnonzero(np.isfinite(squares))
    best = known[np.argsort(errors[known], kind="stable")[:_MOST_SEGMENTS]]
    spread = _SPREADS[:, None] * np.abs(_BASELINES)
    sd = np.sqrt(errors[best] ** 2 + spread[..., None] ** 2)
    excess = squares[best] - _BASELINES[:, None]
    balanced = np.exp(-0.5 * (excess / sd) ** 2) / (np.sqrt(2 * np.pi) * sd)
    least = sd + _FAINTEST
    imbalanced = ndtr(excess / sd) / (np.maximum(excess, 0) + least) / np.log1p(0.25 / least)
    log_posterior = np.log(0.4 * balanced + 0.6 * imbalanced + 0.01).sum(axis=2)
    log_posterior += np.log(np.gradient(_BASELINES)) - np.abs(_BASELINES) / _USUAL_BASELINE
    posterior = np.exp(log_posterior - log_posterior.max())
    posterior /= posterior.sum()
    mean = float((posterior * _BASELINES).sum())
    return Baseline(
        mean, float(np.sqrt((posterior * (spread**2 + (_BASELINES - mean) ** 2)).sum()))
    )


def root_error(square: Floats, error: Floats) -> Floats:
    """The standard error of the root of a significant `square`.

    It is the slope down to the lower limit, not the tangent, which near 0 would put balance
    twice as many errors away as it is.
    """
    return error / (np.sqrt(square) + np.sqrt(np.maximum(square - SIGNIFICANT * error, 0)))


def unseen_square(square: Floats, error: Floats) -> Floats:
    """The expected squared imbalance of a segment in which none could be shown."""
    return np.maximum(square, 0) + error / 2
