"""Each clone's copies of the two alleles along the genome, beside the tree."""

import numpy as np
import pandas as pd

from sifa_cli.model.arrays import Array
from sifa_cli.report.drawing.fonts import SMALL
from sifa_cli.report.drawing.marks import Cells
from sifa_cli.report.drawing.sheet import WIDTH, Panel, Sheet
from sifa_cli.report.figures.genome import Genome
from sifa_cli.results.colours import FAINT, INK, MUTED, clone_colour
from sifa_cli.results.patient import Patient, floats
from sifa_cli.text.words import number

LEFT, RIGHT = 72.0, 52.0  # room for the tree, and for the ploidy
ROW, STRIP = 21.0, 6.5  # heights of a clone and of one of its alleles
COLUMNS = 760  # into which the genome is divided
MOST_CLONES = 30
# By the copies of one allele. The last serves for any more.
COPY_COLOURS = ("#1B4A8A", "#E2E5E8", "#F4B9A0", "#DE7159", "#B2182B", "#5C0A18")


def draw_clone_genomes(patient: Patient, segments: pd.DataFrame | None = None) -> Sheet | None:
    """`segments` are as for `Genome`."""
    table = patient.results.clone_copy_number
    if table is None or table.empty or not patient.has_positions:
        return None
    sheet, genome, cnvs = Sheet(), Genome(patient, segments), patient.results.cnvs
    clones = _shown(sheet, patient)
    panel = Panel(sheet, LEFT, 18, WIDTH - LEFT - RIGHT, ROW * len(clones))
    y = {clone: panel.top + ROW * (row + 0.5) for row, clone in enumerate(clones)}
    copies = np.full((len(clones), 2, COLUMNS), -1)
    for row, clone in enumerate(clones):
        copies[row] = _copies_along(genome, table[table["clone"] == clone])
        levels = np.minimum(copies[row], len(COPY_COLOURS) - 1)
        top, width = y[clone] - STRIP, panel.width / COLUMNS
        sheet.marks.append(Cells(panel.left, top, width, STRIP, levels, COPY_COLOURS))
        for allele, shift in (("A", -STRIP / 2), ("B", STRIP / 2)):
            sheet.text(LEFT - 3, y[clone] + shift, allele, "right", size=SMALL - 0.6, colour=MUTED)
        if len(own := cnvs[cnvs["clone"] == clone]):
            sheet.boxes(genome.spans(panel, own), (top - 2.2, top - 1), INK)
        x = panel.right + 6
        x += sheet.text(x, y[clone], number(patient.by_clone("ploidy")[clone - 1, 0], 1))
        if clone in patient.doubled_clones:
            sheet.text(x + 3, y[clone], "doubled", bold=True)
    genome.divide(panel)
    genome.name_chromosomes(panel, panel.bottom + 6)
    sheet.text(panel.left + panel.width / 2, panel.bottom + 17, "Chromosome", "center")
    sheet.text(panel.right + 6, 7, "Ploidy", bold=True)
    _draw_key(sheet)
    _draw_tree(sheet, patient, {1: 7.0} | y)
    sheet.height = panel.bottom + 24
    return sheet


def _shown(sheet: Sheet, patient: Patient) -> list[int]:
    """In the order of the tree. Of a large one, the founders and the clones that changed most."""
    clones = patient.tree.subtree()[1:]
    if len(clones) <= MOST_CLONES:
        return clones
    changed = patient.results.cnvs.groupby("clone")["n_loci"].sum().sort_values(ascending=False)
    ranked = dict.fromkeys([*patient.doubled_clones, *patient.tree.children(1), *changed.index])
    kept = list(ranked)[:MOST_CLONES]
    sheet.notes.append(
        f"Of {len(clones)} clones, {len(kept)} are drawn: founders, and those that changed most."
    )
    return [clone for clone in clones if clone in kept]


def _copies_along(genome: Genome, segments: pd.DataFrame) -> Array:
    """(allele, column), with -1 where nothing was fitted. Short segments cover long ones."""
    start, end = (genome.at(segments["chrom"], segments[at]) * COLUMNS for at in ("start", "end"))
    first = np.minimum(start.round().astype(int), COLUMNS - 1)
    last = np.maximum(end.round().astype(int), first + 1)
    alleles = np.array([floats(segments["cn_a"]), floats(segments["cn_b"])], int)
    copies = np.full((2, COLUMNS), -1)
    for row in np.argsort(start - end, kind="stable").tolist():
        copies[:, first[row] : last[row]] = alleles[:, row, None]
    return copies


def _draw_key(sheet: Sheet) -> None:
    x = LEFT + sheet.text(LEFT, 7, "Copies of each allele", bold=True) + 8
    for copies, colour in enumerate(COPY_COLOURS):
        sheet.boxes((x, x + 9), (4, 10), colour)
        label = f"{copies}+" if colour == COPY_COLOURS[-1] else str(copies)
        x += 18 + sheet.text(x + 11, 7, label, colour=MUTED)
    sheet.boxes((x + 10, x + 22), (6.4, 7.6), INK)
    sheet.text(x + 25, 7, "Changed on this branch", colour=MUTED)


def _draw_tree(sheet: Sheet, patient: Patient, y: dict[int, float]) -> None:
    """Each clone that has a row hangs from its nearest ancestor with one."""
    above = {clone: [one for one in patient.tree.ancestors(clone) if one in y] for clone in y}
    step = min(13, (LEFT - 24) / max(map(len, above.values())))
    x = {clone: 7 + step * len(ancestors) for clone, ancestors in above.items()}
    for clone, ancestors in above.items():
        if ancestors:
            parent = ancestors[0]
            sheet.strokes((x[parent], x[parent]), (y[parent], y[clone]), FAINT, 0.8)
            sheet.strokes((x[parent], x[clone]), (y[clone], y[clone]), clone_colour(clone), 1.6)
    for clone in y:
        sheet.badge(x[clone], y[clone], clone)
