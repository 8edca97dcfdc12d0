"""When the trunk's gains and its doubling happened, by the share of its mutations before each."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from sifa_cli.report.drawing.fonts import shortened
from sifa_cli.report.drawing.scales import round_ticks
from sifa_cli.report.drawing.sheet import WIDTH, Panel, Sheet
from sifa_cli.report.genes import SURE_PROBABILITY
from sifa_cli.report.tables import Row
from sifa_cli.results.colours import CHANGE_COLOURS, INK, RULE, WASH
from sifa_cli.results.patient import Patient

LEFT, ROW = 110.0, 10.0
MOST_GAINS = 30


class Timed(NamedTuple):
    time: float
    low: float
    high: float
    name: str
    colour: str


def draw_timeline(patient: Patient, events: list[Row]) -> Sheet | None:
    """Of the founder with most mutations. `events` are the named ones, largest first."""
    trunk = max(patient.tree.children(1), key=patient.n_mutations.__getitem__)
    doubling = [
        Timed(entry["time"], entry["time_low"], entry["time_high"], "Genome doubling", INK)
        for entry in patient.summary.get("doubling_times") or []
        if entry["clone"] == trunk and trunk in patient.doubled_clones
    ]
    gains = list(_gains(patient.results.cnvs, events, trunk))
    if not (rows := sorted([*doubling, *gains[:MOST_GAINS]])):
        return None
    sheet = Sheet()
    if len(gains) > MOST_GAINS:
        sheet.notes.append(f"Of {len(gains):,} gains, the {MOST_GAINS} largest are drawn.")
    size = WIDTH - LEFT - 14, ROW * (len(rows) + 0.4)
    panel = Panel(sheet, LEFT, 4, *size, y_range=(len(rows) - 0.3, -0.7))
    for one in doubling:
        sheet.boxes((panel.x(one.low), panel.x(one.high)), (panel.top, panel.bottom), WASH)
    for y, (time, low, high, name, colour) in zip(panel.y(range(len(rows))), rows, strict=True):
        sheet.strokes((panel.left, panel.right), (y, y), RULE, 0.4)
        sheet.strokes((panel.x(low), panel.x(high)), (y, y), colour, 1.3)
        sheet.dots(panel.x(time), y, colour, 4.4)
        sheet.text(LEFT - 6, y, shortened(name, LEFT - 8), "right", colour=colour)
    title = f"Share of clone {trunk}'s {patient.n_mutations[trunk]:,} mutations that came before"
    panel.x_axis(round_ticks(0, 1, 5), title)
    sheet.height = panel.bottom + 26
    return sheet


def _gains(cnvs: pd.DataFrame, events: list[Row], trunk: int) -> Iterator[Timed]:
    """Copy-neutral LOH gains a copy too. An event has the time of its segment with most loci."""
    if "time" not in cnvs:
        return
    timed = cnvs[(cnvs["clone"] == trunk) & (cnvs["kind"] != "loss") & cnvs["time"].notna()]
    segments: dict[tuple[str, str], list[Row]] = {}
    for row in timed.sort_values("n_loci", ascending=False, kind="stable").to_dict("records"):
        segments.setdefault((str(row["chrom"]), row["kind"]), []).append(row)
    for event in (row["event"] for row in events if row["event"].clone == trunk):
        for row in segments.get((event.chrom, event.kind), []):
            if any(a <= row["end"] and row["start"] <= b for a, b, _ in event.stretches):
                name = event.name + "?" * (event.probability < SURE_PROBABILITY)
                times = row["time"], row["time_low"], row["time_high"]
                yield Timed(*times, name, CHANGE_COLOURS[event.kind])
                break
