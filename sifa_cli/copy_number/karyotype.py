"""Each locus's copy number as the fit takes it, wherever it came from."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from sifa_cli.copy_number.depth import Levels
from sifa_cli.model.arrays import Array
from sifa_cli.model.genotypes import Copies, Genotypes, genotypes
from sifa_cli.model.observations import Observations


@dataclass(frozen=True)
class Karyotype:
    source: Literal["calls", "depth", "none"]
    total: Array  # (locus, sample) copies, averaged over all cells
    major: Array  # (locus, sample) mean copies in tumour cells; a guess where they are not known
    minor: Array
    alleles_known: Array  # (locus, sample)
    purity: Array  # (sample,) that `total` rests on; NaN if it rests on none
    doubled: bool = False
    levels: Levels | None = None  # of the segments' total copies over two, for placing events
    findings: dict[str, Any] = field(default_factory=dict)  # for summary.json
    checks: dict[str, Any] = field(default_factory=dict)

    def at_purity(self, purity: Array, normal_copies: Array) -> "Karyotype":
        """Calls give the copies in tumour cells. Depth gives the total itself, if not doubled."""
        total = self.total
        if self.source == "calls":
            gained = self.major + self.minor - normal_copies[:, None]
            total = np.maximum(total + np.nan_to_num(purity - self.purity) * gained, 0.05)
        return replace(self, total=total, purity=np.where(np.isnan(self.purity), np.nan, purity))

    @cached_property
    def genotypes(self) -> Genotypes:
        is_called = np.all(self.alleles_known & (self.source == "calls"), axis=1)
        rows = np.column_stack(
            [self.total.round(3), self.major.round(1), self.minor.round(1), is_called]
        )
        # Neighbours are mostly alike, so only the first of each run is sorted.
        is_new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
        keys = np.ascontiguousarray(rows[is_new]).view(f"V{8 * rows.shape[1]}")[:, 0]
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        first, group = np.flatnonzero(is_new)[first], group[is_new.cumsum() - 1]
        total, major, minor, called = (
            x[first] for x in (self.total, self.major, self.minor, is_called)
        )
        return genotypes(Copies(group, total, major, minor, called))


def unchanged(observations: Observations, note: str | None) -> Karyotype:
    """Every locus has the copies of a normal cell."""
    total = observations.normal_copies[:, None] * np.ones(len(observations.samples))
    unknown = np.full(len(observations.samples), np.nan)
    findings = {"notes": [note] if note else []}
    major = np.ceil(total / 2)
    return Karyotype("none", total, major, total - major, total < 0, unknown, findings=findings)


def by_sample(observations: Observations, values: Array, digits: int = 4) -> dict[str, float]:
    """To so many significant digits."""
    rounded = (float(f"{value:.{digits}g}") for value in values)
    return dict(zip(observations.samples, rounded, strict=True))
