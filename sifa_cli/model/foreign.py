"""Another person's DNA: variants of the population, at half that DNA's share or all of it."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from sifa_cli.model import priors
from sifa_cli.model.annotations import Annotations
from sifa_cli.model.arrays import Array
from sifa_cli.model.calling import Calling
from sifa_cli.model.reads import Noise, Reads, with_errors

COPIES = np.array([1, 2])[:, None, None]
MOST_PEOPLE, MOST_LOCI, FEWEST_LOCI = 3, 1000, 5
SEEDS, ROUNDS = 6, 8
RESCALINGS = 1.02 ** np.arange(-40, 5)


class Variants(NamedTuple):
    """Loci that may be another person's."""

    reads: Reads
    annotations: Annotations
    slope: Array  # (locus, sample) the VAF of one copy in all cells
    calling: Calling
    noise: Noise

    def log_genotypes(self, shares: Array) -> Array:
        """(genotype, locus) given that the person has the variant, and that it was called.

        `shares` are the (sample,) shares of cells that are that person's.
        """
        reads, calling, frequency = self.reads, self.calling, self.annotations.population_af
        homozygous = np.nan_to_num(frequency / (2 - frequency), nan=priors.HOMOZYGOUS)
        homozygous = homozygous.clip(priors.HOMOZYGOUS / 3, 0.9)
        chances = np.log([1 - homozygous, homozygous])
        seen = with_errors(COPIES * self.slope * shares, self.noise.error_rate)
        noise = self.noise._replace(
            locus_sd=float(np.hypot(self.noise.locus_sd, self.noise.bias_sd))
        )
        logs = reads.log_likelihood(noise, seen) + reads.uncalled * calling.log_missed_at(seen)
        called = logsumexp(calling.log_ascertained(seen) + chances, axis=0)
        return logs.sum(axis=2) + chances - called

    def log_likelihood(self, shares: Array, outlier: Array) -> Array:
        """(locus,) with the odds of its annotation.

        The loci that are likelier than as an `outlier` tell what share of the variants is common.
        """
        logs = logsumexp(self.log_genotypes(shares), axis=0)
        is_like = logs > outlier
        common = (self.annotations.is_common[is_like].sum() + 1) / (is_like.sum() + 1)
        return logs + self.annotations.log_odds_of_inherited(
            np.clip(common, *priors.FOREIGN_COMMON)
        )


def people(common: Variants, otherwise: Array) -> Array:
    """(person, sample) the shares of cells that best explain the population's variants.

    `otherwise` is the (locus,) log-likelihood as an outlier or as the patient's own variant. The
    chains decide whether each person has any loci.
    """
    reads = common.reads

    def gains(shares: Array) -> Array:
        return logsumexp(common.log_genotypes(shares), axis=0) - otherwise

    def total_gain(shares: Array) -> float:
        return float(np.logaddexp(gains(shares), 0).sum())

    def refined(shares: Array) -> Array:
        for _ in range(ROUNDS):
            weights = softmax(np.vstack([common.log_genotypes(shares), otherwise]), axis=0)[:2]
            exposure = (COPIES[:, 0] * weights).sum(axis=0) @ (reads.depth * common.slope)
            shares = (weights.sum(axis=0) @ reads.alt / (exposure + 1e-9)).clip(0, 1)
        return shares

    found: list[Array] = []
    is_left = np.ones(len(otherwise), bool)
    while is_left.sum() >= FEWEST_LOCI and len(found) < MOST_PEOPLE:
        own = (reads.vaf / common.slope)[is_left].clip(0, 1)
        seeds = own[np.argsort(own.sum(axis=1))[np.linspace(0, len(own) - 1, SEEDS).astype(int)]]
        shares = max(map(refined, [*seeds, *seeds / 2]), key=total_gain)
        # The loci that were called are those with most reads, so their mean overstates a share.
        shares = max((RESCALINGS[:, None] * shares).clip(0, 1), key=total_gain)
        is_explained = is_left & (gains(shares) > 0)
        if is_explained.sum() < max(FEWEST_LOCI, len(otherwise) / 10):
            break
        found.append(shares)
        otherwise, is_left = otherwise + gains(shares).clip(0), is_left & ~is_explained
    return np.reshape(found, (-1, reads.alt.shape[1]))
