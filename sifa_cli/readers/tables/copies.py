"""Copy number and purity in the columns of a counts table."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sifa_cli.readers.reading import Reading, columns_not_used
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet, column_key
from sifa_cli.readers.tables.columns import Columns, Keys, find_columns

_KEYS: Keys = {
    "major_cn": ("majorcn",),
    "minor_cn": ("minorcn",),
    "total_cn": ("totalcn", "subclonalcn"),
    "allele_a": ("copynumbera",),  # CONIPHER's; either may be the greater
    "allele_b": ("copynumberb",),
    "normal_cn": ("normalcn",),
    "tumour_content": ("tumourcontent", "tumorcontent", "purity", "acf"),
    "ploidy": ("ploidy",),
    "var_read_prob": ("varreadprob",),
}
# Here a plain ccf or prevalence is the mutation's, so only those of the copy number count.
_CHANGES_THE_CALL = re.compile(
    r"fraction|cfem|frac[12]a?|(cn[av]?|copynumber|segment|subclon(e|al))(frac|ccf|prevalence).*"
    r"|(corrected|adjusted).*(cn|copynumber|copies)|.*(cn|copynumber|copies)(corrected|adjusted)"
)
_SHARES = ("tumour_content", "var_read_prob")
_ROUNDING = 0.02  # of fractional copies that were written with two decimals
_LAST_DECIMAL = 2e-6  # by which counts.tsv may round two equal alleles apart


def copy_columns(sheet: Sheet, reading: Reading) -> Columns:
    if reading.settings.ignore_calls:
        return {}
    columns = find_columns(sheet, _KEYS)
    for name, partner, heading in (
        ("major_cn", "minor_cn", "minor_cn"),
        ("minor_cn", "major_cn", "major_cn"),
        ("allele_a", "allele_b", "COPY_NUMBER_B"),
        ("allele_b", "allele_a", "COPY_NUMBER_A"),
    ):
        if name in columns and columns.keys().isdisjoint({partner, "total_cn"}):
            reading.warn(
                "copy-number-not-used",
                f"{sheet.path} has the column {sheet.header[columns.pop(name)]} but no {heading}, "
                "so it is not used. Give the copies of both alleles.",
            )
    overlooked = [name for name in sheet.header if _CHANGES_THE_CALL.fullmatch(column_key(name))]
    has_copies = not columns.keys().isdisjoint({"major_cn", "total_cn", "allele_a"})
    if overlooked and has_copies and sheet.column("subclonalcn") is None:  # DPClust's is the mean
        reading.warnings.append(columns_not_used(sheet.path, overlooked))
    return columns


def parse_copies(rows: Rows, columns: Columns) -> dict[str, NDArray[Any]]:
    """Those columns of `FileCounts.rows` that hold copy number and purity."""
    values = {
        name: rows.numbers(column, cells.share if name in _SHARES else cells.copies)
        for name, column in columns.items()
    }
    unknown = np.full(len(rows.lines), np.nan)
    major, minor, total, one, other = (
        values.pop(name, unknown)
        for name in ("major_cn", "minor_cn", "total_cn", "allele_a", "allele_b")
    )
    rows.refuse(np.isnan(one) != np.isnan(other), "give the copies of both alleles, or of neither.")
    if "major_cn" not in columns and "minor_cn" not in columns:
        major, minor = np.maximum(one, other), np.minimum(one, other)
    rows.refuse(
        (np.isnan(major) != np.isnan(minor)) & np.isnan(total),
        "only one of major_cn and minor_cn is given. Give both, or write NA in both.",
    )
    rows.refuse(minor > major + _LAST_DECIMAL, "minor_cn is greater than major_cn. Swap them.")
    rows.refuse(
        np.abs(major + minor - total) > _ROUNDING,
        "the copies of the two alleles do not add up to total_cn. Correct one of them.",
    )
    total = np.where(np.isnan(total), major + minor, total)
    minor = np.where(np.isnan(minor), total - major, minor)
    rows.refuse(
        (minor < 0) | (2 * minor > total + _ROUNDING),
        "total_cn must be at least major_cn and twice minor_cn, and at most twice major_cn.",
    )
    if not np.isnan(total).all():
        values |= {"total_cn": total, "minor_cn": minor}
    return values
