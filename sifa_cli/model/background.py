"""The likelihood of a locus that is a mutation of no clone.

Each component is a distribution of VAFs, summed over one grid. Those of faint loci crowd against
the calling limit, so they are conditioned on the locus having been called.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.calling import Calling
from sifa_cli.model.reads import Noise, Reads

VAFS = 0.99 * 1.15 ** np.arange(-85.0, 1)
GRID_NOISE = Noise(np.zeros(0), 0.1)  # so that no likelihood falls between two VAFS
CELLS_AT_A_TIME = 20_000


class Background(NamedTuple):
    kinds: tuple[str, ...]  # of each component: one of NOT_CLONES
    log_likelihood: Array  # float32 (locus, component)
    is_possible: Array  # (component,)


def background(reads: Reads, calling: Calling, error_rate: Array, clonal_vaf: Array) -> Background:
    """Outliers, a neutral tail in each sample, a tail that samples share, and artefacts.

    Args:
        reads: Of the loci.
        calling: The patient's limits.
        error_rate: (sample,) the VAF that a sample shows if it lacks the locus.
        clonal_vaf: (sample,) of a truncal mutation on one copy.
    """
    n_loci, n_samples = reads.alt.shape
    step = CELLS_AT_A_TIME // n_samples
    parts = [
        _components(reads.subset(slice(start, start + step)), calling, error_rate, clonal_vaf)
        for start in range(0, n_loci, step)
    ]
    kinds = ["outlier", *["neutral_tail"] * (n_samples + (n_samples > 1))]
    kinds += ["artefact"] * (parts[0].shape[1] - len(kinds))
    return Background(tuple(kinds), np.vstack(parts, dtype=np.float32), np.ones(len(kinds), bool))


def _components(reads: Reads, calling: Calling, error_rate: Array, clonal_vaf: Array) -> Array:
    seen = np.maximum(VAFS[:, None], error_rate)  # (vaf, sample)
    log_missed = calling.log_missed_at(seen)
    logs = reads.log_likelihood(GRID_NOISE, seen[:, None]) + reads.uncalled * log_missed[:, None]
    scale = logs.max(axis=0)
    cells = np.exp(np.maximum(logs - scale, -80).astype(np.float32))  # (vaf, locus, sample)
    missed = np.exp(log_missed) * (calling.overall is not None)

    def mixed(prior: Array) -> tuple[Array, Array]:
        """Under a (vaf, sample) prior: the (locus, sample) likelihood, and the chance of a miss."""
        prior = prior / prior.sum(axis=0)
        return np.einsum("vls,vs->ls", cells, prior.astype(np.float32)), (missed * prior).sum(0)

    def or_absent(chance: float, present: tuple[Array, Array]) -> Array:
        """Each sample has the locus with that chance, and one of them called it."""
        likelihood, miss = (chance * present[part] + (1 - chance) * absent[part] for part in (0, 1))
        return np.log(likelihood).sum(axis=1) - np.log1p(-miss.prod())

    absent, grid = (cells[0], missed[0]), VAFS[:, None]
    # An outlier's mean VAF is about the clonal one, so that plasma has outliers too.
    columns = [or_absent(1 - priors.OUTLIER_ABSENT, mixed(grid * np.exp(-grid / clonal_vaf)))]

    # Under neutral growth the mutations above a frequency f number 1 / f (Williams et al. 2016).
    top = np.maximum(priors.TAIL_TOP * clonal_vaf, VAFS[0])
    in_tail = (grid <= top) & (grid >= top / priors.TAIL_RANGE)
    tail = mixed(in_tail / grid)
    all_absent = np.log(absent[0]).sum(axis=1, keepdims=True)
    others_miss = np.exp(log_missed[0].sum() - log_missed[0])
    own = all_absent + np.log(tail[0] / absent[0]) - np.log1p(-tail[1] * others_miss)
    columns += list(own.T)
    if len(clonal_vaf) > 1:
        columns.append(or_absent(priors.TAIL_SHARED, mixed(in_tail * 1.0)))
    if len(clonal_vaf) > 2:  # a clone may well have one VAF in two samples
        levels, sds = np.reshape(np.meshgrid(VAFS, priors.ARTEFACT_SD), (2, -1))
        band = np.digitize(levels, priors.ARTEFACT_LEVELS)
        for inside in band == np.arange(1, len(priors.ARTEFACT_LEVELS))[:, None]:
            around = np.exp(-((np.log(grid / levels[inside]) / sds[inside]) ** 2) / 2)
            around = (around / around.sum(axis=0)).astype(np.float32)
            by_level = np.log(np.tensordot(around, cells, (0, 0)) + 1e-37).sum(axis=2)
            called = 1 - (around.T @ missed).prod(axis=1)
            columns.append(logsumexp(by_level, axis=0) - np.log(called.sum()))
    return np.column_stack(columns) + scale.sum(axis=1, keepdims=True)


def cluster(reads: Reads, calling: Calling, seen: Array) -> Array:
    """(locus,) in a cluster that shares a fault. `seen` is (multiplicity, locus, sample)."""
    logs = reads.log_likelihood(GRID_NOISE, seen) + reads.uncalled * calling.log_missed_at(seen)
    return logsumexp(logs.sum(axis=2), axis=0) - np.log(len(seen))


def germline(reads: Reads, purity: Array, alleles: Array, normal_copies: Array) -> Array:
    """(locus,) on one copy of normal cells and one of the tumour's alleles, or on all copies.

    `alleles` is (allele, locus, sample) copies in tumour cells.
    """
    total = np.maximum(normal_copies[:, None] * (1 - purity) + purity * alleles.sum(axis=0), 0.05)
    vafs = np.array([*((1 - purity + purity * alleles) / total), np.ones_like(total)])
    logs = reads.log_likelihood(GRID_NOISE, vafs.clip(0.005, 0.995))
    logs = logs + np.log(priors.MISSED_CALL) * reads.uncalled
    shares = np.array([(1 - priors.HOMOZYGOUS) / 2, (1 - priors.HOMOZYGOUS) / 2, priors.HOMOZYGOUS])
    return logsumexp(logs.sum(axis=2).T + np.log(shares), axis=1)
