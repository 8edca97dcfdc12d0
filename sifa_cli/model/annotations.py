"""What is known of each locus beside the tumour's reads, as odds against a somatic mutation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sifa_cli.model import priors
from sifa_cli.model.arrays import Array

UNSEEN, RARE, COMMON, IN_DBSNP = range(4)


def population_classes(frequency: Array, in_dbsnp: Array) -> Array:
    """(locus,) or -1 without annotations. An annotator leaves out what it has not seen."""
    if np.isfinite(frequency).any():
        return np.digitize(np.nan_to_num(frequency), priors.FREQUENCY_CLASSES)
    return np.select([in_dbsnp == 1, in_dbsnp == 0], [IN_DBSNP, UNSEEN], -1)


class Annotations(NamedTuple):
    """NaN marks what the input does not say."""

    substitution: Array  # (locus,) as text, such as "C>T"; empty if it is none
    indel_length: Array  # (locus,) negative for a deletion, and 0 if it is no indel
    population_af: Array  # (locus,)
    population_class: Array  # (locus,) as `population_classes` gives it
    normal_alt: Array  # (locus,)
    normal_depth: Array  # (locus,)
    alt_f1r2: Array  # (locus, sample) mutant reads by the orientation of their pair
    alt_f2r1: Array

    def subset(self, loci: Array) -> "Annotations":
        return Annotations(*(values[loci] for values in self))

    @property
    def is_common(self) -> Array:
        """(locus,) whether it is a known variant of the population."""
        return self.population_class >= COMMON

    def log_odds_of_inherited(self, shares: Array | Sequence[float]) -> Array:
        """(locus,) for a kind of variant that has these shares of each class."""
        return np.append(np.log(np.divide(shares, priors.SOMATIC_CLASSES)), 0)[
            self.population_class
        ]

    def log_odds_of_one_strand(self, sample: int) -> Array:
        """(locus,) for damage, whose mutant reads are nearly all from pairs of one orientation."""
        one, other = (np.nan_to_num(reads[:, sample]) for reads in (self.alt_f1r2, self.alt_f2r1))
        chance, share = priors.DAMAGE_ORIENTED
        most, rest = np.log(2 * share), np.log(2 * (1 - share))
        oriented = np.logaddexp(one * most + other * rest, other * most + one * rest)
        return np.logaddexp(np.log1p(-chance), np.log(chance / 2) + oriented)
