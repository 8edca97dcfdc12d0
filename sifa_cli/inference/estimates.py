"""What the draws say of each locus."""

import numpy as np

from sifa_cli.inference.chains import Draw
from sifa_cli.inference.discovery.setting import Setting
from sifa_cli.model.arrays import Array
from sifa_cli.model.likelihood import Mixture
from sifa_cli.posterior.fit import NOT_CLONES, Loci

DRAWS_USED = (10, 100)  # fewest and most
DRAWS_APART = 4  # nearer ones are much alike
SECOND_FOUNDER = 0.9  # the first then has less than this share of the tumour cells
DRAWN_CELLS = 3_000_000  # draws times loci times samples


def locus_estimates(
    setting: Setting, draws: list[Draw], cellularity: Array, trunk: int | None
) -> Loci:
    """Of every imported locus. `cellularity` is (sample, clone), with the purity for clone 0.

    `trunk` counts the tumour clones from 0.
    """
    purity, cellularity = cellularity[:, 0], cellularity[:, 1:]
    likelihood, karyotype = setting.of_all_loci, setting.karyotype
    genotypes, (n_loci, n_samples), k = (
        likelihood.genotypes,
        karyotype.total.shape,
        cellularity.shape[1],
    )
    n_used = int(
        np.clip(min(DRAWN_CELLS // (n_loci * n_samples), len(draws) // DRAWS_APART), *DRAWS_USED)
    )
    chosen = [draws[index].mixture for index in np.linspace(0, len(draws) - 1, n_used).astype(int)]
    n_rows = np.diff(genotypes.first_row)
    clones, others, rows = (np.zeros((n_loci, n)) for n in (k, len(setting.columns), n_rows.max()))
    for mixture in chosen:
        sums = likelihood.weigh(mixture, count=False)
        clones = clones + _given_a_clone(sums.chances[:, :k], mixture, setting) / n_used
        others, rows = others + sums.chances[:, k:] / n_used, rows + sums.row_chances / n_used

    loci, n_rows = np.arange(n_loci), n_rows[genotypes.group]
    copies, slope, several = np.zeros(n_loci), np.zeros((n_loci, n_samples)), np.zeros(n_loci)
    for place, chance in enumerate(rows.T):
        row = genotypes.exact_row[genotypes.rows_of(loci, np.minimum(place, n_rows - 1))].clip(0)
        copies += chance * genotypes.copies[genotypes.rows_of(loci, row)]
        several += chance * (genotypes.copies[genotypes.rows_of(loci, row)] > 1.5)
        slope += chance[:, None] * genotypes.slopes_at(loci, row)
    kinds = np.array(setting.columns, str)[:, None] == np.array(NOT_CLONES)
    not_clone = others @ kinds

    before = np.full(n_loci, np.nan)
    if karyotype.doubled and trunk is not None:
        # With a lone copy of the minor allele, one copy of a mutation may be of either age.
        can_tell = (karyotype.major.mean(axis=1) > 1.5) & (
            (several > 0.5) | (np.abs(karyotype.minor.mean(axis=1) - 1) > 0.5)
        )
        is_truncal = (clones.argmax(axis=1) == trunk) & (not_clone.sum(axis=1) < 0.5)
        before[is_truncal] = np.where(
            can_tell, several, _early_if_lone(several, can_tell, is_truncal, setting)
        )[is_truncal]
    major, minor = _alleles(setting, purity)
    vaf = np.minimum(slope * (clones @ cellularity.T) + likelihood.noise.error_rate, 1)
    return Loci(
        np.pad(clones, ((0, 0), (1, 0))),
        not_clone,
        copies,
        vaf,
        karyotype.total,
        major,
        minor,
        before,
    )


def _alleles(setting: Setting, purity: Array) -> Array:
    """(allele, locus, sample) in tumour cells. From depth they leave out any second founder's."""
    karyotype = setting.karyotype
    alleles = np.array([karyotype.major, karyotype.minor])
    if karyotype.source == "depth" and not karyotype.doubled:
        share = karyotype.purity / np.maximum(purity, 1e-9)
        is_diploid = setting.observations.normal_copies[:, None] == 2
        alleles = np.where(
            (share < SECOND_FOUNDER) & is_diploid, 1 + (alleles - 1) * share, alleles
        )
    return np.where(karyotype.alleles_known, alleles, np.nan)


def _given_a_clone(chances: Array, mixture: Mixture, setting: Setting) -> Array:
    """A locus that is surely in no clone is weighed again among the clones alone."""
    lost = np.flatnonzero(chances.sum(axis=1) < 1e-20)
    if len(lost):
        alone = mixture._replace(other_weights=0 * mixture.other_weights)
        chances[lost] = (
            setting.of_all_loci.subset(lost)
            .weigh(alone, count=False)
            .chances[:, : chances.shape[1]]
        )
    return chances / chances.sum(axis=1, keepdims=True)


def _early_if_lone(several: Array, can_tell: Array, is_truncal: Array, setting: Setting) -> Array:
    """(locus,) the chance of preceding the doubling, for a mutation on one copy.

    Each of the two original alleles gathered mutations before the doubling, and each copy after it.
    """
    karyotype = setting.karyotype
    major, minor = karyotype.major.mean(axis=1), karyotype.minor.mean(axis=1)
    doubled_alleles = (major > 1.5) * 1.0 + (minor > 1.5)
    telling = is_truncal & (doubled_alleles > 0) & (np.abs(minor - 1) > 0.5)
    early = (several[telling] / doubled_alleles[telling]).sum() + 0.5
    late = ((1 - several[telling]) / (major + minor)[telling]).sum() + 0.5
    lone = (np.abs(major - 1) <= 0.5) * 1.0 + (np.abs(minor - 1) <= 0.5)
    return several + (1 - several) * lone * early / (lone * early + (major + minor) * late + 1e-9)
