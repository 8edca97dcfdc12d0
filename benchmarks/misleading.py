"""Simulated patients whose reads mislead, one kind to a function, with what is right for each."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from harness import check_kinds

# Cellularities in three samples: a trunk, and two branches that exclude each other.
FORK = np.array([[0.6, 0.4, 0.5], [0.42, 0.04, 0.1], [0.06, 0.3, 0.35]])
# The same in a biopsy and three samples of plasma.
PLASMA = np.array([[0.6, 0.2, 0.03, 0.3], [0.3, 0.15, 0.005, 0.02], [0.1, 0, 0.02, 0.25]])
SIZES = (150, 70, 60)
TYPES = np.array(["C>A", "C>G", "C>T", "T>A", "T>C", "T>G"])
SPECTRUM = (0.15, 0.1, 0.4, 0.1, 0.15, 0.1)


class Patient(NamedTuple):
    table: pd.DataFrame
    truth: pd.Series  # by locus: its clone as a number, or the flags that are right for it
    purity: np.ndarray


def loci_of(rng, label, vaf, change=None, frequency=None):
    """Loci with one true `label`, from their (locus, sample) VAFs."""
    n = len(vaf)
    changes = rng.choice(TYPES, n, p=SPECTRUM) if change is None else np.broadcast_to(change, n)
    ref, alt = np.transpose([one.split(">") for one in changes])
    somatic = np.where(rng.random(n) < 0.05, 10 ** rng.uniform(-5, -3, n), 1e-6)
    known = somatic if frequency is None else frequency
    return pd.DataFrame({"label": label, "vaf": list(vaf), "ref": ref, "alt": alt, "af": known})


def tumour(rng, cellularity=FORK, sizes=SIZES):
    return [
        loci_of(rng, str(clone), np.tile(row / 2, (size, 1)))
        for clone, (row, size) in enumerate(zip(cellularity, sizes, strict=True))
    ]


def sequenced(rng, groups, purity=FORK[0], depth=150, annotated=False):
    """A locus is called if some sample has three mutant reads."""
    loci = pd.concat(groups).sample(frac=1, random_state=rng)
    vaf = np.array(loci.vaf.tolist())
    reads = rng.poisson(np.broadcast_to(depth, vaf.shape))
    alt = rng.binomial(reads, 0.0005 + 0.999 * vaf)
    called = alt.max(axis=1) >= 3
    loci, reads, alt = loci[called], reads[called], alt[called]
    ids = np.array([f"m{number}" for number in range(len(loci))])
    columns = {
        "mutation_id": ids[:, None],
        "sample_id": list("abcd"[: alt.shape[1]]),
        "ref_counts": reads - alt,
        "alt_counts": alt,
        "ref": loci[["ref"]],
        "alt": loci[["alt"]],
    } | ({"population_af": loci[["af"]]} if annotated else {})
    table = {name: np.broadcast_to(x, alt.shape).ravel() for name, x in columns.items()}
    return Patient(pd.DataFrame(table), pd.Series(loci.label.to_numpy(), ids), np.array(purity))


def indels(rng, factor=0.6):
    groups = tumour(rng, sizes=(160, 70, 70))
    for clone, (row, change) in enumerate(zip(FORK / 2, ["CA>C", "CA>C", "C>CAT"], strict=True)):
        vaf = factor * row / (1 + (factor - 1) * row)
        groups.append(loci_of(rng, str(clone), np.tile(vaf, (90 if clone == 0 else 45, 1)), change))
    return sequenced(rng, groups)


def damage(rng, kind="C>T"):
    vaf = rng.gamma(3, rng.uniform(0.01, 0.02), (300, 1)) * [1, 0, 0]
    return sequenced(rng, [*tumour(rng), loci_of(rng, "artefact neutral_tail", vaf, kind)])


def temozolomide(rng):
    changes = np.where(rng.random(200) < 0.92, "C>T", rng.choice(TYPES, 200))
    vaf = np.tile([rng.uniform(0.05, 0.1), 0, 0], (200, 1))
    return sequenced(rng, [*tumour(rng), loci_of(rng, "3", vaf, changes)])


def inherited(rng, label, n, shares):
    frequency = 10 ** rng.uniform(-5, -0.3, n)
    copies = 1 + (rng.random((n, 1)) < (frequency / (2 - frequency))[:, None])
    return loci_of(rng, label, copies * np.array(shares) / 2, frequency=frequency)


def foreign(rng, shares, cellularity=FORK):
    groups = [*tumour(rng, cellularity), inherited(rng, "foreign", 250, shares)]
    return sequenced(rng, groups, cellularity[0], annotated=True)


def blood(rng):
    in_blood = np.geomspace(0.006, 0.08, 4)[:, None] * rng.uniform(0.7, 1.3, (4, 1))
    vaf = in_blood * (1 - PLASMA[0]) * [0.1, 1, 1, 1] * rng.lognormal(0, 0.05, (4, 4))
    groups = [*tumour(rng, PLASMA, (14, 6, 6)), loci_of(rng, "blood", vaf)]
    return sequenced(rng, groups, PLASMA[0], [600, 3000, 3000, 3000])


def noisy_sites(rng):
    """Each has its own error rate, in every sample."""
    vaf = 10 ** rng.uniform(-2.7, -2, (20, 1)) * rng.lognormal(0, 0.1, (20, 4))
    groups = [*tumour(rng, PLASMA, (14, 6, 6)), loci_of(rng, "artefact blood", vaf)]
    return sequenced(rng, groups, PLASMA[0], [3000, 10_000, 10_000, 10_000])


def hotspot(rng, n_shared=1):
    cellularity = np.array([[0.6, 0.45, 0], [0.15, 0.3, 0], [0, 0, 0.7]])
    purity = cellularity[0] + cellularity[2]
    shared = loci_of(rng, "recurrent", np.tile(purity / 2, (n_shared, 1)))
    return sequenced(rng, [*tumour(rng, cellularity, (200, 80, 150)), shared], purity, 300)


def pure(rng):
    """Cell lines with no matched normal, so the trunk has the VAFs of germline variants."""
    cellularity = FORK / FORK[0]
    germline = inherited(rng, "germline", 40, [1, 1, 1])
    germline["af"] = germline.af.clip(0.002)
    return sequenced(rng, [*tumour(rng, cellularity), germline], cellularity[0], annotated=True)


KINDS = {
    "indels": indels,
    "damage": damage,
    "temozolomide": temozolomide,
    "contaminant": partial(foreign, shares=[0.08, 0, 0]),
    "donor": partial(foreign, shares=[0, 0.2, 0.45]),
    "blood": blood,
    "noisy_sites": noisy_sites,
    "hotspot": hotspot,
    "pure": pure,
}


def faults(patient, results):
    """What is wrong with the number of clones, their loci, the purity and the flags."""
    loci = results.mutations.drop_duplicates("mutation_id").set_index("mutation_id")
    truth, flag = patient.truth[loci.index], loci.flag.astype(object).fillna("")
    in_clone = truth.str.isdigit()
    clone = loci.clone.where(flag.isin(["", "outlier"]), 0)[in_clone]
    together = pd.crosstab(truth[in_clone], clone, normalize="index").drop(
        columns=0, errors="ignore"
    )
    flagged = [one in right.split() for one, right in zip(flag, truth, strict=True)]
    checks = {
        "clones": results.summary["k"] == len(together) + 1,
        "together": together.max(axis=1).min() >= 0.9,
        "purity": np.abs(list(results.summary["purity"].values()) - patient.purity).max() <= 0.03,
        "flags": sum(flagged) >= 0.9 * (~in_clone).sum(),
    }
    return [name for name, is_met in checks.items() if not is_met]


def misleading(bench):
    """20 simulated patients with each kind of misleading reads."""
    check_kinds(bench, KINDS, faults)
