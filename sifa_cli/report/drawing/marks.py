"""The five kinds of mark that make up a figure. Lengths are in points, from the top left corner."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sifa_cli.results.patient import Floats

Align = Literal["left", "center", "right"]


class Label(NamedTuple):
    x: float
    y: float  # of the baseline
    text: str
    align: Align
    size: float
    colour: str
    bold: bool
    upright: bool  # read from bottom to top


class Lines(NamedTuple):
    points: Floats  # (line, point, 2)
    colour: str
    width: float
    alpha: float = 1
    dashes: tuple[float, float] | None = None  # the lengths of a dash and of a gap
    rounded: bool = False  # at the ends


class Dots(NamedTuple):
    points: Floats  # (dot, 2)
    colour: str
    size: float  # diameter
    alpha: float = 1
    ring: str | None = None  # the colour of a thin outline


class Shapes(NamedTuple):
    points: Floats  # (polygon, corner, 2)
    colour: str


class Cells(NamedTuple):
    """A heat map."""

    left: float
    top: float
    width: float  # of one cell
    height: float
    levels: NDArray[np.intp]  # (row, column) a place in `colours`, or -1 for a blank cell
    colours: Sequence[str]

    def runs(self) -> Iterator[tuple[str, NDArray[np.intp]]]:
        """For each colour, its stretches of cells as (row, first column, length)."""
        begins = np.diff(self.levels, axis=1, prepend=-2) != 0
        rows, columns = np.nonzero(begins)
        lengths = np.diff(np.flatnonzero(begins), append=begins.size)
        runs, levels = np.column_stack([rows, columns, lengths]), self.levels[begins]
        for level in np.unique(levels[levels >= 0]):
            yield self.colours[level], runs[levels == level]


Mark = Label | Lines | Dots | Shapes | Cells
RING_WIDTH = 0.4
