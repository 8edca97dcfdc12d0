"""The model for one K, and the prior densities of its parameters."""

import math
from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.jit import inner
from sifa_cli.config.fit import ModelSettings
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.depth import SegmentDepths
from sifa_cli.paper.model.parameters import State
from sifa_cli.paper.model.states import StateSpace
from sifa_cli.paper.observations import Observations

# The depth of two copies is fixed, unless the user states a ploidy or a genome doubling.
PLOIDY_SD = 0.03  # of its log, given the ploidy
DOUBLED_SD = 0.1  # given only the doubling
PURITY_SD = 0.0005  # so narrow that a stated purity holds against any number of loci

SAMPLE_PRIOR = np.dtype(
    [
        ("purity", np.float64),  # 0 when not stated
        ("baseline_sd", np.float64),  # 0 when the baseline is fixed
        ("baseline_mean", np.float64),  # of its log, before the ploidy is allowed for
    ]
)


class Model(NamedTuple):
    cnvs: Array  # CNV_STATE (CNV state,)
    multiplicity_rates: Array  # (whether the clone is a founder, multiplicity - 1) index of a rate
    rate_means: Array  # (rate,)
    rate_priors: Array  # (rate,) Dirichlet parameters
    learned_groups: Array  # (group, 2): first rate and one past the last
    samples: Array  # SAMPLE_PRIOR (sample,)
    k: int
    fraction_prior: float
    one_founder: bool
    ploidy: float
    log_normaliser: float  # makes the prior integrate to one


def build_model(
    k: int, observations: Observations, depths: SegmentDepths, settings: ModelSettings
) -> Model:
    space = StateSpace(k, settings, observations.normal_copies.tolist())
    samples = _sample_priors(observations, depths, settings)
    one_founder = settings.one_founder or settings.is_doubled
    gamma = settings.fraction_prior

    # There are (K - 1)! ordered vectors of parents, and one in K - 1 of them has a single founder.
    normaliser = -math.lgamma(k) + one_founder * math.log(k - 1)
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
        multiplicity_rates=space.multiplicity_rates,
        rate_means=np.array(space.rate_means),
        rate_priors=np.array(space.rate_priors),
        learned_groups=np.array(space.learned_groups, np.int64).reshape(-1, 2),
        samples=samples,
        k=k,
        fraction_prior=float(gamma),
        one_founder=one_founder,
        ploidy=float(settings.expected_ploidy),
        log_normaliser=normaliser,
    )


def _sample_priors(
    observations: Observations, depths: SegmentDepths, settings: ModelSettings
) -> Array:
    priors = np.zeros(len(observations.samples), SAMPLE_PRIOR)
    sizes = np.bincount(observations.segment, minlength=len(observations.normal_copies)) + 1e-9
    relative = depths.rough_copies / observations.normal_copies[:, None]
    mean_level = np.log(np.average(relative, axis=0, weights=sizes))
    for prior, name, level in zip(priors, observations.samples, mean_level, strict=True):
        prior["purity"] = min(settings.purity.get(name, 0), 1 - 4 * PURITY_SD)
        if name in settings.depths or not settings.copy_number:
            continue
        if settings.ploidy is not None:
            prior["baseline_sd"], prior["baseline_mean"] = PLOIDY_SD, level
        elif settings.is_doubled:
            prior["baseline_sd"], prior["baseline_mean"] = DOUBLED_SD, level
    return priors


def _log_beta(parameters: list[float]) -> float:
    return sum(map(math.lgamma, parameters)) - math.lgamma(sum(parameters))


@inner
def sample_log_prior(model: Model, state: State, sample: int) -> float:
    """Of one sample's fractions and baseline depth."""
    prior = model.samples[sample]
    purity = 1 - state.fractions[sample, 0]
    total = 0.0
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
    n_founders = 0
    for clone in range(1, model.k):
        n_founders += state.parents[clone] == 0
    return -math.inf if model.one_founder and n_founders > 1 else 0.0


@inner
def shape_log_prior(model: Model, state: State) -> float:
    """The paper's prior is uniform on vectors of parents in which parents come first.

    Here clones are numbered freely, which makes that 1 over the product of the subtrees' sizes.
    """
    total = 0.0
    for clone in range(1, model.k):
        size = 0
        for other in range(1, model.k):
            size += state.holds[clone, other]
        total -= math.log(size)
    return total
