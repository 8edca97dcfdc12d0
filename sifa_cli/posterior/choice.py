"""The choice among the K that were fitted, from the evidence for each."""

import math
from collections.abc import Mapping

import numpy as np

from sifa_cli.posterior.fit import Evidence

ERROR_DRAWS = 4000
STANDARD_ERRORS = 2.0  # a difference within this many may be Monte Carlo error


def choices(evidence: Mapping[int, Evidence], margin: float) -> dict[str, int]:
    """The K that each criterion picks. The paper's is there only if every K was tempered.

    By the score, it is the smallest K that is within `margin` nats of the best.
    """
    ks = sorted(evidence)
    best = min(evidence[k].score for k in ks)
    picked = {
        "score": next(k for k in ks if evidence[k].score - best <= margin),
        "free-energy": min(ks, key=lambda k: evidence[k].free_energy),
    }
    papers = {k: value for k in ks if (value := evidence[k].free_energy_paper) is not None}
    if len(papers) == len(ks):
        picked["paper"] = min(ks, key=papers.__getitem__)
    return picked


def k_probabilities(
    evidence: Mapping[int, Evidence], is_posterior: bool = False
) -> dict[int, float]:
    """`is_posterior` says that each free energy is minus the log posterior of its K.

    Otherwise they are in proportion to exp(-score), averaged over the error of each score.
    """
    ks = sorted(evidence)
    if is_posterior:
        return {k: math.exp(-evidence[k].free_energy) for k in ks}
    scores, errors = np.array([(evidence[k].score, evidence[k].free_energy_se) for k in ks]).T
    noise = np.random.default_rng(0).standard_normal((ERROR_DRAWS // 2, len(ks)))
    blurred = scores + errors * np.vstack([noise, -noise])
    weights = np.exp(blurred.min(axis=1, keepdims=True) - blurred)
    chances = (weights / weights.sum(axis=1, keepdims=True)).mean(axis=0)
    return dict(zip(ks, chances.tolist(), strict=True))


def error_of_difference(one: Evidence, other: Evidence) -> float:
    """The most by which Monte Carlo error is likely to have moved the gap between two scores."""
    return STANDARD_ERRORS * math.hypot(one.free_energy_se, other.free_energy_se)
