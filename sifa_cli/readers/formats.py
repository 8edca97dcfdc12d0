"""Telling the formats apart by their content, and calling the right reader."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from sifa_cli.config.inputs import Format, InputSettings
from sifa_cli.errors import SifaError, UsageError
from sifa_cli.readers.file_names import names_from_paths
from sifa_cli.readers.genomes.sites import SITE
from sifa_cli.readers.reading import FileCounts, Reading
from sifa_cli.readers.sheets.sheet import Sheet, column_key, open_sheet
from sifa_cli.readers.tables import long as long_table
from sifa_cli.readers.tables import maf, per_sample, r_input, r_objects, ssm
from sifa_cli.readers.tables import wide as wide_table
from sifa_cli.readers.tables.columns import LOCUS_KEYS, find_columns
from sifa_cli.text.decoding import open_bytes, open_text

_LONG_TABLES = ("counts", "pyclone-vi", "conipher")


def is_params(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def file_format(path: Path, encoding: str | None) -> Format | None:
    """ "vcf" or "rdata", or None for what can only be a table."""
    with open_bytes(path) as stream:
        start = stream.read(8)
    if start.startswith(b"BCF"):
        return "vcf"
    if start.startswith(r_objects.STARTS):
        return "rdata"
    if start.startswith((b"BAM\1", b"CRAM")):
        raise SifaError(f"{path} holds reads, not calls. Count alleles in it with `sifa count`.")
    if start.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return None
    with open_text(path, encoding) as text:
        top = text.read(2**16)
    return "vcf" if re.search(r'(?m)^"?##fileformat=VCF|^#CHROM\tPOS\tID\tREF\tALT', top) else None


def open_table(path: Path, settings: InputSettings) -> Sheet:
    tests: list[Callable[[list[str]], bool]] = [
        lambda row: _table_format(row) is not None,
        lambda row: len(_known_columns(row)) > 1,  # a header that lacks something: say what
    ]
    return open_sheet(path, tests, settings.encoding, settings.sheet)


def read_files(paths: Sequence[Path], reading: Reading) -> tuple[Format, list[FileCounts]]:
    """The format of the input, and the calls of each file."""
    settings = reading.settings
    params = [path for path in paths if is_params(path)]
    paths = [path for path in paths if not is_params(path)]
    if not paths:
        raise SifaError(f"{params[0]} holds no counts. Give it together with Pairtree's .ssm file.")
    detected = [_detect(path, settings) for path in paths]
    kind = detected[0][0]
    for path, (other, _) in zip(paths, detected, strict=True):
        if other != kind:
            raise SifaError(
                f"{paths[0]} is in the format {kind} but {path} in {other}. "
                "Give files of one format."
            )
    if params and (kind != "pairtree" or len(params) > 1):
        raise SifaError(f"{params[-1]} is of no use here: only Pairtree input takes one JSON file.")
    if settings.patient is not None and kind not in ("maf", *_LONG_TABLES):
        raise UsageError(
            f"--patient picks rows of a MAF or a long table, but {paths[0]} is in the format "
            f"{kind}. Use --samples."
        )
    if kind == "vcf":
        from sifa_cli.readers.vcf.reader import read_vcfs

        return kind, read_vcfs(paths, reading)
    if kind == "rdata":
        if len(paths) > 1:
            raise UsageError("An .Rdata file holds a whole patient. Give only one.")
        return kind, [r_input.read_r_input(paths[0], reading)]
    sheets = [sheet for _, sheet in detected if sheet is not None]
    return kind, _read_tables(kind, sheets, params, reading)


def _read_tables(
    kind: Format, sheets: list[Sheet], params: list[Path], reading: Reading
) -> list[FileCounts]:
    if kind in ("pyclone", "per-sample"):
        names = names_from_paths([sheet.path for sheet in sheets])
        reading.notes.append("Each file holds one sample, which is named after it.")
        pairs = zip(sheets, names, strict=True)
        return [per_sample.read_sample_table(sheet, reading, name) for sheet, name in pairs]
    if kind == "pairtree":
        return [
            ssm.read_pairtree(
                sheet, reading, params[0] if params else ssm.params_beside(sheet.path)
            )
            for sheet in sheets
        ]
    readers = {
        "maf": maf.read_maf,
        "phylowgs": ssm.read_phylowgs,
        "wide": wide_table.read_wide_table,
    }
    return [readers.get(kind, long_table.read_long_table)(sheet, reading) for sheet in sheets]


def _detect(path: Path, settings: InputSettings) -> tuple[Format, Sheet | None]:
    kind = settings.format or file_format(path, settings.encoding)
    if kind in ("vcf", "rdata"):
        return kind, None
    sheet = open_table(path, settings)
    found = _table_format(list(sheet.header))
    if kind in (None, "per-sample") and found is None and (own := per_sample.as_sciclone(sheet)):
        return "per-sample", own
    if kind is None and found == "per-sample" and _repeats_loci(sheet):
        found = "counts"  # of several samples, so it lacks its column sample_id
    if kind is None and not sheet.header:
        raise SifaError(
            f"{path} is in no format that sifa reads: no line near its top names the columns. "
            "Give a VCF, a MAF, or a table with the header mutation_id, chrom, pos, sample_id, "
            "ref_counts and alt_counts. `sifa import --help` lists the other formats."
        )
    return kind or found or "counts", sheet


def _repeats_loci(sheet: Sheet) -> bool:
    columns = find_columns(sheet, LOCUS_KEYS)
    places = [sheet.column("end"), *(columns.get(name) for name in ("mutation_id", *SITE))]
    loci = [
        tuple(row[at] for at in places if at is not None and at < len(row))
        for _, row in sheet.records(quoted=False)
    ]
    return len(loci) >= 2 * len(set(loci)) > 0


def _table_format(header: list[str]) -> Format | None:
    keys = set(map(column_key, header))
    has = _known_columns(header)
    if not keys.isdisjoint(maf.SAMPLE_KEYS) and len(keys) > 2:
        return "maf"
    if {"sample_id", "alt_counts"} <= has:
        if {"caseid", "varcount"} <= keys:
            return "conipher"
        return "counts" if "pos" in has or "majorcn" not in keys else "pyclone-vi"
    if {"id", "varreads", "totalreads"} <= keys:
        return "pairtree"
    if {"id", "a", "d"} <= keys:
        return "phylowgs"
    if {"mutationid", "varcounts"} <= keys:
        return "pyclone"
    has_reads = "alt_counts" in has and not has.isdisjoint({"ref_counts", "total"})
    paired = [name.lower() for name in wide_table.paired_samples(header)]
    if paired and not (has_reads and paired == ["normal"]):  # as normal_depth and normal_alt are
        return "wide"
    return "per-sample" if has_reads else None


def _known_columns(header: list[str]) -> set[str]:
    keys = set(map(column_key, header))
    return {name for name, headings in long_table.KEYS.items() if not keys.isdisjoint(headings)}
