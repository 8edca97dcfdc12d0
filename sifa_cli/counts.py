"""One patient's read counts: what every reader gives and every step takes."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.model.calls import Calls

_DECIMALS = 6  # of copies and shares in counts.tsv


@dataclass(frozen=True)
class Counts:
    """Loci in genome order (file order when there are no positions), by tumour samples.

    `loci` has a default index and the columns `mutation_id`, `chrom` (text without "chr") and
    `pos`, then those of `ref`, `alt` and `gene` that the input had. `chrom` and `pos` are missing
    in every row or in none. A cell with no data has 0 reads of either kind.
    """

    loci: pd.DataFrame
    samples: tuple[str, ...]
    ref_reads: NDArray[np.int64]  # (locus, sample)
    alt_reads: NDArray[np.int64]  # (locus, sample)
    normal_depth: NDArray[np.int64] | None = None  # (locus,) in the matched normal; 0 if unknown
    # (locus, sample) cells with no reads because that sample's caller did not report the mutation
    uncalled: NDArray[np.bool_] | None = None
    calls: Calls | None = None

    @property
    def depth(self) -> NDArray[np.int64]:
        return self.ref_reads + self.alt_reads

    @property
    def observed(self) -> NDArray[np.bool_]:
        return self.depth > 0

    @property
    def has_positions(self) -> bool:
        return bool(self.loci["pos"].notna().all())

    def subset(self, keep: NDArray[np.bool_]) -> "Counts":
        """The loci where `keep` is true."""
        return Counts(
            self.loci[keep].reset_index(drop=True),
            self.samples,
            self.ref_reads[keep],
            self.alt_reads[keep],
            None if self.normal_depth is None else self.normal_depth[keep],
            None if self.uncalled is None else self.uncalled[keep],
            None if self.calls is None else self.calls.subset(keep),
        )

    def long_table(self) -> pd.DataFrame:
        """The rows of counts.tsv: one per locus and sample, with NA where there is no data."""
        n_loci, n_samples = self.alt_reads.shape
        table = self.loci.loc[self.loci.index.repeat(n_samples)].reset_index(drop=True)
        table["sample_id"] = np.tile(np.array(self.samples, dtype=object), n_loci)
        missing = ~self.observed.ravel()
        table["ref_counts"] = pd.arrays.IntegerArray(self.ref_reads.ravel(), missing)
        table["alt_counts"] = pd.arrays.IntegerArray(self.alt_reads.ravel(), missing)
        if self.normal_depth is not None:
            normal = np.repeat(self.normal_depth, n_samples)
            table["normal_depth"] = pd.arrays.IntegerArray(normal, normal == 0)
        if self.calls is not None:
            for name, values in _call_columns(self.calls).items():
                table[name] = _tidy_numbers(np.broadcast_to(values, (n_loci, n_samples)).ravel())
        if self.uncalled is not None and self.uncalled.any():
            table["uncalled"] = self.uncalled.ravel()
        first = ["mutation_id", "chrom", "pos", "sample_id", "ref_counts", "alt_counts"]
        return table[first + [name for name in table.columns if name not in first]]


def as_stored(calls: Calls | None) -> Calls | None:
    """Exactly what counts.tsv gives back: rounded, and None for calls that say nothing."""
    if calls is None:
        return None
    values = [np.round(getattr(calls, field.name), _DECIMALS) for field in fields(calls)]
    return Calls(*values) if any(np.isfinite(array).any() for array in values) else None


def _call_columns(calls: Calls) -> dict[str, NDArray[np.float64]]:
    """The columns that are needed, each in a shape that broadcasts to (locus, sample)."""
    columns = {
        "major_cn": calls.total - calls.minor,
        "minor_cn": calls.minor,
        "total_cn": calls.total,
        "normal_cn": calls.normal_copies[:, None],
        "tumour_content": calls.purity,
        "ploidy": calls.ploidy,
        "var_read_prob": calls.var_read_prob,
    }
    if (np.isfinite(calls.total) == np.isfinite(calls.minor)).all():
        del columns["total_cn"]
    return {name: values for name, values in columns.items() if np.isfinite(values).any()}


def _tidy_numbers(values: NDArray[np.float64]) -> pd.Series:
    """A column of whole numbers is written as 2, not 2.0."""
    column = pd.Series(np.round(values, _DECIMALS))
    return column.astype("Int64") if (column.dropna() % 1 == 0).all() else column
