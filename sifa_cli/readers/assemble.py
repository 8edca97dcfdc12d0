"""From the rows of one or more files to one patient's checked, sorted counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError
from sifa_cli.readers import genome
from sifa_cli.readers.filters import IN_NORMAL, accepted_somewhere
from sifa_cli.readers.genomes.sites import with_one_spelling
from sifa_cli.readers.loci import (
    derived_ids,
    genome_order,
    nothing_left,
    usable_loci,
    with_places_from_ids,
)
from sifa_cli.readers.patient.germline import carried_by_normal
from sifa_cli.readers.patient.kinship import check_one_patient
from sifa_cli.readers.patient.matrices import as_counts, normal_reads
from sifa_cli.readers.patient.placeholders import without_placeholder_minors
from sifa_cli.readers.patient.spellings import check_spellings
from sifa_cli.readers.patient.swapped import check_normal_not_swapped, warn_of_swapped_columns
from sifa_cli.readers.problems import check_size
from sifa_cli.readers.reading import COPY_COLUMNS, FileCounts, Reading, joined
from sifa_cli.readers.samples import check_chosen, split_samples
from sifa_cli.text.words import listed

Row = Any  # a named tuple from DataFrame.itertuples

_READS = ["ref_counts", "alt_counts"]
_NO_READS = "loci with no reads in any tumour sample"


def assemble(
    files: Sequence[FileCounts], reading: Reading, *, from_vcf: bool
) -> tuple[Counts, str]:
    """The counts, and the name of the matched normal ("" if there is none)."""
    source = listed([str(file.path) for file in files], most=3)
    tables = [file.rows.assign(file=index) for index, file in enumerate(files) if len(file.rows)]
    if not tables:
        reading.problems.raise_any()
        check_chosen(reading)
        raise nothing_left(source, reading)
    if reading.settings.samples is None:
        for path in (file.path for file in files if file.rows.empty):
            reading.warn("empty-file", f"{path} has no usable call, so it adds no sample.")
    rows = joined(tables)
    rows = _with_loci(rows, files, reading)
    check_spellings(rows, files, reading)
    try:
        tumours, normals = split_samples(files, rows, reading, expect_normal=from_vcf)
    except SifaError:
        reading.problems.raise_any()  # a damaged row may be why a sample is not found
        raise
    in_normal = rows["sample_id"].isin(normals)
    in_tumour = rows["sample_id"].isin(tumours)
    elsewhere = rows["locus"].nunique() - rows.loc[in_tumour, "locus"].nunique()
    reading.leave_out(_NO_READS, elsewhere)
    in_tumour &= accepted_somewhere(rows[in_tumour], reading).reindex(rows.index, fill_value=False)
    normal = normal_reads(rows[in_normal], rows[in_tumour])
    if reading.settings.somatic_only:
        if not from_vcf:
            check_normal_not_swapped(source, normal)
        germline = carried_by_normal(rows[in_tumour], normal, reading)
        reading.leave_out(IN_NORMAL, len(germline))
        in_tumour &= ~rows["locus"].isin(germline)
    check_size(source, rows.loc[in_tumour, "locus"].nunique(), len(tumours))
    _check_places(rows, files, reading)
    cells = _without_repeats(rows[in_tumour], files, reading)
    _check_copies(cells, files, reading)
    reading.problems.raise_any()

    loci = _loci(cells)
    loci = loci[usable_loci(loci, reading, one_per_site=~loci["own_id"].to_numpy(bool))]
    has_reads = loci.index.isin(cells.loc[cells[_READS].sum(axis=1) > 0, "locus"])
    reading.leave_out(_NO_READS, np.count_nonzero(~has_reads))
    if not has_reads.any():
        raise nothing_left(source, reading)
    counts = as_counts(
        _in_genome_order(loci[has_reads].drop(columns="own_id")),
        tumours,
        cells,
        normal,
        only_calls=files[0].only_calls,
        settings=reading.settings,
    )
    seen = counts.depth.sum(axis=0) > 0
    if empty := [name for name, has_data in zip(tumours, seen, strict=True) if not has_data]:
        raise SifaError(
            f"{source}: there are no reads at any locus in {listed(empty)}. "
            "Name the other samples with --samples."
        )
    _check_normals(normals, counts, reading)
    counts = without_placeholder_minors(source, counts, reading)
    warn_of_swapped_columns(source, counts, reading)
    may_be_cohort = (
        len(files) == 1 and not from_vcf and files[0].only_calls and not _is_one(reading)
    )
    check_one_patient(source, counts, reading, may_be_cohort=may_be_cohort)
    return counts, ", ".join(normals)


def _is_one(reading: Reading) -> bool:
    """Whether the user or the file has said that the samples are one patient's."""
    return bool(reading.patient_seen or reading.settings.patient or reading.settings.samples)


def _check_normals(normals: list[str], counts: Counts, reading: Reading) -> None:
    if len(normals) > 1:
        reading.warn(
            "several-normals",
            f"The input has several matched normals: {listed(normals)}. "
            "Check that they come from one patient.",
        )
    lacking = 1.0 if counts.normal_depth is None else (counts.normal_depth == 0).mean()
    if normals and lacking > 0.5:
        reading.warn(
            "normal-without-depth",
            f"The matched normal {listed(normals)} has no read counts at {lacking:.0%} of the "
            "loci, so it cannot correct their depth or show which are germline. Count its reads "
            "with `sifa count`.",
        )


def _with_loci(rows: pd.DataFrame, files: Sequence[FileCounts], reading: Reading) -> pd.DataFrame:
    """Adds `locus`, a number for each mutation, and whichever of ids and positions are absent."""
    absent = [name for name in ("mutation_id", "chrom", "pos") if name not in rows]
    rows = rows.assign(**dict.fromkeys(absent, np.nan))
    rows["own_id"] = rows["mutation_id"].notna()
    if rows[["chrom", "pos"]].isna().all(axis=None) and rows["own_id"].all():
        rows = with_places_from_ids(rows, reading)
    else:
        unplaced = rows[["chrom", "pos"]].isna().any(axis=1)
        for row in rows[unplaced].drop_duplicates(["file", "line"]).itertuples():
            text = "the chromosome or the position is missing. Give both for every locus."
            _report("unplaced", row, text, files, reading)
        rows = rows[~unplaced]
        if rows.empty:
            reading.problems.raise_any()
    if renamed := genome.numbered_sex_chromosomes(rows["chrom"].dropna().unique()):
        rows = rows.assign(chrom=rows["chrom"].replace(renamed))
        reading.notes += [f"Chromosome {old} was read as {new}." for old, new in renamed.items()]
    rows = with_one_spelling(rows, [file.path for file in files], reading)
    if not rows["own_id"].all():
        own = rows["mutation_id"].astype(object)
        rows = rows.assign(mutation_id=own.where(rows["own_id"], derived_ids(rows)))
    return rows.assign(locus=pd.factorize(rows["mutation_id"])[0])


def _check_places(rows: pd.DataFrame, files: Sequence[FileCounts], reading: Reading) -> None:
    """One id must mean one mutation."""
    for column in ("chrom", "pos", "ref", "alt"):
        if column not in rows:
            continue
        known = rows.loc[rows[column].notna(), ["locus", "mutation_id", "file", "line", column]]
        known = known.drop_duplicates(["locus", column])
        for row, first in _repeats(known, ["locus"]):
            here, there = (_plain(getattr(one, column)) for one in (row, first))
            text = (
                f"{row.mutation_id} has {column} {here} here but {there} "
                f"{_where(first, row, files)}. Give each mutation an id of its own."
            )
            _report("place", row, text, files, reading)


def _check_copies(cells: pd.DataFrame, files: Sequence[FileCounts], reading: Reading) -> None:
    """A sample has one purity and one ploidy, and a locus one copy number in normal cells."""
    for column, owner, what, each in (
        ("tumour_content", "sample_id", "a purity of", "sample"),
        ("ploidy", "sample_id", "a ploidy of", "sample"),
        ("normal_cn", "mutation_id", "normal_cn", "mutation"),
    ):
        if column not in cells:
            continue
        known = cells[cells[column].notna()].drop_duplicates([owner, column])
        for row, first in _repeats(known, [owner]):
            text = (
                f"{getattr(row, owner)} has {what} {getattr(row, column):g} here but "
                f"{getattr(first, column):g} {_where(first, row, files)}. Give one value for each "
                f"{each}, or pass --ignore-calls."
            )
            _report(column, row, text, files, reading)
        if owner == "sample_id":
            for row in known[known[column] == 0].itertuples():
                text = f"{row.sample_id} has {what} 0. Write NA to have it estimated."
                _report(column, row, text, files, reading)


def _without_repeats(
    rows: pd.DataFrame, files: Sequence[FileCounts], reading: Reading
) -> pd.DataFrame:
    cell = ["locus", "sample_id"]
    counted = rows[_READS].notna().all(axis=1)
    rows = rows.assign(**{name: rows[name].where(counted, 0) for name in _READS})
    distinct = rows.drop_duplicates(cell + _READS + [n for n in COPY_COLUMNS if n in rows])
    reading.leave_out("rows that repeat another", len(rows) - len(distinct))
    for row, first in _repeats(distinct, cell):
        here, there = (f"{one.ref_counts:.0f} and {one.alt_counts:.0f}" for one in (row, first))
        conflict = "another copy number or purity here than"
        if here != there:
            conflict = f"{here} reads here but {there}"
        text = (
            f"conflicting duplicate: {row.mutation_id} in {row.sample_id} has {conflict} "
            f"{_where(first, row, files)}. Keep one."
        )
        _report("duplicate", row, text, files, reading)
    return distinct


def _repeats(rows: pd.DataFrame, key: list[str]) -> list[tuple[Row, Row]]:
    """Each row whose key came before, with the first row of that key."""
    later = rows[rows.duplicated(key)]
    if later.empty:
        return []
    first = later[key].merge(rows.drop_duplicates(key), on=key, how="left")
    return list(zip(later.itertuples(), first.itertuples(), strict=True))


def _report(kind: str, row: Row, text: str, files: Sequence[FileCounts], reading: Reading) -> None:
    file = files[row.file]
    reading.problems.add(kind, file.path, row.line, text, file.unit)


def _where(row: Row, seen_from: Row, files: Sequence[FileCounts]) -> str:
    file = files[row.file]
    return f"in {file.unit} {row.line}" + (f" of {file.path}" * (row.file != seen_from.file))


def _plain(value: object) -> str:
    return f"{value:.0f}" if isinstance(value, float) else str(value)


def _loci(cells: pd.DataFrame) -> pd.DataFrame:
    """A row for each `locus`, in file order."""
    columns = ["mutation_id", "chrom", "pos", "ref", "alt", "gene", "own_id"]
    return cells.groupby("locus")[[name for name in columns if name in cells]].first()


def _in_genome_order(loci: pd.DataFrame) -> pd.DataFrame:
    loci = loci.drop(columns=[name for name in loci.columns[3:] if loci[name].isna().all()])
    if loci["pos"].isna().any():
        return loci
    loci = loci.astype({"pos": np.int64})
    return loci.iloc[genome_order(loci)]
