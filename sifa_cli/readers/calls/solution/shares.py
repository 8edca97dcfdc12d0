"""From each caller's way to state a subclonal change to a share of the tumour cells."""

import pandas as pd

from sifa_cli.cautions import Caution
from sifa_cli.readers.calls import callers
from sifa_cli.readers.calls.file import CallsFile, Estimate


def convert_shares(file: CallsFile) -> None:
    """Afterwards every row's `share` is of tumour cells."""
    if file.caller == callers.FACETS.name:
        _from_facets(file)
    elif file.caller == callers.PHYLOWGS.name:
        _from_phylowgs(file)
    elif file.caller == callers.ICHORCNA.name:
        _from_ichorcna(file)
    file.rows["share"] = file.rows["share"].fillna(1.0)


def _by_row(file: CallsFile, field: str) -> pd.Series:
    values = {name: getattr(one, field) for name, one in file.estimates.items()}
    return file.rows["sample"].map(values).astype(float)


def _from_facets(file: CallsFile) -> None:
    """FACETS gives shares of all cells. They reach the purity at most, but for 1 as a filler."""
    rows = file.rows
    changed = (rows["total"] != 2) | (rows["minor"] == 0)
    largest = rows["share"].where(changed & (rows["share"] < 1)).groupby(rows["sample"])
    stated = _by_row(file, "purity")
    purity = stated.fillna(largest.transform("max"))
    if (stated.isna() & purity.notna()).any():
        file.notes.append(
            f"{file.path} gives no purity, so its changes with the highest cf.em were taken to "
            "be in all tumour cells."
        )
    rows["share"] = (rows["share"] / purity).clip(upper=1)


def _from_phylowgs(file: CallsFile) -> None:
    """Its shares are of all cells, and those of a clonal segment add up to the purity."""
    rows = file.rows
    sums = rows.groupby(["sample", "chrom", "start", "end"])["share"].transform("sum")
    largest = sums.groupby(rows["sample"]).transform("max")
    purity = _by_row(file, "purity").fillna(largest)
    for row in rows.assign(purity=purity).drop_duplicates("sample").to_dict("records"):
        if row["sample"] not in file.estimates and 0 < row["purity"] < 1:
            estimate = Estimate.of(row["purity"], float("nan"), file.path, row["line"])
            file.estimates[row["sample"]] = estimate
            file.notes.append(f"The highest cellular_prevalence of {file.path} is its purity.")
    rows["share"] = (rows["share"] / purity).clip(upper=1)


def _from_ichorcna(file: CallsFile) -> None:
    """The segments only say which are subclonal. Their one share is in params.txt."""
    rows = file.rows
    rows["share"] = rows["share"].fillna(_by_row(file, "subclone"))
    if (unknown := rows["share"].isna()).any():
        file.warnings.append(
            Caution(
                "subclonal-share-unknown",
                f"{file.path} marks segments as subclonal ({unknown.sum():,}), but no Subclone "
                "Fraction was found, so they are left without a call. Put ichorCNA's params.txt "
                "beside it.",
            )
        )
    if (male_x := (rows["chrom"] == "X") & (_by_row(file, "is_male") == 1)).any():
        file.notes.append(
            f"The calls of X in {file.path} are not used: ichorCNA rescales a man's X by default."
        )
    rows["total"] = rows["total"].mask(unknown | male_x)
