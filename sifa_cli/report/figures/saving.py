"""Sheets as files, and as SVG that can stand inside a page."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib

from sifa_cli.report.figures.fonts import TYPEFACES
from sifa_cli.report.figures.sheet import Sheet

logger = logging.getLogger(__name__)

PNG_DPI = 300
LARGEST_PNG_PIXELS = 30_000  # along a side; matplotlib and many viewers stop not far beyond

_STYLE: dict[Any, Any] = {
    "font.sans-serif": TYPEFACES,
    "path.snap": False,
    "pdf.fonttype": 42,  # TrueType, which journals accept and editors can change
    "svg.fonttype": "none",
    "svg.hashsalt": "sifa",
}
_UNDATED = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
    "png": {},
}


@contextmanager
def house_style() -> Iterator[None]:
    """Matplotlib's defaults and ours, whatever a matplotlibrc or a notebook has set."""
    defaults = matplotlib.rcParamsDefault
    changed = {
        key: defaults[key]
        for key in defaults
        if not key.startswith("backend") and matplotlib.rcParams[key] != defaults[key]
    }
    with matplotlib.rc_context(changed | _STYLE):
        yield


def rendered(sheets: dict[str, Sheet], suffix: str) -> dict[str, bytes]:
    files = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing|Matplotlib currently does not support")
        for name, sheet in sheets.items():
            stream = io.BytesIO()
            dpi = min(PNG_DPI, LARGEST_PNG_PIXELS * 72 / sheet.height)
            sheet.figure().savefig(stream, format=suffix, dpi=dpi, metadata=_UNDATED[suffix])
            files[name] = stream.getvalue()
    # An SVG holds the letters themselves, and its viewer finds a font for them.
    if suffix != "svg" and any("Glyph" in str(warning.message) for warning in caught):
        logger.warning(
            "The %s figures show boxes for letters that no known font here has. Use the SVG "
            "figures, or install Noto Sans CJK and delete the fontlist file in %s.",
            suffix.upper(),
            matplotlib.get_cachedir(),
        )
    return files


def inline_svg(svg: str, name: str) -> str:
    """Without the prolog, styles that are page-wide, and any id that another figure could share."""
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    svg = re.sub(r">\s*\n\s*<", "><", svg)
    # Each pattern begins at a "<", which is escaped in text, so that no label is touched.
    svg = re.sub(r'(<text [^>]*?)font-family: [^;"]*;? ?', r"\1", svg)  # the page sets it
    svg = re.sub(r"(<text [^>]*?)text-anchor: start; ", r"\1", svg)
    svg = re.sub(r'(<text [^>]*?) transform="rotate\(-?0 [^"]*"', r"\1", svg)
    svg = re.sub(r'(<path id="|<use xlink:href="#)', rf"\1{name}-", svg)
    return re.sub(r'<use [^>]*( style="[^"]*")/>(?:<use [^>]*\1/>)+', _with_one_style, svg)


def _with_one_style(points: re.Match[str]) -> str:
    """A cloud of points with its style stated once, which halves its size."""
    return f"<g{points[1]}>{points[0].replace(points[1], '').replace('xlink:', '')}</g>"
