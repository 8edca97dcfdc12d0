"""A panel for each clone, with a row for each sample."""

import math
from collections.abc import Sequence

import numpy as np

from sifa_cli.report.figures.fonts import shortened, text_width
from sifa_cli.report.figures.sheet import WIDTH, Panel, Sheet, share_ticks
from sifa_cli.results.colours import WASH

WIDEST_NAME = 150.0
GAP = 13.0


def name_margin(samples: Sequence[str]) -> float:
    return min(max(map(text_width, samples)), WIDEST_NAME) + 9


def name_rows(panel: Panel, samples: Sequence[str]) -> None:
    for row, sample in enumerate(samples):
        panel.sheet.text(panel.left - 6, panel.y(row), shortened(sample, WIDEST_NAME), "right")


def sample_scale(samples: Sequence[str]) -> tuple[float, float]:
    """The `y_range` that puts the first sample at the top."""
    return len(samples) - 0.5, -0.5


def clone_grid(
    sheet: Sheet, top: float, clones: Sequence[int], samples: Sequence[str], row: float, title: str
) -> dict[int, Panel]:
    """Panels on a scale from 0 to 1, from `top` down. Sets the height of the sheet."""
    left = name_margin(samples)
    room = WIDTH - left - 4 + GAP
    n_blocks = math.ceil(len(clones) / int(room / (46 + GAP)))
    per_block = math.ceil(len(clones) / n_blocks)
    width = min(room / per_block - GAP, 260)
    height = row * len(samples)
    panels = {}
    for place, clone in enumerate(clones):
        block, column = divmod(place, per_block)
        corner = left + column * (width + GAP), top + 15 + block * (height + 34)
        panel = panels[clone] = Panel(sheet, *corner, width, height, y_range=sample_scale(samples))
        stripes = np.arange(0, len(samples), 2)
        sheet.boxes(
            (panel.left, panel.right), (panel.y(stripes - 0.5), panel.y(stripes + 0.5)), WASH
        )
        sheet.badge(panel.left + 5.3, panel.top - 8.5, clone)
        sheet.text(panel.left + 13.5, panel.top - 8.5, "Normal" if clone == 1 else f"Clone {clone}")
        panel.x_axis(share_ticks())
        if column == 0:
            name_rows(panel, samples)
        sheet.height = panel.bottom + 26
    sheet.text(left + (per_block * (width + GAP) - GAP) / 2, sheet.height - 6, title, "center")
    return panels
