"""The long result tables as arrays, which is how figures and exports use them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.errors import SifaError
from sifa_cli.results.answer import Results

Floats = NDArray[np.float64]


class Tree:
    """A tree of clones numbered from 1, given by each clone's parent."""

    def __init__(self, parents: Sequence[int]) -> None:
        self.parent = {clone: int(parent) for clone, parent in enumerate(parents, start=1)}

    def children(self, clone: int) -> list[int]:
        return [child for child, parent in self.parent.items() if parent == clone]

    def subtree(self, clone: int = 1) -> list[int]:
        """The clone and its descendants, each clone directly before its own descendants."""
        return [clone, *(below for child in self.children(clone) for below in self.subtree(child))]

    def depth(self, clone: int) -> int:
        return 0 if clone == 1 else 1 + self.depth(self.parent[clone])


class Patient:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.summary = results.summary
        self.samples: list[str] = list(results.summary["samples"])
        self.tree = Tree(results.summary["parents"])
        self.clones = list(self.tree.parent)
        self.tumour_clones = self.clones[1:]

    def by_clone(self, column: str) -> Floats:
        """A column of clones.tsv as (clone, sample); row 0 is clone 1."""
        cells = pd.MultiIndex.from_product([self.clones, self.samples])
        values = self.results.clones.set_index(["clone", "sample_id"])[column].reindex(cells)
        return floats(values).reshape(-1, len(self.samples))

    def by_locus(self, column: str) -> Floats:
        """A column of mutations.tsv as (locus, sample), NaN where it is missing."""
        return floats(self.results.mutations[column]).reshape(-1, len(self.samples))

    @cached_property
    def loci(self) -> pd.DataFrame:
        """One row of mutations.tsv for each locus; read only its per-locus columns."""
        return self.results.mutations.iloc[:: len(self.samples)].reset_index(drop=True)

    @cached_property
    def locus_clones(self) -> NDArray[np.int64]:
        return self.loci["clone"].to_numpy(dtype=np.int64)

    @cached_property
    def n_mutations(self) -> dict[int, int]:
        counts = self.by_clone("n_mutations")[:, 0]
        return {clone: int(count) for clone, count in zip(self.clones, counts, strict=True)}

    @cached_property
    def purity(self) -> Floats:
        return np.array([self.summary["purity"][sample] for sample in self.samples], dtype=float)

    @cached_property
    def depth(self) -> Floats:
        return self.by_locus("ref_counts") + self.by_locus("alt_counts")

    @cached_property
    def vaf(self) -> Floats:
        return self.by_locus("alt_counts") / np.where(self.depth > 0, self.depth, np.nan)

    @cached_property
    def has_positions(self) -> bool:
        return bool(self.loci["pos"].notna().all())

    def locus_text(self, column: str) -> pd.Series:
        """An optional per-locus column as text, empty where it is missing."""
        if column not in self.loci:
            return pd.Series("", index=self.loci.index, dtype=object)
        values = self.loci[column].astype(object)
        return values.where(values.notna(), "").astype(str)

    def is_driver(self, drivers: frozenset[str]) -> NDArray[np.bool_]:
        return self.locus_text("gene").str.upper().isin(drivers).to_numpy()

    def in_time_order(self, names: Sequence[str] | None) -> list[int]:
        """The columns of the named samples; of all samples, as imported, if none is named."""
        check_time_order(names, self.samples)
        return [self.samples.index(name) for name in names or self.samples]


def check_time_order(names: Sequence[str] | None, samples: Sequence[str]) -> None:
    if unknown := [name for name in names or () if name not in samples]:
        raise SifaError(
            f"report.time_order names {', '.join(map(repr, unknown))}, but the samples are "
            f"{', '.join(map(repr, samples))}. List samples by these names, earliest first."
        )


def floats(column: pd.Series) -> Floats:
    return column.to_numpy(dtype=float, na_value=np.nan)
