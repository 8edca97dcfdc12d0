"""Counting bases and fragments in the raw records of a BAM file, by the rules of samtools mpileup.

The SAM specification (section 4.2) gives a record's layout. Positions count from 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sifa_cli.compiled.jit import inlined, inner, kernel

Bytes = NDArray[np.uint8]

BASES = "ACGT="  # the last is a base that an aligner wrote as "the same as the reference"
F1R2, F2R1, UNPAIRED = range(3)
MORE, DONE, DAMAGED = range(3)

_CONTIG, _POSITION, _NAME_LENGTH, _QUALITY, _N_OPERATIONS, _FLAG = 4, 8, 12, 13, 16, 18
_N_BASES, _MATE_CONTIG, _MATE_POSITION, _NAME = 20, 24, 28, 36
_PAIRED, _PROPER, _MATE_UNMAPPED, _REVERSE, _SECOND = 0x1, 0x2, 0x8, 0x10, 0x80
_SKIPPED = 0x4 | 0x100 | 0x200 | 0x400 | 0x800  # unmapped, secondary, failed, duplicate, chimeric
# Bit n is set if the CIGAR operation n of MIDNSHP=X moves along the read, or along the genome.
_ON_READ, _ON_GENOME = 0b110010011, 0b110001101
_BASE_OF_CODE = np.array([4, 0, 1, -1, 2, -1, -1, -1, 3, -1, -1, -1, -1, -1, -1, -1])
_GC_IN_BYTE, _BASES_IN_BYTE = (
    np.add.outer(*[np.isin(_BASE_OF_CODE, bases).astype(np.int64)] * 2).ravel()
    for bases in ((1, 2), (0, 1, 2, 3))
)
_DELETION = 2
_DELETED, _SPLICED = -1, -2
_N = 15
_WORD = 0xFFFFFFFF


class Request(NamedTuple):
    contig: int
    start: int
    end: int
    min_base_quality: int
    min_mapping_quality: int
    sites: NDArray[np.int64]  # sorted and distinct, from `start` to before `end`
    bin_width: int
    on_target: NDArray[np.bool_]  # (end - start,) where reads count as depth; empty for everywhere


class Tally(NamedTuple):
    bases: NDArray[
        np.int32
    ]  # (site, orientation, base); one orientation if they are not kept apart
    bins: NDArray[np.int64]  # (bin, 3) fragments, and their first reads' G and C, and bases


@inlined
def _short(data: Bytes, at: int) -> int:
    return np.int64(data[at]) | np.int64(data[at + 1]) << 8  # type: ignore[return-value]


@inlined
def _integer(data: Bytes, at: int) -> int:
    return ((_short(data, at) | _short(data, at + 2) << 16) ^ 0x80000000) - 0x80000000


@inlined
def _layout(data: Bytes, record: int) -> tuple[int, int, int]:
    """Where the CIGAR, the bases and the qualities start."""
    cigar = record + _NAME + (_short(data, record + _NAME_LENGTH) & 255)
    bases = cigar + 4 * _short(data, record + _N_OPERATIONS)
    return cigar, bases, bases + (_integer(data, record + _N_BASES) + 1) // 2


@inlined
def _code(data: Bytes, bases: int, index: int) -> int:
    return data[bases + (index >> 1)] >> (4 - 4 * (index & 1)) & 15


@inlined
def _mask(data: Bytes, bases: int, index: int) -> None:
    data[bases + (index >> 1)] |= _N << (4 - 4 * (index & 1))


@inner
def _end(data: Bytes, record: int) -> int:
    """Of the alignment, or -1 if the CIGAR does not fit the bases."""
    cigar, bases, _ = _layout(data, record)
    position, n_bases = _integer(data, record + _POSITION), 0
    for at in range(cigar, bases, 4):
        operation = _integer(data, at) & _WORD
        position += (operation >> 4) * (_ON_GENOME >> (operation & 15) & 1)
        n_bases += (operation >> 4) * (_ON_READ >> (operation & 15) & 1)
    return position if n_bases == _integer(data, record + _N_BASES) else -1


@inner
def _aligned_run(data: Bytes, record: int, position: int) -> tuple[int, int]:
    """The read's base at `position`, or _DELETED or _SPLICED, and how far that goes on."""
    cigar, bases, _ = _layout(data, record)
    here, index = _integer(data, record + _POSITION), 0
    for at in range(cigar, bases, 4):
        operation = _integer(data, at) & _WORD
        length, on_read = operation >> 4, _ON_READ >> (operation & 15) & 1
        if _ON_GENOME >> (operation & 15) & 1:
            if position < here + length:
                gap = _DELETED if operation & 15 == _DELETION else _SPLICED
                return index + position - here if on_read else gap, here + length - position
            here += length
        index += length * on_read
    return _SPLICED, 0


@inner
def _name_hash(data: Bytes, record: int) -> int:
    """As in htslib, where its last bit picks between mates that disagree with equal quality."""
    key = 0
    for at in range(record + _NAME, _layout(data, record)[0] - 1):
        key = (31 * key + data[at]) & _WORD
    key = (key + ~(key << 15)) & _WORD
    key = 9 * (key ^ key >> 10) & _WORD
    key ^= key >> 6
    key = (key + ~(key << 11)) & _WORD
    return key ^ key >> 16


@inner
def _same_name(data: Bytes, one: int, other: int) -> bool:
    for at in range(_NAME, _layout(data, one)[0] - one):
        if data[one + at] != data[other + at]:  # the names end in a zero, so this stays in bounds
            return False
    return True


@inner
def _merge_mates(data: Bytes, first: int, second: int, first_wins_ties: bool) -> None:
    """Where mates overlap, one keeps the base with their joint quality and the other gets an N."""
    _, first_bases, first_qualities = _layout(data, first)
    _, second_bases, second_qualities = _layout(data, second)
    position = _integer(data, second + _POSITION)
    while True:
        one, one_run = _aligned_run(data, first, position)
        other, other_run = _aligned_run(data, second, position)
        run = min(one_run, other_run)
        if run == 0:
            return
        for step in range(run if one >= 0 and other >= 0 else 0):
            a, b = one + step, other + step
            of_a, of_b = data[first_qualities + a] + 0, data[second_qualities + b] + 0
            if _code(data, first_bases, a) == _code(data, second_bases, b):
                keeps_first, quality = True, min(of_a + of_b, 200)
            else:
                keeps_first = of_a > of_b or (of_a == of_b and first_wins_ties)
                quality = 4 * max(of_a, of_b) // 5
            data[first_qualities + a] = data[second_qualities + b] = quality
            _mask(data, second_bases if keeps_first else first_bases, b if keeps_first else a)
        if min(one, other) == _DELETED and max(one, other) >= 0:  # a disagreement, and a tie
            _, bases, qualities = _layout(data, first if one >= 0 else second)
            for index in range(max(one, other), max(one, other) + run):
                data[qualities + index] = 4 * data[qualities + index] // 5
                if (one >= 0) != first_wins_ties:
                    _mask(data, bases, index)
        position += run


@inner
def _first_site(sites: NDArray[np.int64], position: int) -> int:
    if len(sites) and sites[-1] - sites[0] == len(sites) - 1:
        return min(max(position - sites[0], 0), len(sites))
    low, high = 0, len(sites)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if sites[middle] < position else (low, middle)
    return low


@inner
def _count(data: Bytes, record: int, request: Request, tally: Tally) -> None:
    cigar, bases, qualities = _layout(data, record)
    flag, first = _short(data, record + _FLAG), _integer(data, record + _POSITION)
    orientation = 0
    if tally.bases.shape[1] > 1:
        is_f1r2 = bool(flag & _SECOND) == bool(flag & _REVERSE)
        orientation = UNPAIRED if not flag & _PAIRED else F1R2 if is_f1r2 else F2R1
    sites, position, index = request.sites, first, 0
    for at in range(cigar, bases, 4):
        operation = _integer(data, at) & _WORD
        length, kind = operation >> 4, operation & 15
        if (_ON_READ & _ON_GENOME) >> kind & 1:
            site = _first_site(sites, position)
            while site < len(sites) and sites[site] < position + length:
                own = index + sites[site] - position
                base = _BASE_OF_CODE[_code(data, bases, own)]
                if base >= 0 and data[qualities + own] >= request.min_base_quality:
                    tally.bases[site, orientation, base] += 1
                site += 1
        position += length * (_ON_GENOME >> kind & 1)
        index += length * (_ON_READ >> kind & 1)


@inner
def _add_depth(data: Bytes, record: int, end: int, request: Request, tally: Tally) -> None:
    """A fragment counts where its first read starts."""
    _, bases, qualities = _layout(data, record)
    first = _integer(data, record + _POSITION)
    if first >= request.start and not _short(data, record + _FLAG) & _SECOND:
        middle = min((first + end) // 2, request.end - 1) - request.start
        if not len(request.on_target) or request.on_target[middle]:
            strong = known = 0
            for at in range(bases, qualities):
                strong, known = strong + _GC_IN_BYTE[data[at]], known + _BASES_IN_BYTE[data[at]]
            row = (first - request.start) // request.bin_width
            tally.bins[row, 0] += 1
            tally.bins[row, 1] += strong
            tally.bins[row, 2] += known


@kernel
def add_records(
    data: Bytes,
    n_carried: int,
    is_last: bool,
    request: Request,
    tally: Tally,
    records: NDArray[np.int64],
) -> tuple[int, int, int]:
    """Count the records of `data`, which it changes. `records` is scratch, of len(data) // 8 + 8.

    Returns MORE, DONE or DAMAGED, and how many bytes at the start of `data` the next call must
    begin with: reads whose overlapping mate is yet to come, then the unfinished last record. Then
    the bytes of those reads alone, which are that call's `n_carried`.
    """
    most = len(data) // _NAME + 1
    waiting = records[most : 3 * most]  # a hash table, by name, of places in `records`
    waiting[:] = -1
    status, record, n_records, position = MORE, 0, 0, -1
    site = _first_site(request.sites, _integer(data, _POSITION)) if len(data) >= _NAME else 0
    while record + _NAME <= len(data):
        size = _integer(data, record) + 4
        if _integer(data, record + _N_BASES) < 0 or data[record + _NAME_LENGTH] == 0:
            return DAMAGED, 0, 0
        if _layout(data, record)[2] + _integer(data, record + _N_BASES) > record + size:
            return DAMAGED, 0, 0
        if record + size > len(data):
            break
        previous, position = position, _integer(data, record + _POSITION)
        if _integer(data, record + _CONTIG) != request.contig or position >= request.end:
            status = DONE
            break
        if position < previous:
            return DAMAGED, 0, 0
        flag, end = _short(data, record + _FLAG), _end(data, record)
        is_used = data[record + _QUALITY] >= request.min_mapping_quality and not flag & _SKIPPED
        while site < len(request.sites) and request.sites[site] < position:
            site += 1
        has_site = site < len(request.sites) and request.sites[site] < end
        is_used = is_used and end > request.start and (flag & _PROPER > 0 or not flag & _PAIRED)
        if is_used and len(tally.bins) and record >= n_carried:
            _add_depth(data, record, end, request, tally)
        if is_used and has_site:
            mate = _integer(data, record + _MATE_POSITION)
            records[n_records] = record
            is_near = _integer(data, record + _MATE_CONTIG) == request.contig and mate < end
            if flag & _PROPER and not flag & _MATE_UNMAPPED and is_near:
                key = _name_hash(data, record)
                slot = key % len(waiting)
                while waiting[slot] >= 0 and not (
                    records[waiting[slot]] < 0 and _same_name(data, ~records[waiting[slot]], record)
                ):
                    slot = (slot + 1) % len(waiting)
                if waiting[slot] >= 0:
                    records[waiting[slot]] = ~records[waiting[slot]]
                    _merge_mates(data, records[waiting[slot]], record, key & 1 == 1)
                elif mate >= position:
                    waiting[slot], records[n_records] = n_records, ~record  # negative: it waits
            n_records += 1
        record += size
    if is_last and status == MORE:
        status = DAMAGED if record < len(data) else DONE

    kept = 0
    for at in records[:n_records]:
        own = at if at >= 0 else ~at
        if at < 0 and status == MORE and _integer(data, own + _MATE_POSITION) >= position:
            for byte in range(own, own + _integer(data, own) + 4):
                data[kept] = data[byte]
                kept += 1
        else:
            _count(data, own, request, tally)
    n_carried = kept
    for byte in range(record, len(data) if status == MORE else 0):
        data[kept] = data[byte]
        kept += 1
    return status, kept, n_carried
