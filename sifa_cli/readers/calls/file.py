"""What every reader of calls hands over."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sifa_cli.cautions import Caution

UNNAMED = ""  # the sample of a file that does not say whose it is


class Estimate(NamedTuple):
    """A caller's purity and ploidy for one sample. Either may be NaN."""

    purity: float
    ploidy: float
    path: Path
    line: int
    failure: str = ""  # how the caller shows that it found no solution
    mismatch: str = ""  # why the purity does not go with the segments
    subclone: float = math.nan  # ichorCNA's share of tumour cells with the subclonal changes
    is_male: bool = False  # by ichorCNA

    @classmethod
    def of(cls, purity: float, ploidy: float, path: Path, line: int) -> "Estimate":
        """A caller that finds no tumour has no estimate to hold the fit to, and 0 is no ploidy."""
        if purity == 0:
            return cls.of_failed_fit(path, line, "the purity is 0")
        if math.isnan(purity):
            return cls(math.nan, math.nan, path, line)
        return cls(float(purity), float(ploidy) or math.nan, path, line)

    @classmethod
    def of_failed_fit(cls, path: Path, line: int, failure: str) -> "Estimate":
        return cls(math.nan, math.nan, path, line, failure)


@dataclass
class CallsFile:
    """`rows` has `line`, `sample`, `chrom`, `start` and `end` (1-based, inclusive).

    Once the copies are read it also has `total`, `minor` and `share`: a state, and the share of
    tumour cells that have it. The other tumour cells have the copies of a normal cell.
    """

    path: Path
    caller: str  # empty for a plain table
    rows: pd.DataFrame
    unit: str = "line"
    has_copies: bool = True  # false for a file of boundaries or log ratios
    lists_states: bool = False  # several rows may give the states of one segment
    estimates: dict[str, Estimate] = field(default_factory=dict)  # by sample
    lengths: dict[str, int] = field(default_factory=dict)  # of chromosomes, from a VCF's header
    notes: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)

    @property
    def source(self) -> str:
        return f"{self.path} ({self.caller})" if self.caller else str(self.path)

    def first_lines(self) -> dict[str, str]:
        """Where each sample first appears, as messages give it."""
        first = self.rows.drop_duplicates("sample")
        return {row.sample: f"{self.path}, {self.unit} {row.line}" for row in first.itertuples()}
