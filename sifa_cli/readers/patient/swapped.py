"""Seeing that the columns of reference and mutant reads are swapped."""

import numpy as np
import pandas as pd

from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError
from sifa_cli.readers.reading import Reading
from sifa_cli.text.words import listed

_FEWEST_READS = 10
_FEWEST_LOCI = 8
_FEWEST_IN_NORMAL = 3
_ALMOST_ALL = 0.9
# Without LOH, no somatic mutation is expected above a VAF of 0.5, and many are far below it.
_MOST_ABOVE_HALF = 0.8  # of loci
_LOW_VAF = 0.2
_MOST_LOW = 0.05  # of loci


def check_normal_not_swapped(source: str, normal: pd.DataFrame) -> None:
    """Before its loci are left out as germline. `normal` has `depth` and `alt` reads by locus."""
    vaf = (normal["alt"] / normal["depth"])[normal["depth"] >= _FEWEST_READS].dropna()
    if len(vaf) >= _FEWEST_IN_NORMAL and (share := (vaf > _ALMOST_ALL).mean()) > _ALMOST_ALL:
        raise SifaError(
            f"{source}: the columns of reference and mutant reads seem to be swapped, as the "
            f"matched normal has almost only mutant reads at {share:.0%} of the loci. Swap their "
            "headings or, if these are homozygous germline variants, pass --keep-germline."
        )


def warn_of_swapped_columns(source: str, counts: Counts, reading: Reading) -> None:
    telling = counts.depth >= _FEWEST_READS
    if (calls := counts.calls) is not None:
        telling &= ~((calls.minor < 0.5) | (calls.var_read_prob > 0.6))
    vaf = counts.alt_reads / np.maximum(counts.depth, 1)
    n_loci = telling.sum(axis=0)
    n_high, n_low = ((telling & cells).sum(axis=0) for cells in (vaf > 0.5, vaf < _LOW_VAF))
    swapped = (
        (n_loci >= _FEWEST_LOCI)
        & (n_high >= _MOST_ABOVE_HALF * n_loci)
        & (n_low <= _MOST_LOW * n_loci)
    )
    if swapped.any():
        reading.warn(
            "swapped-columns",
            f"The columns of reference and mutant reads seem to be swapped in {source}: in "
            f"{listed(np.compress(swapped, counts.samples))}, {n_high[swapped].sum():,} of "
            f"{n_loci[swapped].sum():,} VAFs are above 0.5. Swap them, unless the tumour is "
            "nearly pure and has LOH almost everywhere.",
        )
