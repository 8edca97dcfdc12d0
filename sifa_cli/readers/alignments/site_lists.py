"""The files of --snps and --targets, by chromosome. Positions count from 0."""

from array import array
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.errors import SifaError
from sifa_cli.readers.alleles.formats.vcf import split_records
from sifa_cli.readers.alleles.table import CHROMOSOME, COORDINATE, POSITION, TEXT, open_table
from sifa_cli.readers.formats import file_format
from sifa_cli.readers.genome import standard_name
from sifa_cli.readers.reading import Reading
from sifa_cli.readers.vcf.file import open_vcfs

KnownSnps = NDArray[np.uint32]  # (snp, 3): position, and the index in ACGT of each allele; sorted
Targets = NDArray[np.int64]  # (target, 2): start, and the position after the end

_INDEX = {base: index % 4 for index, base in enumerate("ACGTacgt")}
_CHROMOSOME = ("chrom", "chr", "chromosome", "contig")


def read_known_snps(path: Path, reading: Reading) -> dict[str, KnownSnps]:
    """From a VCF, or a table of chrom, pos, ref and alt. Only SNVs with one alternative count."""
    found: defaultdict[str, array[int]] = defaultdict(lambda: array("I"))
    n_other = 0

    def add(chrom: str, position: int, ref: str, alt: str) -> int:
        if (
            is_snv := ref in _INDEX
            and alt in _INDEX
            and _INDEX[ref] != _INDEX[alt]
            and position > 0
        ):
            found[chrom].extend((position - 1, _INDEX[ref], _INDEX[alt]))
        return not is_snv

    if file_format(path, reading.settings.encoding) == "vcf":
        with open_vcfs([path], reading) as (file,):
            reading.problems.raise_any()
            reading.builds.add_lengths(path, file.contig_lengths())
            for _, fields in split_records(file):
                n_other += add(fields[0], int(fields[1]), fields[3], fields[4])
    else:
        for chrom, position, ref, alt in _snp_table(path, reading).itertuples(index=False):
            n_other += add(chrom, int(position), ref, alt)
    snps = {}
    for chrom, values in found.items():
        rows = np.frombuffer(values, np.uint32).reshape(-1, 3)
        snps[standard_name(chrom)] = rows[np.unique(rows[:, 0], return_index=True)[1]]
        n_other += len(rows) - len(snps[standard_name(chrom)])
    reading.leave_out("rows of --snps that are not SNVs, or repeat a position", n_other)
    if not snps:
        raise SifaError(f"{path} has no SNV with one alternative allele. Give common SNPs.")
    return snps


def _snp_table(path: Path, reading: Reading) -> pd.DataFrame:
    for table in open_table(path, reading.settings.encoding).candidates():
        chrom, pos = (
            next((key for key in keys if key in table.keys), None)
            for keys in (_CHROMOSOME, ("pos", "position"))
        )
        if chrom and pos:
            return table.columns({chrom: CHROMOSOME, pos: POSITION, "ref": TEXT, "alt": TEXT})
    raise SifaError(f"{path} is neither a VCF nor a table with the header chrom, pos, ref and alt.")


def read_targets(path: Path, reading: Reading) -> dict[str, Targets]:
    """From a BED file, or Picard's interval list; one base more or less does not matter here."""
    for table in open_table(path, reading.settings.encoding).candidates():
        row = table.header
        if len(row) >= 3 and row[1].isdigit() and row[2].isdigit() and row[0][:1] != "#":
            table = table.headed(["chrom", "start", "end", *["name"] * (len(row) - 3)])
            rows = table.columns({"chrom": CHROMOSOME, "start": COORDINATE, "end": POSITION})
            if len(wrong := rows[rows["start"] > rows["end"]]):
                chrom, start, end = wrong.iloc[0]
                raise SifaError(
                    f"{path}: the target {chrom}:{start:.0f}-{end:.0f} ends before it starts. "
                    "Give a BED file."
                )
            return {
                str(chrom): own[["start", "end"]].to_numpy(np.int64)
                for chrom, own in rows.groupby("chrom", observed=True)
            }
    raise SifaError(f"{path} is not a BED file: no line has a chromosome, a start and an end.")
