"""What the kernels on genomes are told of the clones, and each clone's copies in one segment."""

from typing import NamedTuple

import numpy as np

from sifa_cli.compiled.jit import inlined, inner
from sifa_cli.model.arrays import Array
from sifa_cli.model.genomes import DEPARTS_IN_A, DEPARTS_IN_B, MOST_COPIES, Measured


class Lineages(NamedTuple):
    parents: Array  # (clone,)
    order: Array  # the tumour clones, parents first
    cellularity: Array  # (clone, sample) with the purity for clone 0
    ccf: Array  # (clone, sample)
    doubled: Array  # (clone,)
    is_truncal: Array  # (clone,) whether its mutations date from normal cells, not from its parent
    doubling_time: Array  # (clone,) 0 if none of its mutations precedes a doubling


class Segment(NamedTuple):
    """One segment's genome. Alleles are means over a sample's tumour cells."""

    copies: Array  # (clone + 1, allele) the last is normal cells, and the first is the trunk
    alleles: Array  # (allele, sample) that the clones give
    departed: Array  # (allele, sample) with the sample's real departure
    departure_chance: Array  # (sample,) given the clones' alleles


def new_segment(lineages: Lineages) -> Segment:
    k, n_samples = lineages.ccf.shape
    alleles, departed = np.zeros((2, 2, n_samples))
    return Segment(np.zeros((k + 1, 2), np.int64), alleles, departed, np.zeros(n_samples))


@inlined
def set_allele(lineages: Lineages, changes: Array, normal: int, allele: int, out: Segment) -> None:
    """`changes` is (clone, allele). As `clone_copies` and `mean_alleles` in model/genomes.py."""
    copies, alleles = out.copies, out.alleles
    copies[-1, allele] = before = normal // 2 if allele else normal - normal // 2
    copies[0, allele] = _changed(before, lineages.doubled[0], changes[0, allele])
    for sample in range(alleles.shape[1]):
        alleles[allele, sample] = copies[0, allele]
    for clone in lineages.order:
        before = copies[lineages.parents[clone], allele]
        copies[clone, allele] = after = _changed(
            before, lineages.doubled[clone], changes[clone, allele]
        )
        if after != before:
            for sample in range(alleles.shape[1]):
                alleles[allele, sample] += (after - before) * lineages.ccf[clone, sample]


@inlined
def _changed(before: int, doubled: bool, change: int) -> int:
    return min(max(before * (1 + doubled) + change, 0), MOST_COPIES) if before else 0


@inner
def set_departed(measured: Measured, segment: int, departure: Array, out: Segment) -> None:
    """As `with_departures` in model/genomes.py."""
    for sample in range(len(departure)):
        a, b = max(out.alleles[0, sample], 0.0), max(out.alleles[1, sample], 0.0)
        if departure[sample] >= DEPARTS_IN_A:
            total, minor = (
                max(measured.total[segment, sample], 0.0),
                measured.minor[segment, sample],
            )
            if not np.isnan(minor):
                a_is_minor = a < b or (a == b and departure[sample] == DEPARTS_IN_B)
                a = minor if a_is_minor else total - minor
            elif departure[sample] == DEPARTS_IN_A:
                a = total - b
            a = min(max(a, 0.0), total)
            b = total - a
        out.departed[0, sample], out.departed[1, sample] = a, b
