"""Each sample's depth ratio and BAF along the genome, under the fit and any rival solution."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sifa_cli.alleles.evidence import AlleleEvidence, AllelePoints
from sifa_cli.model.arrays import Array
from sifa_cli.report.drawing.fonts import SMALL, shortened
from sifa_cli.report.drawing.grid import MOST_SAMPLES
from sifa_cli.report.drawing.scales import evenly, round_ticks
from sifa_cli.report.drawing.sheet import WIDTH, Panel, Sheet
from sifa_cli.report.figures.genome import Genome
from sifa_cli.results.colours import INK
from sifa_cli.results.genomes import LIKELY_DOUBLING
from sifa_cli.results.patient import Patient, floats
from sifa_cli.text.words import number

MOST_POINTS = 12_000  # of each kind, over all samples
MOST_COPIES = 12  # that are named beside a panel
LEFT, RIGHT = 30.0, 24.0
POINT_COLOUR, RIVAL_COLOUR = "#9AA3AB", "#E07B00"


class Measurements(NamedTuple):
    segments: pd.DataFrame
    evidence: AlleleEvidence
    points: AllelePoints


class _Curve(NamedTuple):
    """One solution in one sample."""

    label: str
    colour: str
    width: float
    ratio: Array  # (segment,) on the panel's scale
    baf: Array  # (segment,) the major allele's
    levels: Array  # the ratio of an autosome with 0, 1, 2... copies in tumour cells


def draw_alleles(
    sheet: Sheet, patient: Patient, genome: Genome, measured: Measurements, rival: Array | None
) -> None:
    """Below what the sheet has. `rival` is the other solution's (allele, segment, sample) copies.

    Without it, another solution in the summary is drawn at the nearest whole copies.
    """
    segments, evidence, points = measured
    samples, other = patient.samples[:MOST_SAMPLES], patient.summary.get("other_solution")
    drawn = evenly(np.arange(len(points.segment)), MOST_POINTS // len(samples))
    row = points.segment[drawn]
    along = genome.at(segments["chrom"].iloc[row], pd.Series(points.position[drawn]))
    fit, normal = _fitted_alleles(patient, segments), _normal_copies(patient, measured)
    is_signed = evidence.is_phased and len(patient.samples) > 1
    for column, sample in enumerate(samples):
        log_ratio = evidence.log_ratio[:, column]
        mean = np.nan_to_num(np.log(_mean(np.exp(log_ratio), evidence.length)))
        seen = _Seen(np.exp(log_ratio - mean), evidence.baf[:, column], evidence.length, normal)
        curves = [seen.curve("Fit", INK, 0.8, patient.summary, sample, fit[..., column])]
        if other:
            own = seen.nearest_copies(other, sample) if rival is None else rival[..., column]
            curves.append(seen.curve("Other solution", RIVAL_COLOUR, 1.7, other, sample, own))
        depth, baf = _panels(sheet, genome, sample, curves, seen.ratio[row], is_signed)
        ratios = np.exp(points.log_ratio[drawn, column] - mean)
        for panel, values in ((depth, ratios), (baf, points.baf[drawn, column])):
            sheet.dots(panel.x(along), panel.y(values), POINT_COLOUR, 1.2, alpha=0.6)
        ends = genome.spans(depth, segments)
        for curve in curves[::-1]:
            shares = np.where(seen.baf < 0.5, 1 - curve.baf, curve.baf) + 0 * seen.baf
            for y in (depth.y(curve.ratio + 0 * seen.ratio), baf.y(shares)):
                sheet.strokes(ends, (y, y), curve.colour, curve.width)
    sheet.text(depth.left + depth.width / 2, sheet.height + 3, "Chromosome", "center")
    sheet.height += 9
    sheet.notes += _notes(patient, is_signed, rival is None)


class _Seen(NamedTuple):
    """One sample's segments."""

    ratio: Array  # over the sample's mean
    baf: Array
    length: Array
    normal: Array  # copies in normal cells

    def curve(
        self,
        name: str,
        colour: str,
        width: float,
        about: dict[str, Any],
        sample: str,
        alleles: Array,
    ) -> _Curve:
        """`about` has `purity` and `ploidy` by sample, as summary.json has."""
        purity, ploidy = about["purity"][sample], (about["ploidy"] or {}).get(sample)
        label = f"{name}: purity {number(purity)}, ploidy {number(ploidy, 1)}"
        is_likelier = (about.get("doubling_probability") or 0) > LIKELY_DOUBLING
        label += ", doubled" * bool(about["genome_doubled"] or is_likelier)
        purity = purity or 0
        in_cell = (1 - purity) * self.normal + purity * alleles.sum(axis=0)
        in_cell = np.maximum(in_cell, 1e-6)
        unit = _median(self.ratio * self.normal / in_cell, self.length)
        levels = unit * (1 - purity + purity * np.arange(MOST_COPIES + 1) / 2)
        baf = (1 - purity + purity * alleles[0]) / in_cell
        return _Curve(label, colour, width, unit * in_cell / self.normal, baf, levels)

    def nearest_copies(self, about: dict[str, Any], sample: str) -> Array:
        purity, ploidy = max(about["purity"][sample], 0.01), about["ploidy"][sample]
        in_cell = self.ratio * self.normal * (1 + purity * (ploidy / 2 - 1))
        total = ((in_cell - (1 - purity) * self.normal) / purity).round().clip(0)
        minor = (np.minimum(self.baf, 1 - self.baf) * in_cell - (1 - purity)) / purity
        minor = np.clip(np.nan_to_num(minor).round(), 0, total // 2)
        return np.array([total - minor, minor])


def _mean(values: Array, length: Array) -> float:
    known = np.isfinite(values)
    return float(np.average(values[known], weights=length[known])) if known.any() else np.nan


def _median(values: Array, length: Array) -> float:
    known = np.flatnonzero(np.isfinite(values))
    order = known[np.argsort(values[known])]
    covered = np.cumsum(length[order])
    return values[order[np.searchsorted(covered, covered[-1] / 2)]] if len(known) else np.nan


def _fitted_alleles(patient: Patient, segments: pd.DataFrame) -> Array:
    """(allele, segment, sample), with NaN where nothing was fitted."""
    table = patient.results.sample_copy_number
    assert table is not None
    place = ["chrom", "start"]
    rows = pd.MultiIndex.from_frame(segments[place]).get_indexer(
        pd.MultiIndex.from_frame(table[place])
    )
    alleles = np.full((2, len(segments), len(patient.samples)), np.nan)
    columns = pd.Index(patient.samples).get_indexer(table["sample_id"])
    alleles[:, rows, columns] = floats(table["major_cn"]), floats(table["minor_cn"])
    return alleles


def _normal_copies(patient: Patient, measured: Measurements) -> Array:
    sex = patient.summary["config"].get("sex") or (patient.summary.get("import") or {}).get("sex")
    return np.where(measured.segments["chrom"].isin(["X", "Y"]) & (sex == "male"), 1, 2)


def _panels(
    sheet: Sheet, genome: Genome, sample: str, curves: list[_Curve], ratios: Array, is_signed: bool
) -> tuple[Panel, Panel]:
    """The frames for one sample's depth and BAF, with the solutions named above them."""
    top, width = sheet.height, WIDTH - LEFT - RIGHT
    highest = np.clip(np.ceil(2.3 * np.nanquantile(np.append(ratios, 1), 0.99)) / 2, 2, 4)
    depth = Panel(sheet, LEFT, top + 13, width, 52, y_range=(0, highest))
    baf = Panel(sheet, LEFT, depth.bottom + 7, width, 40, y_range=(0 if is_signed else 0.4, 1))
    x = depth.right
    for curve in curves[::-1]:
        x -= 10 + sheet.text(x, top + 6, curve.label, "right", size=SMALL, colour=curve.colour)
    sheet.text(LEFT, top + 6, shortened(sample, x - LEFT, bold=True), bold=True)
    for place, curve in enumerate(curves):
        last = np.inf
        for copies, level in enumerate(curve.levels.tolist()):
            if level <= highest and (y := depth.y(level)) < last - SMALL:
                x, last = depth.right + 6 + 11 * place, y
                sheet.text(x, y, str(copies), "center", size=SMALL, colour=curve.colour)
    for panel, title in ((depth, "Depth ratio"), (baf, "BAF")):
        genome.shade(panel)
        sheet.text(6, panel.top + panel.height / 2, title, "center", upright=True)
    depth.y_axis(round_ticks(0, highest, whole=True))
    baf.y_axis({value: f"{value:g}" for value in (0, 0.5, 1)[not is_signed :]})
    genome.name_chromosomes(baf, baf.bottom + 6)
    sheet.height = baf.bottom + 14
    return depth, baf


def _notes(patient: Patient, is_signed: bool, is_rounded: bool) -> list[str]:
    notes = [
        "Grey points are means of neighbouring windows, and black lines are the fit. Depth is "
        "relative to the sample's mean. The numbers at its right are total copies in tumour cells.",
        "BAF is that of the same haplotype in every sample of a segment."
        if is_signed
        else "BAF is that of each sample's commoner haplotype.",
    ]
    if patient.summary.get("other_solution"):
        notes.append(f"Orange is the other solution{', at the nearest whole copies' * is_rounded}.")
    if len(patient.samples) > MOST_SAMPLES:
        notes.append(f"Of {len(patient.samples)} samples, the first {MOST_SAMPLES} are drawn.")
    return notes
