"""Variant allele frequencies: by clone, and against the fit."""

import math

import numpy as np

from sifa_cli.report.figures.fonts import shortened
from sifa_cli.report.figures.grid import clone_grid
from sifa_cli.report.figures.sheet import WIDTH, Panel, Sheet, evenly, share_ticks
from sifa_cli.results.colours import FAINT, INK, MUTED, clone_colour
from sifa_cli.results.patient import Patient
from sifa_cli.text.words import number

MOST_POINTS = 4000  # in one figure, which keeps the page small and quick at any number of loci
MOST_PANELS = 12
LAYERS = 4
GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples scatter points evenly, with no random numbers


def draw_vaf(patient: Patient) -> Sheet:
    sheet, samples = Sheet(), patient.samples
    row = {1: 60, 2: 32}.get(len(samples), 22 if len(samples) <= 6 else 13)
    row = 9 if len(samples) > 20 else row
    panels = clone_grid(sheet, 0, patient.tumour_clones, samples, row, "Observed VAF")
    most = max(1, MOST_POINTS // (len(panels) * len(samples)))
    for clone, panel in panels.items():
        vaf = patient.vaf[patient.locus_clones == clone]
        shown = evenly(vaf, most)
        scatter = (np.arange(1, len(shown) + 1) * GOLDEN_RATIO % 1 - 0.5)[:, None] * 0.7
        y = panel.y(np.arange(len(samples)) + scatter)
        sheet.dots(panel.x(shown).ravel(), y.ravel(), clone_colour(clone), 2, alpha=0.55)
        seen = np.flatnonzero(np.isfinite(vaf).any(axis=0))
        if len(seen):
            medians = panel.x(np.nanmedian(vaf[:, seen], axis=0))
            sheet.strokes(
                (medians, medians), (panel.y(seen - 0.42), panel.y(seen + 0.42)), INK, 0.9
            )
    if max(patient.n_mutations.values()) > most:
        sheet.notes.append(
            f"At most {most:,} mutations of each clone are drawn, evenly spread; medians use all."
        )
    return sheet


def draw_fit(patient: Patient) -> Sheet:
    sheet, samples = Sheet(), patient.samples
    fitted = patient.by_locus("fitted_vaf")
    groups = {sample: [column] for column, sample in enumerate(samples)}
    if len(samples) > MOST_PANELS:
        groups = {f"All {len(samples)} samples": list(range(len(samples)))}
    n_rows = math.ceil(len(groups) / 6)
    per_row = math.ceil(len(groups) / n_rows)
    side = min((WIDTH - 34 + 14) / per_row - 14, 170)
    loci = evenly(np.arange(len(fitted)), max(1, MOST_POINTS // len(samples)))
    sheet.legend(30, 7, patient.tumour_clones)
    if len(patient.clones) < 25:
        error = f"Mean absolute error {number(patient.summary['vaf_error'], 3)}"
        end = max(16 + per_row * (side + 14), 150 + 12.5 * len(patient.clones))
        sheet.text(end, 7, error, "right", colour=MUTED)
    for place, (name, columns) in enumerate(groups.items()):
        row, column = divmod(place, per_row)
        panel = Panel(sheet, 30 + column * (side + 14), 32 + row * (side + 32), side, side)
        sheet.line(panel.x([0, 1]), panel.y([0, 1]), FAINT)
        # In layers, so that the last clone does not bury the others.
        for layer in np.array_split(loci, LAYERS if len(loci) > 400 else 1):
            for clone in np.unique(patient.locus_clones[layer]):
                cells = np.ix_(layer[patient.locus_clones[layer] == clone], columns)
                x, y = panel.x(fitted[cells]).ravel(), panel.y(patient.vaf[cells]).ravel()
                sheet.dots(x, y, clone_colour(clone), 2.3, alpha=0.6)
        sheet.text(panel.left, panel.top - 7, shortened(name, side + 6, bold=True), bold=True)
        panel.x_axis(share_ticks(), "Fitted VAF" if row == n_rows - 1 else "")
        panel.y_axis(share_ticks(labelled=column == 0), "Observed VAF" if column == 0 else "")
        sheet.height = panel.bottom + 26
    if len(loci) < len(fitted):
        sheet.notes.append(f"{len(loci):,} of the {len(fitted):,} loci are drawn, evenly spread.")
    return sheet
