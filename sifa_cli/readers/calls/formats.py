"""Reading a file of segments from any caller into the same form."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.readers.calls.callers import FACETS
from sifa_cli.readers.calls.file import UNNAMED, CallsFile
from sifa_cli.readers.calls.names import companion_of, without_run_type
from sifa_cli.readers.calls.solution.checks import checked_estimates
from sifa_cli.readers.calls.solution.estimates import read_estimates
from sifa_cli.readers.calls.solution.shares import convert_shares
from sifa_cli.readers.calls.table import read_table
from sifa_cli.readers.calls.vcf import is_vcf, read_vcf
from sifa_cli.readers.genome import numbered_sex_chromosomes
from sifa_cli.readers.problems import Problems

_MOUSE_IN_FACETS = {str(number) for number in range(1, 21)}  # X follows the last autosome
_ROUNDING = 0.02


def read_boundaries(path: Path, *, with_copies: bool = False) -> CallsFile:
    """The boundaries, in file order. Without `with_copies`, faulty copy numbers do no harm."""
    file = read_vcf(path) if is_vcf(path) else read_table(path, with_copies=with_copies)
    rows = file.rows.astype({"start": np.int64, "end": np.int64})
    names = set(rows["chrom"])
    is_mouse = file.caller == FACETS.name and names == _MOUSE_IN_FACETS
    renamed = {"20": "X"} if is_mouse else numbered_sex_chromosomes(names)
    # Callers such as ASCAT start a chromosome's first segment at 0, and still count from 1.
    rows = rows.assign(chrom=rows["chrom"].replace(renamed), start=rows["start"].clip(lower=1))
    if file.caller:  # two of a caller's segments can end and start on one marker
        ordered = rows.sort_values("start")
        shared = ordered["start"] == ordered.groupby(["sample", "chrom"])["end"].shift()
        rows = rows.assign(start=rows["start"] + shared).query("start <= end")
    file.rows = rows
    return file


def read_calls(path: Path) -> CallsFile:
    """The segments with their copies, and the purity from the file or its companion."""
    file = read_boundaries(path, with_copies=True)
    if not file.has_copies:
        remedy = "Run `cnvkit.py call` on it, or give" if file.caller == "CNVkit" else "Give"
        raise SifaError(
            f"{path} has no copy numbers: log ratios alone are boundaries, not calls. {remedy} "
            "it to `sifa pipeline --segments` or `sifa segment --from`, which use the boundaries. "
            "A table of calls has the columns sample_id, chrom, start, end, major_cn and minor_cn."
        )
    if not file.estimates and (companion := companion_of(path)):
        file.estimates = read_estimates(companion)
    names = file.rows["sample"].unique()
    if len(names) == len(file.estimates) == 1:
        spellings = {without_run_type(name) for name in (*names, *file.estimates)}
        if len(spellings - {UNNAMED}) <= 1:
            file.estimates = dict.fromkeys(names, *file.estimates.values())
    rows = file.rows
    rows["minor"] = rows["minor"].mask(rows["minor"].isna() & (rows["total"] <= 1), 0.0)
    convert_shares(file)
    file.estimates = checked_estimates(file)
    return file


def check_overlaps(rows: pd.DataFrame, files: Sequence[CallsFile], fix: str) -> None:
    """No two segments of one sample may share a position. The column `file` indexes `files`."""
    problems = Problems()
    segment = ["file", "sample", "chrom", "start", "end"]
    mixed = rows["file"].map(lambda index: files[index].lists_states).to_numpy(bool)
    if "share" in rows:
        sums = rows.groupby(segment)["share"].cumsum()
        for row in rows[mixed & (sums > 1 + _ROUNDING)].itertuples():
            fault = "this segment's fractions add up to more than 1. Give shares of tumour cells."
            problems.add("fraction", files[row.file].path, row.line, fault, files[row.file].unit)
    rows = rows[~(mixed & rows.duplicated(segment))]
    ordered = rows.sort_values(["sample", "chrom", "start", "file", "line"])
    clashes = ordered["start"] <= ordered.groupby(["sample", "chrom"])["end"].shift()
    at = np.flatnonzero(clashes)
    pairs = zip(ordered.iloc[at - 1].itertuples(), ordered.iloc[at].itertuples(), strict=True)
    for first, second in pairs:
        file, other = files[second.file], files[first.file]
        ranges = " and ".join(f"{row.chrom}:{row.start}-{row.end}" for row in (first, second))
        where = f"{other.unit} {first.line}" + f" of {other.path}" * (other is not file)
        whose = f" of {second.sample}" * bool(second.sample)
        fault = f"the segments {ranges}{whose} overlap (the first is in {where}). {fix}"
        problems.add("overlap", file.path, second.line, fault, file.unit)
    problems.raise_any()
