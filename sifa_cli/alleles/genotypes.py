"""Which sites are heterozygous in the germline, and what that says of the patient's sex."""

import numpy as np

from sifa_cli.alleles.data import Flags, Integers, Reads, Snps, chromosome_of

_FEWEST_READS = 3  # of each allele
_LEAST_SHARE = 0.25  # of the rarer allele in the normal
_LEAST_TUMOUR_SHARE = 0.05  # above sequencing error, and below most losses of an allele
_SITE_BIAS = 0.06  # in BAF; a true heterozygote is seldom mapped or captured more unevenly
_EVEN_DEPTH_SD = 0.35  # of log depth; an exome's or a panel's is higher
_FEWEST_X_WINDOWS = 20


def heterozygous_in_normal(sites: Snps) -> Flags:
    depth = sites.normal_ref + sites.normal_alt
    minor = np.minimum(sites.normal_ref, sites.normal_alt)
    is_het = (minor >= _FEWEST_READS) & (minor >= _LEAST_SHARE * depth)
    is_het &= depth / 2 - minor <= _SITE_BIAS * depth + 2.5 * np.sqrt(depth) / 2
    if is_het.any():
        low, middle, high = np.quantile(depth[is_het], [0.16, 0.5, 0.84])
        if np.log(high / low) / 2 < _EVEN_DEPTH_SD:
            is_het &= depth < 2.5 * middle  # or it is a repeat whose copies differ
    return is_het


def heterozygous_in_tumours(ref: Reads, alt: Reads) -> Flags:
    """Normal cells keep both alleles in sight, so only a nearly pure sample hides a SNP."""
    return (np.minimum(ref, alt) >= least_minor_reads(ref + alt)).sum(axis=1) > 0


def least_minor_reads(depth: Reads | Integers) -> Reads:
    """With which a tumour shows a SNP to be heterozygous."""
    return np.maximum(_FEWEST_READS, _LEAST_TUMOUR_SHARE * depth)


def sex_from_x(with_het: Integers, covered: Integers | None, x: int, y: int) -> str | None:
    """From the windows that have a heterozygous SNP, among those that could show one.

    A man has such SNPs only at the tips of X. If it is not known which windows were `covered`,
    only a woman can be recognised.
    """

    def on_x_and_autosomes(windows: Integers) -> tuple[int, int]:
        chromosome = chromosome_of(windows)
        return int((chromosome == x).sum()), int((~np.isin(chromosome, [x, y])).sum())

    seen, seen_elsewhere = on_x_and_autosomes(with_het)
    if covered is None:
        return "female" if seen >= max(0.02 * seen_elsewhere, _FEWEST_X_WINDOWS) else None
    could, could_elsewhere = on_x_and_autosomes(np.union1d(covered, with_het))
    expected = could * seen_elsewhere / max(could_elsewhere, 1)
    if expected < _FEWEST_X_WINDOWS:
        return None
    return "female" if seen > 0.4 * expected else "male" if seen < 0.15 * expected else None
