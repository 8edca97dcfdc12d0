"""Purity and ploidy, in the many places where callers put them."""

import math
import re
from pathlib import Path

import numpy as np

from sifa_cli.errors import SifaError
from sifa_cli.readers.calls.columns import Columns
from sifa_cli.readers.calls.file import UNNAMED, Estimate
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.sheet import column_key, open_sheet

_PURITY_KEYS = (
    "purity", "tumourcontent", "tumorcontent", "tumourpurity", "tumorpurity", "cellularity",
    "aberrantcellfraction", "acf", "rho",
)  # fmt: skip
_ROUNDING = 0.005

# cnv_facets, DRAGEN, ascatNgs and TITAN write each on a line of its own, after a label. The
# NormalContamination of ascatNgs is a share of DNA, not of cells, and is not read.
_VALUE = r'"?[ \t=:,;]+"?([-+.0-9][^\s";]*|NA)"?[ \t,;]*$'
_PURITY_LINE = re.compile(
    rf'^"?(##purity|##EstimatedTumorPurity|rho|Normal contamination estimate):?{_VALUE}', re.M
)
_PLOIDY_LINE = re.compile(
    rf'^"?(##ploidy|##OverallPloidy|Ploidy|Average tumour ploidy estimate):?{_VALUE}', re.M
)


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
    table.problems.raise_any()
    return found


def estimates_in_text(path: Path, text: str) -> dict[str, Estimate]:
    if not (purity_line := _PURITY_LINE.search(text)):
        return {}
    values, lines = [], []
    for found, parser in ((purity_line, cells.share), (_PLOIDY_LINE.search(text), cells.copies)):
        lines.append(text.count("\n", 0, found.start()) + 1 if found else 0)
        try:
            value = parser(found[2]) if found else None
        except cells.BadCell as fault:
            assert found is not None
            raise SifaError(f"{path}, line {lines[-1]}: {cells.shown(found[2])} {fault}") from None
        values.append(math.nan if value is None else value)
    purity, ploidy = values
    if purity_line[1].startswith("Normal"):
        purity = 1 - purity
    return {UNNAMED: _estimate(purity, ploidy, path, lines[0])}


def estimates_in_columns(table: Columns) -> dict[str, Estimate]:
    """Problems go to the table's. A sample's values may be repeated on each of its rows."""
    if table.has("unormal"):
        purity = 1 - table.shares("unormal")
    elif table.has(*_PURITY_KEYS):
        purity = table.shares(*_PURITY_KEYS)
    else:
        return {}
    # Beside rho, Battenberg's psi is the tumour's ploidy.
    ploidy = table.numbers(*["psi"] * table.has("rho"), "ploidyestimate", "ploidy")
    if (status := table.sheet.column("status")) is not None:  # PURPLE's fit is then arbitrary
        purity, ploidy = np.where(table.rows.parse(status) == "NO_TUMOR", np.nan, [purity, ploidy])
    path, found = table.sheet.path, dict[str, Estimate]()
    for line, name, *values in zip(
        table.rows.lines.tolist(), table.samples(UNNAMED), purity, ploidy, strict=True
    ):
        here = _estimate(values[0], values[1], path, line)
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


def _estimate(purity: float, ploidy: float, path: Path, line: int) -> Estimate:
    """A caller that finds no tumour has no estimate to hold the fit to, and 0 is no ploidy."""
    if not purity > 0:
        return Estimate(math.nan, math.nan, path, line)
    return Estimate(float(purity), float(ploidy) or math.nan, path, line)


def _keep_the_chosen_fit(table: Columns) -> None:
    lines = table.rows.lines
    # Sequenza puts its estimate between the two ends of the interval.
    if table.has("ploidyestimate") and len(lines) == 3 and not table.has("sample", "sampleid"):
        table.rows.keep(lines == lines[1])
    # Battenberg calls its segments with the fit of this name.
    elif chosen := [line for line, row in table.sheet.records() if "FRAC_GENOME" in "".join(row)]:
        table.rows.keep(np.isin(lines, chosen))
