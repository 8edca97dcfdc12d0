"""The SNV and CNV matrices by clone (the paper's Figure 4)."""

import numpy as np

from sifa_cli.report.figures.genome import Genome, largest_segments
from sifa_cli.report.figures.sheet import WIDTH, Panel, Sheet, round_ticks
from sifa_cli.results.colours import CHANGE_COLOURS, INK, MUTED, RULE, WASH, clone_colour
from sifa_cli.results.patient import Patient, floats

LEFT = 30.0
ROW = 12.0

_KEY = {"gain": "Gain", "loss": "Loss", "loh": "Copy-neutral LOH"}
_PART_OF_ROW = {"gain": (-0.36, 0.36), "loss": (-0.36, 0.36), "loh": (-0.14, 0.14)}


def draw_genotypes(patient: Patient) -> Sheet:
    sheet = Sheet()
    sheet.height = _draw_snvs(sheet, patient)
    if patient.summary["copy_number_fitted"] and patient.has_positions:
        sheet.height = _draw_cnvs(sheet, patient, sheet.height + 8)
    return sheet


def _matrix(sheet: Sheet, patient: Patient, top: float, title: str, length: float) -> Panel:
    clones = patient.tree.subtree()[1:]
    scale = (len(clones) - 0.5, -0.5)
    panel = Panel(sheet, LEFT, top + 14, WIDTH - LEFT - 14, ROW * len(clones), (0, length), scale)
    sheet.text(LEFT, top + 6, title, bold=True)
    sheet.text(6, panel.top + panel.height / 2, "Clone", "center", upright=True)
    for row, clone in enumerate(clones):
        sheet.badge(LEFT - 9, panel.y(row), clone)
    return panel


def _carriers(patient: Patient, clone: int) -> np.ndarray:
    """The rows of the clone and its descendants."""
    first = patient.tree.subtree().index(clone) - 1
    return first + np.arange(len(patient.tree.subtree(clone)))


def _draw_snvs(sheet: Sheet, patient: Patient) -> float:
    n_loci = len(patient.loci)
    panel = _matrix(sheet, patient, 0, "Mutations carried", n_loci)
    rows = np.arange(len(patient.tumour_clones))
    sheet.boxes((panel.left, panel.right), (panel.y(rows - 0.42), panel.y(rows + 0.42)), WASH)
    several = floats(patient.loci["mutant_copies"]) > 1
    start = 0
    for clone in patient.tree.subtree()[1:]:
        own, rows = patient.locus_clones == clone, _carriers(patient, clone)
        end = start + own.sum()
        y = panel.y(rows - 0.42), panel.y(rows + 0.42)
        sheet.boxes((panel.x(start), panel.x(end)), y, clone_colour(clone))
        y = panel.y(rows - 0.12), panel.y(rows + 0.12)
        sheet.boxes((panel.x(end - several[own].sum()), panel.x(end)), y, INK)
        start = end
    if several.any():
        x = panel.right - sheet.text(panel.right, 6, "Several mutant copies", "right", colour=MUTED)
        sheet.boxes((x - 12, x - 3), (4.6, 7.4), INK)
    title = "Mutations, ordered by the clone in which they arose"
    panel.x_axis(round_ticks(0, n_loci, 6, whole=True), title)
    return panel.bottom + 26


def _draw_cnvs(sheet: Sheet, patient: Patient, top: float) -> float:
    genome = Genome(patient)
    panel = _matrix(sheet, patient, top, "Copy-number changes carried", 1)
    genome.shade(panel)
    between = panel.y(np.arange(len(patient.clones)) - 0.5)
    sheet.strokes((panel.left, panel.right), (between, between), RULE)
    segments = patient.results.segments.drop_duplicates("segment")
    changes = largest_segments(sheet, segments[segments["clone"].notna()], len(patient.clones))
    for (kind, clone), found in changes.groupby(["state", "clone"]):
        rows = _carriers(patient, int(clone))
        left, right = (np.tile(ends, len(rows)) for ends in genome.spans(panel, found))
        upper, lower = (panel.y(np.repeat(rows, len(found)) + part) for part in _PART_OF_ROW[kind])
        sheet.boxes((left, right), (upper, lower), CHANGE_COLOURS[kind])
    x = panel.right
    for kind in reversed(_KEY):
        if (changes["state"] == kind).any():
            x -= sheet.text(x, top + 6, _KEY[kind], "right", colour=MUTED)
            half = ROW * np.ptp(_PART_OF_ROW[kind]) / 2
            sheet.boxes((x - 12, x - 3), (top + 6 - half, top + 6 + half), CHANGE_COLOURS[kind])
            x -= 21
    if changes.empty:
        sheet.text(x, top + 6, "None was called", "right", colour=MUTED)
    genome.name_chromosomes(panel, panel.bottom + 7)
    sheet.text(panel.left + panel.width / 2, panel.bottom + 19, "Chromosome", "center")
    return panel.bottom + 26
