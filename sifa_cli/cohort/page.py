"""The cohort's report.html and its figures."""

from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from markupsafe import Markup

from sifa_cli import __version__
from sifa_cli.cohort import orders
from sifa_cli.cohort.figures import SURE, TIMING_NAMES, draw_events, draw_orders
from sifa_cli.cohort.tables import Cohort
from sifa_cli.report.drawing.svg import PROLOG, as_svg
from sifa_cli.report.page import PageFigure, template
from sifa_cli.report.tables import records
from sifa_cli.results.colours import CLONE_COLOURS

MOST_ROWS = 30_000  # of one table
MOST_ORDERS = 5000
LIKELY_PARALLEL = 0.2


def page_files(cohort: Cohort, has_drivers: bool) -> dict[Path, str | None]:
    """The text of each file, by its path in the output folder; None for a figure that is absent."""
    sheets = {"events": draw_events(cohort), "orders": draw_orders(cohort)}
    figures: dict[str, PageFigure] = {}
    for name, sheet in sheets.items():
        if sheet is not None:
            figures[name] = PageFigure(len(figures) + 1, Markup(as_svg(sheet)), sheet.notes)
    patients, drivers = cohort.patients, cohort.drivers
    counted = patients[patients["status"] == "done"]
    links = [isinstance(path, str) and quote(path, errors="replace") for path in patients["report"]]
    commonest = drivers["event"].map(cohort.events.groupby("event")["n_patients"].max())
    drivers = drivers.loc[commonest.sort_values(ascending=False, kind="stable").index]
    parallel = drivers[drivers["parallel_probability"] >= LIKELY_PARALLEL]
    tables = {
        "patients": _columns(patients.assign(report=links), len(patients)),
        "events": _columns(cohort.events),
        "drivers": _columns(drivers.drop(columns=["kind", "mutations", "n_hits"])),
        "parallel": _columns(
            parallel.sort_values("parallel_probability", ascending=False, kind="stable")
        ),
        "orders": _columns(cohort.orders, MOST_ORDERS),
    }
    page = template("cohort.html").render(
        patients=records(patients),
        counted=records(counted),
        n_assessed=Counter(",".join(counted["assessed"].dropna()).split(",")),
        events=records(cohort.events),
        claimed=records(cohort.orders[cohort.orders["verdict"] == "precedes"]),
        n_estimated=int(cohort.orders["share"].notna().sum()),
        has_drivers=has_drivers,
        figures=figures,
        data={"tables": tables, "colours": CLONE_COLOURS, "timings": TIMING_NAMES},
        orders=orders,
        sure=SURE,
        likely_parallel=LIKELY_PARALLEL,
        version=__version__,
    )
    files = {
        Path("figures", f"{name}.svg"): PROLOG + str(figures[name].svg) if name in figures else None
        for name in sheets
    }
    return files | {Path("report.html"): page}


def _columns(table: pd.DataFrame, most: int = MOST_ROWS) -> dict[str, Any]:
    """As cohort.js takes a table."""
    shown = table.head(most)
    columns = shown.astype(object).where(shown.notna(), None).to_dict("list")
    return {"total": len(table), "length": len(shown), "columns": columns}
