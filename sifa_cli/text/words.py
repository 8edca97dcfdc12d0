"""Numbers and lists as they read in a sentence."""

import math
import unicodedata
from collections.abc import Iterable

MISSING = "\N{EN DASH}"


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def listed(items: Iterable[object], most: int = 8, last: str = ", ") -> str:
    """Names for a message, cut short when they are many. `last` goes before the final one."""
    names = [name if name.isprintable() else ascii(name) for name in map(str, items)]
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return last.join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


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
