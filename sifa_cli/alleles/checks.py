"""Whether the samples are what they are said to be, judged by their germline SNPs."""

from collections.abc import Iterator, Sequence

import numpy as np

from sifa_cli.alleles.data import Flags, Floats, Reads, Snps
from sifa_cli.alleles.snps import unbiased_squares, weights
from sifa_cli.cautions import Caution
from sifa_cli.text.words import listed

_LEAST_DEPTH = 15
_FEWEST_SITES = 100
_LAG = 5  # SNPs; nearer ones often share a haplotype
_MOST_MIXED = 0.12  # another person gives about 0.4, and the same person under 0.02
_MOST_MIXED_UNMATCHED = 0.25  # without a normal, private mutations count as well
_RUN = 25  # SNPs, whose mean imbalance is taken together
_CLEAR_SQUARE = 0.01  # a BAF of 0.4
_STRONG_SQUARE = 0.04  # a BAF of 0.3
_LEAST_SWAPPED = {_CLEAR_SQUARE: 0.1, _STRONG_SQUARE: 0.03}  # shares of the genome
_MOST_FOREIGN = 0.02
_MOST_TUMOUR_IN_NORMAL = 0.05
_ERROR_RATE = 0.002
# Where one person has two alternative alleles, about this share of another's are the reference.
_REFERENCE_FREQUENCY = 0.3


def mismatches(sites: Snps, is_het: Flags, names: Sequence[str], normal: str | None) -> list[str]:
    """What makes the samples unfit to analyse together.

    `sites` are on the autosomes. `normal` is what a message calls it, or None if there is none.
    """
    if normal is None:  # faint artefacts pass for SNPs too, and differ from sample to sample
        depth = sites.ref + sites.alt
        is_het = is_het & (np.minimum(sites.ref, sites.alt) > 0.25 * depth).any(axis=1)
    hets, most = sites.subset(is_het), _MOST_MIXED if normal else _MOST_MIXED_UNMATCHED
    mixed = [_mixed_share(ref, alt) for ref, alt in zip(hets.ref.T, hets.alt.T, strict=True)]
    strangers = [name for name, share in zip(names, mixed, strict=True) if share > most]
    if strangers and (normal or len(names) > 1):
        whom = normal or "all the other samples"
        return [
            f"{listed(strangers)} cannot be from the same person as {whom}: throughout the "
            "genome, homozygous SNPs lie among the heterozygous ones. Check the samples' labels."
        ]
    swapped = [name for at, name in enumerate(names) if normal and _is_swapped(sites, at)]
    if swapped:
        return [
            f"Much of the genome has allelic imbalance in {normal} and not in "
            f"{listed(swapped)}. Tumour and normal seem to be swapped: check which file "
            "or column is which."
        ]
    return []


def contamination(
    sites: Snps, is_het: Flags, names: Sequence[str], normal: str, knows_reference: bool
) -> Iterator[Caution]:
    if knows_reference:
        shares = _foreign_shares(sites)
        foreign = [
            f"{name} (about {share:.0%})"
            for name, share in zip([*names, normal], shares, strict=True)
            if share > _MOST_FOREIGN
        ]
        if foreign:
            yield Caution(
                "foreign-dna",
                f"Some reads are from another person in {listed(foreign)}: that person's SNPs may "
                "pass for a small clone, so filter the mutations against a population database.",
            )
    hets = sites.subset(is_het)
    share = max(_tumour_in_normal(hets, sample) for sample in range(len(names)))
    if share > _MOST_TUMOUR_IN_NORMAL:
        yield Caution(
            "tumour-in-normal",
            f"There are tumour cells in {normal} (it has {share:.0%} of a tumour's allelic "
            "imbalance): changes in depth look smaller than they are and the caller may have "
            "rejected truncal mutations, so use another normal if there is one.",
        )


def _mixed_share(ref: Reads, alt: Reads) -> float:
    """How often one of two nearby SNPs is homozygous and the other clearly not.

    A tumour loses alleles in long runs, but another person's genotypes differ SNP by SNP.
    """
    deep = ref + alt >= _LEAST_DEPTH
    minor, depth = np.minimum(ref, alt)[deep], (ref + alt)[deep]
    if len(depth) < _FEWEST_SITES:
        return 0.0
    is_hom, is_het = minor <= 0.02 * depth, minor >= np.maximum(0.2 * depth, 5)
    mixed = (is_hom[_LAG:] & is_het[:-_LAG]) | (is_het[_LAG:] & is_hom[:-_LAG])
    return float(mixed.mean())


def _runs(sites: Snps, sample: int, keep: Flags) -> tuple[Floats, Floats, Floats]:
    """For each run of SNPs: the squared imbalance of the tumour and the normal, and the product."""
    ref = np.stack([sites.ref[keep, sample], sites.normal_ref[keep]])
    depth = ref + np.stack([sites.alt[keep, sample], sites.normal_alt[keep]])
    value, run = 0.5 - ref / depth, np.arange(keep.sum()) // _RUN
    weight = weights(depth.min(axis=0))
    tumour, normal, product = (
        np.bincount(run, weight * one) / np.bincount(run, weight)
        for one in (*unbiased_squares(value, depth), value[0] * value[1])
    )
    return tumour, normal, product


def _is_deep(sites: Snps, sample: int) -> Flags:
    depth = sites.ref[:, sample] + sites.alt[:, sample]
    return np.minimum(depth, sites.normal_ref + sites.normal_alt) >= _LEAST_DEPTH


def _is_swapped(sites: Snps, sample: int) -> bool:
    """Sites are chosen by a rule that treats the two alike."""
    is_het = np.zeros(len(sites.key), dtype=bool)
    for ref, alt in ((sites.ref[:, sample], sites.alt[:, sample]), sites[-2:]):
        is_het |= np.minimum(ref, alt) >= 0.3 * (ref + alt)
    keep = is_het & _is_deep(sites, sample)
    if keep.sum() < 2 * _FEWEST_SITES:
        return False
    tumour, normal, _ = _runs(sites, sample, keep)
    excess = np.maximum(normal, 0) - np.maximum(tumour, 0)
    return any(
        (excess > square).sum() > max(least * len(excess), 4 * (excess < -square).sum(), 2)
        for square, least in _LEAST_SWAPPED.items()
    )


def _tumour_in_normal(hets: Snps, sample: int) -> float:
    """The slope of the normal's BAF on the tumour's, where that is far from 0.5."""
    keep = _is_deep(hets, sample)
    if keep.sum() < _FEWEST_SITES:
        return 0.0
    tumour, _, product = _runs(hets, sample, keep)
    strong, faint = tumour > _STRONG_SQUARE, tumour < _CLEAR_SQUARE
    if strong.sum() < 5:
        return 0.0
    site_bias = max(product[faint].mean(), 0) if faint.any() else 0.0
    slope = (product[strong].mean() - site_bias) / tumour[strong].mean()
    error = product[strong].std(ddof=1) / np.sqrt(strong.sum()) / tumour[strong].mean()
    return float(slope) if slope > 4 * error else 0.0


def _foreign_shares(sites: Snps) -> Floats:
    """For each tumour and then the normal, from reference reads where the patient has none."""
    ref = np.column_stack([sites.ref, sites.normal_ref])
    depth = ref + np.column_stack([sites.alt, sites.normal_alt])
    is_hom = (depth[:, -1] >= 20) & (ref[:, -1] <= 0.1 * depth[:, -1])
    ref, depth = ref[is_hom], depth[is_hom]
    usual = (ref <= 0.3 * depth) & (depth > 0)  # the others are mutations, or errors of mapping
    seen, total = (np.sum(reads * usual, axis=0, dtype=float) for reads in (ref, depth))
    rate = np.maximum(seen - 3 * np.sqrt(seen), 0) / np.maximum(total, 1)
    enough = usual.sum(axis=0) >= _FEWEST_SITES
    return np.where(enough, (rate - _ERROR_RATE) / _REFERENCE_FREQUENCY, 0)
