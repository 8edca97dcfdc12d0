"""The figures' typeface, and how much room text takes in it."""

from sifa_cli.text.words import printable

SIZE = 7.0
SMALL = 6.2
# A viewer takes the first of these that it has. The last, which ships with matplotlib, is the
# widest, so text that fits in it fits in all of them.
TYPEFACES = ["Arial", "Liberation Sans", "Arimo", "DejaVu Sans"]

# The widths of the ASCII characters from the space on, in hundredths of an em of DejaVu Sans.
# fmt: off
_REGULAR = (
    32, 41, 46, 84, 64, 96, 78, 28, 40, 40, 50, 84, 32, 37, 32, 34, 64, 64, 64, 64, 64, 64, 64, 64,
    64, 64, 34, 34, 84, 84, 84, 54, 100, 69, 69, 70, 78, 64, 58, 78, 76, 30, 30, 66, 56, 87, 75, 79,
    61, 79, 70, 64, 62, 74, 69, 99, 69, 62, 69, 40, 34, 40, 84, 50, 50, 62, 64, 55, 64, 62, 36, 64,
    64, 28, 28, 58, 28, 98, 64, 62, 64, 64, 42, 53, 40, 64, 60, 82, 60, 60, 53, 64, 34, 64, 84,
)
_BOLD = (
    35, 46, 53, 84, 70, 101, 88, 31, 46, 46, 53, 84, 38, 42, 38, 37, 70, 70, 70, 70, 70, 70, 70, 70,
    70, 70, 40, 40, 84, 84, 84, 59, 100, 78, 77, 74, 84, 69, 69, 83, 84, 38, 38, 78, 64, 100, 84,
    86, 74, 86, 78, 73, 69, 82, 78, 111, 78, 73, 73, 46, 37, 46, 84, 50, 50, 68, 72, 60, 72, 68, 44,
    72, 72, 35, 35, 67, 35, 105, 72, 69, 72, 72, 50, 60, 48, 72, 66, 93, 65, 66, 59, 72, 37, 72, 84,
)
# fmt: on


def text_width(text: str, size: float = SIZE, bold: bool = False) -> float:
    """A character beyond ASCII is given a whole em."""
    widths = _BOLD if bold else _REGULAR
    codes = map(ord, printable(text))
    return size * sum(widths[code - 32] if code < 127 else 100 for code in codes) / 100


def shortened(text: str, room: float, size: float = SIZE, bold: bool = False) -> str:
    """Without its middle if it is too wide: sample names tend to differ at one end."""
    shown, keep = text, min(len(text) // 2, int(room))
    while keep > 0 and text_width(shown, size, bold) > room:
        shown = f"{text[:keep]}\N{HORIZONTAL ELLIPSIS}{text[-keep:]}"
        keep -= 1
    return shown
