"""What one cell may hold. Each parser takes trimmed text and raises BadCell with the cause."""

import re
import unicodedata
from decimal import Decimal

from sifa_cli.errors import SifaError
from sifa_cli.limits import MAX_READS
from sifa_cli.readers.genome import standard_name
from sifa_cli.text.decoding import UNDECODED

MAX_POSITION = 2**32

_MOST_COPIES = 10_000  # extrachromosomal DNA reaches hundreds
_WHOLE = "Give a whole number, 0 or more."
_MISSING = frozenset({"", ".", "na", "n/a", "nan", "null", "none", "<na>"})
_NUMBER = re.compile(r"[+-]?\d{1,30}(?:[.,]\d{0,30})?(?:[eE][+-]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,' \u00a0\u202f]\d{3})+", re.ASCII)
_CONTIG = re.compile(r"[A-Za-z0-9][\w.*:|+-]*", re.ASCII)
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_DATE = re.compile(
    r"\d{4}-\d\d-\d\d|\d\d?-(?:Mar|Sep|Oct|Dec)|(?:Mar|Sep|Oct|Dec)-\d\d", re.IGNORECASE
)


class BadCell(ValueError):
    """The text continues a sentence that begins with the column's name and the value."""


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def whole_number(text: str) -> int:
    """Reads 12, 12.0, 12,0 and 1.2e1 alike."""
    if text.isascii() and text.isdigit() and len(text) < 30:
        return int(text)
    text = unicodedata.normalize("NFKC", text)
    if _GROUPED.fullmatch(text):
        raise BadCell("may have a thousands separator. Write plain whole numbers.")
    if not _NUMBER.fullmatch(text):
        raise BadCell(f"is not a number. {_WHOLE}")
    value = Decimal(text.replace(",", "."))
    if value < 0:
        raise BadCell(f"is negative. {_WHOLE}")
    if value != int(value):
        raise BadCell(f"is not a whole number. {_WHOLE}")
    return int(value)


def read_count(text: str) -> int | None:
    if is_missing(text):
        return None
    reads = whole_number(text)
    if reads > MAX_READS:
        raise BadCell(f"is over the limit of {MAX_READS:,} reads.")
    return reads


def _quantity(text: str) -> float | None:
    if is_missing(text):
        return None
    text = unicodedata.normalize("NFKC", text)
    if not _NUMBER.fullmatch(text):
        raise BadCell("is not a number. Give a plain number, or NA.")
    if (value := float(text.replace(",", "."))) < 0:
        raise BadCell("is negative. Give 0 or more, or NA.")
    return value


def copies(text: str) -> float | None:
    """A subclonal call gives a fraction."""
    value = _quantity(text)
    if value is not None and value > _MOST_COPIES:
        raise BadCell("is too high for a copy number. Give the copies in one cell, or NA.")
    return value


def share(text: str) -> float | None:
    value = _quantity(text.removesuffix("%").strip())
    if value is not None and text.endswith("%"):
        value /= 100
    if value is not None and value > 1:
        raise BadCell("is above 1. Give a fraction, such as 0.6 for 60%.")
    return value


def flag(text: str) -> bool:
    if text.lower() in ("true", "t", "1"):
        return True
    if text.lower() in ("false", "f", "0") or is_missing(text):
        return False
    raise BadCell("is neither true nor false.")


def coordinate(text: str) -> int:
    # Genome browsers write 51,593,382. Only 3.631 and 12,000 could be decimal fractions.
    if _GROUPED.fullmatch(text) and not re.fullmatch(r"\d+(\.\d+|,000)", text):
        text = re.sub(r"\D", "", text)
    value = whole_number(text)
    if value > MAX_POSITION:
        raise BadCell("is beyond the end of any chromosome.")
    # R writes 1e+06 only when that is exact; a spreadsheet writes 1.23E+08 for 123456789.
    mantissa, exponent, _ = text.partition("E")
    if exponent and value >= 10**6 and sum(map(str.isdigit, mantissa)) < len(str(value)):
        raise BadCell("may have been rounded by a spreadsheet. Save positions in full.")
    return value


def position(text: str) -> int | None:
    if is_missing(text):
        return None
    if (value := coordinate(text)) == 0:
        raise BadCell("is not a position: they count from 1.")
    return value


def chromosome(text: str) -> str | None:
    if is_missing(text):
        return None
    text = unicodedata.normalize("NFKC", text)
    if _NUMBER.fullmatch(text):
        return standard_name(str(whole_number(text)))
    if not _CONTIG.fullmatch(text):
        raise BadCell("is not the name of a chromosome.")
    return standard_name(text)


def name(text: str) -> str:
    """A sample's or a mutation's name, which is kept as typed: even 01 and NA."""
    if not text:
        raise BadCell("is empty.")
    if not text.isascii():
        if UNDECODED.search(text):
            raise BadCell(
                "is in another encoding. Save the file as UTF-8 or, for read counts, name its "
                "code page, as in --encoding cp1252."
            )
        text = unicodedata.normalize("NFC", text)
    if _CONTROL.search(text):
        raise BadCell("holds a tab, a line break or another control character. Remove it.")
    if text[0] in "=+-@" and text != "-":
        raise BadCell(f"starts with {text[0]}, so a spreadsheet would run it as a formula.")
    return text


def gene(text: str) -> str | None:
    if is_missing(text) or text in ("-", "Unknown"):
        return None
    return name(text)


def is_date(text: str) -> bool:
    """Spreadsheets turn genes such as SEPT2 and MARCH1 into dates."""
    return _DATE.fullmatch(text) is not None


def allele(text: str) -> str | None:
    if text == "TRUE":  # R reads a column that holds only T as logical, and writes it back so
        return "T"
    return None if is_missing(text) else name(text.upper())


def shown(text: str) -> str:
    """A value as a message quotes it."""
    return repr(UNDECODED.sub("?", text if len(text) <= 40 else text[:40] + "..."))


def checked_name(text: str, source: object) -> str:
    """A sample's name from a header or a file name, where there is no row to report."""
    try:
        return name(text.strip())
    except BadCell as fault:
        raise SifaError(f"{source}: the sample name {shown(text)} {fault}") from None
