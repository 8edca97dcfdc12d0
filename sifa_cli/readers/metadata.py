"""The table of --metadata: each sample's site, whether that is the primary, and its time."""

import re
from collections.abc import Collection, Sequence
from datetime import date
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.aliases import PathLike
from sifa_cli.errors import SifaError
from sifa_cli.readers.problems import Problems
from sifa_cli.readers.reading import Reading
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet, column_key, open_sheet
from sifa_cli.text.words import listed

_SAMPLE = ("sampleid", "sample", "samplename", "tumorsamplebarcode")
_PATIENT = ("patientid", "patient")
_HEADINGS = {
    "site": ("site", "anatomicalsite", "anatomicsite"),
    "is_primary": ("isprimary", "primary"),
    "time": ("time", "timepoint", "date", "day", "days"),
}
_YES = ("true", "t", "yes", "y", "1", "1.0", "1,0", "primary")
_NO = ("false", "f", "no", "n", "0", "0.0", "0,0", "metastasis")


def read_metadata(
    path: PathLike, samples: Sequence[str], others: Collection[str], reading: Reading
) -> pd.DataFrame:
    """One row for each of `samples`, in their order. The file may be a whole cohort's.

    `others` are the input's samples that are not fitted, such as the normal.
    """
    sheet = open_sheet(path, [_is_header], reading.settings.encoding)
    columns = _columns(sheet)
    problems = Problems()
    patient = sheet.column(*_PATIENT) if reading.settings.patient else None
    rows = Rows(sheet, [*columns.values(), patient], problems)
    if patient is not None and (own := rows.parse(patient) == reading.settings.patient).any():
        rows.keep(own)
    names = rows.parse(columns["sample_id"], cells.name)
    problems.raise_any()
    _check_names(sheet.path, dict(zip(names, rows.lines, strict=True)), samples, others, reading)
    rows.keep(np.isin(names, samples))
    parsers = {"sample_id": cells.name, "site": _site, "is_primary": _is_primary, "time": _time}
    table = pd.DataFrame(
        {
            name: pd.Series(rows.parse(columns[name], parser), rows.lines, dtype=object)
            for name, parser in parsers.items()
            if name in columns
        }
    )
    problems.raise_any()
    used = [*columns.values(), patient]
    if unused := [text for at, text in enumerate(sheet.header) if text and at not in used]:
        reading.notes.append(f"Columns of {sheet.path} that are not used: {listed(unused)}.")
    table = table.reindex(columns=list(parsers)).drop_duplicates()
    _check_once(sheet.path, table)
    table = table.astype({"site": "string", "is_primary": "boolean"})
    table["time"] = _as_numbers(sheet.path, table["time"], reading)
    _check_sites(sheet.path, table)
    return table.set_index("sample_id").reindex(pd.Index(samples, name="sample_id")).reset_index()


def _is_header(row: list[str]) -> bool:
    keys = set(map(column_key, row))
    return bool(keys & set(_SAMPLE)) and any(keys & set(known) for known in _HEADINGS.values())


def _columns(sheet: Sheet) -> dict[str, int]:
    if not sheet.header:
        raise SifaError(
            f"{sheet.path} has no header with sample_id and any of site, is_primary and time. "
            "Add one as its first line."
        )
    found = {
        name: sheet.column(*keys) for name, keys in ({"sample_id": _SAMPLE} | _HEADINGS).items()
    }
    return {name: column for name, column in found.items() if column is not None}


def _site(text: str) -> str | None:
    return None if cells.is_missing(text) or text == "-" else cells.name(text)


def _is_primary(text: str) -> bool | None:
    if cells.is_missing(text) or text == "-":
        return None
    if text.lower() not in _YES + _NO:
        raise cells.BadCell("is neither true nor false. Write true, false or NA.")
    return text.lower() in _YES


def _time(text: str) -> float | date | None:
    if cells.is_missing(text) or text == "-":
        return None
    if parts := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]00:00(?::00)?)?", text):
        try:
            return date(*map(int, parts.groups()))
        except ValueError:
            raise cells.BadCell("is not a day of the calendar. Write it as 2024-03-31.") from None
    text = text.replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3}|\.\d\d0)", text):
        raise cells.BadCell("may have a thousands separator. Write 1400 or 1.4, as you mean.")
    if not re.fullmatch(r"[+-]?(\d{1,15}([.,]\d*)?|[.,]\d+)([eE][+-]?\d\d?)?", text):
        raise cells.BadCell("is not a time. Give a number with no unit, or a date as 2024-03-31.")
    return float(text.replace(",", "."))


def _check_names(
    path: Path,
    lines: dict[str, int],
    samples: Sequence[str],
    others: Collection[str],
    reading: Reading,
) -> None:
    strangers = [name for name in lines if name not in samples and name not in others]
    lacking = [name for name in samples if name not in lines]
    if lacking and strangers:  # one of them is probably misspelt
        folded = {name.casefold(): name for name in strangers}
        near = [folded[hit] for one in lacking for hit in get_close_matches(one.casefold(), folded)]
        name = (near or strangers)[0]
        raise SifaError(
            f"{path}, line {lines[name]}: there is no sample {name}, and no row is for "
            f"{listed(lacking)}. Use the names of the counts, {listed(samples)}, and give each "
            "a row, with NA for what is not known."
        )
    if len(lacking) == len(samples):
        raise SifaError(f"{path} has no row for a tumour sample. Add rows for {listed(samples)}.")
    if lacking:
        reading.notes.append(f"{path} has no row for {listed(lacking)}: site and time are unknown.")
    if strangers:
        reading.notes.append(f"Not used, the rows of {listed(strangers)} in {path}.")


def _check_once(path: Path, table: pd.DataFrame) -> None:
    for name, rows in table.groupby("sample_id", sort=False):
        if len(rows) > 1:
            raise SifaError(
                f"{path}, line {rows.index[1]}: {name} is described differently on line "
                f"{rows.index[0]}. Keep one row for each sample or, in a cohort's table with a "
                "column patient, give --patient."
            )


def _as_numbers(path: Path, times: pd.Series, reading: Reading) -> pd.Series:
    given = times.dropna()
    is_date = np.array([isinstance(time, date) for time in given], dtype=bool)
    if not is_date.any():
        return times.astype(float)
    if not is_date.all():
        raise SifaError(
            f"{path}, line {given.index[~is_date][0]}: the time is a number, but a date on line "
            f"{given.index[is_date][0]}. Give all times in one way."
        )
    first = min(given)
    reading.notes.append(f"The dates in {path} are taken as days since {first}.")
    return given.map(lambda day: (day - first).days).reindex(times.index).astype(float)


def _check_sites(path: Path, table: pd.DataFrame) -> None:
    sited = table.dropna(subset="site")
    for _, rows in sited.groupby(sited["site"].str.casefold(), sort=False):
        spellings = rows["site"].drop_duplicates()
        if len(spellings) > 1:
            raise SifaError(
                f"{path}, line {spellings.index[1]}: the site {spellings.iloc[1]} is spelt "
                f"{spellings.iloc[0]} on line {spellings.index[0]}. Spell it in one way."
            )
        flags = rows["is_primary"].dropna().drop_duplicates()
        if len(flags) > 1:
            raise SifaError(
                f"{path}, line {flags.index[1]}: is_primary of the site {spellings.iloc[0]} "
                f"differs from line {flags.index[0]}. Give a site's samples the same value, or "
                "name two sites."
            )
    primaries = sited.loc[sited["is_primary"].fillna(False), "site"].drop_duplicates()
    if len(primaries) > 1:
        raise SifaError(
            f"{path}, line {primaries.index[1]}: {primaries.iloc[1]} is the primary site, but so "
            f"is {primaries.iloc[0]} on line {primaries.index[0]}. Give all regions of the primary "
            "tumour one site, or leave is_primary as NA."
        )
