"""One table for each sample, as SciClone and DPClust take."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from sifa_cli.readers.reading import FileCounts, Reading
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet, trimmed
from sifa_cli.readers.tables.columns import Keys, find_columns
from sifa_cli.readers.tables.long import KEYS, read_long_table

_DPCLUST_KEYS: Keys = {"ref_counts": ("wtcount",), "alt_counts": ("mutcount",), "end": ("end",)}
_DPCLUST_STATES: Keys = {name: (name,) for name in ("nmin1", "frac1", "nmin2", "frac2")}
_SCICLONE_HEADER = ("chrom", "pos", "ref_counts", "alt_counts", "vaf")
_ROWS_SEARCHED = 20


def read_sample_table(sheet: Sheet, reading: Reading, sample: str) -> FileCounts:
    dpclust = find_columns(sheet, _DPCLUST_KEYS)
    if len(dpclust) < len(_DPCLUST_KEYS):
        return read_long_table(sheet, reading, sample)
    # DPClust's `start` counts from 0, and its `end` is the mutation's position.
    file = read_long_table(sheet, reading, sample, {**KEYS, "pos": ("end",)})
    if "total_cn" in file.rows:
        minor = _mean_minor_copies(sheet, reading).reindex(file.rows["line"]).to_numpy()
        # Its total and its two states are rounded apart.
        file.rows["minor_cn"] = np.minimum(minor, file.rows["total_cn"] / 2)
    return file


def as_sciclone(sheet: Sheet) -> Sheet | None:
    """SciClone goes by the order of its five columns, so they may have any headings, or none.

    The VAF in the fifth must bear out the counts, as a percentage or as a fraction.
    """
    records = islice(replace(sheet, header=(), header_line=0).records(), _ROWS_SEARCHED)
    top = [
        (line, [trimmed(cell) for cell in row])
        for line, row in records
        if len(row) >= len(_SCICLONE_HEADER) and not row[0].startswith("#")
    ]
    if top and not any(cell[:1].isdigit() for cell in top[0][1][1:]):
        del top[0]
    # Not every row need agree, so that a bad one is reported with its line.
    vafs = [float(row[4].replace(",", ".")) for _, row in top if _is_sciclone_row(row)]
    if 2 * len(vafs) > len(top) and any(vafs):
        return replace(sheet, header=_SCICLONE_HEADER, header_line=top[0][0] - 1)
    return None


def _is_sciclone_row(row: list[str]) -> bool:
    try:
        ref, alt, vaf = (float(cell.replace(",", ".")) for cell in row[2:5])
    except ValueError:
        return False
    share = alt / (ref + alt) if ref + alt else 0
    return not any(row[5:]) and (abs(vaf - 100 * share) <= 0.51 or abs(vaf - share) <= 0.0051)


def _mean_minor_copies(sheet: Sheet, reading: Reading) -> pd.Series:
    """By line: over Battenberg's two states, of which the second may be missing."""
    columns = find_columns(sheet, _DPCLUST_STATES)
    if len(columns) < len(_DPCLUST_STATES):
        return pd.Series(dtype=float)
    rows = Rows(sheet, columns.values(), reading.problems)
    first, first_share, second, second_share = (
        rows.numbers(column, cells.copies) for column in columns.values()
    )
    return pd.Series(first * first_share + np.nan_to_num(second * second_share), rows.lines)
