"""A figure laid out by hand, in points from its top left corner, and the panels on it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sifa_cli.report.drawing.fonts import SIZE, SMALL, text_width
from sifa_cli.report.drawing.marks import Align, Dots, Label, Lines, Mark, Shapes
from sifa_cli.results.colours import INK, MUTED, clone_colour, ink_on
from sifa_cli.results.patient import Floats
from sifa_cli.text.words import printable

WIDTH = 504.0  # 7 inches, 178 mm
TICK = 2.5
BADGE = 10.5
MOST_IN_LEGEND = 24

Ends = tuple[Any, Any]  # two numbers, or two arrays of them


class Sheet:
    """Marks cover one another in the order drawn, and one with a NaN in it is left out."""

    def __init__(self) -> None:
        self.height = 0.0
        self.marks: list[Mark] = []
        self.notes: list[str] = []  # for the caption: how it is drawn, and what was left out

    def _add(self, mark: Lines | Dots | Shapes) -> None:
        known = np.isfinite(mark.points).all(axis=tuple(range(1, mark.points.ndim)))
        if known.any():
            self.marks.append(mark._replace(points=mark.points[known]))

    def text(
        self,
        x: float,
        y: float,
        text: str,
        align: Align = "left",
        *,
        size: float = SIZE,
        colour: str = INK,
        bold: bool = False,
        upright: bool = False,
    ) -> float:
        """Write one line whose capitals are centred on `y`, and return its width."""
        drop = 0.36 * size
        x, y = (x + drop, y) if upright else (x, y + drop)
        self.marks.append(Label(x, y, printable(text), align, size, colour, bold, upright))
        return text_width(text, size, bold)

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 0.5, **style: Any
    ) -> None:
        self._add(Lines(np.column_stack([x, y])[np.newaxis], colour, width, **style))

    def strokes(self, x: Ends, y: Ends, colour: str, width: float = 0.5, **style: Any) -> None:
        """Separate straight lines, each coordinate given as (starts, ends)."""
        self._add(Lines(corners(x, y)[:, ::2], colour, width, **style))

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, size: float, **style: Any) -> None:
        self._add(Dots(np.column_stack([np.ravel(x), np.ravel(y)]), colour, size, **style))

    def boxes(self, x: Ends, y: Ends, colour: str) -> None:
        """Filled rectangles, given as (lefts, rights) and (tops, bottoms)."""
        self.shapes(corners(x, y), colour)

    def shapes(self, points: Floats, colour: str) -> None:
        """Filled polygons, given as (polygon, corner, 2)."""
        self._add(Shapes(points, colour))

    def badge(self, x: float, y: float, clone: int, size: float = BADGE) -> None:
        """The clone's number on a disc of its colour, stretched for three digits."""
        if clone < 100:
            self.dots(x, y, clone_colour(clone), size)
        else:
            ends = x - 0.2 * size, x + 0.2 * size
            self.strokes(ends, (y, y), clone_colour(clone), size, rounded=True)
        self.text(x, y, str(clone), "center", size=0.58 * size, colour=ink_on(clone), bold=True)

    def legend(self, x: float, y: float, clones: Iterable[int]) -> None:
        """Left out for more clones than colours can tell apart."""
        clones = list(clones)
        if len(clones) <= MOST_IN_LEGEND:
            x += self.text(x, y, "Clone", colour=MUTED) + 9
            for place, clone in enumerate(clones):
                self.badge(x + 12.5 * place, y, clone)


def corners(x: Ends, y: Ends) -> Floats:
    """Of rectangles, as (rectangle, corner, 2), going round from the first x and y."""
    x0, x1, y0, y1 = np.broadcast_arrays(*map(np.atleast_1d, (*x, *y)))
    return np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], dtype=float).transpose(2, 0, 1)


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
        """A label that would touch the one before it is left out."""
        at = self.x(list(ticks))
        self.sheet.strokes((self.left, self.right), (self.bottom, self.bottom), MUTED)
        self.sheet.strokes((at, at), (self.bottom, self.bottom + TICK), MUTED)
        self.name_along(at, ticks.values(), self.bottom + 7.5)
        if title:
            self.sheet.text(self.left + self.width / 2, self.bottom + 19, title, "center")

    def name_along(self, at: Floats, names: Iterable[str], y: float) -> None:
        """Names in a row, from left to right, but for any that would touch the one before."""
        taken = -np.inf
        for x, name in zip(at, names, strict=True):
            half = text_width(name, SMALL) / 2
            if name and x - half > taken + 1.5:
                self.sheet.text(x, y, name, "center", size=SMALL, colour=MUTED)
                taken = x + half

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
