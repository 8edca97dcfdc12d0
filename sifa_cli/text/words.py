"""Numbers and lists as they read in a sentence."""

import math
import unicodedata
from collections.abc import Iterable

MISSING = "\N{EN DASH}"
# The flags of loci that are kept out of the tree. An outlier still counts on its nearest branch.
NOT_CLONE_NAMES = {
    "neutral_tail": "neutral tail",
    "artefact": "artefact",
    "germline": "germline",
    "foreign": "foreign DNA",
    "blood": "blood clone",
    "recurrent": "arose twice",
}


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def listed(items: Iterable[object], most: int = 8, last: str = ", ") -> str:
    """Names for a message, cut short when they are many. `last` goes before the final one."""
    names = [name if name.isprintable() else ascii(name) for name in map(str, items)]
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return last.join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def probability(value: float | None) -> str:
    """A percentage that never rounds an estimate to certainty."""
    if value is None or math.isnan(value):
        return MISSING
    if value > 0.99:
        return ">99%"
    return "<1%" if value < 0.01 else f"{value:.0%}"


def number(value: float | None, decimals: int = 2) -> str:
    if value is None or math.isnan(value):
        return MISSING
    return f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def share(value: float | None, digits: int = 2) -> str:
    """A fraction or a rate, with as many significant digits however small it is."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value < 5e-7:  # the tables have six decimals
        return "0"
    zeros = max(-1 - math.floor(math.log10(float(f"{value:.{digits}g}"))), 0)
    return number(value, min(digits + zeros, 6))


def printable(text: str) -> str:
    """Without control characters, which neither XML nor a terminal shows."""
    if text.isprintable():
        return text
    return "".join("\ufffd" if unicodedata.category(letter) == "Cc" else letter for letter in text)


def is_wide(letter: str) -> bool:
    return unicodedata.east_asian_width(letter) in "WF"
