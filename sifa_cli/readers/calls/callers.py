"""How each caller's table is recognised, and where it keeps the copies of each allele."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.readers.calls.columns import Columns, copies_from_zero
from sifa_cli.readers.sheets import cells

_TOTAL_KEYS = ("totalcn", "tumourtotalcn", "tumortotalcn", "copynumber", "cn", "tcn", "ntotal")
_MAJOR_KEYS = ("majorcn", "nmajor", "majorcopynumber", "major")
_MINOR_KEYS = ("minorcn", "nminor", "tumourminorcn", "tumorminorcn", "minorcopynumber", "minor")
_ROUNDING = 0.02  # of shares and copies that were written with two decimals
_TITAN_MOST_COPIES = 8
_TITAN_SHARE_KEYS = ("cellularprevalence", "cellularfrequency", "clonalfrequency")


class States(NamedTuple):
    """For each row; NaN where the caller does not say."""

    total: Array
    minor: Array
    share: Array | float = 1.0  # as the caller states it; `convert_shares` makes them all alike


class Caller(NamedTuple):
    name: str
    marks: tuple[str, ...]  # the columns that give it away
    states: Callable[[Columns], States]
    counts_from_zero: bool = False


def _plain(table: Columns) -> States:
    major, minor, total = (table.numbers(*keys) for keys in (_MAJOR_KEYS, _MINOR_KEYS, _TOTAL_KEYS))
    table.rows.refuse(minor > major, "the minor copy number is above the major. Swap them.")
    table.rows.refuse(
        np.isnan(total) & (np.isnan(major) != np.isnan(minor)),
        "the copies of only one allele are given. Give both, or the total in a column total_cn.",
    )
    table.rows.refuse(
        np.abs(major + minor - total) > _ROUNDING,
        "the major and minor copies do not add up to the total. Correct one of the three.",
    )
    total = np.where(np.isnan(total), major + minor, total)
    minor = np.where(np.isnan(minor), total - major, minor)
    minor = np.where(np.isnan(minor), _minor_in_genotype(table, total), minor)
    table.rows.refuse(minor < 0, "the major copy number is above the total. Correct one of them.")
    table.rows.refuse(
        2 * minor > total + _ROUNDING,
        "the minor copy number is above the major, being more than half of the total. Give the "
        "copies of the rarer allele.",
    )
    return States(total, minor, table.shares("fraction"))


def _minor_in_genotype(table: Columns, total: Array) -> Array:
    """From a genotype such as AAB. One with more or fewer letters than copies says nothing."""

    def copies_of(allele: str) -> Array:
        return table.numbers(
            "genotype", parser=lambda text: None if text.strip("AB") else text.count(allele)
        )

    one, other = copies_of("A"), copies_of("B")
    return np.where(one + other == total, np.minimum(one, other), np.nan)


def _of_either_allele(table: Columns, total: Array, allele: Array) -> Array:
    """The minor copies, for callers that do not always name the rarer allele as the minor."""
    table.rows.refuse(allele > total, "one allele has more copies than the total. Correct the row.")
    return np.minimum(allele, total - allele)


def _battenberg(table: Columns) -> States:
    """Solution A, of one state or two. The columns _B to _F are other solutions."""
    first, second = (
        np.array([table.numbers(f"n{allele}{state}a", parser=copies_from_zero) for allele in
                  ("maj", "min")])
        for state in "12"
    )  # fmt: skip
    share = np.nan_to_num(table.numbers("frac1a", parser=copies_from_zero), nan=1).clip(max=1)
    alleles = np.where(np.isnan(second), first, share * first + (1 - share) * second)
    return States(alleles.sum(axis=0), alleles.min(axis=0))


def _facets(table: Columns) -> States:
    total = table.numbers("tcnem")
    minor = _of_either_allele(table, total, table.numbers("lcnem"))
    return States(total, minor, table.shares("cfem"))


def _sequenza(table: Columns) -> States:
    total = table.numbers("cnt")
    return States(total, _of_either_allele(table, total, table.numbers("b")))


def _purple(table: Columns) -> States:
    total = table.numbers("copynumber", parser=copies_from_zero)
    minor = table.numbers("minorallelecopynumber", "minoralleleploidy", parser=copies_from_zero)
    # Old versions give only the major allele's share, which noise can put above 1.
    major_share = table.numbers("baf", "actualbaf", parser=copies_from_zero)
    from_share = np.where(major_share > 0, total * (1 - major_share), np.nan)
    minor = np.where(np.isnan(minor), from_share, minor).clip(0, total)
    return States(total, np.minimum(minor, total - minor))


def _cnvkit(table: Columns) -> States:
    table.notes.append(
        "CNVkit's copy numbers are those of tumour cells only if `cnvkit.py call` was given "
        "--purity."
    )
    total = table.numbers("cn")
    return States(total, _of_either_allele(table, total, table.numbers("cn2")))


def _titan(table: Columns) -> States:
    """Some versions swap MajorCN and MinorCN. The corrected columns lift the cap on copies."""
    capped, corrected = table.numbers("copynumber"), table.numbers("correctedcopynumber")
    total = np.where(np.isnan(corrected), capped, corrected)
    minor = np.full_like(total, np.nan)
    for prefix in ("", "corrected"):
        one, other = (
            table.numbers(f"{prefix}{allele}cn", parser=copies_from_zero)
            for allele in ("major", "minor")
        )
        minor = np.where(one + other == total, np.minimum(one, other), minor)
    if at_cap := int((np.isnan(corrected) & (capped >= _TITAN_MOST_COPIES)).sum()):
        table.notes.append(
            f"TITAN calls at most {_TITAN_MOST_COPIES} copies, so the segments of "
            f"{table.sheet.path} with that many ({at_cap:,}) may have more."
        )
    return States(total, minor, table.shares(*_TITAN_SHARE_KEYS))


def _allele_pair(text: str) -> tuple[float, float]:
    if not (pair := re.fullmatch(r"([0-9]{1,4}) ?\| ?([0-9]{1,4})", text)):
        raise cells.BadCell("is not the copies of two alleles, such as 2|1.")
    return float(pair[1]), float(pair[2])


def _hatchet(table: Columns) -> States:
    """Each clone has a state, and a share of all cells."""
    alleles, tumour = np.zeros((2, len(table.rows.lines))), np.zeros(len(table.rows.lines))
    for key in sorted(key for key in table.keys if key.startswith("cnclone")):
        column = table.sheet.column(key)
        assert column is not None
        pairs = [pair or (np.nan, np.nan) for pair in table.rows.parse(column, _allele_pair)]
        share = table.shares(key.replace("cn", "u", 1))
        alleles += share * np.reshape(pairs, (-1, 2)).T
        tumour += share
    table.rows.refuse(
        ~(np.abs(tumour + table.shares("unormal") - 1) <= _ROUNDING),
        "u_normal and the clones' shares do not add up to 1. Is a column missing?",
    )
    alleles /= np.where(tumour > 0, tumour, np.nan)
    return States(alleles.sum(axis=0), alleles.min(axis=0))


def _ichorcna(table: Columns) -> States:
    """The share of a subclonal segment is in another file, so here it is unknown."""
    capped, corrected = table.numbers("copynumber"), table.numbers("correctedcopynumber")
    total = np.where(np.isnan(corrected), capped, corrected)
    is_subclonal = table.numbers("subclonestatus", parser=cells.flag) == 1
    return States(total, np.full_like(total, np.nan), np.where(is_subclonal, np.nan, 1.0))


def _phylowgs(table: Columns) -> States:
    return _plain(table)._replace(share=table.shares("cellularprevalence"))


def _freec(table: Columns) -> States:
    table.notes.append(
        "Control-FREEC lists only changes, so the rest of the genome has no call. Its copy numbers "
        "are those of tumour cells only if it ran with contaminationAdjustment."
    )
    return _plain(table)


def _purecn(table: Columns) -> States:
    """It flags a minor copy number that rests on too few SNPs."""
    total = table.numbers("c")
    minor = _of_either_allele(table, total, table.numbers("m"))
    return States(total, np.where(table.numbers("mflagged", parser=cells.flag) == 1, np.nan, minor))


def _absolute(table: Columns) -> States:
    """The modal copies, or the mean over tumour cells where a segment is marked as subclonal."""

    def copies(modal: tuple[str, ...], subclonal: str, means: tuple[str, ...]) -> Array:
        mean = table.numbers(*means, parser=copies_from_zero)
        is_subclonal = table.numbers(subclonal, parser=cells.flag) == 1
        return np.where(is_subclonal & ~np.isnan(mean), mean, table.numbers(*modal))

    one, other = (
        copies((f"modala{n}", f"modalhscn{n}"), f"subclonala{n}", (f"expecteda{n}",)) for n in "12"
    )
    total = copies(("modaltotalcn", "modalcn"), "subclonal", ("expectedtotalcn", "expectedcn"))
    return States(np.where(np.isnan(one + other), total, one + other), np.minimum(one, other))


ASCAT = "ASCAT"
ICHORCNA = Caller("ichorCNA", ("copynumber", "subclonestatus"), _ichorcna)
PHYLOWGS = Caller("PhyloWGS", ("copynumber", "majorcn", "minorcn", "cellularprevalence"), _phylowgs)
FREEC = Caller(
    "Control-FREEC", ("copynumber", "status", "uncertainty"), _freec, counts_from_zero=True
)
FACETS = Caller("FACETS", ("tcnem",), _facets)
PLAIN = Caller("", (), _plain)
_CALLERS = (
    Caller("Battenberg", ("nmaj1a", "nmin1a"), _battenberg),
    FACETS,
    Caller("Sequenza", ("cnt", "a", "b"), _sequenza),
    Caller("PURPLE", ("copynumber", "bafcount"), _purple),
    Caller("CNVkit", ("log2", "gene"), _cnvkit, counts_from_zero=True),
    Caller("TITAN", ("titancall", "copynumber"), _titan),
    Caller("HATCHet", ("unormal", "cnclone1"), _hatchet, counts_from_zero=True),
    Caller(ASCAT, ("nmajor", "nminor"), _plain),
    Caller(ASCAT, ("tumourtotalcn", "tumourminorcn"), _plain),
    ICHORCNA,
    PHYLOWGS,
    FREEC,
    *(Caller("PureCN", ("c", mark), _purecn) for mark in ("m", "segmean")),
    *(Caller("ABSOLUTE", (mark,), _absolute) for mark in ("modala1", "modaltotalcn", "modalcn")),
)


def caller_of(keys: Iterable[str]) -> Caller:
    own = set(keys)
    return next((caller for caller in _CALLERS if own.issuperset(caller.marks)), PLAIN)


def overlooked_columns(table: Columns) -> list[str]:
    """Once the states are read. Most callers' readers know every column of their format."""
    states = caller_of(table.keys).states
    lacks_means = states is _absolute and not table.has("expecteda1", "expectedcn")
    return table.overlooked() if states is _plain or lacks_means else []


def has_copies(table: Columns) -> bool:
    """CNVkit's segments have none until they are called."""
    if caller_of(table.keys).states in (_plain, _cnvkit):
        return table.has(*_TOTAL_KEYS, *_MAJOR_KEYS, *_MINOR_KEYS)
    return True
