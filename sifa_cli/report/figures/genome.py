"""Chromosomes end to end, and the segments that are drawn along them."""

import numpy as np
import pandas as pd

from sifa_cli.report.drawing.sheet import Panel, Sheet
from sifa_cli.results.colours import FAINT, WASH
from sifa_cli.results.patient import Floats, Patient, floats

MOST_SEGMENT_MARKS = 8000  # in one figure
NARROWEST_SEGMENT = 1.0
SHORTEST_CHROMOSOME = 0.023  # of the genome: room for a name of two digits


class Genome:
    """A scale from 0 to 1. The assembly is unknown, so a chromosome ends at its last locus.

    Segments from SNPs and depth reach beyond the loci, and then it ends with the last of those.
    """

    def __init__(self, patient: Patient, segments: pd.DataFrame | None = None) -> None:
        ends = patient.loci["pos"].groupby(patient.locus_text("chrom"), sort=False).max()
        if segments is not None:
            ends = segments.groupby("chrom", sort=False)["end"].max()
        lengths = np.maximum(floats(ends), SHORTEST_CHROMOSOME * floats(ends).sum())
        self.chromosomes: list[str] = list(ends.index)
        self._length = lengths.sum()
        self._edges = np.r_[0, np.cumsum(lengths)] / self._length
        self.loci = self.at(patient.loci["chrom"], patient.loci["pos"])

    def at(self, chrom: pd.Series, pos: pd.Series) -> Floats:
        which = pd.Index(self.chromosomes).get_indexer(chrom.astype(str))
        return np.minimum(self._edges[which] + floats(pos) / self._length, self._edges[which + 1])

    def spans(self, panel: Panel, segments: pd.DataFrame) -> tuple[Floats, Floats]:
        """Left and right ends on the sheet, far enough apart to be seen."""
        left = panel.x(self.at(segments["chrom"], segments["start"]))
        right = panel.x(self.at(segments["chrom"], segments["end"]))
        padding = np.maximum(NARROWEST_SEGMENT - (right - left), 0) / 2
        return left - padding, right + padding

    def shade(self, panel: Panel) -> None:
        edges = panel.x(self._edges)
        panel.sheet.boxes((edges[:-1:2], edges[1::2]), (panel.top, panel.bottom), WASH)

    def divide(self, panel: Panel) -> None:
        x = panel.x(self._edges[1:-1])
        panel.sheet.strokes((x, x), (panel.top, panel.bottom), FAINT, 0.3)

    def name_chromosomes(self, panel: Panel, y: float) -> None:
        panel.name_along(panel.x((self._edges[:-1] + self._edges[1:]) / 2), self.chromosomes, y)


def with_most_loci(sheet: Sheet, table: pd.DataFrame, most: int, what: str) -> pd.DataFrame:
    """As many rows as one figure can hold, with a note if that is not all."""
    if len(table) <= most:
        return table
    sheet.notes.append(f"Of {len(table):,} {what}, the {most:,} with most loci are drawn.")
    return table.nlargest(most, "n_loci")
