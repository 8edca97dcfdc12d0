"""One patient's read counts: what every reader gives and every step takes."""

import re
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.model.calls import Calls

_DECIMALS = 6  # of copies and shares in counts.tsv
_DIGITS = 4  # of a population frequency

SUBSTITUTIONS = ("C>A", "C>G", "C>T", "T>A", "T>C", "T>G")
NO_SUBSTITUTION = -1  # an indel, a change of several bases, or a locus without alleles
_SUBSTITUTION_OF = {
    tuple(spelling.split(">")): index
    for index, name in enumerate(SUBSTITUTIONS)
    for spelling in (name, name.translate(str.maketrans("ACGT", "TGCA")))
}


@dataclass(frozen=True)
class Evidence:
    """What helps to tell somatic mutations from artefacts and germline variants. NaN is unknown.

    The fields are named as the columns of counts.tsv.
    """

    normal_alt: NDArray[np.float64]  # (locus,) mutant reads among `Counts.normal_depth`
    population_af: NDArray[np.float64]  # (locus,) the mutant allele's frequency in the population
    in_dbsnp: NDArray[np.float64]  # (locus,) 1 or 0
    alt_f1r2: NDArray[np.float64]  # (locus, sample) mutant reads from pairs oriented F1R2
    alt_f2r1: NDArray[np.float64]  # (locus, sample) and F2R1; the two need not sum to `alt_reads`

    @classmethod
    def unknown(cls, n_loci: int, n_samples: int) -> "Evidence":
        shapes = [(n_loci,)] * 3 + [(n_loci, n_samples)] * 2
        return cls(*(np.full(shape, np.nan) for shape in shapes))

    def subset(self, keep: NDArray[np.bool_]) -> "Evidence":
        return Evidence(*(values[keep] for values in vars(self).values()))

    def as_stored(self) -> "Evidence | None":
        """Exactly what counts.tsv gives back: rounded, and None if nothing is known."""
        if not any(np.isfinite(values).any() for values in vars(self).values()):
            return None
        distinct, places = np.unique(self.population_af, return_inverse=True)
        rounded = np.array([float(f"{value:.{_DIGITS}g}") for value in distinct])
        return replace(self, population_af=rounded[places])


EVIDENCE_COLUMNS = tuple(field.name for field in fields(Evidence))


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
    evidence: Evidence | None = None

    @classmethod
    def without_loci(cls, samples: tuple[str, ...] = ()) -> "Counts":
        types = {"mutation_id": object, "chrom": object, "pos": np.int64}
        reads = np.zeros((0, len(samples)), np.int64)
        return cls(pd.DataFrame(columns=list(types)).astype(types), samples, reads, reads)

    @property
    def depth(self) -> NDArray[np.int64]:
        return self.ref_reads + self.alt_reads

    @property
    def observed(self) -> NDArray[np.bool_]:
        return self.depth > 0

    @property
    def has_positions(self) -> bool:
        return bool(self.loci["pos"].notna().all())

    @property
    def substitution(self) -> NDArray[np.int64]:
        """(locus,) index into SUBSTITUTIONS, so G>A is C>T, or else NO_SUBSTITUTION."""
        types = [_SUBSTITUTION_OF.get(pair, NO_SUBSTITUTION) for pair in self._alleles()]
        return np.array(types, dtype=np.int64)

    @property
    def indel_length(self) -> NDArray[np.int64]:
        """(locus,) bases gained: negative for a deletion, 0 for a substitution or if unknown."""
        return np.array([_bases_gained(*pair) for pair in self._alleles()], dtype=np.int64)

    def _alleles(self) -> list[tuple[str, ...]]:
        pairs = self.loci.reindex(columns=["ref", "alt"]).to_numpy(object)
        return list(map(tuple, np.where(pd.isna(pairs), "", pairs).tolist()))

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
            None if self.evidence is None else self.evidence.subset(keep),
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
        if self.evidence is not None:
            table = table.assign(**_evidence_columns(self.evidence, n_samples))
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


def _bases_gained(ref: str, alt: str) -> int:
    """From a VCF's alleles, a MAF's with - for no bases, or VarScan2's such as +TT and -A."""
    if re.fullmatch("[+-][ACGTN]+", alt):
        return (len(alt) - 1) * (1 if alt[0] == "+" else -1)
    if all(re.fullmatch("[ACGTN]+|-", allele) for allele in (ref, alt)):
        return len(alt.strip("-")) - len(ref.strip("-"))
    return 0


def _evidence_columns(evidence: Evidence, n_samples: int) -> dict[str, pd.Series]:
    columns = {}
    for name, values in vars(evidence).items():
        if np.isfinite(values).any():
            column = pd.Series(np.repeat(values, n_samples) if values.ndim == 1 else values.ravel())
            if name != "population_af":
                column = column.astype("boolean") if name == "in_dbsnp" else column.astype("Int64")
            columns[name] = column
    return columns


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
