"""What each sample is made of: stacked bars, intervals and the fish plot."""

import numpy as np

from sifa_cli.report.figures.fonts import SMALL, shortened, text_width
from sifa_cli.report.figures.grid import clone_grid, name_margin, name_rows, sample_scale
from sifa_cli.report.figures.sheet import WIDTH, Panel, Sheet, share_ticks
from sifa_cli.results.colours import INK, MUTED, WHITE, clone_colour, ink_on
from sifa_cli.results.patient import Floats, Patient, Tree

LEAD_IN = 0.7  # of the fish plot, before the first sample, in steps between samples


def draw_fractions(patient: Patient) -> Sheet:
    sheet, samples = Sheet(), patient.samples
    fractions = patient.by_clone("fraction")
    left = name_margin(samples)
    row = 17 if len(samples) <= 6 else 13 if len(samples) <= 20 else 9.5
    bars = Panel(
        sheet, left, 13, WIDTH - left - 32, row * len(samples), (0, 1), sample_scale(samples)
    )
    rows = np.arange(len(samples))
    start = np.zeros(len(samples))
    padding = 3 if len(samples) <= 20 else 20  # thousands of numbers would only clutter
    for clone in [*patient.tree.subtree()[1:], 1]:
        end = start + fractions[clone - 1]
        x = bars.x(start), bars.x(end)
        sheet.boxes(x, (bars.y(rows - 0.4), bars.y(rows + 0.4)), clone_colour(clone))
        for sample in rows[x[1] - x[0] > text_width(str(clone), SMALL, bold=True) + padding]:
            at = (x[0][sample] + x[1][sample]) / 2, bars.y(sample)
            sheet.text(*at, str(clone), "center", size=SMALL, colour=ink_on(clone), bold=True)
        start = end
    name_rows(bars, samples)
    bars.x_axis(share_ticks((0, 0.25, 0.5, 0.75, 1)), "Fraction of all cells")
    sheet.text(WIDTH - 1, 6, "Purity", "right", colour=MUTED)
    for sample, purity in enumerate(patient.purity):
        sheet.text(WIDTH - 1, bars.y(sample), f"{purity:.2f}", "right")

    title = "Fraction of all cells, with 95% interval"
    panels = clone_grid(sheet, bars.bottom + 32, patient.clones, samples, min(row, 12), title)
    low, high = patient.by_clone("fraction_low"), patient.by_clone("fraction_high")
    for clone, panel in panels.items():
        y, x = panel.y(rows), panel.x(fractions[clone - 1])
        ends = panel.x(low[clone - 1]), panel.x(high[clone - 1])
        sheet.strokes((panel.left, x), (y, y), clone_colour(clone), 5.5, alpha=0.3)
        sheet.strokes(ends, (y, y), INK, 0.6)
        if len(samples) <= 20:
            caps, level = np.concatenate(ends), np.tile(y, 2)
            sheet.strokes((caps, caps), (level - 2.75, level + 2.75), INK, 0.5)
        sheet.dots(x, y, clone_colour(clone), 3.4, markeredgecolor=INK, markeredgewidth=0.3)
    return sheet


def draw_fish(patient: Patient, order: list[int]) -> Sheet:
    sheet = Sheet()
    names = [patient.samples[column] for column in order]
    panel = Panel(sheet, 34, 18, WIDTH - 74, 170, (-LEAD_IN, len(order) - 1))
    times, fractions = _between_samples(patient.tree, patient.by_clone("fraction")[:, order])
    sheet.boxes((panel.left, panel.right), (panel.top, panel.bottom), clone_colour(1))
    bands = fish_bands(patient.tree, fractions)
    x = panel.x(times)
    for clone in patient.tree.subtree()[1:]:
        low, high = panel.y(bands[clone])
        outline = np.column_stack([np.r_[x, x[::-1]], np.r_[low, high[::-1]]])
        sheet.shapes(outline[None], clone_colour(clone))
    at = panel.x(np.arange(len(order)))
    sheet.strokes(
        (at[:-1], at[:-1]), (panel.top, panel.bottom), WHITE, 0.6 if len(at) < 20 else 0.2
    )
    inside = (x > at[0]) & (x < at[-1] - 6)
    if at[1] - at[0] > 20:
        inside &= np.abs(x[:, np.newaxis] - at).min(axis=1) > 6
    for clone in patient.tumour_clones:
        # A clone's own cells lie in equal strips around its children; label the lowest.
        strip = fractions[clone - 1] / (len(patient.tree.children(clone)) + 1)
        widest = np.argmax(strip * inside)
        if strip[widest] * panel.height > 7:
            y = panel.y(bands[clone][0, widest] + strip[widest] / 2)
            sheet.text(x[widest], y, str(clone), "center", colour=ink_on(clone), bold=True)
    panel.y_axis(share_ticks((0, 0.25, 0.5, 0.75, 1)), "Fraction of all cells")
    sheet.legend(panel.left, 7, patient.clones)
    sheet.height = _name_times(panel, at, names)
    return sheet


def _name_times(panel: Panel, at: Floats, names: list[str]) -> float:
    """Name the samples under the plot, upright if they are crowded; return where they end."""
    sheet, step = panel.sheet, at[1] - at[0]
    panel.x_axis(dict.fromkeys(range(len(names)), ""))
    if max(map(text_width, names)) < min(step - 5, 78):
        for x, name in zip(at, names, strict=True):
            sheet.text(x, panel.bottom + 9, name, "center")
        return panel.bottom + 16
    every = int(7 / step) + 1
    if every > 1:
        sheet.notes.append(f"One sample in {every} is named.")
    lengths = [
        sheet.text(x, panel.bottom + 5, shortened(name, 110), "right", size=SMALL, upright=True)
        for x, name in zip(at[::every], names[::every], strict=True)
    ]
    return panel.bottom + max(lengths) + 9


def _between_samples(tree: Tree, fractions: Floats) -> tuple[Floats, Floats]:
    """Fractions (clone, time) that ease from sample to sample, parents first before the first."""
    n_samples = fractions.shape[1]
    per_step = max(6, 150 // n_samples)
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
    bands = {1: np.array([np.zeros(fractions.shape[1]), fractions.sum(axis=0)])}
    for clone in tree.subtree():
        children = tree.children(clone)
        strip = fractions[clone - 1] / (len(children) + 1)
        edge = bands[clone][0]
        for child in reversed(children):
            cellularity = fractions[np.array(tree.subtree(child)) - 1].sum(axis=0)
            bands[child] = np.array([edge + strip, edge + strip + cellularity])
            edge = bands[child][1]
    return bands
