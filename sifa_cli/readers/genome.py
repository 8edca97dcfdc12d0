"""Chromosome names, their order, and positions written inside mutation ids."""

import re
from collections.abc import Iterable
from typing import NamedTuple

MITOCHONDRION = "MT"

_CHROMOSOME = re.compile(
    r"[1-9]\d?[A-Z]?|[A-Z][1-9]\d?"  # 7; the chimpanzee's 2A; the cat's B3
    r"|[WXYZ]|[IVX]{1,5}|LG\d{1,2}"
)
# RefSeq's and GenBank's prefixes for whole chromosomes. NT_ and NW_ are scaffolds.
_ACCESSION = re.compile(r"((?:NC_|AC_|CM|CP|LR|O[UVWXYZ])\d{6})(?:\.\d+)?")
_CAT = ["A1", "A2", "A3", "B1", "B2", "B3", "B4", "C1", "C2", "D1", "D2", "D3", "D4", "E1", "E2",
        "E3", "F1", "F2"]  # fmt: skip


def _series(prefix: str, first: int, autosomes: int | list[str], sex: str) -> dict[str, str]:
    """An assembly's chromosomes have consecutive accessions."""
    names = map(str, range(1, autosomes + 1)) if isinstance(autosomes, int) else autosomes
    return {f"{prefix}{number:06}": name for number, name in enumerate([*names, *sex], first)}


_KNOWN_ACCESSIONS = {
    **_series("NC_", 1, 22, "XY"),  # human: GRCh37 and GRCh38
    **_series("CM", 663, 22, "XY"),
    **_series("NC_", 60925, 22, "XY"),  # T2T-CHM13
    **_series("NC_", 67, 19, "XY"),  # mouse: GRCm38 and GRCm39
    **_series("CM", 994, 19, "XY"),
    **_series("NC_", 5100, 20, "X"),  # rat: Rnor_6.0
    "NC_024475": "Y",
    **_series("NC_", 51336, 20, "XY"),  # mRatBN7.2
    **_series("NC_", 6583, 38, "X"),  # dog: CanFam3.1
    **_series("NC_", 51805, 38, "X"),  # ROS_Cfam_1.0
    **_series("NC_", 18723, _CAT, "X"),  # cat: Felis_catus_9.0
    **_series("NC_", 58368, _CAT, "X"),  # Fca126
    **dict.fromkeys(
        ("NC_012920", "J01415", "NC_005089", "AY172335", "NC_001665", "NC_002008", "NC_001700"),
        MITOCHONDRION,
    ),
    "NC_007605": "EBV",  # a decoy in the 1000 Genomes reference
}
_CONTIG = r"[a-z0-9]*_?(?:GL|JH|K[INQVZ])\d{6}(?:[v.]\d)?(?:_(?:random|alt|fix|decoy))?|hs37d5|EBV"
# Without "chr", the B3 in an id is more often a sample than a cat's chromosome.
_NAMED = r"(?<=chr)(?:[A-Z]\d|\d[A-Z]|[WZ])|(?:NC_|CM)\d{6}\.\d+"
_PLACE_IN_ID = re.compile(
    # A look-ahead, so that in "12:1:1564541" both 12:1 and 1:1564541 are candidates.
    rf"(?<![a-z0-9])(?=(?:chr)?({_CONTIG}|{_NAMED}|[1-9]\d?|[XY]|MT?)"
    r"[:_.|-](?:g\.)?([1-9]\d{0,9})"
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
    if known := _KNOWN_ACCESSIONS.get(re.sub(r"\.\d+$", "", name)):
        return known
    if name in ("M", "MT"):
        return MITOCHONDRION
    name = name.lstrip("0")
    return name if is_placed(name) else chrom


def is_placed(name: str) -> bool:
    """Whether a standard name is that of a nuclear chromosome."""
    return _CHROMOSOME.fullmatch(name) is not None or is_accession(name)


def is_accession(name: str) -> bool:
    """Whether a standard name is the accession of a chromosome whose usual name is unknown."""
    return _ACCESSION.fullmatch(name) is not None


def rank(name: str) -> str:
    """A key that sorts chromosomes into genome order: 2 before 10, and sex chromosomes last."""
    by_number = re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)
    return f"{int(name in ('W', 'X', 'Y', 'Z'))}{by_number} {name}"


def numbered_sex_chromosomes(names: Iterable[str]) -> dict[str, str]:
    """Which of 23 and 24 stand for X and Y: neither if X or Z is named, or higher numbers occur."""
    given = set(names)
    if given & {"X", "Z"} or any(name.isdecimal() and int(name) > 24 for name in given):
        return {}
    return {number: name for number, name in (("23", "X"), ("24", "Y")) if number in given}


def place_in_id(name: str) -> Place | None:
    """The position in an id such as "CRUK0001:1:1564541:C", "1_216888555" or "chr1:123:A>T"."""
    candidates = _PLACE_IN_ID.findall(name)
    if not candidates:
        return None
    chrom, pos, ref, alt = max(candidates, key=lambda candidate: int(candidate[1]))
    return Place(standard_name(chrom), int(pos), ref.upper() or None, alt.upper() or None)
