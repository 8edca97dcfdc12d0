"""Purity and ploidy that stand on lines of their own, each after a label."""

import math
import re
from collections.abc import Callable
from pathlib import Path

from sifa_cli.errors import SifaError
from sifa_cli.readers.calls.file import UNNAMED, Estimate
from sifa_cli.readers.sheets import cells

_VALUE = r'"?[ \t=:,;]+"?([-+.,0-9]*[0-9][^\s";,]*|NA)"?[ \t,;]*$'


def _line(*labels: str) -> re.Pattern[str]:
    return re.compile(rf'^"?({"|".join(labels)}):?{_VALUE}', re.M)


# Of cnv_facets, DRAGEN, ascatNgs, TITAN, facets-suite, ichorCNA and Control-FREEC. The
# NormalContamination of ascatNgs is a share of DNA, not of cells, and is not read.
_PURITY = _line(
    "##purity", "##EstimatedTumorPurity", "rho", "Normal contamination estimate", "# Purity",
    "Tumor Fraction", "Sample_Purity",
)  # fmt: skip
_PLOIDY = _line(
    "##ploidy", "##OverallPloidy", "Ploidy", "Average tumour ploidy estimate", "# Ploidy"
)
_SUBCLONE = _line("Subclone Fraction")
_ICHOR_SAMPLE = re.compile(r'(?m)^"?([^\t\n",;]+)"?[\t,;]*\n"?Gender:["\t ,;]*(\w*)')
_FAILURE = re.compile(
    r"WARNING (ASCAT failed to [\w /]*\w)|##(ModelSource=(?:DEGENERATE_DIPLOID|SAMPLE_MEDIAN))"
)


def estimates_in_text(path: Path, text: str) -> dict[str, Estimate]:
    """By sample. Only ichorCNA names its samples, each above a block of lines."""
    if failure := _FAILURE.search(text):
        line = _line_number(text, failure)
        return {UNNAMED: Estimate.of_failed_fit(path, line, failure[1] or failure[2])}
    blocks = list(_ICHOR_SAMPLE.finditer(text))
    starts = {block[1].strip(): block.start() for block in blocks} if len(blocks) > 1 else {}
    found = {name: _estimate(path, text, start) for name, start in (starts or {UNNAMED: 0}).items()}
    is_male = any(block[2] == "male" for block in blocks)
    return {name: one._replace(is_male=is_male) for name, one in found.items() if one}


def _estimate(path: Path, text: str, start: int) -> Estimate | None:
    if not (stated := _PURITY.search(text, start)):
        return None
    purity = _value(path, stated, cells.share)
    if stated[1].startswith("Normal"):
        purity = 1 - purity
    elif stated[1] == "Sample_Purity" and purity == 1:  # the default, when none was estimated
        purity = math.nan
    ploidy = _value(path, _PLOIDY.search(text, start), cells.copies)
    estimate = Estimate.of(purity, ploidy, path, _line_number(text, stated))
    return estimate._replace(subclone=_value(path, _SUBCLONE.search(text, start), cells.share))


def _value(path: Path, found: re.Match[str] | None, parser: Callable[[str], float | None]) -> float:
    if found is None:
        return math.nan
    try:
        value = parser(found[2])
    except cells.BadCell as fault:
        line = _line_number(found.string, found)
        raise SifaError(f"{path}, line {line}: {cells.shown(found[2])} {fault}") from None
    return math.nan if value is None else value


def _line_number(text: str, found: re.Match[str]) -> int:
    return text.count("\n", 0, found.start()) + 1
