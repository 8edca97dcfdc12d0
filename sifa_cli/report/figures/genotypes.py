"""The SNV and CNV matrices by clone (the paper's Figure 4)."""

import numpy as np
import pandas as pd

from sifa_cli.report.drawing.fonts import SMALL
from sifa_cli.report.drawing.scales import round_ticks
from sifa_cli.report.drawing.sheet import WIDTH, Panel, Sheet
from sifa_cli.report.figures.genome import MOST_SEGMENT_MARKS, Genome, with_most_loci
from sifa_cli.results.colours import CHANGE_COLOURS, INK, MUTED, RULE, WASH, WHITE, clone_colour
from sifa_cli.results.patient import Patient, floats

LEFT = 34.0
MOST_ROOMY = 30  # clones; more have closer rows

_KEY = {"gain": "Gain", "loss": "Loss", "loh": "Copy-neutral LOH"}
# Each kind has its own part of a row, so that several changes to one segment all show.
_PART_OF_ROW = {"gain": (-0.42, -0.1), "loss": (0.1, 0.42), "loh": (-0.1, 0.1)}


def draw_genotypes(patient: Patient, segments: pd.DataFrame | None = None) -> Sheet:
    """`segments` are as for `Genome`."""
    sheet = Sheet()
    _draw_snvs(sheet, patient)
    if patient.has_positions and (len(patient.results.cnvs) or patient.copy_number_from == "depth"):
        sheet.height += 8
        _draw_cnvs(sheet, patient, Genome(patient, segments))
    return sheet


def _matrix(sheet: Sheet, clones: list[int], title: str, length: float) -> Panel:
    """A row for each clone, at the foot of the sheet."""
    top, is_roomy = sheet.height, len(clones) <= MOST_ROOMY
    size = WIDTH - LEFT - 14, (12 if is_roomy else 6.5) * len(clones)
    panel = Panel(sheet, LEFT, top + 14, *size, (0, length), (len(clones) - 0.5, -0.5))
    sheet.text(LEFT, top + 6, title, bold=True)
    sheet.text(6, panel.top + panel.height / 2, "Clone", "center", upright=True)
    for y, clone in zip(panel.y(range(len(clones))), clones, strict=True):
        if is_roomy:
            sheet.badge(LEFT - 9, y, clone)
        else:
            sheet.text(LEFT - 4, y, str(clone), "right", size=SMALL - 0.6)
    sheet.height = panel.bottom + 26
    return panel


def _carriers(patient: Patient) -> dict[int, np.ndarray]:
    """For each tumour clone, its row and those of its descendants, which follow it."""
    sizes = patient.tree.with_descendants(np.ones(len(patient.clones))).astype(int)
    order = patient.tree.subtree()[1:]
    return {clone: row + np.arange(sizes[clone - 1]) for row, clone in enumerate(order)}


def _draw_snvs(sheet: Sheet, patient: Patient) -> None:
    n_loci = max(int(patient.in_tree.sum()), 1)
    panel = _matrix(sheet, patient.tree.subtree()[1:], "Mutations carried", n_loci)
    sheet.boxes((panel.left, panel.right), (panel.top, panel.bottom), WASH)
    several = (floats(patient.loci["mutant_copies"]) > 1) & patient.in_tree
    start = 0
    for clone, rows in _carriers(patient).items():
        own = patient.own_loci(clone)
        end = start + own.sum()
        y = panel.y(rows[0] - 0.5), panel.y(rows[-1] + 0.5)
        sheet.boxes((panel.x(start), panel.x(end)), y, clone_colour(clone))
        if several[own].any():
            y = panel.y(rows[0] - 0.12), panel.y(rows[0] + 0.12)
            sheet.boxes((panel.x(end - several[own].sum()), panel.x(end)), y, INK)
        start = end
    between = panel.y(np.arange(len(patient.clones)) - 0.5)
    sheet.strokes((panel.left, panel.right), (between, between), WHITE, 0.15 * np.ptp(between[:2]))
    if several.any():
        x = panel.right - sheet.text(panel.right, 6, "Several mutant copies", "right", colour=MUTED)
        sheet.boxes((x - 12, x - 3), (4.6, 7.4), INK)
        sheet.notes.append("A black bar marks those on several copies in at least one clone.")
    if patient.set_apart:
        sheet.notes.append("Loci that belong to no clone are left out.")
    title = "Mutations, ordered by the clone in which they arose"
    panel.x_axis(round_ticks(0, n_loci, 6, whole=True), title)


def _draw_cnvs(sheet: Sheet, patient: Patient, genome: Genome) -> None:
    carriers, title = _carriers(patient), "Copy-number changes carried"
    most = MOST_SEGMENT_MARKS // len(patient.clones)
    clones, changed = list(carriers), set(patient.results.cnvs["clone"])
    if len(clones) > MOST_ROOMY:
        clones = [clone for clone in clones if clone in changed] or clones[:1]
        carriers = {clone: np.array([row]) for row, clone in enumerate(clones)}
        title, most = "Copy-number changes, where they arose", MOST_SEGMENT_MARKS
    panel = _matrix(sheet, clones, title, 1)
    genome.shade(panel)
    between = panel.y(np.arange(len(clones) + 1) - 0.5)
    sheet.strokes((panel.left, panel.right), (between, between), RULE)
    changes = with_most_loci(sheet, patient.results.cnvs, most, "changes")
    spans = np.array(genome.spans(panel, changes))
    x, y = panel.right, panel.top - 8
    for kind in reversed(_KEY):
        chosen = (changes["kind"] == kind).to_numpy(dtype=bool)
        if not chosen.any():
            continue
        rows = [carriers[clone] for clone in changes["clone"][chosen]]
        left, right = spans[:, chosen].repeat([len(each) for each in rows], axis=1)
        upper, lower = (panel.y(np.concatenate(rows) + part) for part in _PART_OF_ROW[kind])
        sheet.boxes((left, right), (upper, lower), CHANGE_COLOURS[kind])
        x -= sheet.text(x, y, _KEY[kind], "right", colour=MUTED)
        sheet.boxes((x - 12, x - 3), (y - 2, y + 2), CHANGE_COLOURS[kind])
        x -= 21
    if changes.empty:
        sheet.text(x, y, "None was called", "right", colour=MUTED)
    genome.name_chromosomes(panel, panel.bottom + 7)
    sheet.text(panel.left + panel.width / 2, panel.bottom + 19, "Chromosome", "center")
