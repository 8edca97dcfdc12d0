"""Where each caller puts its read counts."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

from sifa_cli.readers.sheets import cells

Reads = tuple[float, float]  # reference, mutant; NaN if missing
Sample = Any  # one sample's FORMAT fields, from pysam

UNKNOWN = math.nan, math.nan


class Change(NamedTuple):
    ref: str
    alt: str
    alt_index: int  # among the record's alleles, which may include placeholders such as <NON_REF>


def sample_reads(record: Any, change: Change, columns: Iterable[int]) -> list[Reads] | None:
    """The reads in those sample columns, or None if the record has no field with read counts."""
    counters = _read_counters(set(record.format), change)
    if not counters:
        return None
    reads = []
    for column in columns:
        best = UNKNOWN
        for counter in counters:
            best = counter(record.samples[column]) or best
            if not math.isnan(best[1]):
                break
        reads.append(best)
    return reads


def normal_reads(record: Any, change: Change) -> Reads:
    """The matched normal's, for ClairS, which writes them into the tumour's column."""
    if not {"NAD", f"N{change.ref[0]}U"} <= set(record.format):
        return UNKNOWN
    return _clairs_reads(change, "N", record.samples[0]) or UNKNOWN


def stated_depths(record: Any, columns: Sequence[int]) -> list[float]:
    """DP in those sample columns, where there is an AD to compare it with."""
    if "DP" not in record.format or "AD" not in record.format:
        return [math.nan] * len(columns)
    depths = (str(record.samples[column]["DP"]).strip("(',)") for column in columns)
    return [float(depth) if depth.isdecimal() else math.nan for depth in depths]


def orientation_reads(record: Any, change: Change, columns: Sequence[int]) -> list[Reads]:
    """The mutant reads of pairs oriented F1R2 and F2R1, in those sample columns."""
    keys = set(record.format)
    # Early versions of Mutect2 have a field for each allele.
    for prefix, place in (("", change.alt_index), ("ALT_", 0)):
        if {f"{prefix}F1R2", f"{prefix}F2R1"} <= keys:
            layout = [[(f"{prefix}{pair}", place)] for pair in ("F1R2", "F2R1")]
            return [_summed(layout, record.samples[column]) or UNKNOWN for column in columns]
    return [UNKNOWN] * len(columns)


def _read_counters(keys: Collection[str], change: Change) -> list[Callable[[Sample], Reads | None]]:
    """The ways to get a sample's reads from a record with the FORMAT `keys`, the best first.

    The record decides and not the header, which in a merged file declares every caller's fields.
    """
    ref, alt, index = change
    # CaVEMan numbers the bases of a multi-base record; the first one that changes is counted.
    first = next((n for n, (a, b) in enumerate(zip(ref, alt, strict=False)) if a != b), 0)
    ref_base, alt_base, series = ref[first], alt[first], f"_{first + 1}" * (len(ref) > 1)
    layouts = [  # the fields to add up for each allele, with the place of the value in each
        ([("RO", 0)], [("AO", index - 1)]),  # FreeBayes
        ([(f"{ref}U", 0)], [(f"{alt}U", 0)]),  # Strelka2's first tier
        ([("TAR", 0)], [("TIR", 0)]),
        (
            [(f"{strand}{ref_base}Z{series}", 0) for strand in "FR"],
            [(f"{strand}{alt_base}Z{series}", 0) for strand in "FR"],
        ),
        ([("ADF", 0), ("ADR", 0)], [("ADF", index), ("ADR", index)]),
        ([("DP4", 0), ("DP4", 1)], [("DP4", 2), ("DP4", 3)]),  # SomaticSniper, bcftools
    ]
    with_depth = [  # as above, but for all reads and the mutant ones
        ([("FD", 0)], [("FC", 0)]),  # cgpPindel's fragments, or in early versions its reads
        ([("PR", 0), ("NR", 0)], [("PU", 0), ("NU", 0)]),
    ]
    counters: list[Callable[[Sample], Reads | None]] = []
    if "AD" in keys:
        counters += [partial(_clairs_reads, change, "")] * (f"{ref[0]}U" in keys)
        counters.append(partial(_allele_depths, index, "RD" in keys))
    return counters + [
        partial(counter, layout)
        for counter, own in ((_summed, layouts), (_from_depth, with_depth))
        for layout in own
        if all(key in keys for fields in layout for key, _ in fields)
    ]


def _clairs_reads(change: Change, prefix: str, sample: Sample) -> Reads | None:
    """ClairS's AD often lacks the reference reads. Unlike Strelka2's, its AU has one value.

    The count of the reference base is of all reads without another base, so it includes an indel's.
    """
    ref_base, mutant = _values(sample, f"{prefix}{change.ref[0]}U"), _values(sample, f"{prefix}AD")
    if len(ref_base) != 1 or ref_base[0] is None or mutant[-1] is None:
        return None
    is_indel = len(change.ref) != len(change.alt)
    return max(ref_base[0] - mutant[-1] * is_indel, 0), mutant[-1]


def _from_depth(layout: Sequence[list[tuple[str, int]]], sample: Sample) -> Reads | None:
    """Pindel can find more mutant reads than were mapped there, which says nothing of the VAF."""
    depth, mutant = _summed(layout, sample) or UNKNOWN
    return (depth - mutant, mutant) if mutant <= depth else None


def _allele_depths(index: int, has_rd: bool, sample: Sample) -> Reads | None:
    depths = _values(sample, "AD")
    if len(depths) > index and depths[0] is not None and depths[index] is None:
        # Octopus counts only the alleles of a sample's genotype, as in 62,. for a normal.
        accounted_for = "DP" in sample and _values(sample, "DP") == depths[:1]
        return depths[0], 0 if accounted_for else math.nan
    if len(depths) > index:
        return _both(depths[0], depths[index])
    if all(depth is None for depth in depths):
        return None
    if has_rd and len(depths) == len(reference := _values(sample, "RD")) == 1:  # VarScan2
        return _both(reference[0], depths[0])
    raise cells.BadCell("AD has too few values: it needs one for REF and one for ALT.")


def _summed(layout: Sequence[list[tuple[str, int]]], sample: Sample) -> Reads | None:
    sums = []
    for fields in layout:
        total = 0
        for key, place in fields:
            values = _values(sample, key)
            if place >= len(values) or (value := values[place]) is None:
                return None
            total += value
        sums.append(total)
    return sums[0], sums[1]


def _both(ref: int | None, alt: int | None) -> Reads | None:
    return None if ref is None or alt is None else (ref, alt)


def _values(sample: Sample, key: str) -> list[int | None]:
    value = sample[key]
    try:
        return [_count(one) for one in (value if isinstance(value, tuple) else (value,))]
    except cells.BadCell as fault:
        raise cells.BadCell(f"{key} {cells.shown(str(value))} {fault}") from None


@lru_cache(maxsize=4096)
def _count(value: object) -> int | None:
    return None if value is None else cells.read_count(str(value))
