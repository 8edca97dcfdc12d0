"""The VCFs of cnv_facets and DRAGEN, which are read as text: few fields are needed."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.readers.calls.callers import FACETS
from sifa_cli.readers.calls.columns import copies_from_zero
from sifa_cli.readers.calls.file import UNNAMED, CallsFile
from sifa_cli.readers.calls.solution.labelled import estimates_in_text
from sifa_cli.readers.genome import standard_name
from sifa_cli.readers.problems import Problems
from sifa_cli.readers.sheets import cells
from sifa_cli.text.decoding import open_bytes, open_text, read_loosely

_COLUMNS = ["line", "sample", "chrom", "start", "end", "total", "minor", "share"]
_ACCEPTED = ("PASS", ".", "neutral")
_CONTIG = re.compile(r"(?m)^##contig=<ID=([^,>]+)[^\n]*?,length=([0-9]{1,10})\b")
_FIXED = 8  # columns before FORMAT

Row = tuple[str, str | None, int, int, float | None, float | None, float | None]


def is_vcf(path: Path) -> bool:
    with open_bytes(path) as stream:
        if stream.read(4) == b"BCF\2":
            raise SifaError(f"{path} is a BCF. Convert the calls to VCF with `bcftools view`.")
    with open_text(path) as text:
        return text.read(200).lstrip().startswith("##fileformat=VCF")


def read_vcf(path: Path) -> CallsFile:
    text = read_loosely(path)
    is_facets = "TCN_EM" in text
    if not is_facets and not ("DRAGEN" in text.upper() and re.search(r"[\t:]CN[\t:]", text)):
        raise SifaError(
            f"{path} is a VCF with no copy numbers from cnv_facets or DRAGEN. Give mutations as "
            "INPUT, and other callers' segments as a table of sample_id, chrom, start, end, "
            "major_cn and minor_cn."
        )
    rows, n_filtered, has_reference = _records(path, text, is_facets)
    file = CallsFile(path, FACETS.name if is_facets else "DRAGEN", rows)
    file.estimates = estimates_in_text(path, text)
    file.lengths = {standard_name(name): int(size) for name, size in _CONTIG.findall(text)}
    if n_filtered:
        file.notes.append(f"Left out, calls of {path} that did not pass FILTER: {n_filtered:,}.")
    if not is_facets and not has_reference:
        file.notes.append(
            f"{path} lists only changes, so the rest of the genome has no call. DRAGEN writes "
            "every segment with --cnv-enable-ref-calls true."
        )
    return file


def _records(path: Path, text: str, is_facets: bool) -> tuple[pd.DataFrame, int, bool]:
    """The calls, how many were filtered, and whether any is of an unchanged segment."""
    problems, rows, header = Problems(), [], list[str]()
    n_filtered, has_reference = 0, False
    for line, record in enumerate(text.split("\n"), 1):
        fields = [field.strip() for field in record.strip().split("\t")]
        if fields[0].upper() == "#CHROM":
            header = fields
        if not fields[0] or fields[0].startswith("#"):
            continue
        if len(fields) != len(header) or len(fields) < _FIXED:
            fault = f"{len(fields)} columns, but #CHROM has {len(header)}. Is the file truncated?"
            problems.add("layout", path, line, fault)
        elif fields[6] not in _ACCEPTED:
            n_filtered += 1
        else:
            has_reference |= fields[4] == "."
            try:
                rows += [(line, *row) for row in _calls(fields, header, is_facets)]
            except cells.BadCell as fault:
                problems.add("value", path, line, f"a value in this record {fault}")
    problems.raise_any()
    if not rows:
        raise SifaError(f"{path} has no call that passed FILTER. Leave the file out.")
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.astype(dict.fromkeys(_COLUMNS[-3:], np.float64)), n_filtered, has_reference


def _calls(fields: list[str], header: list[str], is_facets: bool) -> Iterator[Row]:
    info = dict(entry.partition("=")[::2] for entry in fields[7].split(";"))
    chrom, start = cells.chromosome(fields[0]), cells.coordinate(fields[1])
    if chrom is None or "END" not in info:
        raise cells.BadCell("is missing. Each call needs CHROM, POS and END.")
    # POS is the base before a DRAGEN change, and the one after the start of a FACETS segment.
    start += -1 if is_facets else int(fields[4] != ".")
    if (end := cells.coordinate(info["END"])) < start:
        raise cells.BadCell("makes the segment end before it starts. Check POS and END.")
    if is_facets:
        total, allele = (cells.copies(info.get(key, ".")) for key in ("TCN_EM", "LCN_EM"))
        share = cells.share(info.get("CF_EM", "."))
        yield UNNAMED, chrom, start, end, total, _minor(total, allele), share
        return
    for sample, text in zip(header[_FIXED + 1 :], fields[_FIXED + 1 :], strict=True):
        values = dict(zip(fields[_FIXED].split(":"), text.split(":"), strict=False))
        total, allele = (_first_given(values, key + "F", key) for key in ("CN", "MCN"))
        if total is not None and allele is not None and "CNF" in values:
            allele = min(allele, total)  # the two are estimated apart, each with its noise
        yield cells.name(sample), chrom, start, end, total, _minor(total, allele), 1.0


def _first_given(values: dict[str, str], *keys: str) -> float | None:
    parsed = (copies_from_zero(values.get(key, ".")) for key in keys)
    return next((value for value in parsed if value is not None), None)


def _minor(total: float | None, allele: float | None) -> float | None:
    if total is None or allele is None:
        return None
    if allele > total:
        raise cells.BadCell("gives one allele more copies than the total. Correct it.")
    return min(allele, total - allele)
