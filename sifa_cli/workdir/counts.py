"""Reading back what `import` wrote."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.counts import EVIDENCE_COLUMNS, Counts, Evidence, as_stored
from sifa_cli.errors import SifaError
from sifa_cli.limits import MAX_READS
from sifa_cli.model.calls import Calls
from sifa_cli.readers.genome import MITOCHONDRION, rank, standard_name
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import record_of

_LOCUS_COLUMNS = ("mutation_id", "chrom", "pos", "ref", "alt", "gene")
_NAMES = ("mutation_id", "sample_id")  # here "NA" is a name, not a missing value
_TEXTS = ("chrom", "ref", "alt", "gene", "in_dbsnp")
_CALLS = (
    "major_cn", "minor_cn", "total_cn", "normal_cn", "tumour_content", "ploidy", "var_read_prob",
)  # fmt: skip
_EVIDENCE = ("normal_alt", "population_af", "alt_f1r2", "alt_f2r1")
_NUMBERS = ("pos", "ref_counts", "alt_counts", "normal_depth", *_EVIDENCE, *_CALLS)


def load_counts(workdir: Workdir) -> Counts:
    """The directory's counts.tsv, which must be laid out as `import` leaves it."""
    path = workdir.require(workdir.counts, "import INPUT")
    try:
        table = pd.read_csv(
            path,
            sep="\t",
            dtype=dict.fromkeys(_NAMES + _TEXTS, str) | dict.fromkeys(_NUMBERS, float),
            keep_default_na=False,
            na_values={name: ["NA"] for name in _TEXTS + _NUMBERS},
        )
        counts = _as_counts(table)
    except OSError as error:
        raise SifaError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, KeyError) as error:
        raise SifaError(
            f"{path} is damaged, or was not written by `sifa import`. "
            f"Run `sifa import INPUT -w {workdir.root}`; INPUT may be that file itself."
        ) from error
    return counts


def load_import_findings(workdir: Workdir) -> dict[str, Any] | None:
    """What `import` found, or None when counts.tsv is not the file that it wrote."""
    record = record_of(workdir, "import", workdir.counts)
    return None if record is None else record["found"]


def _as_counts(table: pd.DataFrame) -> Counts:
    sample_codes, samples = pd.factorize(table["sample_id"])
    shape = (-1, len(samples))
    locus_codes = pd.factorize(table["mutation_id"])[0].reshape(shape)
    if (sample_codes.reshape(shape) != np.arange(len(samples))).any() or (
        locus_codes != np.arange(len(locus_codes))[:, None]
    ).any():
        raise ValueError("not one row for each locus and sample")
    if (table["ref_counts"].isna() != table["alt_counts"].isna()).any():
        raise ValueError("half of a cell is missing")
    first = table.iloc[:: len(samples)].reset_index(drop=True)
    return Counts(
        _loci(first),
        tuple(samples),
        _reads(table["ref_counts"]).reshape(shape),
        _reads(table["alt_counts"]).reshape(shape),
        _reads(first["normal_depth"]) if "normal_depth" in first else None,
        _uncalled(table).reshape(shape) if "uncalled" in table else None,
        _calls(table, shape) if table.columns.isin(_CALLS).any() else None,
        _evidence(table, len(samples)) if table.columns.isin(EVIDENCE_COLUMNS).any() else None,
    )


def _evidence(table: pd.DataFrame, n_samples: int) -> Evidence | None:
    columns = table.reindex(columns=list(EVIDENCE_COLUMNS))
    flags = columns["in_dbsnp"].map({"true": 1.0, "false": 0.0})
    if (flags.isna() != columns["in_dbsnp"].isna()).any():
        raise ValueError("not true or false")
    if not columns["population_af"].dropna().between(0, 1).all():
        raise ValueError("not a frequency")
    for name in ("normal_alt", "alt_f1r2", "alt_f2r1"):
        _reads(columns[name])
    if "normal_alt" in table and (table["normal_alt"] > table["normal_depth"].fillna(0)).any():
        raise ValueError("more mutant reads than reads")
    values = columns.assign(in_dbsnp=flags).to_numpy(float).T
    normal_alt, frequency, in_dbsnp, f1r2, f2r1 = values.reshape(len(values), -1, n_samples)
    return Evidence(normal_alt[:, 0], frequency[:, 0], in_dbsnp[:, 0], f1r2, f2r1).as_stored()


def _uncalled(table: pd.DataFrame) -> NDArray[np.bool_]:
    if table["uncalled"].dtype != bool:
        raise ValueError("not true or false")
    return table["uncalled"].to_numpy(bool)


def _calls(table: pd.DataFrame, shape: tuple[int, int]) -> Calls | None:
    values = table.reindex(columns=list(_CALLS)).to_numpy(float).T.reshape(len(_CALLS), *shape)
    major, minor, total, normal, purity, ploidy, var_read_prob = values
    if (values < 0).any() or np.isinf(values).any() or (purity > 1).any():
        raise ValueError("not a copy number or a purity")
    total = np.where(np.isnan(total), major + minor, total)
    return as_stored(Calls(total, minor, normal[:, 0], var_read_prob, purity[0], ploidy[0]))


def _loci(rows: pd.DataFrame) -> pd.DataFrame:
    loci = rows[[name for name in _LOCUS_COLUMNS if name in rows]]
    known = rows[["chrom", "pos"]].notna().to_numpy()
    if not known.any():
        return loci.astype({"pos": "Int64"})
    if not known.all() or any(standard_name(name) != name for name in rows["chrom"].unique()):
        raise ValueError("a locus has no place in the genome")
    if rows["chrom"].eq(MITOCHONDRION).any():
        raise ValueError("a locus is not nuclear")
    loci = loci.astype({"pos": np.int64})
    order = np.lexsort((loci["pos"], loci["chrom"].map(rank)))
    if (order != np.arange(len(order))).any():
        raise ValueError("not in genome order")
    return loci


def _reads(column: pd.Series) -> NDArray[np.int64]:
    reads = column.fillna(0).to_numpy()
    if ((reads < 0) | (reads > MAX_READS) | (reads != np.floor(reads))).any():
        raise ValueError("not a read count")
    return reads.astype(np.int64)
