"""The scatter of the reads beyond the binomial, and each sample's error rate."""

import numpy as np

from sifa_cli.inference.moves.draws import accepts, drawn_index
from sifa_cli.inference.phylogeny import Phylogeny
from sifa_cli.inference.state import State
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.reads import (
    Reads,
    log_beta_binomial,
    log_dispersion_prior,
    log_error_mean_prior,
    log_error_prior,
    with_errors,
)

# Every pair of values.
LOCUS_SD, CORRELATION = np.reshape(np.meshgrid(priors.LOCUS_SD, priors.CORRELATION), (2, -1))
LOG_PRIOR = np.add.outer(
    *map(log_dispersion_prior, (len(priors.CORRELATION), len(priors.LOCUS_SD)))
).ravel()
PROPOSAL = np.exp(LOG_PRIOR / 2)
WINDOWS = (2.0, 0.4, 0.1)  # of the steps, in the log of the variance
MOST_CELLS = 2000  # that the scatter is learned from
FEWEST_ERRORS = 10  # reads; with fewer, `draw_error_rates` moves freely
FAINT = 0.005  # a cell with a higher VAF says next to nothing of the error rate


def _vafs(state: State) -> Array:
    """(locus, sample) or NaN for a locus in no clone, and for a cell without reads."""
    label = state.drawn.label
    vafs = state.slope * state.parameters.cellularity[label.clip(0)]
    return np.where((label > 0)[:, None] & (state.data.reads.depth > 0), vafs, np.nan)


def draw_dispersion(state: State) -> None:
    """By the beta-binomial, since the double binomial is not normalised at a read or two."""
    rng, noise, vafs = state.rng, state.parameters.noise, _vafs(state)
    is_clear = (vafs > 5 * noise.error_rate) & (vafs * state.data.reads.depth > 1)
    listed = np.flatnonzero(is_clear & state.is_untruncated[:, None])
    cells = np.unravel_index(listed[:: 1 + len(listed) // MOST_CELLS], vafs.shape)
    alt, ref = state.data.reads.alt[cells], state.data.reads.ref[cells]
    seen = with_errors(vafs[cells], noise.error_rate[cells[1]])

    def log_density(place: int) -> float:
        tried = noise._replace(locus_sd=LOCUS_SD[place], correlation=CORRELATION[place])
        return LOG_PRIOR[place] + log_beta_binomial(alt, ref, seen, tried.dispersion(seen)).sum()

    # The two kinds trade off, so a step is to any pair that inflates the variance about as much.
    depth = alt + ref
    inflation = np.log1p(
        LOCUS_SD**2 * _mean(depth * seen * (1 - seen)) + CORRELATION * _mean(depth)
    )
    gaps = np.abs(LOCUS_SD - noise.locus_sd) + np.abs(CORRELATION - noise.correlation)
    now = log_density(place := int(gaps.argmin()))
    for window in WINDOWS:
        forth = PROPOSAL / (1 + ((inflation - inflation[place]) / window) ** 2) ** 2
        if (tried := int(drawn_index(np.log(forth), rng))) == place:
            continue
        back = PROPOSAL / (1 + ((inflation - inflation[tried]) / window) ** 2) ** 2
        hastings = np.log(back[place] / back.sum() / (forth[tried] / forth.sum()))
        if accepts((then := log_density(tried)) - now + hastings, rng):
            place, now = tried, then
    locus_sd, correlation = float(LOCUS_SD[place]), float(CORRELATION[place])
    state.parameters.noise = noise._replace(locus_sd=locus_sd, correlation=correlation)


def _mean(values: Array) -> float:
    return float(values.sum()) / max(len(values), 1)


def draw_error_rates(state: State) -> None:
    """Given which mutant reads are errors. The rates are gamma, around a mean for the patient."""
    rng, noise, vafs, reads = state.rng, state.parameters.noise, _vafs(state), state.data.reads
    # A clone that is faint everywhere could lose all its reads to errors, and so says nothing.
    is_faint = (vafs < FAINT) & (vafs > FAINT).any(axis=1, keepdims=True)
    if not is_faint.any():
        return
    rates, shape = noise.error_rate, priors.ERROR_SHAPE
    cells = np.nonzero(is_faint & (reads.alt > 0))
    is_error = rates[cells[1]] / (rates[cells[1]] + vafs[cells])
    errors = np.bincount(cells[1], rng.binomial(reads.alt[cells].astype(int), is_error), len(rates))
    depth = np.einsum("ls,ls->s", reads.depth, is_faint)
    logs, means = log_error_mean_prior(state.data.settings.error_rate)
    scale = shape / means[:, None]
    logs = logs + (shape * np.log(scale) - (shape + errors) * np.log(scale + depth)).sum(axis=1)
    rates = rng.standard_gamma(shape + errors) / (scale[drawn_index(logs, rng)] + depth)
    is_weighted = noise.correlation * reads.mean_coverage > 1
    if is_weighted.any():
        rates = np.where(is_weighted, np.minimum(rates, _highest_rates(reads)), rates)
    state.parameters.noise = noise._replace(error_rate=rates.clip(1e-7, 0.1))


def _highest_rates(reads: Reads) -> Array:
    """(sample,) that the cleanest quarter of the cells allow.

    Errors are binomial, which the reads' weights hide: they would take a scattered trace of tumour.
    """
    return np.quantile((reads.alt + 3 * np.sqrt(reads.alt) + 3) / (reads.depth + 1), 0.25, axis=0)


def jump_error_rate(state: State) -> None:
    """A Metropolis step for one sample, with the fractions summed out, so they must be drawn next.

    Errors and a faint clone in that sample explain the same reads, and neither can change alone.
    """
    rng, now, reads = state.rng, state.parameters, state.data.reads
    sample, label = rng.integers(reads.alt.shape[1]), state.drawn.label.clip(0)
    alt, depth = (np.bincount(label, n[:, sample], now.k)[1:] + 1 for n in (reads.alt, reads.depth))
    faintest = (alt / depth).argmin()
    if alt[faintest] / depth[faintest] > 2 * FAINT or alt[faintest] < FEWEST_ERRORS:
        return
    if now.cellularity[1 + faintest].max() < 20 * alt[faintest] / depth[faintest]:
        return  # it would be left in no sample
    if now.noise.correlation * reads.mean_coverage[sample] > 1:
        return  # the reads' weights would make errors seem overdispersed, which they are not
    # The proposal is near that clone's VAF, or anywhere.
    near = np.log(alt[faintest] / depth[faintest]), 1.5 / np.sqrt(alt[faintest])
    anywhere = np.log(max(state.data.settings.error_rate, 1e-5) / 3), 2.0
    means, sds = np.transpose([near, anywhere])

    def log_weight(rates: Array) -> float:
        now.noise, log_rate = now.noise._replace(error_rate=rates), np.log(rates[sample])
        proposed = np.logaddexp.reduce(-(((log_rate - means) / sds) ** 2) / 2 - np.log(sds))
        prior = log_error_prior(rates, state.data.settings.error_rate) + log_rate
        return Phylogeny(state).log_evidence() + prior - proposed

    old, new = now.noise.error_rate, now.noise.error_rate.copy()
    new[sample] = np.clip(rng.lognormal(*(near, anywhere)[rng.integers(2)]), 1e-7, 0.1)
    if not accepts(-log_weight(old) + log_weight(new), rng):
        now.noise = now.noise._replace(error_rate=old)
