"""Simulated patients whose samples differ in assay or ploidy, or whose caller says that they do."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from harness import check_kinds

SAMPLES = ("a", "b", "c")
PARENTS = (-1, 0, 0, 2)  # a trunk, a clone of the primary a, and a lineage that spread to b and c
TRUNK, SPREAD = 0, 2
N_ARMS = 44


class Patient(NamedTuple):
    table: pd.DataFrame
    truth: pd.Series  # by locus, its clone
    purity: np.ndarray
    ploidy: np.ndarray


class Tumour(NamedTuple):
    clone: np.ndarray  # (locus,)
    arm: np.ndarray  # (locus,)
    mutant: np.ndarray  # (locus, sample) copies in tumour cells
    alleles: np.ndarray  # (allele, locus, sample) likewise, the minor first
    purity: np.ndarray


def evolved(rng, doubles, sizes):
    """Each arm's (clone, allele) copies, and its loci's clones and (locus, clone) mutant copies.

    A chromosome copy is its allele and the set of its mutations.
    """
    genomes, clones = [], []

    def mutate(copies, clone, expected):
        for _ in range(rng.poisson(expected / N_ARMS)):
            copies[rng.integers(len(copies))][1].add(len(clones))
            clones.append(clone)

    for clone, parent in enumerate(PARENTS):
        inherited = genomes[parent] if clone else [(0, set()), (1, set())]
        copies = [(allele, set(mutations)) for allele, mutations in inherited]
        mutate(copies, clone, sizes[clone] / 2)
        if clone == doubles:
            copies += [(allele, set(mutations)) for allele, mutations in copies]
        loss, gain = (0.25, 0.05) if clone == doubles else (0.02, 0.02) if clone else (0.15, 0.12)
        drawn, hit = rng.random(), rng.integers(len(copies))
        if drawn < loss and len(copies) > 1:
            del copies[hit]
        elif drawn > 1 - gain:
            copies.append((copies[hit][0], set(copies[hit][1])))
        mutate(copies, clone, sizes[clone] / 2)
        genomes.append(copies)
    alleles = [np.bincount([allele for allele, _ in copies], minlength=2) for copies in genomes]
    mutant = np.array(
        [
            [sum(locus in on for _, on in copies) for copies in genomes]
            for locus in range(len(clones))
        ]
    ).reshape(-1, len(PARENTS))
    kept = np.flatnonzero(mutant[np.arange(len(clones)), clones])
    kept = rng.permutation(kept)
    return np.array(alleles), np.array(clones, int)[kept], mutant[kept]


def tumour(rng, doubles, sizes):
    """`doubles` is the clone on whose branch the genome doubled, if any."""
    own = np.zeros((len(PARENTS), len(SAMPLES)))  # shares of the tumour cells
    own[1, 0], own[2, 0] = rng.uniform(0.35, 0.7), rng.choice([0, 0.15])
    own[2, 1], own[3, 2] = rng.uniform(0.7, 1), rng.uniform(0.6, 0.8)
    own[2, 2] = 1 - own[3, 2]
    own[0] = 1 - own.sum(axis=0)
    alleles, clones, mutant = zip(
        *(evolved(rng, doubles, sizes) for _ in range(N_ARMS)), strict=True
    )
    arm = np.repeat(np.arange(N_ARMS), [len(one) for one in clones])
    alleles = np.sort(np.transpose(alleles, (2, 0, 1)) @ own, axis=0)[:, arm]
    purity = rng.uniform(0.45, 0.8, len(SAMPLES)).round(2)
    return Tumour(np.concatenate(clones), arm, np.vstack(mutant) @ own, alleles, purity)


def sequenced(rng, tumour, depth, **columns):
    """`depth` is the mean at a sample's average copy number. A cell with none has no row."""
    total = 2 + tumour.purity * (tumour.alleles.sum(axis=0) - 2)
    reads = rng.poisson(depth * total / total.mean(axis=0))
    alt = rng.binomial(reads, 0.0005 + 0.999 * tumour.purity * tumour.mutant / total)
    place = np.arange(len(alt))[:, None]
    ids = np.char.add("m", place.astype(str))
    cells = {
        "mutation_id": ids,
        "chrom": 1 + tumour.arm[:, None] // 2,
        "pos": 1000 * (place + 1),
        "sample_id": SAMPLES,
        "ref_counts": reads - alt,
        "alt_counts": alt,
    } | columns
    table = pd.DataFrame({name: np.broadcast_to(x, alt.shape).ravel() for name, x in cells.items()})
    truth = pd.Series(tumour.clone.astype(str), ids[:, 0])
    ploidy = tumour.alleles.sum(axis=0).mean(axis=0)
    return Patient(table[reads.ravel() > 0], truth, tumour.purity, ploidy)


def panel(rng):
    """Sample c is a deep panel of an eighth of the loci."""
    found = tumour(rng, None, (500, 200, 200, 200))
    n_loci = len(found.clone)
    baits = rng.gamma(4, 400, n_loci) * (rng.random(n_loci) < 1 / 8)
    return sequenced(rng, found, np.column_stack([np.full((n_loci, 2), 70), baits]))


def lineage(rng):
    """Genomes without calls, in which the lineage that spread has doubled."""
    return sequenced(rng, tumour(rng, SPREAD, (500, 200, 300, 150)), 85)


def called(rng, doubles, factors):
    """Exomes whose caller gave whole copies, at `factors` times each sample's ploidy."""
    found, factors = tumour(rng, doubles, (240, 80, 100, 70)), np.array(factors)
    minor, major = np.floor(found.alleles * factors + 0.5)
    purity = (found.purity / (found.purity + factors * (1 - found.purity))).round(3)
    depth = rng.gamma(8, 22, (len(found.clone), 1))
    return sequenced(
        rng, found, depth, major_cn=major.clip(1), minor_cn=minor, tumour_content=purity
    )


KINDS = {
    "panel": panel,
    "lineage": lineage,
    "missed": partial(called, doubles=TRUNK, factors=(1, 0.5, 1)),
    "missed_twice": partial(called, doubles=TRUNK, factors=(0.5, 0.5, 1)),
    "invented": partial(called, doubles=None, factors=(1, 2, 1)),
    "lineage_called": partial(called, doubles=SPREAD, factors=(1, 1, 1)),
}


def faults(patient, results):
    """What is wrong with the number of clones, their loci, the purity and the ploidy."""
    summary, loci = results.summary, results.mutations.drop_duplicates("mutation_id")
    true = patient.truth[loci.mutation_id].to_numpy()
    together = pd.crosstab(true, loci.clone.to_numpy(), normalize="index").max(axis=1)
    checks = {
        "clones": summary["k"] == len(PARENTS) + 1,
        "together": together.min() >= 0.9,
        "purity": np.abs(list(summary["purity"].values()) - patient.purity).max() <= 0.03,
        "ploidy": np.abs(list(summary["ploidy"].values()) - patient.ploidy).max() <= 0.35,
    }
    return [name for name, is_met in checks.items() if not is_met]


def ploidies(bench):
    """20 patients each with a panel beside genomes, a doubled lineage, or a miscalled ploidy."""
    check_kinds(bench, KINDS, faults)
