"""The reads of one patient, and their likelihood at a given VAF."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, gammaln, log_softmax, xlog1py, xlogy

from sifa_cli.model import priors
from sifa_cli.model.arrays import Array

LEAST_DISPERSION = 1e-6  # so that single precision holds the likelihood of ten million reads


class Noise(NamedTuple):
    """A cell's VAF, with mean p, has variance p q (1 / depth + locus_sd**2 p q + correlation)."""

    error_rate: Array  # (sample,) chance that a read shows the other allele
    locus_sd: float = 0.0
    correlation: float = 0.0
    bias_sd: float = 0.0  # of the log of a factor that a locus's VAFs share in all samples

    def dispersion(self, vaf: Array) -> Array:
        """The correlation between the reads of one cell."""
        return self.locus_sd**2 * vaf * (1 - vaf) + self.correlation + LEAST_DISPERSION

    def read_weight(self, alt: Array, depth: Array) -> Array:
        """The effective number of reads, for each read: it gives the counts their variance."""
        return 1 / (1 + np.maximum(depth - 1, 0) * self.dispersion((alt + 0.5) / (depth + 1)))


@dataclass(frozen=True)
class Reads:
    """All arrays are (locus, sample). An uncalled cell has no reads, and nor has a missing one."""

    alt: Array
    ref: Array
    uncalled: Array
    coverage: Array  # the depth as given, which an uncalled cell may have too

    @cached_property
    def depth(self) -> Array:
        return self.alt + self.ref

    @cached_property
    def vaf(self) -> Array:
        return self.alt / np.maximum(self.depth, 1)

    @cached_property
    def mean_coverage(self) -> Array:
        """(sample,)"""
        return self.coverage.mean(axis=0)

    @cached_property
    def log_saturated(self) -> Array:
        """The binomial log-likelihood at the cell's own VAF, without the binomial coefficient."""
        return xlogy(self.alt, self.vaf) + xlog1py(self.ref, -self.vaf)

    def subset(self, loci: Array | slice) -> "Reads":
        return Reads(self.alt[loci], self.ref[loci], self.uncalled[loci], self.coverage[loci])

    def weights(self, noise: Noise) -> Array:
        return noise.read_weight(self.alt, self.depth)

    def log_constant(self, weights: Array) -> Array:
        """The part of `log_likelihood` that does not depend on the VAF."""
        return np.log(weights) / 2 * (self.alt > 0) - weights * self.log_saturated

    def log_likelihood(self, noise: Noise, seen: Array) -> Array:
        """Efron's (1986) double binomial, against the saturated binomial.

        It is linear in the counts, and near the beta-binomial of the same variance.

        Args:
            noise: Its `locus_sd` and `correlation` are used.
            seen: (..., locus, sample) the chance that a read is mutant, errors included.
        """
        weights = self.weights(noise)
        binomial = self.alt * np.log(seen) + self.ref * np.log1p(-seen)
        return weights * binomial + self.log_constant(weights)


def with_errors(vaf: Array, error_rate: Array) -> Array:
    """The chance that a read is mutant."""
    return error_rate + (1 - 2 * error_rate) * np.minimum(vaf, 1)


def log_beta_binomial(alt: Array, ref: Array, seen: Array, dispersion: Array) -> Array:
    """Without the binomial coefficient."""
    a, b = seen * (1 / dispersion - 1), (1 - seen) * (1 / dispersion - 1)
    return betaln(alt + a, ref + b) - betaln(a, b)


@cache
def log_dispersion_prior(size: int) -> Array:
    """Log probabilities of the values that a kind of noise may have, of which the first is 0."""
    others = 1 / np.arange(2, size + 1) ** 2
    return np.log([priors.NO_DISPERSION, *(1 - priors.NO_DISPERSION) * others / others.sum()])


@cache
def log_error_mean_prior(usual: float) -> tuple[Array, Array]:
    """The log probabilities of the patient's mean error rate, and the rates that they are of."""
    means = np.geomspace(1e-6, 0.03, 40)
    distance = np.log(means / max(usual, means[0]))
    return log_softmax(
        -((distance / np.where(distance < 0, *priors.ERROR_MEAN_SD)) ** 2) / 2
    ), means


def log_error_prior(rates: Array, usual: float) -> float:
    """The samples' error rates are gamma, around a mean for the patient that is summed out."""
    logs, means = log_error_mean_prior(usual)
    shape, scaled = priors.ERROR_SHAPE, priors.ERROR_SHAPE * rates / means[:, None]
    of_rates = shape * np.log(scaled) - scaled - np.log(rates) - gammaln(shape)
    return float(np.logaddexp.reduce(logs + of_rates.sum(axis=1)))
