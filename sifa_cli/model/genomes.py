"""Each clone's copies of two alleles in each segment, and how well they match what was measured.

A branch may first double the genome, and then gain or lose copies of either allele. A lost allele
never returns. A sample may depart from what its clones' genomes give: either it has cells with a
change but no SNVs of their own, or the measurement is wrong.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaln

from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import top_down_order

MOST_COPIES = 40  # of one allele
DEGREES = priors.MEASURED_DEGREES  # odd
STUDENT = float(1 / (np.sqrt(DEGREES) * np.exp(betaln(0.5, DEGREES / 2))))  # its density at 0
LEAST_TOTAL = 0.05  # copies in an average cell, since a locus that has reads has some DNA
LEAST_DEPARTURE = 0.1  # copies of an allele, below which no mutation follows one
TRUNCAL = 0.85  # of the largest clone's cells, over all samples
# What a sample's measurement of a segment is. A real departure is of allele A, or of allele B,
# unless both were measured.
AGREES, MISMEASURED, DEPARTS_IN_A, DEPARTS_IN_B = range(4)
# The epochs of a branch. The last three replace the first two where the change time is negative.
BEFORE_DOUBLING, BEFORE_CHANGES, AFTER_CHANGES = range(3)
BEFORE_EARLY_GAINS, AFTER_EARLY_GAINS, BEFORE_OTHER_CHANGES = range(3, 6)
N_EPOCHS = 6


@dataclass
class Genomes:
    """The changes of clone 0 are the truncal ones, which all tumour cells have."""

    changes: Array  # int8 (segment, clone, allele) copies gained on the branch above the clone
    doubled: Array  # (clone,) whether that branch doubled the genome, before its changes
    departure: Array  # int8 (segment, sample) AGREES and so on
    # (segment,) as a share of the branch that follows any doubling. If negative, the gains came
    # before the doubling, at that share of the time until then, and any odd copy was lost after it.
    change_time: Array
    doubling_time: Array  # (clone,) as a share of its branch
    departure_rate: Array  # (sample,)
    real_share: float  # of the departures
    call_sd: float  # of a call in whole copies
    log_scale: Array  # (sample,) from a relative depth to half the copies of an average cell


class Measured(NamedTuple):
    """Copies in tumour cells, as (segment, sample) arrays. NaN marks what was not measured."""

    total: Array
    minor: Array
    sd: Array
    shared_sd: Array  # of an error in the total that all samples have in common


class CopyClone(NamedTuple):
    """A clone that has copy-number changes and no SNVs."""

    ccf: Array  # (sample,) as its changes measure it
    sd: Array
    probability: float = 1.0


def clone_copies(genomes: Genomes, parents: Array, normal_copies: Array) -> Array:
    """(segment, clone, allele) whole copies, from each segment's (segment,) normal copies."""
    copies = np.zeros(genomes.changes.shape, np.int64)
    for clone in top_down_order(parents, np.zeros(len(parents))):
        inherited = copies[:, parents[clone]] if clone else normal_alleles(normal_copies)
        inherited = inherited * (1 + genomes.doubled[clone])
        changed = np.clip(inherited + genomes.changes[:, clone], 0, MOST_COPIES)
        copies[:, clone] = changed * (inherited > 0)
    return copies


def normal_alleles(normal_copies: Array) -> Array:
    """(segment, allele)"""
    return np.column_stack([normal_copies - normal_copies // 2, normal_copies // 2])


def is_truncal(cellularity: Array) -> Array:
    """(clone,) whether its mutations may precede the truncal changes.

    It goes by the share of tumour cells, not by the tree, in which a clone of one stray locus can
    stand above the trunk.
    """
    share = cellularity.sum(axis=1)
    return (share >= TRUNCAL * share[1:].max()) & (np.arange(len(share)) > 0)


def rates_around_doubling(rates: Array, change_time: Array) -> tuple[Array, Array]:
    """The mean rates before a doubling and after it, from those of each (..., epoch)."""
    is_early, time = change_time < 0, np.abs(change_time)
    early = time * rates[..., BEFORE_EARLY_GAINS] + (1 - time) * rates[..., AFTER_EARLY_GAINS]
    unchanged = np.where(is_early, rates[..., BEFORE_OTHER_CHANGES], rates[..., BEFORE_CHANGES])
    after = time * unchanged + (1 - time) * rates[..., AFTER_CHANGES]
    return np.where(is_early, early, rates[..., BEFORE_DOUBLING]), after


def mean_alleles(copies: Array, parents: Array, cellularity: Array) -> Array:
    """(allele, segment, sample) mean copies in tumour cells, from (clone, sample) cellularity."""
    ccf = cellularity[1:] / np.maximum(cellularity[0], 1e-12)
    by_allele = copies.transpose(2, 0, 1)
    return by_allele[..., :1] + (by_allele[..., 1:] - by_allele[..., parents[1:]]) @ ccf


def with_departures(alleles: Array, departure: Array, measured: Measured) -> Array:
    """(allele, segment, sample) copies in tumour cells: as measured, where a departure is real."""
    total = np.maximum(measured.total, 0)
    # The measured minor allele is the one that the clones have fewer of.
    a_is_minor = (alleles[0] < alleles[1]) | (
        (alleles[0] == alleles[1]) & (departure == DEPARTS_IN_B)
    )
    by_minor = np.where(a_is_minor, measured.minor, total - measured.minor)
    by_total = np.where(departure == DEPARTS_IN_A, total - alleles[1], alleles[0])
    first = np.where(np.isnan(measured.minor), by_total, by_minor).clip(0, total)
    return np.where(departure >= DEPARTS_IN_A, [first, total - first], alleles)


def cell_copies(alleles: Array, purity: Array, normal_copies: Array) -> Array:
    """(segment, sample) total copies in an average cell."""
    return np.maximum(normal_copies[:, None] * (1 - purity) + purity * alleles.sum(0), LEAST_TOTAL)


def log_evidence(alleles: Array, measured: Measured, departure_rate: Array) -> Array:
    """(segment,) of the measurements, with the departures summed out.

    Errors follow Student's t. The one that samples share is normal, and is set to its likeliest
    value.
    """
    is_seen = np.isfinite(measured.total)
    residual = np.nan_to_num(measured.total - alleles.sum(axis=0))
    loading = is_seen * measured.shared_sd / measured.sd**2
    shared = (loading * residual).sum(axis=1) / (1 + (loading * measured.shared_sd).sum(axis=1))
    residual = residual - shared[:, None] * measured.shared_sd
    major = measured.total - measured.minor

    def density(sd: Array) -> Array:
        either = sum(
            _student(major - first, sd) * _student(measured.minor - second, sd)
            for first, second in (alleles, alleles[::-1])
        )
        return np.where(np.isnan(measured.minor), _student(residual, sd), either / 2)

    near, far = density(measured.sd), density(np.hypot(measured.sd, priors.DEPARTURE_SD))
    mixed = np.where(is_seen, near + departure_rate * (far - near), 1)
    return np.log(mixed).sum(axis=1) - shared**2 / 2


def _student(residual: Array, sd: Array) -> Array:
    return STUDENT / (sd * (1 + (residual / sd) ** 2 / DEGREES) ** ((DEGREES + 1) // 2))


@cache
def log_size_prior(doubled: bool = False) -> Array:
    """Of a change of so many copies, given that there is one. Losses are indexed from the end."""
    sizes = np.roll(np.arange(-2 * MOST_COPIES, 2 * MOST_COPIES + 1), -2 * MOST_COPIES)
    listed = priors.DOUBLED_CHANGE_SIZES if doubled else priors.CHANGE_SIZES
    chances = np.array(listed)[2 + sizes.clip(-2, 2)]
    chances[sizes < -2] *= np.float64(priors.CHANGE_SIZES[0]) / listed[0]  # as rare on any branch
    chances = chances * (np.maximum(np.abs(sizes), 2) / 2) ** -priors.CHANGE_POWER
    return np.log(chances / chances.sum() + (sizes == 0))


def log_changes_prior(changes: Array, doubled: bool) -> float:
    """Of one branch's (segment, allele) changes, with their rate summed out."""
    n_changed, (a, b) = np.count_nonzero(changes), priors.CHANGE_RATE
    counts = a + n_changed, b + changes.size - n_changed
    below_most = max(betainc(*counts, priors.MOST_CHANGE_RATE), 1e-300)
    of_number = betaln(*counts) + np.log(below_most) - betaln(a, b)
    return float(of_number + log_size_prior(bool(doubled))[changes].sum())


def log_doubling_prior(doubled: Array) -> float:
    chance = np.where(np.arange(len(doubled)) == 0, *priors.DOUBLING)
    return float(np.log(np.where(doubled, chance, 1 - chance)).sum())
