"""The likelihood of a locus that is not a mutation of any clone. It depends on no clone."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, logsumexp

from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import mean_copies
from sifa_cli.model.log_tables import log_terms
from sifa_cli.model.reads import Noise, Reads, calling_limit

OUTLIER_ABSENT = 0.3  # chance that a sample lacks an outlier
OUTLIER_LEVELS = (0.04, 0.08, 0.15, 0.25, 0.45)
OUTLIER_SHAPE = 8.0  # of the Beta distribution around a level
MOST_FOR_A_LEVEL = 4.0  # nats
FAINT_VAFS = 0.4 * 1.2 ** np.arange(-23.0, 1)
FEWEST_TAIL_STEPS = 3
SPILL = 0.6  # chance that another sample has a mutation of a shared tail, at any subclonal VAF
ARTEFACT_LEVELS = FAINT_VAFS[(FAINT_VAFS > 0.015) & (FAINT_VAFS < 0.3)]
ARTEFACT_BANDS = (0.0, 0.03, 0.09)  # the lowest level of each; their shares are learned
ARTEFACT_SPREADS = (0.1, 0.35)  # sd of the log VAF between samples
HOMOZYGOUS = 0.15  # share of germline variants
LOCI_AT_A_TIME = 4096


class Faint(NamedTuple):
    """Log-likelihoods."""

    artefact: Array  # (locus, band)
    tails: Array  # (locus, sample + 1) in each sample's own neutral tail, or in a shared one


def outlier_log_likelihood(reads: Reads, noise: Noise, most_vaf: Array) -> Array:
    """Each sample lacks it or has any VAF; or all follow one level of its own, as in a repeat.

    The VAFs' mean is a third of each sample's `most_vaf`, so that outliers exist in plasma too.
    """
    weights = reads.weights(noise)
    alt, ref, scale = reads.alt * weights, reads.ref * weights, 3 / most_vaf - 1
    present = betaln(alt + 1, ref + scale) + np.log(scale)
    present[reads.uncalled] = np.log(0.3)
    absent = _at(reads, noise, np.zeros((len(most_vaf), 1)))[..., 0]
    apart = np.logaddexp(absent + np.log(OUTLIER_ABSENT), present + np.log1p(-OUTLIER_ABSENT))
    together = []
    for level in OUTLIER_LEVELS:
        mean = level * most_vaf
        a, b = OUTLIER_SHAPE, OUTLIER_SHAPE * (1 / mean - 1)
        near = np.where(reads.uncalled, np.log(0.1), betaln(alt + a, ref + b) - betaln(a, b))
        together.append(near.sum(axis=1) - np.log(len(OUTLIER_LEVELS)))
    either = logsumexp([apart.sum(axis=1), *together], axis=0) - np.log(2)
    # A trunk follows one level too, and in many samples would fit this better than a clone.
    return np.minimum(either, apart.sum(axis=1) + MOST_FOR_A_LEVEL)


def germline_log_likelihood(
    reads: Reads, noise: Noise, total: Array, major: Array, minor: Array, purity: Array
) -> Array:
    """On one copy of normal cells and one of the tumour's alleles, or on all copies."""
    weights = reads.weights(noise)
    vafs = [mean_copies(1, purity, allele) / total for allele in (major, minor)]
    logs = [
        (weights * (reads.alt * np.log(vaf) + reads.ref * np.log1p(-vaf)) - 4 * reads.uncalled).sum(
            axis=1
        )
        for vaf in (np.clip(vaf, 0.005, 0.995) for vaf in [*vafs, np.ones_like(total)])
    ]
    shares = np.array([(1 - HOMOZYGOUS) / 2, (1 - HOMOZYGOUS) / 2, HOMOZYGOUS])
    return logsumexp(np.array(logs).T + np.log(shares), axis=1)


def faint_log_likelihoods(reads: Reads, noise: Noise, used: Array, clonal_vaf: Array) -> Faint:
    """Both kinds crowd against the calling limit, so each is conditioned on having been called.

    Under neutral growth the mutations above a frequency f number 1/f (Williams et al. 2016), and
    those late ones are private to a sample. An artefact has a level, which all samples follow
    loosely; the levels are taken to fall off in the same way. `clonal_vaf` is each sample's at one
    copy, or NaN.
    """
    n_loci, n_samples = reads.alt.shape
    vafs = np.tile(np.append(FAINT_VAFS, 0), (n_samples, 1))
    called, tail_prior = np.zeros((2, n_samples, len(FAINT_VAFS)))
    needed, best = np.zeros_like(reads.alt), reads.vaf[used].argmax(axis=1)
    for sample in range(n_samples):
        alt, depth = reads.alt[used, sample], reads.depth[used, sample]
        limit = calling_limit(alt * (best == sample), depth)
        called[sample] = limit.chance_called(reads.usual_depths[sample], FAINT_VAFS, noise)
        needed[:, sample] = limit.at(reads.depth[:, sample])
        clonal = np.quantile(np.append((alt / np.maximum(depth, 1))[alt > 0], 0.1), 0.9)
        tail_prior[sample] = (
            max(0.7 * np.fmin(clonal, clonal_vaf[sample]), FAINT_VAFS[0]) >= FAINT_VAFS
        ) / FAINT_VAFS
    # A tail can be told from a clone only where a good part of it is above the calling limit.
    shows = ((called > 0.5) & (tail_prior > 0)).sum(axis=1) >= FEWEST_TAIL_STEPS
    spill_prior = (tail_prior > 0) / (tail_prior > 0).sum(axis=1, keepdims=True)
    tail_prior /= np.maximum((tail_prior * called).sum(axis=1, keepdims=True), 1e-3)
    levels, spreads = np.reshape(np.meshgrid(ARTEFACT_LEVELS, ARTEFACT_SPREADS), (2, -1))
    loosely = np.exp(-((np.log(FAINT_VAFS[:, None] / levels) / spreads) ** 2) / 2)
    loosely /= loosely.sum(axis=0)
    level_prior = (
        np.digitize(levels, ARTEFACT_BANDS)[:, None] - 1 == np.arange(len(ARTEFACT_BANDS))
    ) / levels[:, None]
    level_prior /= np.maximum((1 - np.prod(1 - called @ loosely, axis=0)) @ level_prior, 1)

    found = Faint(np.zeros((n_loci, len(ARTEFACT_BANDS))), np.zeros((n_loci, n_samples)))
    spilt = np.zeros((n_loci, n_samples))
    for start in range(0, n_loci, LOCI_AT_A_TIME):
        part = slice(start, start + LOCI_AT_A_TIME)
        logs = _at(reads.subset(part), noise, vafs)
        absent, top = logs[..., -1], logs[..., :-1].max(axis=2)
        odds = np.exp(np.maximum(logs[..., :-1] - top[..., None], -60).astype(np.float32))
        by_level = np.log(odds @ loosely.astype(np.float32)).sum(axis=1, dtype=float)
        best_level = by_level.max(axis=1, keepdims=True)
        by_band = np.log(np.exp(by_level - best_level) @ level_prior + 1e-300)
        found.artefact[part] = by_band + best_level + top.sum(axis=1, keepdims=True)
        here = np.log(np.einsum("lsv,sv->ls", odds, tail_prior)) + top
        found.tails[part] = absent.sum(axis=1, keepdims=True) - absent + here
        any_level = np.log(np.einsum("lsv,sv->ls", odds, spill_prior)) + top
        elsewhere = np.logaddexp(absent + np.log1p(-SPILL), any_level + np.log(SPILL))
        spilt[part] = elsewhere.sum(axis=1, keepdims=True) - elsewhere + here
    is_called = (reads.alt >= 0.7 * needed) & (reads.alt > 0)
    unseen = -10.0 * ~is_called - 1e3 * ~shows
    shared = logsumexp(spilt + unseen, axis=1) - np.log(max(shows.sum(), 1))
    return Faint(
        found.artefact - 10.0 * ~is_called.any(axis=1, keepdims=True),
        np.column_stack([found.tails + unseen, shared][:n_samples]),
    )


def _at(reads: Reads, noise: Noise, vafs: Array) -> Array:
    """(locus, sample, n) log-likelihood of each cell at (sample, n) VAFs."""
    terms = log_terms(reads, noise, np.ones((len(vafs), 1)), vafs)[:, 0]
    return (reads.terms(noise).swapaxes(0, 1) @ terms).swapaxes(0, 1)
