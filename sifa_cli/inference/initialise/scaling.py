"""Purity, ploidy and genome doubling from depth and VAFs, and each segment's state.

A hypothesis says whether the genome doubled, and how many copies the commonest depth stands for.
Given one, each sample has one number left, its unit (see spectrum.py), which fixes its purity and
the depth and VAFs of every state. A doubled genome with even copy numbers is a diploid one in all
but name, so the hypotheses differ only where it counts: a diploid genome can explain odd copy
numbers only as a subclone that is at one half in every sample.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from sifa_cli.copy_number.depth import WAVY, Depths
from sifa_cli.inference.initialise.spectrum import STEP, Spectrum
from sifa_cli.inference.initialise.states import PRIVATE_CHANGE, sample_priors, states, trunk_priors
from sifa_cli.model.arrays import Array

REFERENCE_COPIES = {False: (2, 1), True: (2, 3, 4, 5, 6)}
DOUBLED_ODDS = 0.5  # about a third of cancers
# Real karyotypes change arm by arm, so many short segments count for no more than these would.
INDEPENDENT_PARTS = 40
# A subclone that holds most changes can be at one half by chance: in one sample, and in each more.
HALF_BY_CHANCE = (0.1, 0.25)
OVERSTATED = 2.5  # the evidence counts each sample afresh, though they share their mutations
SURE_AT_MOST = 0.995  # that there was no doubling: one with no later change cannot be seen
BIASES = np.linspace(-0.45, 0.45, 31)  # in log depth, that all samples share in a segment
UNITS = 0.5 * STEP ** np.arange(-50.0, 1, 2)
BETWEEN_STATES = 0.01  # sd of a BAF around that of the nearest state
DEGREES = 10
SAME_PLOIDY = 0.25
# In nats for each sample. A genome that is mostly at one copy is rare, and mimics one with gains.
ONE_COPY_PRICE = 12.0


class Scaling(NamedTuple):
    doubled: bool
    reference_copies: int  # in tumour cells
    purity: Array  # (sample,)
    major: Array  # (segment, sample) mean copies in tumour cells
    minor: Array
    ploidy: Array  # (sample,)
    log_evidence: float

    @property
    def reference_total(self) -> Array:
        """(sample,) copies in an average cell, at the reference depth."""
        return mean_copies(2, self.purity, self.reference_copies)


class Scaler:
    def __init__(
        self,
        depths: Depths,
        spectra: list[Spectrum],
        shares: Array,
        purity: Array,
        baf: Array | None,
    ) -> None:
        """`shares` is each segment's of the genome; `purity` is NaN where it is not known.

        `baf` is as in `CopyEvidence`.
        """
        self._baf = baf
        levels = depths.ratios
        self._levels, self._spectra, self._shares, self._stated = levels, spectra, shares, purity
        self._weights = np.minimum(shares * INDEPENDENT_PARTS, 1)
        sd, wide = np.sqrt([levels.shared_variance, levels.wide_variance])[..., None]
        odds = (
            np.exp(-((BIASES / sd) ** 2) / 2) / sd
            + WAVY * np.exp(-((BIASES / wide) ** 2) / 2) / wide
        )
        self._log_bias = np.log(odds / odds.sum(axis=1, keepdims=True) + 1e-30)

    def scalings(self, doubled: bool) -> list[Scaling]:
        return [self._scaling(doubled, copies) for copies in REFERENCE_COPIES[doubled]]

    def _scaling(self, doubled: bool, copies: int) -> Scaling:
        space, levels = states(doubled), self._levels
        purity, by_vaf = map(
            np.array,
            zip(
                *(self._best_purity(s, doubled, copies) for s in range(len(self._spectra))),
                strict=True,
            ),
        )
        ratios = np.log(_ratios(space.total, purity[:, None], copies))
        # (sample, segment, bias, state)
        offsets = (levels.log_ratio.T[..., None] - BIASES)[..., None] - ratios[:, None, None]
        variance = levels.own_variance.T[..., None, None] + np.diff(BIASES)[0] ** 2 / 12
        logs = _log_student(offsets.astype(np.float32), variance.astype(np.float32))
        scale = by_vaf.max(axis=2, keepdims=True)
        likelihood = np.exp(logs + (by_vaf - scale)[:, :, None].astype(np.float32))

        fits = []
        for private_change in PRIVATE_CHANGE:
            given_trunk = sample_priors(doubled, private_change)
            joint = (
                np.log(likelihood @ given_trunk.T.astype(np.float32) + 1e-37).sum(axis=0)
                + self._log_bias[..., None]
            )
            by_trunk = logsumexp(joint, axis=1)
            for prior in np.log(trunk_priors(doubled)):
                evidence = logsumexp(by_trunk + prior, axis=1) + scale.sum(axis=(0, 2))
                fits.append((self._weights @ evidence, joint, prior, given_trunk))
        _, joint, prior, given_trunk = max(fits, key=lambda fit: fit[0])
        bias, trunk = np.divmod(
            (joint + prior).reshape(len(joint), -1).argmax(axis=1), space.n_whole
        )
        state = (likelihood[:, np.arange(len(bias)), bias] * given_trunk[trunk]).argmax(axis=2).T
        ploidy = self._shares @ space.total[state]
        log_evidence = float(logsumexp([fit[0] for fit in fits]))
        return Scaling(
            doubled, copies, purity, space.major[state], space.minor[state], ploidy, log_evidence
        )

    def _best_purity(self, sample: int, doubled: bool, copies: int) -> tuple[float, Array]:
        """With the (segment, state) log-likelihood of the VAFs that it gives."""
        space, levels, spectrum = states(doubled), self._levels, self._spectra[sample]
        prior = trunk_priors(doubled)[1] @ sample_priors(doubled, PRIVATE_CHANGE[1])
        variance = (levels.own_variance[:, sample] + levels.shared_variance)[:, None]

        def fit(purity: float) -> tuple[float, float, Array]:
            ratios = _ratios(space.total, purity, copies)
            by_vaf = spectrum.log_likelihood(
                space, purity / mean_copies(2, purity, copies), ratios, doubled
            )
            if self._baf is not None:
                baf, spread = self._baf[:, :, sample, None]
                minor = mean_copies(1, purity, space.minor) / mean_copies(2, purity, space.total)
                by_vaf = by_vaf + np.nan_to_num(
                    _log_student(baf - minor, spread + BETWEEN_STATES**2)
                )
            by_depth = _log_student(levels.log_ratio[:, sample, None] - np.log(ratios), variance)
            logs = by_vaf + by_depth
            top = logs.max(axis=1)
            return (
                self._weights @ (np.log(np.exp(logs - top[:, None]) @ prior) + top),
                purity,
                by_vaf,
            )

        def best_of(purities: Array) -> tuple[float, float, Array]:
            return max(map(fit, np.unique(np.clip(purities, 0.005, 1))), key=lambda one: one[0])

        if np.isfinite(self._stated[sample]):
            return best_of(self._stated[sample] + np.array([-0.02, 0, 0.02]))[1:]
        units = UNITS * (2 if copies == 1 else 1)
        purities = 2 * units / np.maximum(1 - units * (copies - 2), 0.01)
        purity = best_of(purities[spectrum.may_be_clonal(units, 3 if doubled else 1)])[1]
        return best_of(purity * STEP ** np.arange(-1, 1.1, 1 / 3))[1:]


def _ratios(total: Array, purity: Array | float, reference_copies: int) -> Array:
    return mean_copies(2, purity, total) / mean_copies(2, purity, reference_copies)


def _log_student(offset: Array, variance: Array) -> Array:
    """But for a constant. Its heavy tails forgive a missed breakpoint."""
    return -(DEGREES + 1) / 2 * np.log1p(offset**2 / (DEGREES * variance))


def best_scaling(scalings: list[Scaling], ploidy: float | None) -> Scaling:
    """With a stated ploidy, only those that come about as near to it as any are weighed."""
    gaps = [0.0 if ploidy is None else abs(one.ploidy.mean() - ploidy) for one in scalings]
    near = [one for one, gap in zip(scalings, gaps, strict=True) if gap <= min(gaps) + SAME_PLOIDY]
    price = ONE_COPY_PRICE * len(scalings[0].purity)
    return max(near, key=lambda one: one.log_evidence - price * (one.reference_copies == 1))


def doubling_probability(diploid: Scaling, doubled: Scaling) -> float:
    n_samples = len(diploid.purity)
    # A doubled genome has twice the choice of each sample's unit.
    log_odds = (doubled.log_evidence - diploid.log_evidence) / OVERSTATED - np.log(2) * n_samples
    chance = expit(log_odds + np.log(DOUBLED_ODDS))
    mimicked = HALF_BY_CHANCE[0] * HALF_BY_CHANCE[1] ** (n_samples - 1)
    return float(np.clip(chance, 1 - SURE_AT_MOST, min(1 / (1 + mimicked), SURE_AT_MOST)))


def mean_copies(normal: Any, purity: Any, in_tumour: Any) -> Any:
    """Copies in an average cell of a sample, from those in its normal and its tumour cells."""
    return normal + purity * (in_tumour - normal)
