"""Made-up SNP counts with known copy number, for the benchmarks and the tests of --alleles."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

GENOME = dict.fromkeys(map(str, range(1, 23)), 130_000_000)


class Patient(NamedTuple):
    sites: pd.DataFrame  # chrom, pos, gc, and `genotype`: the alternative alleles of the germline
    copies: np.ndarray  # (site, tumour, haplotype), averaged over all cells
    ref: np.ndarray  # (site, sample); the normal is the last
    alt: np.ndarray


def patient(
    segments,
    n_sites,
    depth=60,
    seed=1,
    homozygous=0.4,
    capture=0.0,
    reference_bias=0.0,
    site_bias=0.0,
    gc_effect=0.0,
    normal=(1, 1),
):
    """`segments` are (chrom, start, end, copies), with copies as (tumour, haplotype).

    `capture` is the sd of a site's log depth. The biases are in log odds: a mean, and an sd.
    `normal` is the normal's two copies, or a function from the tumours' copies to them.
    """
    rng = np.random.default_rng(seed)
    chroms, starts, ends, copies = map(np.array, zip(*segments, strict=True))
    segment = np.sort(rng.choice(len(chroms), n_sites, p=(ends - starts) / (ends - starts).sum()))
    sites = pd.DataFrame({"row": segment, "pos": rng.integers(starts[segment], ends[segment]) + 1})
    sites = sites.drop_duplicates().sort_values(["row", "pos"], ignore_index=True)
    n_sites, segment = len(sites), sites.pop("row")
    genotype = rng.choice(3, n_sites, p=[homozygous / 2, 1 - homozygous, homozygous / 2])
    gc = 0.45 + 0.06 * np.sin(sites["pos"] / 2e6) + rng.normal(0, 0.04, n_sites)
    sites = sites.assign(chrom=chroms[segment], gc=gc, genotype=genotype)
    copies = copies[segment].astype(np.float32)
    own = normal(copies) if callable(normal) else np.broadcast_to(normal, (n_sites, 2))
    on_first = rng.random(n_sites) < 0.5
    is_alt = np.column_stack([genotype + on_first > 1, genotype + ~on_first > 1])
    odds = np.exp(reference_bias + site_bias * rng.normal(size=n_sites))
    captured = depth * np.exp(capture * rng.normal(size=n_sites))
    ref, alt = np.empty((2, n_sites, copies.shape[1] + 1), np.int32)
    for sample, haplotypes in enumerate([*copies.transpose(1, 0, 2), own]):
        total = haplotypes.sum(axis=1)
        effect = np.exp(gc_effect * (gc - 0.45)) if sample < copies.shape[1] else 1
        reads = rng.poisson(captured * effect * total / total.mean())
        share = np.clip((haplotypes * is_alt).sum(axis=1) / np.maximum(total, 1e-9), 0.001, 0.999)
        alt[:, sample] = rng.binomial(reads, share * odds / (share * odds + 1 - share))
        ref[:, sample] = reads - alt[:, sample]
    return Patient(sites, copies, ref, alt)


def random_segments(n_tumours, purities=(0.3, 0.9), changed=0.5, seed=1):
    """Three segments on each chromosome. A change is in all tumours, or differs between them."""
    rng = np.random.default_rng(seed)
    purity = rng.uniform(*purities, n_tumours)[:, None]
    states = np.array([(1, 0), (0, 1), (2, 0), (0, 2), (2, 1), (1, 2), (2, 2), (1, 1)])
    segments = []
    for chrom, length in GENOME.items():
        cuts = [0, *np.sort(rng.integers(length // 20, length * 19 // 20, 2)), length]
        for start, end in pairwise(cuts):
            own = states[rng.integers(len(states), size=n_tumours if rng.random() < 0.5 else 1)]
            own = own if rng.random() < changed else states[-1]
            segments.append((chrom, start, end, purity * own + 1 - purity))
    return segments


def write_pileup(path, made):
    """As FACETS's snp-pileup, with the normal first."""
    columns = {"Chromosome": made.sites["chrom"], "Position": made.sites["pos"], "Ref": "A"}
    columns["Alt"] = "C"
    for number, sample in enumerate(np.roll(np.arange(made.ref.shape[1]), 1), 1):
        reads = (made.ref[:, sample], made.alt[:, sample], 0, 0)
        columns |= {f"File{number}{kind}": own for kind, own in zip("RAED", reads, strict=True)}
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def write_mutations(path, samples, chroms=("1", "2")):
    """A few clonal mutations, for `sifa import` to have an INPUT."""
    rows = [
        (f"m{chrom}_{n}", chrom, 7 + 1000 * n, sample, 30 + n, 15)
        for chrom in chroms
        for n in range(5)
        for sample in samples
    ]
    columns = ["mutation_id", "chrom", "pos", "sample_id", "ref_counts", "alt_counts"]
    pd.DataFrame(rows, columns=columns).to_csv(path, sep="\t", index=False)
    return path


def true_means(made, segments):
    """(segment, tumour): the log depth ratio and the BAF of the sites in each of `segments`."""
    ratio, baf = np.full((2, len(segments), made.copies.shape[1]), np.nan)
    rows_on = made.sites.groupby("chrom").indices
    for row, (chrom, start, end) in enumerate(segments[["chrom", "start", "end"]].to_numpy()):
        here = rows_on[chrom]
        copies = made.copies[
            here[slice(*np.searchsorted(made.sites["pos"][here], [start, end + 1]))]
        ]
        if len(copies):
            ratio[row] = np.log(copies.sum(axis=2)).mean(axis=0)
            imbalance = copies[:, :, 0] / copies.sum(axis=2) - 0.5
            # Nothing links the phase of distant SNPs, so a mirror image counts as the same state.
            sign = np.where(imbalance @ imbalance[len(imbalance) // 2] < 0, -1, 1)
            baf[row] = 0.5 + (sign[:, None] * imbalance).mean(axis=0)
    return ratio, baf


def errors(evidence, ratio, baf):
    """The errors of the log ratios and of the BAFs, up to each sample's constant and the phase."""
    off, precision = evidence.log_ratio - ratio, 1 / evidence.log_ratio_variance
    off = off - np.nansum(off * precision, axis=0) / np.nansum(precision * np.isfinite(off), axis=0)
    same, flipped = evidence.baf - baf, evidence.baf - (1 - baf)
    misfit = (same**2 - flipped**2) / evidence.baf_variance
    if evidence.is_phased:
        misfit = np.nansum(misfit, axis=1, keepdims=True)
    return off, np.where(misfit < 0, same, flipped)
