"""Depth along the genome, with the fitted copy number (the paper's Figure 8)."""

import numpy as np
import pandas as pd

from sifa_cli.report.figures.fonts import SMALL, shortened
from sifa_cli.report.figures.genome import Genome, largest_segments
from sifa_cli.report.figures.sheet import WIDTH, Panel, Sheet, evenly
from sifa_cli.results.colours import FAINT, INK, MUTED, clone_colour
from sifa_cli.results.patient import Patient, floats

MOST_POINTS = 9000
POINT_COLOUR = "#8A939B"
LEFT = 30.0
HIGHEST_SCALE = 8  # copies


def draw_depth(patient: Patient) -> Sheet | None:
    if not patient.has_positions:
        return None
    sheet, genome, samples = Sheet(), Genome(patient), patient.samples
    segments = largest_segments(sheet, patient.results.segments, len(samples))
    segments = segments[segments["state"] != "not_fitted"]
    loci = evenly(np.arange(len(patient.loci)), MOST_POINTS // len(samples))
    along = genome.at(patient.loci["chrom"].iloc[loci], patient.loci["pos"].iloc[loci])
    baseline = np.array([patient.summary["baseline_depth"][sample] for sample in samples])
    copies = 2 * patient.depth[loci] / baseline
    highest = np.nanquantile(np.r_[copies.ravel(), 2], 0.99)
    top_of_scale = int(np.clip(2 * np.ceil(highest / 2), 4, HIGHEST_SCALE))
    height = 60 if len(samples) <= 5 else 42 if len(samples) <= 12 else 26
    ticks = range(0, top_of_scale + 1, 2 if height > 30 or top_of_scale == 4 else 4)

    first = top = _draw_changes(sheet, genome, segments.drop_duplicates("segment"))
    for column, sample in enumerate(samples):
        panel = Panel(sheet, LEFT, top + 12, WIDTH - LEFT - 4, height, y_range=(0, top_of_scale))
        genome.shade(panel)
        sheet.text(LEFT, top + 6, shortened(sample, 400, bold=True), bold=True)
        size = 1.9 if len(loci) < 800 else 1.3
        sheet.dots(panel.x(along), panel.y(copies[:, column]), POINT_COLOUR, size, alpha=0.6)
        _draw_fit(panel, genome, segments[segments["sample_id"] == sample])
        panel.y_axis({value: str(value) for value in ticks})
        top = panel.bottom + 5
        if column % 10 == 9 or column == len(samples) - 1:
            genome.name_chromosomes(panel, top + 2)
            top += 10
    sheet.text(6, (first + top - 5) / 2, "Copies, from depth", "center", upright=True)
    sheet.text((LEFT + WIDTH) / 2, top + 4, "Chromosome", "center")
    sheet.height = top + 10
    if len(loci) < len(patient.loci):
        sheet.notes.append(
            f"{len(loci):,} of the {len(patient.loci):,} loci are drawn, evenly spread."
        )
    if (copies > top_of_scale).any():
        sheet.notes.append(f"Values above {top_of_scale} are drawn at {top_of_scale}.")
    return sheet


def _draw_changes(sheet: Sheet, genome: Genome, segments: pd.DataFrame) -> float:
    """A track for each clone in which a change arose. Returns where the tracks end."""
    top = 0.0
    for clone, changes in segments.groupby("clone"):
        if top == 0:
            sheet.text(LEFT, 6, "Clone in which each change arose", bold=True)
            key = "gain above the line, loss below, LOH on it"
            sheet.text(WIDTH - 4, 6, key, "right", size=SMALL, colour=MUTED)
            top = 13.0
        track = Panel(sheet, LEFT, top, WIDTH - LEFT - 4, 12, y_range=(-1.35, 1.35))
        genome.shade(track)
        sheet.strokes((track.left, track.right), (track.y(0), track.y(0)), FAINT, 0.3)
        direction = np.sign(floats(changes["change"]))
        edges = np.where(direction == 0, [[-0.35], [0.35]], [0 * direction, direction])
        sheet.boxes(genome.spans(track, changes), tuple(track.y(edges)), clone_colour(int(clone)))
        sheet.badge(LEFT - 9, track.y(0), int(clone))
        top = track.bottom
    return top + 6 if top else top


def _draw_fit(panel: Panel, genome: Genome, segments: pd.DataFrame) -> None:
    left, right = genome.spans(panel, segments)
    y = panel.y(floats(segments["copy_number"]))
    clones = floats(segments["clone"])
    is_complex = (segments["state"] == "complex").to_numpy(dtype=bool)

    def draw(chosen: np.ndarray, colour: str, width: float, linestyle: str = "-") -> None:
        ends, level = (left[chosen], right[chosen]), (y[chosen], y[chosen])
        panel.sheet.strokes(ends, level, colour, width, linestyle=linestyle)

    draw(np.isnan(clones) & ~is_complex, INK, 0.8)
    draw(is_complex, INK, 1.6, ":")
    for clone in np.unique(clones[~np.isnan(clones)]):
        draw(clones == clone, clone_colour(int(clone)), 2.4)
