"""Copy number and purity as the user's caller gave them, looked up at each locus."""

from dataclasses import dataclass, replace

import numpy as np

from sifa_cli.model.arrays import Array


@dataclass(frozen=True)
class Calls:
    """NaN marks what the input does not say.

    Copies are means over the tumour cells, so a subclonal call gives a fraction: 2+1 in 40% of
    them and 1+1 in the rest is a total of 2.4 and a minor of 1.
    """

    total: Array  # (locus, sample) copies in tumour cells
    minor: Array  # (locus, sample) copies of the rarer allele
    normal_copies: Array  # (locus,) in normal cells
    var_read_prob: Array  # (locus, sample) Pairtree's: the VAF if every cell had the mutation
    purity: Array  # (sample,)
    ploidy: Array  # (sample,)

    @property
    def has_copies(self) -> bool:
        return bool(np.isfinite(self.total).any() or np.isfinite(self.var_read_prob).any())

    def subset(self, keep: Array) -> "Calls":
        per_locus = ("total", "minor", "normal_copies", "var_read_prob")
        return replace(self, **{name: getattr(self, name)[keep] for name in per_locus})
