"""Variant allele frequencies: by clone, and against the fit."""

import math

import numpy as np

from sifa_cli.report.drawing.fonts import shortened
from sifa_cli.report.drawing.grid import Group, clone_grid, suits_panels
from sifa_cli.report.drawing.heat import clone_heat_map
from sifa_cli.report.drawing.scales import ShareScale, evenly
from sifa_cli.report.drawing.sheet import WIDTH, Panel, Sheet
from sifa_cli.results.colours import FAINT, INK, clone_colour, group_colour
from sifa_cli.results.patient import Flags, Patient

MOST_POINTS = 4000  # in one figure, which keeps the page small and quick at any number of loci
MOST_PANELS = 12
LAYERS = 4
GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples scatter points evenly, with no random numbers


def draw_vaf(patient: Patient) -> Sheet:
    sheet, is_small = Sheet(), suits_panels(patient)
    clones = patient.tumour_clones if is_small else patient.tree.subtree()[1:]
    groups: dict[Group, Flags] = {clone: patient.own_loci(clone) for clone in clones}
    groups.update(patient.set_apart.items())
    (_draw_points if is_small else _draw_pooled)(sheet, patient, groups)
    if patient.set_apart:
        sheet.notes.append("Loci that belong to no clone come last, by kind.")
    if patient.n_uncalled.any():
        sheet.notes.append(
            "A mutation that was not called in a sample has no VAF there, so a faint clone looks "
            "stronger here than it is."
        )
    return sheet


def _draw_points(sheet: Sheet, patient: Patient, groups: dict[Group, Flags]) -> None:
    samples, scale = patient.samples, ShareScale.of(patient)
    sheet.notes.append("Each point is a mutation in one sample, and a black line is a median.")
    row = {1: 60, 2: 32}.get(len(samples), 22 if len(samples) <= 6 else 13)
    panels = clone_grid(sheet, patient, list(groups), row, "Observed VAF")
    most = max(1, MOST_POINTS // (len(panels) * len(samples)))
    for group, panel in panels.items():
        vaf = patient.vaf[groups[group]]
        shown = evenly(vaf, most)
        scatter = (np.arange(1, len(shown) + 1) * GOLDEN_RATIO % 1 - 0.5)[:, None] * 0.7
        y = panel.y(np.arange(len(samples)) + scatter)
        size = 2 if len(shown) > 15 else 2.8
        sheet.dots(panel.x(scale.at(shown)), y, group_colour(group), size, alpha=0.6)
        seen = np.flatnonzero(np.isfinite(vaf).any(axis=0))
        if len(seen):
            x = panel.x(scale.at(np.nanmedian(vaf[:, seen], axis=0)))
            sheet.strokes((x, x), (panel.y(seen - 0.42), panel.y(seen + 0.42)), INK, 0.9)
    if max(loci.sum() for loci in groups.values()) > most:
        sheet.notes.append(
            f"At most {most:,} mutations of each clone are drawn, evenly spread; medians use all."
        )


def _draw_pooled(sheet: Sheet, patient: Patient, groups: dict[Group, Flags]) -> None:
    alt, depth = (
        np.array([np.nansum(reads[loci], axis=0) for loci in groups.values()])
        for reads in (patient.by_locus("alt_counts"), patient.depth)
    )
    vaf = alt / np.where(alt > 0, depth, np.nan)
    clone_heat_map(sheet, patient, list(groups), vaf, "Observed VAF")
    sheet.notes.append(
        "Each cell pools the reads of a clone's own mutations in one sample, and is blank if none "
        "is mutant."
    )


def draw_fit(patient: Patient) -> Sheet:
    sheet, samples, scale = Sheet(), patient.samples, ShareScale.of(patient)
    fitted, observed = scale.at(patient.by_locus("fitted_vaf")), scale.at(patient.vaf)
    groups = {sample: [column] for column, sample in enumerate(samples)}
    most = MOST_POINTS // len(samples)
    if len(samples) > MOST_PANELS:
        groups = {f"All {len(samples)} samples": list(range(len(samples)))}
        # Fewer samples of each locus, not fewer loci, so that small clones stay in the figure.
        every = min(math.ceil(len(fitted) / most), len(samples))
        observed = np.where(np.indices(fitted.shape).sum(axis=0) % every, np.nan, observed)
        most *= every
        if every > 1:
            sheet.notes.append(f"Each locus is drawn for one sample in {every}.")
    n_rows = math.ceil(len(groups) / (3 if scale.decades else 6))
    per_row = math.ceil(len(groups) / n_rows)
    left = 42 if scale.decades else 30
    side = min((WIDTH - left - 4 + 14) / per_row - 14, 170)
    loci = evenly(np.flatnonzero(patient.in_tree), most)
    sheet.legend(left, 7, patient.tumour_clones)
    for place, (name, columns) in enumerate(groups.items()):
        row, column = divmod(place, per_row)
        panel = Panel(sheet, left + column * (side + 14), 32 + row * (side + 32), side, side)
        sheet.line(panel.x([0, 1]), panel.y([0, 1]), FAINT)
        # In layers, so that the last clone does not bury the others.
        for layer in np.array_split(loci, LAYERS if len(loci) > 400 else 1):
            for clone in np.unique(patient.locus_clones[layer]):
                cells = np.ix_(layer[patient.locus_clones[layer] == clone], columns)
                x, y = panel.x(fitted[cells]), panel.y(observed[cells])
                sheet.dots(x, y, clone_colour(clone), 2.3, alpha=0.6)
        sheet.text(panel.left, panel.top - 7, shortened(name, side + 6, bold=True), bold=True)
        panel.x_axis(scale.ticks(), "Fitted VAF" if row == n_rows - 1 else "")
        panel.y_axis(scale.ticks(labelled=column == 0), "Observed VAF" if column == 0 else "")
        sheet.height = panel.bottom + 26
    sheet.notes += scale.notes
    if len(loci) < (n_loci := patient.in_tree.sum()):
        sheet.notes.append(f"{len(loci):,} of the {n_loci:,} loci are drawn, evenly spread.")
    if patient.set_apart:
        sheet.notes.append("Loci that belong to no clone are left out.")
    return sheet
