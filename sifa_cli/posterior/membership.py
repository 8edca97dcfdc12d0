"""Which clone each locus is counted in."""

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.posterior.fit import Loci


def likeliest_clone(loci: Loci) -> Array:
    """(locus,) a tumour clone, also for a locus that probably belongs to none."""
    return 1 + loci.clone_chances[:, 1:].argmax(axis=1)


def owned(loci: Loci, used: Array) -> Array:
    """(tumour clone,) how many of the `used` loci are more likely its own than anything else."""
    elsewhere = loci.not_clone[used].sum(axis=1)
    chances = loci.clone_chances[used] * (1 - elsewhere[:, None])
    chances[:, 0] = elsewhere
    return np.bincount(chances.argmax(axis=1), minlength=chances.shape[1])[1:]
