"""Copy number from the user's caller, with the purity that goes with it."""

import numpy as np
from scipy.special import logsumexp

from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.depth import Levels
from sifa_cli.copy_number.karyotype import Karyotype, by_sample
from sifa_cli.model.arrays import Array
from sifa_cli.model.calls import Calls
from sifa_cli.model.genotypes import mean_copies
from sifa_cli.model.observations import Observations
from sifa_cli.model.priors import log_stated_purity

WHOLE_WITHIN = 0.12  # a caller's 2.05 copies are two
CALL_SD = 0.15  # in copies per tumour cell
MOST_LOCI = 1000  # that the purity is estimated from
PURITIES = np.geomspace(0.02, 1, 60)
SUBCLONAL_CCFS = np.linspace(0.05, 0.85, 9)


def from_calls(
    observations: Observations, calls: Calls, settings: ModelSettings, somatic: Array
) -> Karyotype:
    """`somatic` marks the loci whose VAFs may be used."""
    normal = observations.normal_copies[:, None]
    in_tumour, minor = (_snapped(copies) for copies in (calls.total, calls.minor))
    is_scaled = np.isfinite(calls.var_read_prob) & np.isnan(in_tumour)
    known, is_called = np.isfinite(in_tumour + minor), np.isfinite(in_tumour)
    in_tumour = _filled(in_tumour, normal)
    # With no minor copy number, a gain may all be of one allele, so any multiplicity is possible.
    guess = np.where(in_tumour > 2.5, 1, np.maximum(in_tumour - 1, 0) * (normal > 1))
    minor = np.minimum(
        np.where(is_called, np.where(known, minor, guess), _filled(minor, guess)), in_tumour / 2
    )
    major = in_tumour - minor

    purity = np.full(len(observations.samples), np.nan)
    for sample in np.flatnonzero((in_tumour != normal).any(axis=0)).tolist():
        purity[sample] = _purity(observations, sample, somatic, major[:, sample], minor[:, sample])
    total = np.maximum(mean_copies(normal, np.nan_to_num(purity), in_tumour), 0.05)
    total = np.where(is_scaled, 1 / np.maximum(calls.var_read_prob, 1e-6), total)

    autosomes = (normal[:, 0] == normal.max()) & is_called.any(axis=1)
    findings, doubled = {}, False
    if autosomes.any():
        ploidy = np.where(
            np.isfinite(calls.ploidy), calls.ploidy, in_tumour[autosomes].mean(axis=0)
        )
        # The usual rule: the major allele has two copies or more in over half of the genome.
        doubled = bool(np.median((major[autosomes] > 1.5).mean(axis=0)) > 0.5)
        if settings.genome_doubled is not None or settings.ploidy is not None:
            doubled = settings.is_doubled
        findings = {"ploidy": by_sample(observations, ploidy), "genome_doubled": doubled}
    levels = None
    if observations.n_segments and is_called.any():
        n_loci = np.maximum(
            np.bincount(observations.segment, minlength=observations.n_segments), 1
        )[:, None]
        mean = observations.per_segment(total) / n_loci
        sd = CALL_SD * np.where(np.isnan(purity), 0.5, purity) / mean
        uncalled = observations.per_segment(is_called) == 0
        levels = Levels(np.log(mean / 2), sd**2 + 1e4 * uncalled, *np.zeros((2, len(mean))))
    return Karyotype(
        "calls", total, major, minor, known | is_scaled, purity, doubled, levels, findings
    )


def _snapped(copies: Array) -> Array:
    return np.where(np.abs(copies - copies.round()) < WHOLE_WITHIN, copies.round(), copies)


def _filled(copies: Array, otherwise: Array) -> Array:
    """A sample with no call at a locus takes what the others have there."""
    n_called = np.isfinite(copies).sum(axis=1, keepdims=True)
    usual = (np.nansum(copies, axis=1, keepdims=True) / np.maximum(n_called, 1)).round()
    return np.where(np.isfinite(copies), copies, np.where(n_called > 0, usual, otherwise))


def _purity(
    observations: Observations, sample: int, somatic: Array, major: Array, minor: Array
) -> float:
    """The stated purity, unless the reads are far likelier under another or none is stated."""
    stated, reads = observations.purity[sample], observations.reads
    loci = np.flatnonzero(somatic & (reads.alt[:, sample] >= 2))
    if observations.purity_is_exact[sample] or not len(loci):
        return stated if np.isfinite(stated) else 0.5
    loci = loci[:: -(-len(loci) // MOST_LOCI)]
    purities = np.append(PURITIES, stated) if np.isfinite(stated) else PURITIES
    alt, ref, major, minor = (
        x[loci, None, None] for x in (reads.alt[:, sample], reads.ref[:, sample], major, minor)
    )
    normal = observations.normal_copies[loci, None, None]
    per_copy = purities[:, None] / np.maximum(
        mean_copies(normal, purities[:, None], major + minor), 0.05
    )
    weight = 1 / (1 + (alt + ref) / 300)

    def likelihood(copies: Array) -> Array:
        vaf = np.clip(per_copy * copies, 1e-3, 0.99)
        return logsumexp(weight * (alt * np.log(vaf) + ref * np.log1p(-vaf)), axis=2) - np.log(
            vaf.shape[2]
        )

    clonal = likelihood(np.concatenate([np.ones_like(major), major, np.maximum(minor, 1)], axis=2))
    subclonal, anything = (
        likelihood(SUBCLONAL_CCFS),
        likelihood(np.linspace(0.05, 0.95, 10) / per_copy),
    )
    mixed = [
        logsumexp(
            [clonal + np.log(share), subclonal + np.log(0.99 - share), anything + np.log(0.01)],
            axis=0,
        ).sum(axis=0)
        for share in (0.1, 0.4, 0.8)
    ]
    # This rough mixture counts for no more than a hundred loci would.
    logs = np.max(mixed, axis=0) * min(1, 100 / len(loci))
    if np.isnan(stated):
        return float(purities[logs.argmax()])
    logs = logs + log_stated_purity(purities, stated, exact=False)
    return float(purities[logs.argmax()] if logs.max() > logs[-1] + 10 else stated)
