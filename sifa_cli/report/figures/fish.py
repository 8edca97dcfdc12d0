"""Clones over time, as a fish plot."""

from itertools import compress

import numpy as np

from sifa_cli.report.drawing.fonts import SMALL, shortened, text_width
from sifa_cli.report.drawing.scales import round_ticks
from sifa_cli.report.drawing.sheet import WIDTH, Panel, Sheet
from sifa_cli.results.colours import WHITE, clone_colour, ink_on
from sifa_cli.results.patient import Floats, Patient, Tree
from sifa_cli.text.words import counted

LEAD_IN = 0.7  # before the first sample, in mean steps between samples
MOST_POINTS = 20_000  # on the clones' upper edges, unless the samples alone give more


def draw_fish(patient: Patient, order: list[int]) -> Sheet:
    sheet = Sheet()
    names, places, sampled = _time_points(patient, order, sheet.notes)
    highest = 1.0
    if patient.is_faint[order].all():
        highest = 1.1 * max(patient.purity[order].max(), 1e-4)
        sheet.notes.append("Most normal cells are left out, as every sample has little tumour.")
    height = min(170 + 2 * max(len(patient.clones) - 20, 0), 400)
    panel = Panel(sheet, 46, 18, WIDTH - 86, height, (-LEAD_IN, len(names) - 1), (0, highest))
    steps, fractions = _between_samples(patient.tree, sampled)
    times = np.interp(steps, np.r_[-1, np.arange(len(places))], np.r_[-1, places])
    fractions[0] -= 1 - highest
    sheet.boxes((panel.left, panel.right), (panel.top, panel.bottom), clone_colour(1))
    bands = fish_bands(patient.tree, fractions)
    x = panel.x(times)
    for clone in patient.tree.subtree()[1:]:
        low, high = panel.y(bands[clone])
        outline = np.column_stack([np.r_[x, x[::-1]], np.r_[low, high[::-1]]])
        sheet.shapes(outline[None], clone_colour(clone))
    at = panel.x(places)
    sheet.strokes(
        (at[:-1], at[:-1]), (panel.top, panel.bottom), WHITE, 0.6 if len(at) < 20 else 0.2
    )
    inside = (x > at[0]) & (x < at[-1] - 6)
    if np.median(np.diff(at)) > 20:
        inside &= np.abs(x[:, np.newaxis] - at).min(axis=1) > 6
    labelled: list[tuple[float, float]] = []
    for clone in patient.tumour_clones:
        # A clone's own cells lie in equal strips around its children; label the lowest.
        strip = fractions[clone - 1] / (len(patient.tree.children(clone)) + 1)
        widest = np.argmax(strip * inside)
        y = panel.y(bands[clone][0, widest] + strip[widest] / 2)
        is_clear = all(abs(x[widest] - a) > 16 or abs(y - b) > 7 for a, b in labelled)
        if strip[widest] / highest * panel.height > 7 and is_clear:
            labelled.append((x[widest], y))
            sheet.text(x[widest], y, str(clone), "center", colour=ink_on(clone), bold=True)
    panel.y_axis(round_ticks(0, highest, 5), "Fraction of all cells")
    sheet.legend(panel.left, 7, patient.clones)
    sheet.height = _name_times(panel, places, names)
    return sheet


def _time_points(
    patient: Patient, order: list[int], notes: list[str]
) -> tuple[list[str], Floats, Floats]:
    """Their names, their places in mean steps from the first, and the fractions (clone, point)."""
    names = [patient.samples[column] for column in order]
    times, fractions = patient.times[order], patient.by_clone("fraction")[:, order]
    if not ((np.diff(times) >= 0).all() and times[-1] > times[0]):  # false for a missing time
        notes.append("The samples are evenly spaced.")
        return names, np.arange(len(names), dtype=float), fractions
    distinct = np.unique(times)
    at_point = times[:, None] == distinct
    notes.append("The samples are spaced by their times, which are in brackets.")
    if len(distinct) < len(times):
        notes.append("Samples of one time are averaged.")
    if n_undated := int(np.isnan(patient.times).sum()):
        notes.append(f"Not shown: {counted(n_undated, 'sample')} with no time.")
    joined = ["+".join(compress(names, members)) for members in at_point.T]
    return (
        [f"{name} ({time:g})" for name, time in zip(joined, distinct, strict=True)],
        (distinct - distinct[0]) / np.diff(distinct).mean(),
        fractions @ (at_point / at_point.sum(axis=0)),
    )


def _name_times(panel: Panel, places: Floats, names: list[str]) -> float:
    """Name the samples under the plot, upright if they are crowded; return where they end."""
    sheet, at = panel.sheet, panel.x(places)
    panel.x_axis(dict.fromkeys(places.tolist(), ""))
    if max(map(text_width, names)) < min(np.diff(at).min() - 5, 78):
        for x, name in zip(at, names, strict=True):
            sheet.text(x, panel.bottom + 9, name, "center")
        return panel.bottom + 16
    lengths, last = [], -np.inf
    for x, name in zip(at, (shortened(name, 110) for name in names), strict=True):
        if x - last > 7:
            lengths.append(sheet.text(x, panel.bottom + 5, name, "right", size=SMALL, upright=True))
            last = x
    if len(lengths) < len(names):
        sheet.notes.append(f"There is room for {len(lengths)} of the {len(names)} names.")
    return panel.bottom + max(lengths) + 9


def _between_samples(tree: Tree, fractions: Floats) -> tuple[Floats, Floats]:
    """Fractions (clone, time) that ease from sample to sample, parents first before the first."""
    n_samples = fractions.shape[1]
    per_step = max(1, min(max(6, 150 // n_samples), MOST_POINTS // fractions.size))
    times = np.r_[
        np.linspace(-LEAD_IN, 0, 40, endpoint=False),
        np.linspace(0, n_samples - 1, per_step * (n_samples - 1) + 1),
    ]
    before = np.clip(times.astype(int), 0, n_samples - 2)
    share = _eased(times - before)
    eased = fractions[:, before] * (1 - share) + fractions[:, before + 1] * share
    depths = np.array([tree.depth(clone) for clone in tree.parent])
    born = -LEAD_IN * (1 - 0.7 * (depths[1:, None] - 1) / depths.max())
    eased[1:] *= _eased((times - born) / -born)
    eased[0] = 1 - eased[1:].sum(axis=0)
    return times, eased


def _eased(share: Floats) -> Floats:
    share = np.clip(share, 0, 1)
    return share**2 * (3 - 2 * share)


def fish_bands(tree: Tree, fractions: Floats) -> dict[int, Floats]:
    """Each clone's lower and upper edge (2, time): as far apart as its cellularity."""
    cellularity = tree.with_descendants(fractions)
    bands = {1: np.array([np.zeros(fractions.shape[1]), fractions.sum(axis=0)])}
    for clone in tree.subtree():
        children = tree.children(clone)
        strip = fractions[clone - 1] / (len(children) + 1)
        edge = bands[clone][0]
        for child in reversed(children):
            bands[child] = np.array([edge + strip, edge + strip + cellularity[child - 1]])
            edge = bands[child][1]
    return bands
