"""The figures' typeface, and how much room text takes in it."""

from functools import cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from sifa_cli.text.words import is_wide, printable

SIZE = 7.0
SMALL = 6.2
# The first three share their letter widths and the last ships with matplotlib, so text that fits
# as measured here also fits in a browser that has to choose another of them.
TYPEFACES = ["Arial", "Liberation Sans", "Arimo", "DejaVu Sans"]
_FOR_OTHER_SCRIPTS = (
    "DejaVu Sans",
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "WenQuanYi Zen Hei",
)


@cache
def font(size: float = SIZE, bold: bool = False, plain: bool = True) -> FontProperties:
    """Text that is not `plain` ASCII falls back on the installed fonts for other scripts."""
    installed = set() if plain else {entry.name for entry in fontManager.ttflist}
    return FontProperties(
        family=["sans-serif", *(name for name in _FOR_OTHER_SCRIPTS if name in installed)],
        size=size,
        weight="bold" if bold else "normal",
    )


@cache
def _advance(letter: str, bold: bool) -> float:
    """In ems. A letter that the font lacks is given a whole em."""
    face = get_font(findfont(font(bold=bold)))
    if is_wide(letter) or not face.get_char_index(ord(letter)):
        return 1.0
    face.set_size(100, 72)
    return face.load_char(ord(letter)).linearHoriAdvance / 2**16 / 100


def text_width(text: str, size: float = SIZE, bold: bool = False) -> float:
    return size * sum(_advance(letter, bold) for letter in printable(text))


def shortened(text: str, room: float, size: float = SIZE, bold: bool = False) -> str:
    """Without its middle if it is too wide: sample names tend to differ at one end."""
    shown, keep = text, min(len(text) // 2, int(room))
    while keep > 0 and text_width(shown, size, bold) > room:
        shown = f"{text[:keep]}\N{HORIZONTAL ELLIPSIS}{text[-keep:]}"
        keep -= 1
    return shown
