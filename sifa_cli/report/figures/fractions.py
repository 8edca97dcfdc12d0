"""What each sample is made of: stacked bars, then intervals or a heat map."""

import numpy as np

from sifa_cli.report.drawing.fonts import SIZE, SMALL, text_width
from sifa_cli.report.drawing.grid import (
    clone_grid,
    name_margin,
    name_rows,
    sample_scale,
    suits_panels,
)
from sifa_cli.report.drawing.heat import clone_heat_map, row_height
from sifa_cli.report.drawing.scales import ShareScale
from sifa_cli.report.drawing.sheet import WIDTH, Panel, Sheet
from sifa_cli.results.colours import CLONE_COLOURS, INK, MUTED, WHITE, clone_colour, ink_on
from sifa_cli.results.patient import Floats, Patient
from sifa_cli.text.words import share

PURITY_COLUMN = 38.0
_QUARTERS = {value: f"{value:g}" for value in (0, 0.25, 0.5, 0.75, 1)}


def draw_fractions(patient: Patient) -> Sheet:
    sheet = Sheet()
    if len(patient.clones) <= len(CLONE_COLOURS):  # beyond that, colours repeat
        _draw_bars(sheet, patient)
    if suits_panels(patient):
        _draw_intervals(sheet, patient)
        return sheet
    order = patient.tree.subtree()[1:]
    cellularity = np.where(patient.undetected, np.nan, patient.by_clone("cellularity"))
    clone_heat_map(sheet, patient, order, cellularity[np.array(order) - 1], "Cellularity")
    sheet.notes.append(
        "The heat map gives each clone's cellularity. Clones are in the order of the tree, so a "
        "lineage is a block of columns."
        + " A cell is blank where the clone was not detected."
        * patient.has_detection
    )
    return sheet


def _draw_bars(sheet: Sheet, patient: Patient) -> None:
    samples, fractions = patient.samples, patient.by_clone("fraction")
    views = {"Fraction of all cells": fractions}
    sheet.notes.append("The bars give the fractions of each sample, with normal cells in grey.")
    if patient.is_faint.any():
        tumour = np.where(patient.undetected | ~patient.has_tumour, 0, fractions)
        tumour[0] = 0
        views["Fraction of tumour cells"] = tumour / np.maximum(tumour.sum(axis=0), 1e-12)
        sheet.notes.append("Those on the right leave out normal cells and undetected clones.")
    left = name_margin(samples)
    width = (WIDTH - left - PURITY_COLUMN + 14) / len(views) - 14
    height = len(samples) * (17 if len(samples) <= 6 else row_height(samples) + 1)
    for place, (title, shares) in enumerate(views.items()):
        bars = Panel(
            sheet, left + place * (width + 14), 13, width, height, (0, 1), sample_scale(samples)
        )
        _stack(bars, patient, shares)
        bars.x_axis(_QUARTERS, title)
        if place == 0:
            name_rows(bars, samples)
    size = min(SIZE, 0.85 * height / len(samples))
    sheet.text(WIDTH - 1, 6, "Purity", "right", colour=MUTED)
    for y, purity in zip(bars.y(range(len(samples))), patient.purity, strict=True):
        sheet.text(WIDTH - 1, y, share(purity), "right", size=size)
    sheet.height = bars.bottom + 32


def _stack(bars: Panel, patient: Patient, shares: Floats) -> None:
    rows = np.arange(len(patient.samples))
    start = np.zeros(len(rows))
    padding = 3 if len(rows) <= 20 else 14  # thousands of numbers would only clutter
    for clone in [*patient.tree.subtree()[1:], 1]:
        end = start + shares[clone - 1]
        left, right = bars.x(start), bars.x(end)
        seen = rows[right - left > 0.02]
        y = bars.y(seen - 0.42), bars.y(seen + 0.42)
        bars.sheet.boxes((left[seen], right[seen]), y, clone_colour(clone))
        for row in rows[right - left > text_width(str(clone), SMALL, bold=True) + padding]:
            at = (left[row] + right[row]) / 2, bars.y(row)
            bars.sheet.text(*at, str(clone), "center", size=SMALL, colour=ink_on(clone), bold=True)
        start = end
    for row in rows[start == 0]:
        bars.sheet.text(bars.left, bars.y(row), "No tumour detected", size=SMALL, colour=MUTED)


def _draw_intervals(sheet: Sheet, patient: Patient) -> None:
    """Where detection is the question, they are of cellularity, which the limits are stated in."""
    is_faint, scale = patient.is_faint.any(), ShareScale.of(patient)
    name = "cellularity" if is_faint else "fraction"
    title = f"{'Cellularity' if is_faint else 'Fraction of all cells'}, with 95% interval"
    sheet.notes.append(f"The panels give each clone's {name}, with its 95% credible interval.")
    clones = patient.tumour_clones if is_faint else patient.clones
    panels = clone_grid(sheet, patient, clones, 12, title)
    columns = (name, f"{name}_low", f"{name}_high", "detection_limit")
    mean, low, high, limits = (scale.at(patient.by_clone(column)) for column in columns)
    for clone in clones:
        panel, row, colour = panels[clone], clone - 1, clone_colour(clone)
        y, x = panel.y(range(len(patient.samples))), panel.x(mean[row])
        ends, absent = (panel.x(low[row]), panel.x(high[row])), patient.undetected[row]
        sheet.strokes((panel.left, x[~absent]), (y[~absent], y[~absent]), colour, 5.5, alpha=0.3)
        sheet.strokes(ends, (y, y), INK, 0.6)
        caps, level = np.concatenate(ends), np.tile(y, 2)
        sheet.strokes((caps, caps), (level - 2.75, level + 2.75), INK, 0.5)
        if is_faint:
            tips = np.column_stack([panel.x(limits[row]), y + 2])
            sheet.shapes(tips[:, np.newaxis] + [[0, 0], [2.3, 4], [-2.3, 4]], MUTED)
        sheet.dots(x[~absent], y[~absent], colour, 3.4, ring=INK)
        sheet.dots(x[absent], y[absent], WHITE, 3.4, ring=INK)
    if patient.undetected.any():
        sheet.notes.append("A point is hollow where the clone was not detected.")
    if is_faint and np.isfinite(limits).any():
        sheet.notes.append("A triangle marks the limit of detection.")
