"""Sheets as PDF and PNG, through matplotlib. Import this only when one of them is asked for."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from sifa_cli.report.drawing.fonts import TYPEFACES
from sifa_cli.report.drawing.marks import RING_WIDTH, Cells, Dots, Label, Lines, Mark, Shapes
from sifa_cli.report.drawing.sheet import WIDTH, Sheet, corners
from sifa_cli.results.patient import Floats

logger = logging.getLogger(__name__)

PNG_DPI = 300
LARGEST_PNG_PIXELS = 30_000  # along a side; matplotlib and many viewers stop not far beyond

_STYLE: dict[Any, Any] = {
    "font.sans-serif": TYPEFACES,
    "lines.scale_dashes": False,
    "path.snap": False,
    "pdf.fonttype": 42,  # TrueType, which journals accept and editors can change
}
_UNDATED = {"pdf": {"CreationDate": None}, "png": {}}
_FOR_OTHER_SCRIPTS = (
    "DejaVu Sans",
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "WenQuanYi Zen Hei",
)


def as_images(sheets: dict[str, Sheet], suffix: str) -> dict[str, bytes]:
    files = {}
    with _house_style(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing|Matplotlib currently does not support")
        for name, sheet in sheets.items():
            stream = io.BytesIO()
            dpi = min(PNG_DPI, LARGEST_PNG_PIXELS * 72 / sheet.height)
            _figure(sheet).savefig(stream, format=suffix, dpi=dpi, metadata=_UNDATED[suffix])
            files[name] = stream.getvalue()
    if any("Glyph" in str(warning.message) for warning in caught):
        logger.warning(
            "The %s figures show boxes for letters that no known font here has. Use the SVG "
            "figures, or install Noto Sans CJK and delete the fontlist file in %s.",
            suffix.upper(),
            matplotlib.get_cachedir(),
        )
    return files


@contextmanager
def _house_style() -> Iterator[None]:
    """Matplotlib's defaults and ours, whatever a matplotlibrc or a notebook has set."""
    defaults = matplotlib.rcParamsDefault
    changed = {
        key: defaults[key]
        for key in defaults
        if not key.startswith("backend") and matplotlib.rcParams[key] != defaults[key]
    }
    with matplotlib.rc_context(changed | _STYLE):
        yield


def _figure(sheet: Sheet) -> Figure:
    figure = Figure(figsize=(WIDTH / 72, sheet.height / 72))
    in_inches = Affine2D().translate(0, -sheet.height).scale(1 / 72, -1 / 72)
    from_top_left = in_inches + figure.dpi_scale_trans
    for mark in sheet.marks:
        for artist in _artists(mark):
            artist.set_transform(from_top_left)
            artist.set_zorder(1)
            figure.add_artist(artist)
    return figure


def _artists(mark: Mark) -> Iterator[Artist]:
    match mark:
        case Label():
            yield Text(
                mark.x,
                mark.y,
                mark.text,
                color=mark.colour,
                fontproperties=_font(mark.size, mark.bold, mark.text.isascii()),
                horizontalalignment=mark.align,
                rotation=90 * mark.upright,
                rotation_mode="anchor",
                parse_math=False,
            )
        case Lines():
            yield LineCollection(
                list(mark.points),
                colors=mark.colour,
                linewidths=mark.width,
                alpha=mark.alpha,
                linestyles=[(0, mark.dashes)] if mark.dashes else "solid",
                capstyle="round" if mark.rounded else "butt",
                joinstyle="round",
            )
        case Dots():
            yield Line2D(
                mark.points[:, 0],
                mark.points[:, 1],
                color=mark.colour,
                alpha=mark.alpha,
                linestyle="none",
                marker="o",
                markersize=mark.size,
                markeredgecolor=mark.ring or "none",
                markeredgewidth=RING_WIDTH if mark.ring else 0,
            )
        case Shapes():
            yield _polygons(mark.points, mark.colour)
        case Cells():
            for colour, runs in mark.runs():
                row, column, length = runs.T
                x = mark.left + mark.width * np.array([column, column + length])
                y = mark.top + mark.height * np.array([row, row + 1])
                yield _polygons(corners(tuple(x), tuple(y)), colour)


def _polygons(points: Floats, colour: str) -> PathPatch:
    return PathPatch(Path.make_compound_path_from_polys(points), facecolor=colour, linewidth=0)


@cache
def _font(size: float, bold: bool, is_ascii: bool) -> FontProperties:
    """Text beyond ASCII falls back on the installed fonts for other scripts."""
    installed = set() if is_ascii else {entry.name for entry in fontManager.ttflist}
    return FontProperties(
        family=["sans-serif", *(name for name in _FOR_OTHER_SCRIPTS if name in installed)],
        size=size,
        weight="bold" if bold else "normal",
    )
