"""Heat maps with a row for each sample, for more clones or samples than panels can show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sifa_cli.report.drawing.fonts import SMALL, text_width
from sifa_cli.report.drawing.grid import Group, name_margin, name_rows, sample_scale
from sifa_cli.report.drawing.marks import Cells
from sifa_cli.report.drawing.scales import ShareScale
from sifa_cli.report.drawing.sheet import WIDTH, Panel, Sheet
from sifa_cli.results.colours import FAINT, MUTED, WHITE, group_colour
from sifa_cli.results.patient import Floats, Patient
from sifa_cli.text.words import NOT_CLONE_NAMES

NARROWEST_COLUMN = 3.7  # two tiers of upright numbers still fit
WIDEST_COLUMN = 30.0
# From light to dark, so that the order survives colour blindness and printing in grey.
_SHARE_COLOURS = (
    *("#FBF6DC", "#EDF0BE", "#D0E6AE", "#A5D6AE", "#72C2B4"),
    *("#46A8BC", "#2F86B5", "#2B62A3", "#283F88", "#161F55"),
)


@dataclass(frozen=True)
class Palette:
    """A value takes the colour of the step that it falls in. NaN is left blank."""

    edges: Sequence[float]  # between the steps
    colours: Sequence[str]

    @classmethod
    def of_shares(cls, patient: Patient) -> "Palette":
        if ShareScale.of(patient).decades > 3:
            return cls((0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7), _SHARE_COLOURS)
        return cls((0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.7), _SHARE_COLOURS)

    def fill(self, panel: Panel, values: Floats) -> None:
        """`values` is (row, column)."""
        levels = np.where(np.isnan(values), -1, np.digitize(values, self.edges))
        cell = panel.width / values.shape[1], panel.height / values.shape[0]
        panel.sheet.marks.append(Cells(panel.left, panel.top, *cell, levels, self.colours))

    def key(self, sheet: Sheet, title: str) -> None:
        """The title and the colours, added at the foot of the sheet."""
        width = 24 * len(self.colours)
        key = Panel(sheet, WIDTH - 4 - width, sheet.height + 3, width, 6, (0, len(self.colours)))
        sheet.text(1, key.top + 3, title, bold=True)
        self.fill(key, np.array([[-np.inf, *self.edges]]))
        at = key.x(np.arange(1, len(self.colours)))
        key.name_along(at, [f"{edge:g}" for edge in self.edges], key.bottom + 6)
        sheet.height = key.bottom + 14


def row_height(samples: Sequence[str]) -> float:
    return 11 if len(samples) <= 20 else 8.5 if len(samples) <= 40 else 7


def clone_heat_map(
    sheet: Sheet, patient: Patient, groups: Sequence[Group], shares: Floats, title: str
) -> None:
    """`shares` is (group, sample). The map is added at the foot of the sheet."""
    samples, palette = patient.samples, Palette.of_shares(patient)
    palette.key(sheet, title)
    left = name_margin(samples)
    room = WIDTH - left - 4
    per_block = math.ceil(len(groups) / math.ceil(len(groups) * NARROWEST_COLUMN / room))
    step = min(room / per_block, WIDEST_COLUMN)
    for first in range(0, len(groups), per_block):
        block = groups[first : first + per_block]
        top = _name_columns(sheet, block, left, step)
        size = step * len(block), row_height(samples) * len(samples)
        panel = Panel(sheet, left, top, *size, y_range=sample_scale(samples))
        palette.fill(panel, shares[first : first + per_block].T)
        between = left + step * np.arange(1, len(block))
        sheet.strokes((between, between), (top, panel.bottom), WHITE, min(step / 12, 1))
        outline(panel)
        name_rows(panel, samples)
        sheet.height = panel.bottom + 8


def outline(panel: Panel) -> None:
    x, y = panel.x([0, 1, 1, 0, 0]), [panel.top, panel.top, panel.bottom, panel.bottom, panel.top]
    panel.sheet.line(x, y, FAINT, 0.4)


def _name_columns(sheet: Sheet, groups: Sequence[Group], left: float, step: float) -> float:
    """Badges if there is room, or else upright names in one tier or two. Returns their foot."""
    names = [NOT_CLONE_NAMES[group] if isinstance(group, str) else str(group) for group in groups]
    x = left + step * (np.arange(len(groups)) + 0.5)
    widths = np.array([text_width(name, SMALL) for name in names])
    # A name of the upper tier stands clear of both its neighbours.
    lifts = np.maximum(np.r_[0, widths[:-1]], np.r_[widths[1:], 0]) + 3
    lifts *= (np.arange(len(groups)) % 2) * (step < 7)
    foot = sheet.height + max((lifts + widths).max(), 10) + 5
    for group, name, at, lift in zip(groups, names, x, lifts, strict=True):
        if isinstance(group, int) and step >= 15:
            sheet.badge(at, foot - 7.5, group)
            continue
        sheet.text(at, foot - 5 - lift, name, size=SMALL, colour=MUTED, upright=True)
        sheet.boxes(
            (at - 0.45 * step, at + 0.45 * step), (foot - 3.5, foot - 1), group_colour(group)
        )
    return foot
