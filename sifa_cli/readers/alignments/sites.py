"""The sites that `sifa count` counts at: the union of the calls in several files."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from sifa_cli.readers import genome
from sifa_cli.readers.filters import accepted_somewhere
from sifa_cli.readers.formats import file_format, open_table
from sifa_cli.readers.genomes.alleles import ALLELE
from sifa_cli.readers.genomes.sites import SITE, with_one_spelling
from sifa_cli.readers.loci import as_objects, derived_ids, genome_order, nothing_left, usable_loci
from sifa_cli.readers.problems import check_size
from sifa_cli.readers.reading import Reading, joined
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet
from sifa_cli.readers.tables import maf
from sifa_cli.readers.tables.columns import LOCUS_KEYS, find_columns, parse_loci, require
from sifa_cli.readers.tables.patients import PATIENT_KEYS, keep_one_patient
from sifa_cli.readers.vcf.reader import read_vcf_sites
from sifa_cli.text.words import listed

ANNOTATIONS = ("population_af", "in_dbsnp")  # fields of `Evidence` that the sites' files may give


def read_sites(paths: Sequence[Path], reading: Reading) -> pd.DataFrame:
    """`Counts.loci` for the distinct accepted calls, with ref, alt and any ANNOTATIONS."""
    vcfs = [path for path in paths if file_format(path, reading.settings.encoding) == "vcf"]
    tables = [read_vcf_sites(vcfs, reading)] if vcfs else []
    others = [path for path in paths if path not in vcfs]
    tables += [
        _table_sites(path, reading).assign(file=n) for n, path in enumerate(others, len(vcfs))
    ]
    reading.problems.raise_any()
    source = listed([str(path) for path in paths], most=3)
    if not (tables := [table for table in tables if len(table)]):
        raise nothing_left(source, reading)
    rows = joined(tables).astype({"pos": int})
    rows["chrom"] = rows["chrom"].replace(genome.numbered_sex_chromosomes(rows["chrom"].unique()))
    rows = with_one_spelling(rows, vcfs + others, reading)
    rows["locus"] = rows.groupby(SITE, sort=False).ngroup()
    rows = rows[accepted_somewhere(rows, reading)]
    loci = rows.reindex(columns=["mutation_id", *SITE, "gene", *ANNOTATIONS]).astype(
        {"mutation_id": object}
    )
    loci = loci.groupby(rows["locus"]).first().reset_index(drop=True)
    check_size(source, len(loci), 1)
    ids = loci["mutation_id"]
    loci["mutation_id"] = ids.where(ids.notna() & ~ids.duplicated(keep=False), derived_ids(loci))
    loci = loci[usable_loci(loci, reading, one_per_site=True)].reset_index(drop=True)
    if loci.empty:
        raise nothing_left(source, reading)
    return loci.iloc[genome_order(loci)].dropna(axis=1, how="all").reset_index(drop=True)


def _table_sites(path: Path, reading: Reading) -> pd.DataFrame:
    sheet = open_table(path, reading.settings)
    if sheet.column(*maf.SAMPLE_KEYS) is not None:
        rows, table = maf.read_calls(sheet, reading)
    else:
        rows, table = _plain_sites(sheet, reading)
    spelt = as_objects(table, ["ref", "alt"]).map(ALLELE.fullmatch).notna()
    rows.refuse(
        ~(spelt.all(axis=1) & table[["chrom", "pos"]].notna().all(axis=1)).to_numpy()
        | (table["ref"] == table["alt"]).to_numpy(),
        "a site needs a chromosome, a position and two different alleles, each bases or -.",
    )
    return table[rows.valid]


def _plain_sites(sheet: Sheet, reading: Reading) -> tuple[Rows, pd.DataFrame]:
    columns = find_columns(sheet, LOCUS_KEYS)
    require(
        sheet,
        [name for name in SITE if name not in columns],
        "Sites come from a VCF, a MAF, or a table with the header chrom, pos, ref and alt.",
    )
    patient = sheet.column(*PATIENT_KEYS)
    rows = Rows(sheet, [*columns.values(), patient], reading.problems)
    if patient is not None:
        keep_one_patient(rows, patient, patient, None, reading)
    return rows, pd.DataFrame(parse_loci(rows, columns))
