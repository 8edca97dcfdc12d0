"""Numbers and lists as they read in a sentence."""

import math
import unicodedata
from collections.abc import Iterable

MISSING = "\N{EN DASH}"


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def listed(items: Iterable[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def probability(value: float) -> str:
    """A percentage that never rounds an estimate to certainty."""
    if value > 0.99:
        return ">99%"
    return "<1%" if value < 0.01 else f"{value:.0%}"


def number(value: float | None, decimals: int = 2) -> str:
    if value is None or math.isnan(value):
        return MISSING
    return f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def printable(text: str) -> str:
    """Without control characters, which neither XML nor a terminal shows."""
    return "".join("\ufffd" if unicodedata.category(letter) == "Cc" else letter for letter in text)


def is_wide(letter: str) -> bool:
    return unicodedata.east_asian_width(letter) in "WF"
