"""The reads of one patient, and the noise in them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, gammaln

from sifa_cli.model.arrays import Array

ALWAYS_MISSED = 0.01  # share of mutations that a caller drops whatever their VAF
LOOSE_SD = 0.5
USUAL_READS = 3  # that a caller asks for
CROWDED = 0.08  # share of a sample's calls
CROWD_AT_EDGE = 100
TAIL_TERMS, TAIL_STEP = 10, 0.3  # of a sum over the counts above a limit; in weighted reads
MISS_VAFS = np.linspace(0, 1, 257) ** 2


class Noise(NamedTuple):
    """A cell's VAF, with mean p, has variance p q (1 / depth + locus_sd**2 p q + correlation).

    Apart from that, a locus's VAFs in all samples may be too high or too low together.
    """

    error_rate: Array  # (sample,) chance that a read shows the other allele
    locus_sd: float = 0.0  # of the log odds of the VAF, as from uneven amplification
    correlation: float = 0.0  # between reads, as from copies of few molecules
    shared_sd: float = 0.0  # of the log of that common factor, as from a bias in mapping
    stray_share: float = 0.0  # of loci whose copy number is not their segment's

    @property
    def loosened(self) -> "Noise":
        """That of a stray locus whose copy number is wrong by another amount in each sample."""
        return self._replace(locus_sd=float(np.hypot(self.locus_sd, LOOSE_SD)))

    def read_weight(self, alt: Array, depth: Array) -> Array:
        """What one read is worth. Scaling a cell's counts by this gives them the right variance.

        The likelihood then stays linear in the counts, and a bias per locus costs a faint VAF
        nothing, since p q is tiny there.
        """
        p = (alt + 0.5) / (depth + 1)
        spread = self.locus_sd**2 * p * (1 - p) + self.correlation
        return 1 / (1 + np.maximum(depth - 1, 0) * spread)


BINOMIAL = Noise(np.zeros(0))


class CallingLimit(NamedTuple):
    """A caller reports a mutation that reaches both of these."""

    reads: int
    vaf: float

    def at(self, depth: Array) -> Array:
        return np.maximum(self.reads, np.ceil(self.vaf * depth - 1e-9))

    def chance_called(self, depths: Array, vafs: Array, noise: Noise = BINOMIAL) -> Array:
        """(..., n) at each of the (..., n) true VAFs, averaged over (..., depth) depths."""
        depths = depths[..., None]
        needed = np.minimum(self.at(depths), depths)
        weight = noise.read_weight(needed - 0.5, depths)
        shapes = (needed - 0.5) * weight + 0.5, (depths - needed + 0.5) * weight + 0.5
        vafs = np.clip(vafs, 1e-12, 1 - 1e-12)[..., None, :]
        chances = betainc(*shapes, vafs)
        if weight.min() < 1:
            # That is too low where the limit is worth few reads and the VAF is far below it.
            step, just_above = np.ceil(TAIL_STEP / weight), np.zeros_like(chances)
            for alt in (needed + (step - 1) / 2 + place * step for place in range(TAIL_TERMS)):
                worth = noise.read_weight(alt, np.maximum(depths, alt))
                mutant, other = alt * worth, (depths - alt).clip(0) * worth
                logs = mutant * np.log(vafs) + other * np.log1p(-vafs)
                just_above += (
                    np.exp(logs + _log_choices(mutant, other)) * worth * step * (alt <= depths)
                )
            chances = np.clip(just_above, chances, 1)
        return chances.mean(axis=-2)


def _log_choices(alt: Array, ref: Array) -> Array:
    return gammaln(alt + ref + 1) - gammaln(alt + 1) - gammaln(ref + 1)


def _usual_depths(depth: Array) -> Array:
    covered = depth[depth > 0] if depth.any() else np.ones(1)
    return np.quantile(covered, np.linspace(0.05, 0.95, 10)).round()


@dataclass(frozen=True)
class Reads:
    """All arrays are (locus, sample). An uncalled cell has no reads, and nor has a missing one."""

    alt: Array
    ref: Array
    uncalled: Array
    limits: tuple[CallingLimit | None, ...]  # of each sample that has uncalled cells
    log_missed: Array  # (sample, MISS_VAFS) log chance that its caller does not report a mutation
    coverage: Array  # the depth as given, which an uncalled cell may have too

    @cached_property
    def depth(self) -> Array:
        return self.alt + self.ref

    @cached_property
    def vaf(self) -> Array:
        return self.alt / np.maximum(self.depth, 1)

    @cached_property
    def usual_depths(self) -> Array:
        """(sample, n)"""
        return np.array([_usual_depths(depth) for depth in self.coverage.T])

    def subset(self, loci: Array | slice) -> "Reads":
        per_locus = ("alt", "ref", "uncalled", "coverage")
        return replace(self, **{name: getattr(self, name)[loci] for name in per_locus})

    def weights(self, noise: Noise) -> Array:
        return noise.read_weight(self.alt, self.depth)

    @property
    def n_terms(self) -> int:
        return 2 + any(self.limits)

    def terms(self, noise: Noise) -> Array:
        """(locus, sample, term) the weighted mutant and reference reads.

        If the patient has uncalled cells, a third term is 1 in those.
        """
        weights = self.weights(noise)
        terms = self.alt * weights, self.ref * weights, self.uncalled
        return np.stack(terms[: self.n_terms], axis=2)

    def log_orderings(self, noise: Noise) -> Array:
        """(locus,) the part of the log-likelihood that the weights change and the clones do not.

        A cell's weighted counts are binomial, and each value of them stands for 1 / weight counts.
        """
        weights = self.weights(noise)
        orderings = _log_choices(self.alt * weights, self.ref * weights)
        return (orderings + np.log(weights) * np.minimum(self.alt, 1)).sum(axis=1)


def calling_limit(alt: Array, depth: Array) -> CallingLimit:
    """From the cells that one sample's caller did report: the faintest of them, but for strays.

    That is the limit if calls crowd against it. If they thin out first, it only bounds the limit.
    """
    called = alt > 0
    if not called.any():
        return CallingLimit(USUAL_READS, 0.0)
    reads, vafs = alt[called], alt[called] / depth[called]
    fewest, faintest = np.quantile(reads, 0.005), np.quantile(vafs, 0.005)
    if ((reads <= 1.3 * fewest + 1) | (vafs <= 1.3 * faintest)).mean() < CROWDED:
        fewest, faintest = min(fewest, max(fewest / 3, USUAL_READS)), faintest / 3
    return CallingLimit(int(fewest), float(faintest))


def censored_reads(alt: Array, ref: Array, uncalled: Array) -> Reads:
    """With each sample's calling limit, where some of its cells say only that they are below it.

    Some pipelines write no mutant reads for every VAF under their limit. Those zeros are uncalled
    cells too. They give themselves away: calls crowd against an edge, with none at all below it.
    """
    depth, uncalled = alt + ref, uncalled.copy()
    for sample in range(alt.shape[1]):
        reads, total = alt[:, sample], depth[:, sample]
        vaf = reads[reads > 0] / total[reads > 0]
        edge = vaf.min(initial=1)
        is_wide = edge * np.median(total[total > 0]) > 2.5  # a gap of more than one read
        if is_wide and (vaf < 1.2 * edge).sum() >= CROWD_AT_EDGE:
            uncalled[:, sample] |= (reads == 0) & (total > 0)
    limits = tuple(
        calling_limit(alt[:, sample], depth[:, sample]) if any_uncalled else None
        for sample, any_uncalled in enumerate(uncalled.sum(axis=0))
    )
    missed = np.ones((len(limits), len(MISS_VAFS)))
    for sample, limit in enumerate(limits):
        if limit is not None:
            missed[sample] = 1 - limit.chance_called(_usual_depths(depth[:, sample]), MISS_VAFS)
    log_missed = np.log(ALWAYS_MISSED + (1 - ALWAYS_MISSED) * missed)
    return Reads(alt * 1.0 * ~uncalled, ref * 1.0 * ~uncalled, uncalled, limits, log_missed, depth)
