"""What a reader hands over: a file's rows, before they are checked against each other."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, SupportsInt

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.cautions import Caution
from sifa_cli.config.inputs import InputSettings
from sifa_cli.readers.genomes.builds import Builds
from sifa_cli.readers.problems import Problems
from sifa_cli.text.words import listed

if TYPE_CHECKING:
    from sifa_cli.readers.genomes.reference import Reference

Segment = tuple[str, int, int]

COPY_COLUMNS = ("total_cn", "minor_cn", "var_read_prob", "normal_cn", "tumour_content", "ploidy")


@dataclass
class Reading:
    """The settings of one import, and all that it has to tell the user."""

    settings: InputSettings
    problems: Problems = field(default_factory=Problems)
    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    segments: list[Segment] | None = None
    samples_seen: dict[str, None] = field(default_factory=dict)  # in order, chosen or not
    patient_seen: tuple[str, Path] | None = None  # and the first file that names the patient
    builds: Builds = field(default_factory=Builds)

    @cached_property
    def reference(self) -> "Reference | None":
        if self.settings.reference is None:
            return None
        from sifa_cli.readers.genomes.reference import Reference  # loads pysam

        return Reference(self.settings.reference)

    def leave_out(self, reason: str, number: SupportsInt) -> None:
        if int(number):
            self.left_out[reason] += int(number)

    def warn(self, code: str, text: str) -> None:
        if (caution := Caution(code, text)) not in self.warnings:
            self.warnings.append(caution)

    def tell(self, logger: logging.Logger) -> None:
        for reason, number in self.left_out.items():
            logger.info("Left out, %s: %s.", reason, f"{number:,}")
        for note in dict.fromkeys(self.notes):
            logger.info("%s", note)
        for warning in dict.fromkeys(self.warnings):
            logger.warning("%s", warning.text)


@dataclass(frozen=True)
class FileCounts:
    """One file's counts, with a row for each locus and sample.

    `rows` has `line`, `sample_id`, `ref_counts` and `alt_counts` (NaN if missing); `mutation_id`
    or else `chrom` and `pos`, or all three; and may have `ref`, `alt`, `gene`, `normal_depth`,
    `uncalled`, the EVIDENCE_COLUMNS, the COPY_COLUMNS, and `rejected`: why the caller does not
    stand by the call. A VCF may give `ref_counts` without `alt_counts`.
    """

    path: Path
    rows: pd.DataFrame
    normals: tuple[str, ...] = ()  # where the file itself says which is the matched normal
    unit: str = "line"  # what `line` counts
    only_calls: bool = False  # a sample has a row only where its caller found the mutation


def columns_not_used(path: Path, headings: Sequence[str]) -> Caution:
    return Caution(
        "columns-not-used",
        f"{path} has columns that may change its copy numbers, but were not read: "
        f"{listed(headings)}. Give the mean copies over tumour cells as major_cn and minor_cn, or "
        "total_cn; in a table of segments, a share of tumour cells may be headed fraction. Remove "
        "such a column if it is something else.",
    )


def joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows of all tables. Their columns need not be the same."""
    columns = dict.fromkeys(name for table in tables for name in table)
    # The versions of pandas disagree on what type an empty column lends to the whole.
    filled = [table.dropna(axis=1, how="all") for table in tables]
    return pd.concat(filled, ignore_index=True).reindex(columns=list(columns))


def long_rows(
    loci: dict[str, Any] | pd.DataFrame,
    samples: Sequence[str],
    ref_reads: NDArray[np.float64],
    alt_reads: NDArray[np.float64],
) -> pd.DataFrame:
    """`FileCounts.rows` from columns that describe the loci and two (locus, sample) matrices."""
    table = pd.DataFrame(loci)
    return (
        table.loc[table.index.repeat(len(samples))]
        .reset_index(drop=True)
        .assign(
            sample_id=np.tile(np.array(samples, dtype=object), len(table)),
            ref_counts=ref_reads.ravel(),
            alt_counts=alt_reads.ravel(),
        )
    )
