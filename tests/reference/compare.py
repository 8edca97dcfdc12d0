"""A chain's averages against the reference posterior's, in Monte Carlo standard errors."""

import os
from typing import NamedTuple

import numpy as np

from tests.reference.model import normalised
from tests.reference.priors import Points
from tests.reference.trees import inherits, shape

# SIFA_TEST_EFFORT=4 makes every chain and importance sample four times as long. Above 1,
# each option of the model is also sampled on its own.
EFFORT = int(os.environ.get("SIFA_TEST_EFFORT", "1"))
MOST_ERRORS = 5
BATCHES = 100
LEAST_ERROR = 3e-4  # a state that is rarer than this may never be seen, and then has no spread
MOST_ERROR_OF_A_CHANCE = 0.02  # with more noise than this, agreement would show little
EVERYTHING = frozenset({"tree", "fractions", "baseline", "rates", "cnv"})


class Means(NamedTuple):
    names: list
    value: np.ndarray
    error: np.ndarray

    def without(self, name):
        kept = np.array(self.names) != name
        return Means(np.array(self.names)[kept].tolist(), self.value[kept], self.error[kept])


class Posterior(NamedTuple):
    points: Points
    weights: np.ndarray
    means: Means


class Mismatch(AssertionError):
    """The sampler does not have the reference's distribution."""


def statistics(case, points, events, loglik):
    """What is compared. Those pooled over clones are sharper than one clone's own."""
    found = {} if loglik is None else {"log-likelihood": loglik}
    cellularity, descendants = np.zeros_like(points.fractions), np.zeros(points.parents.shape)
    codes = points.parents @ case.model.k ** np.arange(case.model.k)
    for tree in case.prior.trees:
        here = codes == np.dot(tree, case.model.k ** np.arange(case.model.k))
        found[f"P(tree {tree})"] = here
        found[f"P(shape {shape(tree)})"] = found.get(f"P(shape {shape(tree)})", 0) + here
        carriers = np.array([inherits(tree, clone) for clone in range(len(tree))])
        cellularity[here] = points.fractions[here] @ carriers.T
        descendants[here] = carriers.sum(axis=1) - 1
    # The direction in which an error in the Jacobian of scaling a subtree would push.
    found["scaled subtrees"] = (descendants * np.log(cellularity).sum(axis=1)).sum(axis=1)
    for sample, name in enumerate(case.prior.samples):
        for clone, fraction in enumerate(points.fractions[:, sample].T):
            found[f"fraction[{name}, {clone}]"] = fraction
        found[f"squared fractions[{name}]"] = (points.fractions[:, sample] ** 2).sum(axis=1)
        found[f"cellularities[{name}]"] = cellularity[:, sample, 1:].sum(axis=1)
        found[f"baseline[{name}]"] = 10 * points.log_baseline[:, sample]
        found[f"squared baseline[{name}]"] = (10 * points.log_baseline[:, sample]) ** 2
    for key, rate in points.rates.items():
        found[f"rate{key}"], found[f"squared rate{key}"] = rate, rate**2
    for segment, chances in enumerate(events):
        for event, chance in zip(case.reference.events[segment], chances.T, strict=True):
            found[f"P(segment {segment} {event})"] = chance
    names = sorted(found)
    return names, np.array([found[name] for name in names], float)


def weighted_points(case, n_points, free=EVERYTHING, start=None):
    """Draws of the `free` parameters from their prior, with the others as at `start`.

    Also their log weights, and whether they are a complete list and not a sample.
    """
    if not free & {"fractions", "rates"}:
        trees = [t for t, p in case.prior.trees.items() if p] if "tree" in free else start.parents
        points = start.take(np.zeros(len(trees), int))._replace(parents=np.array(trees))
        return points, case.prior.log_density(points), True
    points, log_weight = case.prior.draw(n_points * EFFORT, np.random.default_rng(7))
    if start is not None:
        held = start.take(np.zeros(len(log_weight), int))
        parts = zip(("tree", "fractions", "baseline", "rates"), points, held, strict=True)
        points = Points(*(drawn if name in free else fixed for name, drawn, fixed in parts))
        if "baseline" not in free:  # given a ploidy, its prior depends on the purity
            log_weight += case.prior.baseline_log_density(points)
    return points, log_weight, False


def posterior(case, n_points, free=EVERYTHING, start=None, events=None, beta=1.0):
    """By importance sampling from the prior, with the discrete states summed out."""
    points, log_weight, complete = weighted_points(case, n_points, free, start)
    summed = case.reference.summed(points, beta, None if "cnv" in free else events)
    _, weights = normalised(log_weight + summed.log_evidence)
    # Without the likelihood, impossible states occur and its log has no mean.
    names, values = statistics(case, points, summed.events, summed.mean_loglik if beta else None)
    mean = values @ weights
    error = np.sqrt((values - mean[:, None]) ** 2 @ weights**2)
    return Posterior(points, weights, Means(names, mean, 0 * error if complete else error))


def expected(case, n_points, beta=1.0):
    return posterior(case, n_points, beta=beta).means


def observed(case, trace, beta=1.0):
    """Means of a trace, with standard errors from those of its batches."""
    events = [trace.cnv[:, [s]] == case.cnv_indices(s) for s in range(trace.cnv.shape[1])]
    loglik = trace.log_likelihood if beta else None
    names, values = statistics(case, case.points(trace), events, loglik)
    batches = values.reshape(len(names), BATCHES, -1).mean(axis=2)
    return Means(names, batches.mean(axis=1), batches.std(axis=1, ddof=1) / np.sqrt(BATCHES))


def assert_agree(found, wanted):
    assert found.names == wanted.names
    error = np.sqrt(found.error**2 + wanted.error**2 + LEAST_ERROR**2)
    wrong = [
        f"{name}: {a:.4f}, not {b:.4f} ({(a - b) / e:+.1f} standard errors)"
        for name, a, b, e in zip(found.names, found.value, wanted.value, error, strict=True)
        if not abs(a - b) < MOST_ERRORS * e
    ]
    if wrong:
        raise Mismatch("\n".join(wrong))
    is_chance = np.char.startswith(found.names, "P(")
    assert error[is_chance].max() < MOST_ERROR_OF_A_CHANCE, "too noisy to show agreement"


def free_energy(case, n_points):
    """Minus the log of the likelihood's mean over draws from the prior, and its standard error."""
    points, log_weight, _ = weighted_points(case, n_points)
    total, weights = normalised(log_weight + case.reference.summed(points).log_evidence)
    return np.log(len(weights)) - total, np.sqrt((weights**2).sum() - 1 / len(weights))
