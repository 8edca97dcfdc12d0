"""A sheet as SVG, which serves both as a file and inside the page.

It is written here because matplotlib takes longer to load than a small patient takes to fit, and
then about a millisecond for each label.
"""

from html import escape

import numpy as np

from sifa_cli.report.drawing.fonts import TYPEFACES
from sifa_cli.report.drawing.marks import RING_WIDTH, Cells, Dots, Label, Lines, Mark, Shapes
from sifa_cli.report.drawing.sheet import WIDTH, Sheet
from sifa_cli.results.patient import Floats

PROLOG = '<?xml version="1.0" encoding="utf-8"?>\n'
_ANCHORS = {"left": "", "center": ' text-anchor="middle"', "right": ' text-anchor="end"'}


def as_svg(sheet: Sheet) -> str:
    """It has no ids or style sheets, which would clash with those of other figures in a page."""
    height = round(sheet.height, 1)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH:g}pt" height="{height:g}pt" '
        f'viewBox="0 0 {WIDTH:g} {height:g}" font-family="{", ".join(TYPEFACES)}, sans-serif" '
        'stroke-linejoin="round"><rect width="100%" height="100%" fill="#FFFFFF"/>'
        f"{''.join(map(_element, sheet.marks))}</svg>\n"
    )


def _element(mark: Mark) -> str:
    match mark:
        case Label():
            return _label(mark)
        case Lines():
            return _lines(mark)
        case Dots():
            return _dots(mark)
        case Shapes():
            return f'<path fill="{mark.colour}" d="{_path(mark.points, "z")}"/>'
        case Cells():
            return _cells(mark)


def _label(mark: Label) -> str:
    x, y = f"{mark.x:.2f}", f"{mark.y:.2f}"
    weight = ' font-weight="bold"' * mark.bold
    turn = f' transform="rotate(-90 {x} {y})"' * mark.upright
    return (
        f'<text x="{x}" y="{y}" font-size="{mark.size:.3g}" fill="{mark.colour}"'
        f"{_ANCHORS[mark.align]}{weight}{turn}>{escape(mark.text, quote=False)}</text>"
    )


def _lines(mark: Lines) -> str:
    style = f'stroke="{mark.colour}" stroke-width="{mark.width:g}"'
    style += f' stroke-opacity="{mark.alpha:g}"' * (mark.alpha < 1)
    style += ' stroke-linecap="round"' * mark.rounded
    if mark.dashes:
        style += f' stroke-dasharray="{mark.dashes[0]:g} {mark.dashes[1]:g}"'
    return f'<path fill="none" {style} d="{_path(mark.points)}"/>'


def _dots(mark: Dots) -> str:
    style = f'fill="{mark.colour}"' + f' fill-opacity="{mark.alpha:g}"' * (mark.alpha < 1)
    if mark.ring:
        style += f' stroke="{mark.ring}" stroke-width="{RING_WIDTH}"'
    circle = f'<circle cx="%g" cy="%g" r="{mark.size / 2:g}"/>'
    return f"<g {style}>{_filled_in(circle, mark.points)}</g>"


def _cells(mark: Cells) -> str:
    """Strokes one unit wide on a grid of whole numbers, which take a few bytes each."""
    paths = "".join(
        f'<path stroke="{colour}" d="{_filled_in("M%g %gh%g", runs[:, [1, 0, 2]])}"/>'
        for colour, runs in mark.runs()
    )
    grid = f"{mark.width:g} 0 0 {mark.height:g} {mark.left:g} {mark.top + mark.height / 2:g}"
    return f'<g transform="matrix({grid})" fill="none" shape-rendering="crispEdges">{paths}</g>'


def _path(points: Floats, ending: str = "") -> str:
    return _filled_in("M" + " ".join(["%g %g"] * points.shape[1]) + ending, points)


def _filled_in(pattern: str, values: np.ndarray) -> str:
    """The pattern once for each entry of the first axis."""
    return (pattern * len(values)) % tuple(values.round(2).ravel().tolist())
