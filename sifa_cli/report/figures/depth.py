"""Copy number along the genome, from depth (the paper's Figure 8) or from calls."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from sifa_cli.report.drawing.fonts import SMALL, shortened
from sifa_cli.report.drawing.grid import MOST_SAMPLES, name_margin, name_rows, sample_scale
from sifa_cli.report.drawing.heat import Palette, outline, row_height
from sifa_cli.report.drawing.scales import evenly
from sifa_cli.report.drawing.sheet import WIDTH, Panel, Sheet
from sifa_cli.report.figures import alleles
from sifa_cli.report.figures.alleles import Measurements
from sifa_cli.report.figures.genome import MOST_SEGMENT_MARKS, Genome, with_most_loci
from sifa_cli.results.colours import FAINT, INK, MUTED, clone_colour
from sifa_cli.results.patient import Floats, Patient, floats

MOST_POINTS = 9000
MOST_TRACKS = 12
POINT_COLOUR = "#8A939B"
MINOR_COLOUR = "#5BA3C9"
LEFT = 30.0
HIGHEST_SCALE = 8  # copies
BINS = 200  # along the genome, in a heat map
_COPIES = Palette(
    (0.5, 1.25, 1.75, 2.25, 2.75, 3.5, 4.5),
    ("#1B4A8A", "#5E93C5", "#B9D3E8", "#E9EBED", "#F6C6AF", "#E58A6E", "#C4403C", "#7A0F22"),
)
_RATIOS = Palette([edge / 2 for edge in _COPIES.edges], _COPIES.colours)


def draw_depth(patient: Patient, measured: Measurements | None = None) -> Sheet | None:
    """`measured` are the SNPs and bins, if copy number was fitted to those."""
    if not patient.has_positions:
        return None
    if measured is not None and len(patient.samples) <= MOST_SAMPLES:
        sheet, genome = Sheet(), Genome(patient, measured.segments)
        _draw_changes(sheet, patient, genome, alleles.RIGHT)
        alleles.draw_alleles(sheet, patient, genome, measured, None)
        return sheet
    sheet, genome = Sheet(), Genome(patient)
    draw = {"calls": _draw_calls, "depth": _draw_fitted, "none": _draw_unused}
    draw[patient.copy_number_from](sheet, patient, genome)
    return sheet


def _draw_calls(sheet: Sheet, patient: Patient, genome: Genome) -> None:
    major, minor = patient.by_locus("major_cn"), patient.by_locus("minor_cn")
    total = np.where(np.isnan(major + minor), patient.by_locus("total_cn"), major + minor)
    if np.isnan(total).all():  # the input gave only each mutation's share of the reads
        _draw_unused(sheet, patient, genome)
        return
    if len(patient.samples) > MOST_SAMPLES:
        _draw_heat_map(sheet, patient, genome, total, _COPIES, "Copies in tumour cells")
        sheet.notes.append("Colours are total copies, from the calls.")
        return
    loci = _drawn_loci(sheet, patient)
    along, unsplit = genome.loci[loci], np.where(np.isnan(minor), total, np.nan)[loci]

    def draw(panel: Panel, column: int) -> None:
        _draw_points(panel, along, unsplit[:, column])
        # A little apart, so that both show where they are equal.
        for copies, colour, shift in ((major, INK, -0.9), (minor, MINOR_COLOUR, 0.9)):
            sheet.dots(panel.x(along), panel.y(copies[loci, column]) + shift, colour, 1.9)

    sheet.notes.append(
        "Each locus has its major copy number in black and its minor in blue, as the fit took "
        "them from the calls. Depth was not used."
        + " Grey is the total, where the calls give no minor."
        * bool(np.isfinite(unsplit).any())
    )
    _draw_changes(sheet, patient, genome)
    _draw_panels(
        sheet, patient, genome, np.fmax(major[loci], unsplit), draw, "Copies in tumour cells"
    )


def _draw_fitted(sheet: Sheet, patient: Patient, genome: Genome) -> None:
    fitted = patient.by_locus("copy_number")
    if len(patient.samples) > MOST_SAMPLES:
        _draw_heat_map(sheet, patient, genome, fitted, _COPIES, "Copies, from depth")
        sheet.notes.append("Colours are fitted copies, averaged over all cells of the sample.")
        return
    sheet.notes.append(
        "Each point is the depth of a locus, scaled to copies. Lines are segments at their fitted "
        "copy number, averaged over all cells of the sample: in the colour of the clone in which "
        "a change arose, or else black."
    )
    baseline = patient.by_sample("baseline_depth")
    if np.isnan(baseline).any():
        baseline = 2 * _medians(patient.depth / np.where(fitted > 0, fitted, np.nan))
    loci = _drawn_loci(sheet, patient)
    copies = 2 * patient.depth[loci] / baseline
    segments = patient.results.segments
    segments = segments[segments["state"] != "not_fitted"]
    most = MOST_SEGMENT_MARKS // len(patient.samples)
    drawn = with_most_loci(sheet, segments.drop_duplicates("segment"), most, "segments")
    segments = segments[segments["segment"].isin(drawn["segment"])]
    if (drawn["state"] == "complex").any():
        sheet.notes.append("Dotted lines are complex segments, which no single change explains.")

    def draw(panel: Panel, column: int) -> None:
        _draw_points(panel, genome.loci[loci], copies[:, column])
        _draw_segments(panel, genome, segments[segments["sample_id"] == patient.samples[column]])

    _draw_changes(sheet, patient, genome)
    _draw_panels(sheet, patient, genome, copies, draw, "Copies, from depth")


def _draw_unused(sheet: Sheet, patient: Patient, genome: Genome) -> None:
    sheet.notes.append(
        "This is each locus's depth over the sample's median, which the fit did not read as copy "
        "number. Look for long stretches that are raised or lowered."
    )
    ratios = patient.depth / _medians(patient.depth)
    if len(patient.samples) > MOST_SAMPLES:
        _draw_heat_map(sheet, patient, genome, ratios, _RATIOS, "Depth / median")
        return
    loci = _drawn_loci(sheet, patient)

    def draw(panel: Panel, column: int) -> None:
        sheet.strokes((panel.left, panel.right), (panel.y(1), panel.y(1)), FAINT)
        _draw_points(panel, genome.loci[loci], ratios[loci, column])

    _draw_panels(sheet, patient, genome, ratios[loci], draw, "Depth / median", step=1)


def _medians(values: Floats) -> Floats:
    """Of each column, and NaN with no warning for one that has no values."""
    return floats(pd.DataFrame(values).median())


def _drawn_loci(sheet: Sheet, patient: Patient) -> np.ndarray:
    n_loci = len(patient.loci)
    loci = evenly(np.arange(n_loci), MOST_POINTS // len(patient.samples))
    if len(loci) < n_loci:
        sheet.notes.append(f"{len(loci):,} of the {n_loci:,} loci are drawn, evenly spread.")
    return loci


def _draw_points(panel: Panel, along: Floats, values: Floats) -> None:
    size = 1.9 if len(along) < 800 else 1.3
    panel.sheet.dots(panel.x(along), panel.y(values), POINT_COLOUR, size, alpha=0.6)


def _draw_panels(
    sheet: Sheet,
    patient: Patient,
    genome: Genome,
    values: Floats,
    draw: Callable[[Panel, int], None],
    title: str,
    step: int = 2,
) -> None:
    """A panel for each sample, on a scale that suits `values`, with a tick at every `step`."""
    highest = np.nanquantile(np.r_[values.ravel(), step], 0.99)
    top_of_scale = int(np.clip(step * np.ceil(highest / step), 2 * step, HIGHEST_SCALE * step / 2))
    height = 60 if len(patient.samples) <= 5 else 42
    first = top = sheet.height
    for column, sample in enumerate(patient.samples):
        panel = Panel(sheet, LEFT, top + 12, WIDTH - LEFT - 4, height, y_range=(0, top_of_scale))
        genome.shade(panel)
        sheet.text(LEFT, top + 6, shortened(sample, 400, bold=True), bold=True)
        draw(panel, column)
        panel.y_axis({value: str(value) for value in range(0, top_of_scale + 1, step)})
        top = panel.bottom + 5
    genome.name_chromosomes(panel, top + 2)
    sheet.text(6, (first + top + 7) / 2, title, "center", upright=True)
    sheet.text((LEFT + WIDTH) / 2, top + 14, "Chromosome", "center")
    sheet.height = top + 20
    if (values > top_of_scale).any():
        sheet.notes.append(f"Values above {top_of_scale} are drawn at {top_of_scale}.")


def _draw_heat_map(
    sheet: Sheet, patient: Patient, genome: Genome, values: Floats, palette: Palette, title: str
) -> None:
    samples, left = patient.samples, name_margin(patient.samples)
    palette.key(sheet, title)
    size = WIDTH - left - 4, row_height(samples) * len(samples)
    panel = Panel(sheet, left, sheet.height + 12, *size, y_range=sample_scale(samples))
    bins = np.minimum(genome.loci * BINS, BINS - 1).astype(int)
    palette.fill(panel, pd.DataFrame(values).groupby(bins).mean().reindex(range(BINS)).to_numpy().T)
    genome.divide(panel)
    outline(panel)
    name_rows(panel, samples)
    for y in (panel.top - 6, panel.bottom + 7):
        genome.name_chromosomes(panel, y)
    sheet.text(left + panel.width / 2, panel.bottom + 19, "Chromosome", "center")
    sheet.height = panel.bottom + 26
    sheet.notes.append("Each cell is the mean of the loci in it, and is blank if it has none.")


def _draw_changes(sheet: Sheet, patient: Patient, genome: Genome, right: float = 4) -> None:
    """A track for each clone in which a change arose, unless they are too many."""
    cnvs = patient.results.cnvs
    if not 0 < cnvs["clone"].nunique() <= MOST_TRACKS:
        return
    sheet.text(LEFT, 6, "Clone in which each change arose", bold=True)
    key = "gain above the line, loss below, LOH on it"
    sheet.text(WIDTH - right, 6, key, "right", size=SMALL, colour=MUTED)
    top = 13.0
    for clone, changes in with_most_loci(sheet, cnvs, MOST_SEGMENT_MARKS, "changes").groupby(
        "clone"
    ):
        track = Panel(sheet, LEFT, top, WIDTH - LEFT - right, 12, y_range=(-1.35, 1.35))
        genome.shade(track)
        sheet.strokes((track.left, track.right), (track.y(0), track.y(0)), FAINT, 0.3)
        direction = np.sign(floats(changes["change"]))
        edges = np.where(direction == 0, [[-0.35], [0.35]], [0 * direction, direction])
        sheet.boxes(genome.spans(track, changes), tuple(track.y(edges)), clone_colour(int(clone)))
        sheet.badge(LEFT - 9, track.y(0), int(clone))
        top = track.bottom
    sheet.height = top + 6


def _draw_segments(panel: Panel, genome: Genome, segments: pd.DataFrame) -> None:
    left, right = genome.spans(panel, segments)
    y = panel.y(floats(segments["copy_number"]))
    clones = floats(segments["clone"])
    is_complex = (segments["state"] == "complex").to_numpy(dtype=bool)

    def draw(chosen: np.ndarray, colour: str, width: float, dotted: bool = False) -> None:
        ends, level = (left[chosen], right[chosen]), (y[chosen], y[chosen])
        panel.sheet.strokes(ends, level, colour, width, dashes=(1.6, 1.6) if dotted else None)

    draw(np.isnan(clones) & ~is_complex, INK, 0.8)
    draw(is_complex, INK, 1.6, dotted=True)
    for clone in np.unique(clones[~np.isnan(clones)]):
        draw(clones == clone, clone_colour(int(clone)), 2.4)
