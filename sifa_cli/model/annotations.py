"""What is known of each locus beside the tumour's reads, as odds against a somatic mutation."""

from typing import NamedTuple

import numpy as np

from sifa_cli.model import priors
from sifa_cli.model.arrays import Array


class Annotations(NamedTuple):
    """NaN marks what the input does not say."""

    substitution: Array  # (locus,) as text, such as "C>T"; empty if it is none
    indel_length: Array  # (locus,) negative for a deletion, and 0 if it is no indel
    population_af: Array  # (locus,)
    in_dbsnp: Array  # (locus,)
    normal_alt: Array  # (locus,)
    normal_depth: Array  # (locus,)
    alt_f1r2: Array  # (locus, sample) mutant reads by the orientation of their pair
    alt_f2r1: Array

    def subset(self, loci: Array) -> "Annotations":
        return Annotations(*(values[loci] for values in self))

    @property
    def is_common(self) -> Array:
        """(locus,) whether it is a known variant of the population."""
        by_frequency = self.population_af >= priors.COMMON_FREQUENCY
        return np.where(np.isnan(self.population_af), self.in_dbsnp == 1, by_frequency)

    def log_odds_of_inherited(self, common_share: float) -> Array:
        """(locus,) for a kind of variant of which that share is common in the population."""
        has_frequency = np.isfinite(self.population_af)
        somatic = np.where(has_frequency, *priors.SOMATIC_COMMON)
        odds = np.where(self.is_common, common_share / somatic, (1 - common_share) / (1 - somatic))
        return np.log(odds) * (has_frequency | np.isfinite(self.in_dbsnp))

    def log_odds_of_one_strand(self, sample: int) -> Array:
        """(locus,) for damage, whose mutant reads are nearly all from pairs of one orientation."""
        one, other = (np.nan_to_num(reads[:, sample]) for reads in (self.alt_f1r2, self.alt_f2r1))
        chance, share = priors.DAMAGE_ORIENTED
        most, rest = np.log(2 * share), np.log(2 * (1 - share))
        oriented = np.logaddexp(one * most + other * rest, other * most + one * rest)
        return np.logaddexp(np.log1p(-chance), np.log(chance / 2) + oriented)
