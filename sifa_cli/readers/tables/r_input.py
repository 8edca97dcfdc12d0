"""The input of the R program SIFA: a list of the matrices D and X, with `loc` and `segments`."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.errors import SifaError
from sifa_cli.readers import genome
from sifa_cli.readers.reading import FileCounts, Reading, Segment, long_rows
from sifa_cli.readers.samples import needed_samples, numbered_samples
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet, column_key
from sifa_cli.readers.tables.columns import LOCUS_KEYS, parse_loci, parse_reads
from sifa_cli.readers.tables.r_objects import read_members


def read_r_input(path: Path, reading: Reading) -> FileCounts:
    content = read_members(path, reading.settings.encoding)
    total, mutant = (_frame(path, content, name) for name in ("D", "X"))
    if total.shape != mutant.shape:
        raise SifaError(f"{path}: D is {total.shape} but X is {mutant.shape}. They must match.")
    for axis, (labels, others) in enumerate(zip(total.axes, mutant.axes, strict=True)):
        if labels.is_unique and set(labels) == set(others):  # the same names in another order
            mutant = mutant.reindex(labels, axis=axis)
    names = _sample_names(path, [total, mutant], reading)
    needed = needed_samples(path, names, len(total), reading)

    # Laid out as a sheet, the values get the same checks as those of any table.
    table = _loci(path, content, total)
    columns = {name: index for index, name in enumerate(table)}
    for index in needed:
        table[f"D[, {index + 1}]"] = _texts(total.iloc[:, index])
        table[f"X[, {index + 1}]"] = _texts(mutant.iloc[:, index])
    grid = [list(row) for row in zip(*table.values(), strict=True)]
    sheet = Sheet(path, grid, header=tuple(table), unit="row")
    rows = Rows(sheet, range(len(table)), reading.problems)
    loci = parse_loci(rows, columns)
    reads = np.empty((2, len(rows.lines), len(needed)))
    for place, column in enumerate(range(len(columns), len(table), 2)):
        reads[:, :, place] = parse_reads(rows, column + 1, None, column)
    reading.problems.raise_any()

    if content.get("segments") is not None:
        reading.segments = _segments(path, _frame(path, content, "segments"), loci, reading)
    return FileCounts(path, long_rows(loci, [names[index] for index in needed], *reads), unit="row")


def _frame(path: Path, content: dict[str, Any], name: str) -> pd.DataFrame:
    value = content[name]
    if isinstance(value, pd.DataFrame):
        return value
    if getattr(value, "ndim", 0) not in (1, 2):
        raise SifaError(f"{path}: {name} must be a matrix or a data frame.")
    if hasattr(value, "to_pandas"):  # a matrix with row or column names
        return pd.DataFrame(value.to_pandas())
    return pd.DataFrame(value)


def _texts(column: pd.Series) -> list[str]:
    return ["NA" if pd.isna(value) else str(value).removesuffix(".0") for value in column.tolist()]


def _sample_names(path: Path, matrices: list[pd.DataFrame], reading: Reading) -> list[str]:
    for matrix in matrices:
        if matrix.columns.is_unique and all(isinstance(name, str) for name in matrix.columns):
            return [cells.checked_name(str(name), path) for name in matrix.columns]
    return numbered_samples(matrices[0].shape[1], reading)


def _loci(path: Path, content: dict[str, Any], total: pd.DataFrame) -> dict[str, list[str]]:
    ids = [str(name) for name in total.index]
    if len(set(ids)) < len(ids) or all(map(str.isdigit, ids)):
        ids = [f"locus{number}" for number in range(1, len(ids) + 1)]
    if content.get("loc") is None:
        return {"mutation_id": ids}
    loc = _frame(path, content, "loc")
    if len(loc) != len(total):
        raise SifaError(f"{path}: loc has {len(loc):,} rows but D {len(total):,}. They must match.")
    keys = [column_key(str(heading)) for heading in loc.columns]
    places = {
        name: keys.index(key)
        for name in ("chrom", "pos", "gene")
        for key in reversed(LOCUS_KEYS[name])
        if key in keys
    }
    # Unnamed columns are taken in the usual order, if the first can be the chromosome.
    if not places and len(keys) > 1 and loc.iloc[:, 0].nunique() <= loc.iloc[:, 1].nunique():
        places = dict(zip(("chrom", "pos", "gene"), range(len(keys)), strict=False))
    if not {"chrom", "pos"} <= places.keys():
        raise SifaError(f"{path}: loc needs columns called chromosome and position.")
    return {"mutation_id": ids} | {name: _texts(loc.iloc[:, at]) for name, at in places.items()}


def _segments(
    path: Path, table: pd.DataFrame, loci: dict[str, NDArray[Any]], reading: Reading
) -> list[Segment] | None:
    """Ranges of rows as ranges of the genome. One that spans chromosomes is cut between them."""
    if "pos" not in loci or pd.isna(loci["chrom"]).any() or np.isnan(loci["pos"]).any():
        reading.warn(
            "segments-not-used", f"The segments in {path} are not used: add `loc` to place them."
        )
        return None
    renamed = genome.numbered_sex_chromosomes(loci["chrom"])
    places = pd.DataFrame({"chrom": loci["chrom"], "pos": loci["pos"]})
    places["chrom"] = places["chrom"].replace(renamed)
    segments = [
        (str(chrom), int(pos.min()), int(pos.max()))
        for first, last in _row_ranges(path, table, len(places))
        for chrom, pos in places.iloc[first - 1 : last].groupby("chrom", sort=False)["pos"]
        if genome.is_placed(str(chrom))
    ]
    segments.sort(key=lambda segment: (genome.rank(segment[0]), *segment[1:]))
    if any(one[0] == two[0] and one[2] >= two[1] for one, two in pairwise(segments)):
        reading.warn(
            "segments-not-used",
            f"The segments in {path} are not used: they overlap on the genome. "
            "Sort the rows by position.",
        )
        return None
    return segments


def _row_ranges(path: Path, table: pd.DataFrame, n_loci: int) -> list[tuple[int, int]]:
    if table.shape == (2, 1):  # R drops a matrix of one row to a vector
        table = table.T
    ranges = table.iloc[:, :2].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if ranges.shape[1] < 2 or not all(
        1 <= first <= last <= n_loci and first % 1 == last % 1 == 0 for first, last in ranges
    ):
        raise SifaError(
            f"{path}: each row of segments must give a first and a last row of D, "
            f"from 1 to {n_loci:,}."
        )
    return [(int(first), int(last)) for first, last in ranges]
