"""The model for one K, and the prior densities of its parameters."""

import math
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.jit import inner
from sifa_cli.config.fit import ModelSettings
from sifa_cli.paper.model.depth import SegmentDepths
from sifa_cli.paper.model.observations import Array, Observations
from sifa_cli.paper.model.states import StateSpace
from sifa_cli.paper.model.trees import State

BASELINE_SD = 0.1
PLOIDY_SD = 0.03
PURITY_SD = 0.0005  # so narrow that a stated purity holds against any number of loci
SMALL_WEIGHT = 0.01  # bounds the factor for absence, which an empty clone would make infinite

SAMPLE_PRIOR = np.dtype(
    [
        ("purity", np.float64),  # 0 when not stated
        ("baseline_sd", np.float64),  # 0 when the baseline is fixed
        ("baseline_mean", np.float64),  # of its log, before the ploidy is allowed for
    ]
)


class Model(NamedTuple):
    cnvs: Array  # CNV_STATE (CNV state,)
    variants: Array  # (variant, 2): copies, shift
    variant_rates: Array  # (context, variant) index into the rates, or NEVER
    rate_means: Array  # (rate,)
    rate_priors: Array  # (rate,) Dirichlet parameters
    learned_groups: Array  # (group, 2): first rate and one past the last
    samples: Array  # SAMPLE_PRIOR (sample,)
    misses: Array  # (sample, step) see detection.py
    k: int
    fraction_prior: float
    founder_penalty: float  # nats for each founding clone after the first
    absent_below: float
    error_rate: float
    ploidy: float
    log_normaliser: float  # makes the prior integrate to one


def build_model(
    k: int,
    observations: Observations,
    depths: SegmentDepths,
    misses: Array,
    settings: ModelSettings,
) -> Model:
    space = StateSpace(k, settings, observations.normal_copies.tolist())
    samples = _sample_priors(observations, depths, settings)
    penalty = math.inf if settings.one_founder or settings.is_doubled else settings.founder_penalty
    gamma = settings.fraction_prior

    # Clone i joins the root with probability 1 / i, independently of the others.
    normaliser = -math.lgamma(k) - sum(math.log1p(math.expm1(-penalty) / i) for i in range(2, k))
    normaliser -= sum(_log_beta(space.rate_priors[a:b]) for a, b in space.learned_groups)
    for purity, baseline_sd, _ in samples:
        normaliser -= _log_beta([gamma] * k)
        if baseline_sd > 0:
            normaliser -= math.log(baseline_sd * math.sqrt(2 * math.pi))
        if purity > 0:  # the narrow normal takes the place of the Dirichlet's own margin
            margin = (gamma - 1) * math.log1p(-purity) + ((k - 1) * gamma - 1) * math.log(purity)
            normaliser -= margin - _log_beta([gamma, (k - 1) * gamma])
            normaliser -= math.log(PURITY_SD * math.sqrt(2 * math.pi))
    return Model(
        cnvs=space.cnvs,
        variants=np.array(space.variants, np.int64),
        variant_rates=space.variant_rates,
        rate_means=np.array(space.rate_means),
        rate_priors=np.array(space.rate_priors),
        learned_groups=np.array(space.learned_groups, np.int64).reshape(-1, 2),
        samples=samples,
        misses=misses,
        k=k,
        fraction_prior=float(gamma),
        founder_penalty=float(penalty),
        absent_below=float(settings.absent_below),
        error_rate=float(settings.error_rate),
        ploidy=float(settings.expected_ploidy),
        log_normaliser=normaliser,
    )


def _sample_priors(
    observations: Observations, depths: SegmentDepths, settings: ModelSettings
) -> Array:
    priors = np.zeros(len(observations.samples), SAMPLE_PRIOR)
    sizes = np.bincount(observations.segment, minlength=len(observations.normal_copies)) + 1e-9
    relative = depths.free_copies / observations.normal_copies[:, None]
    mean_level = np.log(np.average(relative, axis=0, weights=sizes))
    for prior, name, level in zip(priors, observations.samples, mean_level, strict=True):
        prior["purity"] = min(settings.purity.get(name, 0), 1 - 4 * PURITY_SD)
        if name in settings.depths or not settings.copy_number:
            continue
        if settings.ploidy is not None:
            prior["baseline_sd"], prior["baseline_mean"] = PLOIDY_SD, level
        elif settings.is_doubled:
            prior["baseline_sd"], prior["baseline_mean"] = BASELINE_SD, level
        elif settings.baseline == "inferred":
            prior["baseline_sd"] = BASELINE_SD
    return priors


def _log_beta(parameters: list[float]) -> float:
    return sum(map(math.lgamma, parameters)) - math.lgamma(sum(parameters))


@inner
def absence_log_factor(model: Model, state: State, sample: int) -> float:
    """Keeps a sample that lacks a lineage from voting on the tree within it.

    There a clone with many loci is held closer to zero than one with few. Below the large clone, a
    small one would have only that narrow room, and beside it all of its own: under a flat prior
    each such sample favours the sibling by the ratio of the two. This is that ratio.
    """
    total = 0.0
    for clone in range(1, model.k):
        above, ancestor = 0.0, state.parents[clone]
        while ancestor > 0 and state.cellularity[sample, ancestor] < model.absent_below:
            level = state.cellularity[sample, ancestor] / model.absent_below
            above += (1 - level * level) * math.exp(state.log_rates[ancestor])
            ancestor = state.parents[ancestor]
        if above > 0:
            total += math.log(1 + above / (math.exp(state.log_rates[clone]) + SMALL_WEIGHT))
    return total


@inner
def absences_log_factor(model: Model, state: State) -> float:
    total = 0.0
    for sample in range(len(state.log_baseline)):
        total += absence_log_factor(model, state, sample)
    return total


@inner
def sample_log_prior(model: Model, state: State, sample: int) -> float:
    """Of one sample's fractions and baseline depth."""
    prior = model.samples[sample]
    purity = 1 - state.fractions[sample, 0]
    total = absence_log_factor(model, state, sample)
    if model.fraction_prior != 1:
        for clone in range(model.k):
            total += (model.fraction_prior - 1) * math.log(state.fractions[sample, clone])
    if prior.purity > 0:
        error = (purity - prior.purity) / PURITY_SD
        total -= error * error / 2
    if prior.baseline_sd > 0:
        expected = prior.baseline_mean - math.log(1 + purity * (model.ploidy / 2 - 1))
        error = (state.log_baseline[sample] - expected) / prior.baseline_sd
        total -= error * error / 2
    return total


@inner
def founders_log_prior(model: Model, state: State) -> float:
    extra = -1
    for clone in range(1, model.k):
        extra += state.parents[clone] == 0
    return -extra * model.founder_penalty if extra > 0 else 0.0


@inner
def shape_log_prior(model: Model, state: State) -> float:
    """Uniform on the paper's ordered parent vectors, carried over to freely labelled trees."""
    product = 1.0
    for clone in range(1, model.k):
        size = 0
        for other in range(1, model.k):
            size += state.holds[clone, other]
        product *= size
    return -math.log(product)
