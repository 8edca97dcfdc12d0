"""The events of each patient as a grid, and the order of pairs of events."""

import numpy as np
import pandas as pd

from sifa_cli.cohort.tables import Cohort
from sifa_cli.cohort.timing import TIMINGS
from sifa_cli.report.drawing.fonts import SMALL, shortened, text_width
from sifa_cli.report.drawing.marks import Cells
from sifa_cli.report.drawing.sheet import WIDTH, Panel, Sheet
from sifa_cli.results.colours import FAINT, INK, MUTED, RULE, WASH, WHITE

MOST_GENES = MOST_CHANGES = 20
MOST_PAIRS = 25
ROW = 10.0
NAME_ROOM = 80.0
SURE = 0.8  # the probability of a timing below which its cell is pale
TIMING_NAMES = dict(zip(TIMINGS, ["truncal", "subclonal", "in metastases only"], strict=True))
_COLOURS = ("#0072B2", "#E69F00", "#882255")
_PALE = ("#99C7E0", "#F5D999", "#CFA7BB")
_ABSENT, _NOT_ASSESSED = 2 * len(TIMINGS), -1  # levels of a cell


def draw_events(cohort: Cohort) -> Sheet | None:
    """The commonest genes and then the commonest other events, with patients sorted by them."""
    events = cohort.events[cohort.events["n_patients"] > 0]
    is_gene = events["kind"] == "gene"
    shown = pd.concat([events[is_gene].head(MOST_GENES), events[~is_gene].head(MOST_CHANGES)])
    if shown.empty:
        return None
    sheet, patients = Sheet(), cohort.patients[cohort.patients["status"] == "done"]
    if len(shown) < len(events):
        sheet.notes.append(f"These are the commonest {len(shown)} of the {len(events):,} events.")
    levels, is_parallel = _cells(cohort.drivers, shown, patients)
    order = np.lexsort(np.where(levels < 0, _ABSENT + 1, levels)[::-1])
    left, top = NAME_ROOM + 6, 30.0
    step = min(22.0, (WIDTH - left - 120) / len(patients))
    right, bottom = left + step * len(patients), top + ROW * len(shown)
    x, y = left + step * (np.arange(len(order)) + 0.5), top + ROW * (np.arange(len(shown)) + 0.5)
    sheet.marks.append(Cells(left, top, step, ROW, levels[:, order], [*_COLOURS, *_PALE, RULE]))
    sheet.strokes((left, right), (y + ROW / 2, y + ROW / 2), WHITE, 1.0)
    names = [shortened(name, NAME_ROOM, SMALL) for name in patients["patient"].iloc[order]]
    sheet.height = bottom + 22
    if step >= 7:
        sheet.strokes((x + step / 2, x + step / 2), (top, bottom), WHITE, 1.0)
        rows, columns = np.nonzero(is_parallel[:, order])
        sheet.dots(x[columns], y[rows], WHITE, 3.6, ring=INK)
        sheet.notes.append("A dot marks parallel hits, in different lineages.")
        for at, name in zip(x, names, strict=True):
            length = sheet.text(at, bottom + 3, name, "right", size=SMALL, upright=True)
            sheet.height = max(sheet.height, bottom + length + 6)
    else:
        sheet.text((left + right) / 2, bottom + 8, f"{len(names):,} patients", "center")
    for at, name in zip(y, shown["event"], strict=True):
        sheet.text(left - 4, at, shortened(name, NAME_ROOM), "right")
    _draw_shares(Panel(sheet, right + 14, top, 96, bottom - top), shown, y)
    at = left
    for colour, name in zip([*_COLOURS, RULE], [*TIMING_NAMES.values(), "not found"], strict=True):
        sheet.boxes((at, at + 7), (6.5, 13.5), colour)
        at += sheet.text(at + 10, 10, name) + 20
    return sheet


def _cells(
    drivers: pd.DataFrame, shown: pd.DataFrame, patients: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """As (event, patient): the level, and whether it has parallel hits."""
    assessed = [text.split(",") for text in patients["assessed"].fillna("")]
    is_assessed = np.array([[kind in kinds for kinds in assessed] for kind in shown["kind"]])
    levels, is_parallel = np.where(is_assessed, _ABSENT, _NOT_ASSESSED), np.zeros_like(is_assessed)
    places = shown[["event", "kind"]].assign(row=range(len(shown)))
    own = drivers[drivers["probability"] > 0].merge(places)
    cell = own["row"].to_numpy(), pd.Index(patients["patient"]).get_indexer(own["patient"])
    shares = own[[f"{timing}_probability" for timing in TIMINGS]].fillna(0).to_numpy()
    levels[cell] = shares.argmax(axis=1) + len(TIMINGS) * (shares.max(axis=1) < SURE)
    is_parallel[cell] = own["parallel_probability"] >= 0.5
    return levels, is_parallel


def _draw_shares(panel: Panel, shown: pd.DataFrame, y: np.ndarray) -> None:
    counts = shown[[f"n_{timing}" for timing in TIMINGS]].fillna(0).to_numpy()
    ends = np.cumsum(np.c_[np.zeros(len(shown)), counts], axis=1) / shown[["n_assessed"]].to_numpy()
    edges = y - 0.38 * ROW, y + 0.38 * ROW
    panel.sheet.boxes((panel.left, panel.right), edges, WASH)
    for place, colour in enumerate(_COLOURS):
        panel.sheet.boxes((panel.x(ends[:, place]), panel.x(ends[:, place + 1])), edges, colour)
    panel.x_axis({0: "0", 0.5: "50%", 1: "100%"})
    panel.sheet.text(panel.left, panel.top - 6, "Share of patients")


def draw_orders(cohort: Cohort) -> Sheet | None:
    estimated = cohort.orders[cohort.orders["share"].notna()]
    shown = estimated.head(MOST_PAIRS)
    if shown.empty:
        return None
    sheet = Sheet()
    if len(shown) < len(estimated):
        sheet.notes.append(f"These are the surest {len(shown)} of {len(estimated):,} pairs.")
    names = [
        " before ".join(shortened(event, NAME_ROOM) for event in pair)
        for pair in zip(shown["first"], shown["second"], strict=True)
    ]
    left = max(map(text_width, names)) + 10
    panel = Panel(sheet, left, 14, WIDTH - left - 80, (ROW + 1) * len(shown))
    sheet.line(panel.x([0.5, 0.5]), [panel.top, panel.bottom], FAINT, dashes=(2, 2))
    sheet.text(WIDTH - 1, 6, "Patients", "right", bold=True)
    for place, (name, row) in enumerate(zip(names, shown.itertuples(), strict=True)):
        y, colour = (
            panel.top + (ROW + 1) * (place + 0.5),
            INK if row.verdict == "precedes" else FAINT,
        )
        sheet.text(left - 8, y, name, "right")
        sheet.line(panel.x([row.share_low, row.share_high]), [y, y], colour, 1.0)
        sheet.dots(panel.x(row.share), y, colour, 4.5)
        tally = f"{row.n_first_before:.1f} of {row.n_first_before + row.n_second_before:.1f}"
        sheet.text(WIDTH - 1, y, tally, "right", colour=MUTED)
    ticks = {share / 4: f"{share / 4:.0%}" for share in range(5)}
    panel.x_axis(ticks, "Share of the patients who have the two in some order")
    sheet.height = panel.bottom + 26
    return sheet
