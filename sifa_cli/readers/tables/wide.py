"""Tables with a row for each locus and a pair of count columns for each sample."""

import re
from collections.abc import Sequence

import numpy as np

from sifa_cli.errors import SifaError
from sifa_cli.readers.reading import FileCounts, Reading, long_rows
from sifa_cli.readers.samples import needed_samples
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet, column_key
from sifa_cli.readers.tables.columns import (
    LOCUS_KEYS,
    absent_locus_columns,
    find_columns,
    parse_loci,
    parse_reads,
    require,
)
from sifa_cli.readers.tables.evidence import evidence_columns, parse_population

_KINDS = {
    "ref": "ref", "reference": "ref",
    "alt": "alt", "var": "alt", "variant": "alt", "mut": "alt", "mutant": "alt",
    "total": "total", "depth": "total", "dp": "total", "cov": "total", "coverage": "total",
}  # fmt: skip
_KIND = rf"(?P<kind>{'|'.join(_KINDS)})(?:[_. ]?(?:counts?|reads|depth))?"
_LAYOUTS = (
    re.compile(rf"(?P<sample>.{{1,200}}?)[_.: -]{{1,3}}{_KIND}", re.IGNORECASE),
    re.compile(rf"{_KIND}[_.: -]{{1,3}}(?P<sample>.{{1,200}})", re.IGNORECASE),
)
# "ref_allele" and "alt_allele" are not the counts of a sample called "allele".
_NOT_SAMPLES = {
    "allele", "base", "seq", "aa", "codon", "count", "counts", "reads", "depth", "id", "type",
    "genome", "gene", "class", "classification", "freq", "f1r2", "f2r1",
}  # fmt: skip
_LAYOUT = (
    "A wide table has mutation_id, or chrom and pos, then a pair such as A_ref and A_alt for "
    "each sample."
)

Pairs = dict[str, dict[str, list[int]]]  # sample: kind of count: columns


def count_columns(header: Sequence[str]) -> Pairs:
    """Each sample's columns, in whichever of the two layouts makes more pairs."""
    options = []
    for layout in _LAYOUTS:
        samples: Pairs = {}
        for column, heading in enumerate(header):
            found = layout.fullmatch(heading)
            if found and column_key(found["sample"]) not in _NOT_SAMPLES:
                kinds = samples.setdefault(found["sample"], {})
                kinds.setdefault(_KINDS[found["kind"].lower()], []).append(column)
        options.append({name: kinds for name, kinds in samples.items() if set(kinds) != {"total"}})
    return max(options, key=lambda samples: sum(map(_is_pair, samples.values())))


def paired_samples(header: Sequence[str]) -> list[str]:
    return [name for name, kinds in count_columns(header).items() if _is_pair(kinds)]


def read_wide_table(sheet: Sheet, reading: Reading) -> FileCounts:
    pairs = count_columns(sheet.header)
    columns = find_columns(sheet, LOCUS_KEYS)
    if any(name.lower() == "normal" for name in pairs):
        columns.pop("normal_depth", None)  # it is one of that sample's pair
    absent = absent_locus_columns(sheet, columns) + ["of read counts"] * (not pairs)
    for name, kinds in pairs.items():
        if not _is_pair(kinds):
            absent.append(f"{name}_{'ref' if 'alt' in kinds else 'alt'}")
        if twice := next((found for found in kinds.values() if len(found) > 1), None):
            raise SifaError(
                f"{sheet.path}, line {sheet.header_line}: two columns, {sheet.header[twice[0]]} "
                f"and {sheet.header[twice[1]]}, hold the same count. Rename or remove one."
            )
    require(sheet, absent, _LAYOUT)

    samples = [{kind: found[0] for kind, found in kinds.items()} for kinds in pairs.values()]
    names = [cells.checked_name(name, f"{sheet.path}, line {sheet.header_line}") for name in pairs]
    needed = needed_samples(sheet.path, names, 0, reading)
    wanted = [column for index in needed for column in samples[index].values()]
    rows = Rows(sheet, [*columns.values(), *wanted, *evidence_columns(sheet)], reading.problems)
    needed_samples(sheet.path, names, len(rows.lines), reading)
    loci = parse_loci(rows, columns) | parse_population(rows)
    reads = np.empty((2, len(rows.lines), len(needed)))
    for place, index in enumerate(needed):
        own = samples[index]
        reads[:, :, place] = parse_reads(rows, own["alt"], own.get("ref"), own.get("total"))
    loci = {name: values[rows.valid] for name, values in loci.items()}
    return FileCounts(
        sheet.path, long_rows(loci, [names[i] for i in needed], *reads[:, rows.valid])
    )


def _is_pair(kinds: dict[str, list[int]]) -> bool:
    return "alt" in kinds and len(kinds) > 1
