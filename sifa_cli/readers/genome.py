"""Chromosome names, their order, and positions written inside mutation ids."""

import re
from collections.abc import Iterable
from typing import NamedTuple

MITOCHONDRION = "MT"

_SEX_RANKS = {"X": 100, "Y": 101}
_PLACED = re.compile(r"[1-9][0-9]?|X|Y")
_HUMAN_ACCESSION = re.compile(r"NC_0000(\d\d)\.\d+")
_CONTIG = r"[a-z0-9]*_?(?:GL|JH|K[INQVZ])\d{6}(?:[v.]\d)?(?:_(?:random|alt|fix|decoy))?|hs37d5|EBV"
_PLACE_IN_ID = re.compile(
    # A look-ahead, so that in "12:1:1564541" both 12:1 and 1:1564541 are candidates.
    rf"(?<![a-z0-9])(?=(?:chr)?({_CONTIG}|[1-9]\d?|[XY]|MT?)[:_.|-](?:g\.)?([1-9]\d{{0,9}})"
    r"(?:[:_.|-]?([ACGT]+|-)[:_.|>/-]([ACGT]+|-))?(?![a-z0-9]))",
    re.IGNORECASE | re.ASCII,
)


class Place(NamedTuple):
    chrom: str
    pos: int
    ref: str | None
    alt: str | None


def standard_name(chrom: str) -> str:
    """The name without "chr", as in "1", "X" and "MT". Any other contig keeps its spelling."""
    name = chrom.upper().removeprefix("CHR")
    if accession := _HUMAN_ACCESSION.fullmatch(name):
        name = {"23": "X", "24": "Y"}.get(accession[1], accession[1])
    if name in ("M", "MT") or name.startswith("NC_012920"):
        return MITOCHONDRION
    name = name.lstrip("0")
    return name if is_placed(name) else chrom


def is_placed(name: str) -> bool:
    """Whether a standard name is that of a nuclear chromosome."""
    return _PLACED.fullmatch(name) is not None


def rank(name: str) -> int:
    """Sorts nuclear chromosomes into genome order."""
    return _SEX_RANKS.get(name) or int(name)


def numbered_sex_chromosomes(names: Iterable[str]) -> dict[str, str]:
    """Which of 23 and 24 stand for X and Y: neither if X is named or higher numbers occur."""
    placed = set(filter(is_placed, names))
    if "X" in placed or any(24 < rank(name) < _SEX_RANKS["X"] for name in placed):
        return {}
    return {number: name for number, name in (("23", "X"), ("24", "Y")) if number in placed}


def place_in_id(name: str) -> Place | None:
    """The position in an id such as "CRUK0001:1:1564541:C", "1_216888555" or "chr1:123:A>T"."""
    candidates = _PLACE_IN_ID.findall(name)
    if not candidates:
        return None
    chrom, pos, ref, alt = max(candidates, key=lambda candidate: int(candidate[1]))
    return Place(standard_name(chrom), int(pos), ref.upper() or None, alt.upper() or None)
