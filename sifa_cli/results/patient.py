"""The long result tables as arrays, which is how figures and exports use them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.errors import SifaError
from sifa_cli.results.answer import Results
from sifa_cli.results.genomes import LIKELY_DOUBLING
from sifa_cli.text.words import NOT_CLONE_NAMES

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

FAINT_PURITY = 0.1  # below it, as in plasma and remission, what matters is whether a clone is there
SURE_BRANCH = 0.9
SURE_CLONE = 0.9  # the clone_support from which a clone is well supported
LEAST_RIVAL = 0.05  # the probability at which another parent is worth naming


class Tree:
    """A tree of clones numbered from 1, given by each clone's parent."""

    def __init__(self, parents: Sequence[int]) -> None:
        self.parent = {clone: int(parent) for clone, parent in enumerate(parents, start=1)}
        self._children: dict[int, list[int]] = {clone: [] for clone in [0, *self.parent]}
        for clone, parent in self.parent.items():
            self._children[parent].append(clone)
        self._depth = {0: -1}
        for clone in self.subtree():
            self._depth[clone] = self._depth[self.parent[clone]] + 1
        self.deepest = max(self._depth.values())

    def children(self, clone: int) -> list[int]:
        return self._children[clone]

    def subtree(self, clone: int = 1) -> list[int]:
        """The clone and its descendants, each clone directly before its own descendants."""
        order, waiting = [], [clone]
        while waiting:
            order.append(waiting.pop())
            waiting += self._children[order[-1]][::-1]
        return order

    def ancestors(self, clone: int) -> list[int]:
        """From its parent up to normal cells."""
        found = []
        while clone := self.parent[clone]:
            found.append(clone)
        return found

    def depth(self, clone: int) -> int:
        return self._depth[clone]

    def with_descendants(self, values: Floats) -> Floats:
        """For each clone, its row of `values` plus those of its descendants."""
        sums = values.copy()
        for clone in self.subtree()[:0:-1]:
            sums[self.parent[clone] - 1] += sums[clone - 1]
        return sums


class Branch(NamedTuple):
    """The link from a tumour clone to its reported parent."""

    clone: int
    parent: int
    probability: float
    rivals: list[tuple[int, float]]  # the likeliest other parents, with their probabilities


class Patient:
    """Results of any format or preset. What older ones lack is NaN, None or empty here."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.summary = results.summary
        self.samples: list[str] = list(results.summary["samples"])
        self.tree = Tree(results.summary["parents"])
        self.clones = list(self.tree.parent)
        self.tumour_clones = self.clones[1:]
        self.is_reliable = results.summary.get("reliable") is not False

    @cached_property
    def _clone_cells(self) -> pd.DataFrame:
        cells = pd.MultiIndex.from_product([self.clones, self.samples])
        return self.results.clones.set_index(["clone", "sample_id"]).reindex(cells)

    def by_clone(self, column: str) -> Floats:
        """A column of clones.tsv as (clone, sample); row 0 is clone 1."""
        return self._by_row(self._clone_cells, column)

    def by_locus(self, column: str) -> Floats:
        """A column of mutations.tsv as (locus, sample)."""
        return self._by_row(self.results.mutations, column)

    def _by_row(self, table: pd.DataFrame, column: str) -> Floats:
        values = floats(table[column]) if column in table else np.full(len(table), np.nan)
        return values.reshape(-1, len(self.samples))

    def by_sample(self, key: str) -> Floats:
        """A key of summary.json that has a number for each sample."""
        values = self.summary.get(key) or {}
        return np.array([values.get(sample) for sample in self.samples], dtype=float)

    @cached_property
    def branches(self) -> dict[int, Branch]:
        chances: dict[int, dict[int, float]] = {clone: {} for clone in self.clones}
        edges = self.results.edges.sort_values("probability", ascending=False, kind="stable")
        for clone, parent, chance in edges[["clone", "parent", "probability"]].to_numpy().tolist():
            chances[int(clone)][int(parent)] = chance
        branches = {}
        for clone in self.tumour_clones:
            parent = self.tree.parent[clone]
            own = chances[clone].pop(parent, 0.0)
            rivals = [rival for rival in chances[clone].items() if rival[1] >= LEAST_RIVAL]
            branches[clone] = Branch(clone, parent, own, rivals[:2])
        return branches

    @cached_property
    def doubtful_branches(self) -> list[Branch]:
        """The weakest first."""
        doubtful = (branch for branch in self.branches.values() if branch.probability < SURE_BRANCH)
        return sorted(doubtful, key=lambda branch: branch.probability)

    @cached_property
    def clone_support(self) -> dict[int, float]:
        """By tumour clone. Empty if the model gives none, or the result is not reliable."""
        values = self.by_clone("clone_support")[1:, 0]
        if not self.is_reliable or np.isnan(values).any():
            return {}
        return dict(zip(self.tumour_clones, values.tolist(), strict=True))

    @property
    def doubtful_clones(self) -> list[int]:
        return [clone for clone, support in self.clone_support.items() if support < SURE_CLONE]

    @cached_property
    def doubled_clones(self) -> dict[int, float]:
        """Those whose branch probably doubled. A founder's counts only if the summary agrees."""
        return {
            clone: chance
            for clone, chance in doublings(self.summary, self.results.clones).items()
            if chance > LIKELY_DOUBLING
            and (self.tree.parent[clone] > 1 or self.summary.get("genome_doubled"))
        }

    @property
    def warnings(self) -> list[tuple[str | None, str]]:
        """Each with its code."""
        sentences = self.summary["warnings"]
        codes = self.summary.get("warning_codes") or [None] * len(sentences)
        return list(zip(codes, sentences, strict=True))

    @property
    def copy_number_from(self) -> str:
        return copy_number_source(self.summary)

    @cached_property
    def undetected(self) -> Flags:
        """(clone, sample) neither the clone nor a descendant was detected."""
        return self.by_clone("detected") == 0

    @cached_property
    def has_detection(self) -> bool:
        return bool(np.isfinite(self.by_clone("detected")).any())

    @cached_property
    def has_tumour(self) -> Flags:
        return (self.purity > 0) & ~self.undetected[1:].all(axis=0)

    @cached_property
    def is_faint(self) -> Flags:
        return self.purity < FAINT_PURITY

    @cached_property
    def decimals(self) -> list[int]:
        """For each sample, enough to show two digits of its purity and one of each clone found."""
        found = np.where(self.by_clone("detected") == 1, self.by_clone("cellularity"), 1)
        least = np.minimum(np.where(self.has_tumour, self.purity / 10, 1), 2 * found.min(axis=0))
        return np.ceil(-np.log10(least.clip(1e-5, 0.01)) - 1e-9).astype(int).tolist()

    @cached_property
    def set_apart(self) -> dict[str, Flags]:
        """The loci of each kind that is not a clone, for the kinds that occur."""
        flags = self.locus_text("flag").to_numpy()
        return {kind: flags == kind for kind in NOT_CLONE_NAMES if (flags == kind).any()}

    @cached_property
    def in_tree(self) -> Flags:
        """(locus,) it counts as a mutation of its clone."""
        return ~self.locus_text("flag").isin(list(NOT_CLONE_NAMES)).to_numpy()

    @cached_property
    def n_uncalled(self) -> NDArray[np.int64]:
        """For each sample, the mutations that its caller did not report."""
        return (self.by_locus("uncalled") == 1).sum(axis=0)

    @cached_property
    def n_missing(self) -> int:
        """Pairs of a locus and a sample of which nothing is known."""
        return int(np.isnan(self.vaf).sum() - self.n_uncalled.sum())

    def own_loci(self, clone: int) -> Flags:
        return (self.locus_clones == clone) & self.in_tree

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
        return self.by_sample("purity")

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

    def is_driver(self, drivers: frozenset[str]) -> Flags:
        return self.locus_text("gene").str.upper().isin(drivers).to_numpy()

    @cached_property
    def times(self) -> Floats:
        """Of each sample, from the metadata; NaN where it gives none."""
        metadata = self.summary.get("metadata") or {}
        return np.array([metadata.get(name, {}).get("time") for name in self.samples], dtype=float)

    @property
    def has_times(self) -> bool:
        return len(set(self.times[np.isfinite(self.times)])) > 1

    def in_time_order(self, names: Sequence[str] | None) -> list[int]:
        """The columns of the named samples; or else of those with a time; or else of all."""
        check_time_order(names, self.samples)
        if not names and self.has_times:
            return np.argsort(self.times, kind="stable")[: np.isfinite(self.times).sum()].tolist()
        return [self.samples.index(name) for name in names or self.samples]


def copy_number_source(summary: Mapping[str, Any]) -> str:
    fitted = summary.get("copy_number_fitted")
    return summary.get("copy_number_from") or ("depth" if fitted else "none")


def doublings(summary: Mapping[str, Any], clones: pd.DataFrame) -> dict[int, float]:
    """By clone, the probability of a doubling on its branch, if that is above 0.

    Where clones.tsv lacks it, that of the summary goes to the founder with most mutations.
    """
    numbers = clones["clone"].to_numpy()
    if "doubling_probability" in clones and clones["doubling_probability"].notna().any():
        chances = floats(clones["doubling_probability"])
        return dict(zip(numbers[chances > 0].tolist(), chances[chances > 0].tolist(), strict=True))
    chance = summary.get("doubling_probability")
    chance = float(bool(summary.get("genome_doubled"))) if chance is None else chance
    trunk = numbers[np.where(clones["parent"] == 1, clones["n_mutations"], -1).argmax()]
    return {int(trunk): chance} if chance else {}


def check_time_order(names: Sequence[str] | None, samples: Sequence[str]) -> None:
    if unknown := [name for name in names or () if name not in samples]:
        raise SifaError(
            f"report.time_order names {', '.join(map(repr, unknown))}, but the samples are "
            f"{', '.join(map(repr, samples))}. List samples by these names, earliest first."
        )


def floats(column: pd.Series) -> Floats:
    return column.to_numpy(dtype=float, na_value=np.nan)
