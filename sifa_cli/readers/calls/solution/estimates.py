"""Purity and ploidy in a caller's table, or in its file of estimates."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from sifa_cli.errors import SifaError
from sifa_cli.readers.calls.columns import Columns
from sifa_cli.readers.calls.file import UNNAMED, Estimate
from sifa_cli.readers.calls.solution.checks import matched_to_ploidy
from sifa_cli.readers.calls.solution.labelled import estimates_in_text
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.sheet import column_key, open_sheet

_PURITY_KEYS = (
    "purity", "tumourcontent", "tumorcontent", "tumourpurity", "tumorpurity", "cellularity",
    "aberrantcellfraction", "acf", "rho",
)  # fmt: skip
_FAILURES = {  # by column: the values with which PURPLE, PureCN and ABSOLUTE give up
    "status": {"no_tumor"},
    "failed": {"true", "t"},
    "callstatus": {"failed", "low purity", "non-aneuploid"},
}
_ROUNDING = 0.005


def read_estimates(path: Path) -> dict[str, Estimate]:
    """By sample, from a file that holds purity and no segments."""
    sheet = open_sheet(path, [lambda row: any(column_key(cell) in _PURITY_KEYS for cell in row)])
    if isinstance(sheet.content, str) and (found := estimates_in_text(path, sheet.content)):
        return found
    if not sheet.header:
        raise SifaError(
            f"{path} gives no purity. Name a caller's file, or a table with the header sample_id "
            "and purity."
        )
    table = Columns(sheet)
    _keep_the_chosen_fit(table)
    found = estimates_in_columns(table)
    # Sequenza writes its best-scoring solution here, even if the segments are of another.
    of_segments = dict(zip(table.samples(UNNAMED), table.numbers("ploidymeancn"), strict=True))
    table.problems.raise_any()
    return {name: matched_to_ploidy(one, of_segments[name]) for name, one in found.items()}


def estimates_in_columns(table: Columns) -> dict[str, Estimate]:
    """Problems go to the table's. A sample's values may be repeated on each of its rows."""
    if table.has("unormal"):
        purity = 1 - table.shares("unormal")
    elif table.has(*_PURITY_KEYS):
        purity = table.numbers(*_PURITY_KEYS, parser=_or_unknown(cells.share))
    else:
        return {}
    # Beside rho, Battenberg's psi is the tumour's ploidy.
    ploidy = table.numbers(
        *["psi"] * table.has("rho"),
        "ploidyestimate",
        "ploidy",
        parser=_or_unknown(cells.copies),
    )
    path, found = table.sheet.path, dict[str, Estimate]()
    failures = _failures(table)
    for line, name, *values in zip(
        table.rows.lines.tolist(), table.samples(UNNAMED), purity, ploidy, strict=True
    ):
        here = Estimate.of(values[0], values[1], path, line)
        if line in failures:
            here = Estimate.of_failed_fit(path, line, failures[line])
        first = found.setdefault(name, here)
        if math.isnan(first.purity) and not math.isnan(here.purity):
            found[name] = here
        elif abs(here.purity - first.purity) > _ROUNDING:
            fault = (
                f"the purity is {here.purity:.3g} here but {first.purity:.3g} in "
                f"{table.sheet.unit} {first.line}. Give one for each sample, and name the samples "
                "in a column sample_id."
            )
            table.problems.add("purity", path, line, fault, table.sheet.unit)
    return found


def _or_unknown(parser: Callable[[str], float | None]) -> Callable[[str], float | None]:
    """Pipelines write ? for the values of a fit that failed."""
    return lambda text: None if text == "?" else parser(text)


def _failures(table: Columns) -> dict[int, str]:
    """By line, the cell that says that the fit failed."""
    return {
        line: f"{table.sheet.header[column]} is {text}"
        for key, values in _FAILURES.items()
        if (column := table.sheet.column(key)) is not None
        for line, text in zip(table.rows.lines.tolist(), table.rows.parse(column), strict=True)
        if text.lower() in values
    }


def _keep_the_chosen_fit(table: Columns) -> None:
    lines = table.rows.lines
    # Sequenza puts its estimate between the two ends of the interval.
    if table.has("ploidyestimate") and len(lines) == 3 and not table.has("sample", "sampleid"):
        table.rows.keep(lines == lines[1])
    # facets-suite runs twice: once for the purity, and once for finer segments.
    elif (run := table.sheet.column("runtype")) is not None:
        table.rows.keep((table.rows.parse(run) != "hisens") | (table.rows.n_distinct(run) == 1))
    # Battenberg calls its segments with the fit of this name.
    elif chosen := [line for line, row in table.sheet.records() if "FRAC_GENOME" in "".join(row)]:
        table.rows.keep(np.isin(lines, chosen))
