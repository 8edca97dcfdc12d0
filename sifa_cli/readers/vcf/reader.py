"""VCF and BCF, in two passes: which calls any file accepts, then every file's reads at those."""

import re
from array import array
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.errors import SifaError
from sifa_cli.readers.filters import passes
from sifa_cli.readers.reading import FileCounts, Reading, long_rows
from sifa_cli.readers.samples import needed_samples, words
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.vcf.accepted import Call, Source, accepted_calls, call_of, change_of
from sifa_cli.readers.vcf.fields import (
    UNKNOWN,
    normal_reads,
    orientation_reads,
    sample_reads,
    stated_depths,
)
from sifa_cli.readers.vcf.file import VcfFile, open_vcfs
from sifa_cli.readers.vcf.samples import declared_normals, sample_names
from sifa_cli.text.words import listed

_RNA_ENDING = re.compile(r"\d[A-Z]*RNA$")  # as in COLO829TRNA
_LOCUS_COLUMNS = ("line", *Call._fields, *Source._fields, "normal_depth", "normal_alt")
# Callers leave some reads out of AD, such as those of low quality, but seldom a third of them.
_FAR_BELOW = 2 / 3
_FEWEST_LACKING = 5  # reads
_OFTEN = 0.2  # of a sample's calls


def read_vcfs(paths: Sequence[Path], reading: Reading) -> list[FileCounts]:
    with open_vcfs(paths, reading) as files:
        headers = [file.header() for file in files]
        for file, (_, samples) in zip(files, headers, strict=True):
            if not samples:
                raise SifaError(
                    f"{file.path} has no sample columns, so no read counts. "
                    "Count its sites in the BAM files with `sifa count`."
                )
        accepted = accepted_calls(files, reading)
        names = sample_names(paths, headers, reading)
        return [
            _read_counts(file, own, declared_normals(file), accepted, reading)
            for file, own in zip(files, names, strict=True)
        ]


def read_vcf_sites(paths: Sequence[Path], reading: Reading) -> pd.DataFrame:
    """The accepted calls without their counts, and a `file` that has each, for `sifa count`."""
    with open_vcfs(paths, reading) as files:
        accepted = accepted_calls(files, reading)
    rows = [(*call, *source) for call, source in accepted.items()]
    return pd.DataFrame(rows, columns=[*Call._fields, *Source._fields])


def _read_counts(
    file: VcfFile,
    names: list[str],
    normals: tuple[str, ...],
    accepted: dict[Call, Source],
    reading: Reading,
) -> FileCounts:
    columns = _dna_columns(file, names, len(accepted), normals, reading)
    loci = []
    passed = []
    reads, depths = array("d"), array("d")
    has_counts = False
    for line, record in file.records():
        try:
            change = change_of(record)
            call = call_of(record, change, reading)
        except (cells.BadCell, UnicodeError):
            continue  # reported in the first pass
        if call not in accepted:
            continue
        try:
            row = sample_reads(record, change, columns)
            normal = normal_reads(record, change)
            oriented = orientation_reads(record, change, columns)
        except (cells.BadCell, UnicodeError) as fault:
            reading.problems.add("counts", file.path, line, str(fault), file.unit)
            continue
        has_counts |= row is not None
        loci.append((line, *call, *accepted[call], sum(normal), normal[1]))
        depths.extend(stated_depths(record, columns))
        passed.append(passes(map(str, record.filter), reading.settings))
        reads.extend(chain(*row or [UNKNOWN] * len(columns), *oriented))
    if loci and not has_counts:
        raise SifaError(
            f"{file.path} has no FORMAT field with read counts, such as AD. "
            "Count its sites in the BAM files with `sifa count`."
        )
    table = pd.DataFrame(loci, columns=list(_LOCUS_COLUMNS)).drop(columns="file")
    if table["normal_depth"].isna().all():
        table = table.drop(columns=["normal_depth", "normal_alt"])
    # Where a file has a call twice, the record that passed has the counts.
    passing = {locus[1:5] for locus, ok in zip(loci, passed, strict=True) if ok}
    keep = np.array(passed, bool) | np.array([locus[1:5] not in passing for locus in loci], bool)
    matrices = np.array(reads).reshape(len(loci), 2, len(columns), 2)[keep]
    (ref_reads, alt_reads), (f1r2, f2r1) = matrices.transpose(1, 3, 0, 2)
    samples = [names[column] for column in columns]
    rows = long_rows(table[keep], samples, ref_reads, alt_reads)
    rows = rows.assign(alt_f1r2=f1r2.ravel(), alt_f2r1=f2r1.ravel())
    _check_depths(file, rows, np.reshape(depths, (len(loci), len(columns)))[keep].ravel(), reading)
    return FileCounts(file.path, rows, normals, file.unit, only_calls=True)


def _check_depths(
    file: VcfFile, rows: pd.DataFrame, stated: NDArray[np.float64], reading: Reading
) -> None:
    """If AD lacks reads of only one allele, every VAF is wrong."""
    rows = rows.assign(stated=stated, counted=rows["ref_counts"] + rows["alt_counts"])
    rows = rows[rows["counted"].notna() & (rows["stated"] > 0)]
    limit = np.minimum(_FAR_BELOW * rows["stated"], rows["stated"] - _FEWEST_LACKING)
    is_short = rows["counted"] < limit
    shares = is_short.groupby(rows["sample_id"], sort=False).mean()
    if (often := shares[shares >= _OFTEN]).empty:
        return
    first = rows[is_short & rows["sample_id"].isin(often.index)].iloc[0]
    where = listed(f"{share:.0%} of the calls of {name}" for name, share in often.items())
    reading.warn(
        "allele-depths-low",
        f"In {file.path}, AD sums to far less than DP at {where}, such as {first['counted']:.0f} "
        f"against {first['stated']:.0f} in {file.unit} {first['line']}. The VAFs come from AD, and "
        "are wrong if it lacks the reads of one allele. Count the sites with `sifa count`.",
    )


def _dna_columns(
    file: VcfFile, names: list[str], n_loci: int, normals: tuple[str, ...], reading: Reading
) -> list[int]:
    """SAGE and PURPLE append RNA samples, whose depth says nothing of copy number."""
    columns = needed_samples(file.path, names, n_loci, reading, normals)
    rna = [name for name in names if "rna" in words(name) or _RNA_ENDING.search(name)]
    if reading.settings.samples is not None or len(rna) in (0, len(names)):
        return columns
    reading.leave_out("samples named as RNA", len(rna))
    reading.notes.append(f"{listed(rna)} is taken for RNA. To fit it, list it in --samples.")
    return [column for column in columns if names[column] not in rna]
