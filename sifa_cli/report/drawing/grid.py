"""A panel for each clone, with a row for each sample."""

import math
from collections.abc import Sequence

import numpy as np

from sifa_cli.report.drawing.fonts import SIZE, shortened, text_width
from sifa_cli.report.drawing.scales import ShareScale
from sifa_cli.report.drawing.sheet import WIDTH, Panel, Sheet
from sifa_cli.results.colours import WASH
from sifa_cli.results.patient import Patient
from sifa_cli.text.words import NOT_CLONE_NAMES

WIDEST_NAME = 150.0
GAP = 13.0
# Beyond any of these, a heat map takes the place of the panels.
MOST_SAMPLES, MOST_CLONES, MOST_ROWS = 12, 24, 160

Group = int | str  # a clone, or the flag of loci that are in none


def suits_panels(patient: Patient) -> bool:
    n_samples, n_clones = len(patient.samples), len(patient.clones)
    return n_samples <= MOST_SAMPLES and n_clones <= min(MOST_CLONES, MOST_ROWS / n_samples)


def name_margin(samples: Sequence[str]) -> float:
    return min(max(map(text_width, samples)), WIDEST_NAME) + 9


def name_rows(panel: Panel, samples: Sequence[str]) -> None:
    size = min(SIZE, 0.85 * panel.height / len(samples))
    for y, sample in zip(panel.y(range(len(samples))), samples, strict=True):
        panel.sheet.text(panel.left - 6, y, shortened(sample, WIDEST_NAME), "right", size=size)


def sample_scale(samples: Sequence[str]) -> tuple[float, float]:
    """The `y_range` that puts the first sample at the top."""
    return len(samples) - 0.5, -0.5


def clone_grid(
    sheet: Sheet, patient: Patient, groups: Sequence[Group], row: float, title: str
) -> dict[Group, Panel]:
    """Panels on the patient's scale of shares, added at the foot of the sheet."""
    samples, scale, top = patient.samples, ShareScale.of(patient), sheet.height
    left = name_margin(samples)
    room = WIDTH - left - 4 + GAP
    narrowest = max(46, 26 * (scale.decades + 1))
    n_blocks = math.ceil(len(groups) / int(room / (narrowest + GAP)))
    per_block = math.ceil(len(groups) / n_blocks)
    width = min(room / per_block - GAP, 260)
    height = row * len(samples)
    panels = {}
    for place, group in enumerate(groups):
        block, column = divmod(place, per_block)
        corner = left + column * (width + GAP), top + 15 + block * (height + 34)
        panel = panels[group] = Panel(sheet, *corner, width, height, y_range=sample_scale(samples))
        stripes = np.arange(0, len(samples), 2)
        sheet.boxes(
            (panel.left, panel.right), (panel.y(stripes - 0.5), panel.y(stripes + 0.5)), WASH
        )
        y = panel.top - 8.5
        if isinstance(group, str):
            sheet.text(panel.left, y, NOT_CLONE_NAMES[group].capitalize())
        else:
            sheet.badge(panel.left + 5.3, y, group)
            sheet.text(panel.left + 13.5, y, "Normal" if group == 1 else f"Clone {group}")
        panel.x_axis(scale.ticks())
        if column == 0:
            name_rows(panel, samples)
        sheet.height = panel.bottom + 26
    sheet.text(left + (per_block * (width + GAP) - GAP) / 2, sheet.height - 6, title, "center")
    sheet.notes += scale.notes
    return panels
