"""A matplotlib figure laid out by hand, in points from its top left corner.

Matplotlib's Axes cost some 40 ms each, and a report has dozens to hundreds of panels. A `Panel`
gives the little of an Axes that these figures need, from the same artists, in a tenth of the time.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, BboxTransformTo, ScaledTranslation
from numpy.typing import ArrayLike

from sifa_cli.report.figures.fonts import SIZE, SMALL, font, text_width
from sifa_cli.results.colours import INK, MUTED, clone_colour, ink_on
from sifa_cli.results.patient import Floats
from sifa_cli.text.words import number, printable

WIDTH = 504.0  # 7 inches, 178 mm
TICK = 2.5


class Sheet:
    """Marks cover one another in the order drawn. Set `height` before saving."""

    def __init__(self) -> None:
        self.height = 0.0
        self.notes: list[str] = []  # what was thinned or left out, for the caption
        self._figure = Figure()
        self._from_top_left = (
            Affine2D().scale(1 / 72, -1 / 72)
            + self._figure.dpi_scale_trans
            + ScaledTranslation(0, 1, BboxTransformTo(self._figure.bbox))
        )

    def figure(self) -> Figure:
        self._figure.set_size_inches(WIDTH / 72, self.height / 72)
        return self._figure

    def _add(self, artist: Artist) -> None:
        artist.set_transform(self._from_top_left)
        artist.set_zorder(1)
        self._figure.add_artist(artist)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        align: Literal["left", "center", "right"] = "left",
        *,
        size: float = SIZE,
        colour: str = INK,
        bold: bool = False,
        upright: bool = False,
    ) -> float:
        """Write one line whose capitals are centred on `y`, and return its width."""
        drop = 0.36 * size
        self._add(
            Text(
                x + drop * upright,
                y + drop * (not upright),
                printable(text),
                color=colour,
                fontproperties=font(size, bold, text.isascii()),
                horizontalalignment=align,
                rotation=90 * upright,
                rotation_mode="anchor",
                parse_math=False,
            )
        )
        return text_width(text, size, bold)

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 0.5, **style: Any
    ) -> None:
        """A line through the points, broken where one is NaN."""
        x, y = np.asarray(x).round(2), np.asarray(y).round(2)
        self._add(Line2D(x, y, color=colour, linewidth=width, **style))

    def strokes(
        self, x: tuple[Any, Any], y: tuple[Any, Any], colour: str, width: float = 0.5, **style: Any
    ) -> None:
        """Separate strokes, each coordinate given as (starts, ends), as a single path."""
        x0, x1, y0, y1, gap = np.broadcast_arrays(*x, *y, [np.nan])
        xs, ys = np.column_stack([x0, x1, gap]), np.column_stack([y0, y1, gap])
        self.line(xs.ravel(), ys.ravel(), colour, width, solid_capstyle="butt", **style)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, size: float, **style: Any) -> None:
        style = {"marker": "o", "markersize": size, "markeredgewidth": 0, **style}
        self.line(np.atleast_1d(x), np.atleast_1d(y), colour, linestyle="none", **style)

    def boxes(self, x: tuple[Any, Any], y: tuple[Any, Any], colour: str) -> None:
        """Filled rectangles, given as (lefts, rights) and (tops, bottoms), as a single path."""
        x0, x1, y0, y1 = np.broadcast_arrays(*map(np.atleast_1d, (*x, *y)))
        corners = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]]).transpose(2, 0, 1)
        self.shapes(corners, colour)

    def shapes(self, corners: Floats, colour: str) -> None:
        """Filled polygons, given as (polygon, corner, 2)."""
        if len(corners):
            path = Path.make_compound_path_from_polys(np.round(corners, 2))
            self._add(PathPatch(path, facecolor=colour, linewidth=0))

    def badge(self, x: float, y: float, clone: int, size: float = 10.5) -> None:
        """The clone's number on a disc of its colour."""
        self.dots(x, y, clone_colour(clone), size)
        self.text(x, y, str(clone), "center", size=0.58 * size, colour=ink_on(clone), bold=True)

    def legend(self, x: float, y: float, clones: Iterable[int], title: str = "Clone") -> None:
        x += self.text(x, y, title, colour=MUTED) + 9
        for place, clone in enumerate(clones):
            self.badge(x + 12.5 * place, y, clone)


@dataclass(frozen=True)
class Panel:
    """A rectangle of a sheet, with a scale along each side."""

    sheet: Sheet
    left: float
    top: float
    width: float
    height: float
    x_range: tuple[float, float] = (0, 1)
    y_range: tuple[float, float] = (0, 1)  # at the bottom, at the top

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    def x(self, values: ArrayLike) -> Any:
        """Where values fall on the sheet; those beyond the scale fall on its end."""
        return self.left + self.width * _share(values, self.x_range)

    def y(self, values: ArrayLike) -> Any:
        return self.bottom - self.height * _share(values, self.y_range)

    def x_axis(self, ticks: Mapping[float, str], title: str = "") -> None:
        at = self.x(list(ticks))
        self.sheet.strokes((self.left, self.right), (self.bottom, self.bottom), MUTED)
        self.sheet.strokes((at, at), (self.bottom, self.bottom + TICK), MUTED)
        for x, label in zip(at, ticks.values(), strict=True):
            if label:
                self.sheet.text(x, self.bottom + 7.5, label, "center", size=SMALL, colour=MUTED)
        if title:
            self.sheet.text(self.left + self.width / 2, self.bottom + 19, title, "center")

    def y_axis(self, ticks: Mapping[float, str], title: str = "") -> None:
        at = self.y(list(ticks))
        self.sheet.strokes((self.left, self.left), (self.top, self.bottom), MUTED)
        self.sheet.strokes((self.left - TICK, self.left), (at, at), MUTED)
        widths = [
            self.sheet.text(self.left - 4.5, y, label, "right", size=SMALL, colour=MUTED)
            for y, label in zip(at, ticks.values(), strict=True)
            if label
        ]
        if title:
            x = self.left - max(widths, default=0) - 13
            self.sheet.text(x, self.top + self.height / 2, title, "center", upright=True)


def _share(values: ArrayLike, scale: tuple[float, float]) -> Floats:
    return np.clip((np.asarray(values, dtype=float) - scale[0]) / (scale[1] - scale[0]), 0, 1)


def round_ticks(low: float, high: float, most: int = 4, whole: bool = False) -> dict[float, str]:
    """Round values between `low` and `high`, with their labels."""
    values = np.asarray(
        MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high)
    )
    decimals = max(0, -int(np.floor(np.log10(values[1] - values[0]) + 1e-6)))
    return {value: number(value, decimals) for value in values if low <= round(value, 9) <= high}


def share_ticks(values: Sequence[float] = (0, 0.5, 1), labelled: bool = True) -> dict[float, str]:
    return {value: f"{value:g}" if labelled else "" for value in values}


def evenly(rows: Any, most: int) -> Any:
    """At most `most` of the rows, evenly spread over them."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]
