"""Opening a VCF or BCF with pysam, after the checks that htslib does not make."""

import re
import tempfile
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import pysam

from sifa_cli.errors import SifaError
from sifa_cli.readers.htslib import quiet_htslib
from sifa_cli.readers.reading import Reading
from sifa_cli.readers.sheets import cells
from sifa_cli.text.decoding import open_bytes, open_text

_FIXED_COLUMNS = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
_POSITION = re.compile(r"[0-9]{1,10}")


@dataclass(frozen=True)
class VcfFile:
    """htslib sees only a plain copy, so it reads any encoding, and cannot be sent to a URL."""

    path: Path
    copy: Path
    lines: Sequence[int] | None  # of each record in the original; a BCF has none

    @property
    def unit(self) -> str:
        return "record" if self.lines is None else "line"

    def header(self) -> tuple[str, list[str]]:
        """Its text, and the samples."""
        with self._open() as variants:
            try:
                return str(variants.header), list(variants.header.samples)
            except UnicodeError as error:
                raise SifaError(f"{self.path}: the header is damaged or is not UTF-8.") from error

    def contig_lengths(self) -> dict[str, int]:
        found = re.findall(r"(?m)^##contig=<ID=([^,>]+).*?,length=(\d+)", self.header()[0])
        return {name: int(length) for name, length in found if int(length)}

    def records(self) -> Iterator[tuple[int, pysam.VariantRecord]]:
        """Each record, with its line or its number."""
        index = 0
        with self._open() as variants:
            try:
                for record in variants:
                    yield self._place(index), record
                    index += 1
            except (OSError, ValueError) as error:
                raise SifaError(
                    f"{self.path}, {self.unit} {self._place(index)}: the record is damaged, or a "
                    "value is not of the type that the header declares. `bcftools view` says which."
                ) from error

    def _place(self, index: int) -> int:
        return index + 1 if self.lines is None else self.lines[min(index, len(self.lines) - 1)]

    @contextmanager
    def _open(self) -> Iterator[pysam.VariantFile]:
        try:
            variants = pysam.VariantFile(str(self.copy))
        except (OSError, ValueError) as error:
            raise SifaError(
                f"{self.path}: the VCF header is damaged or cut short. `bcftools view` says where."
            ) from error
        try:
            yield variants
        finally:
            with suppress(OSError):  # closing repeats a read error, which is already reported
                variants.close()


@contextmanager
def open_vcfs(paths: Sequence[Path], reading: Reading) -> Iterator[list[VcfFile]]:
    with tempfile.TemporaryDirectory(prefix="sifa-") as folder, quiet_htslib():
        yield [_copy(path, Path(folder, str(index)), reading) for index, path in enumerate(paths)]


def _copy(path: Path, copy: Path, reading: Reading) -> VcfFile:
    with open_bytes(path) as stream:
        is_bcf = stream.read(4) == b"BCF\2"
    try:
        if is_bcf:
            with copy.open("wb") as binary:
                binary.writelines(_blocks(path))
            return VcfFile(path, copy, None)
        with copy.open("w", encoding="utf-8", errors="replace") as text:
            return VcfFile(path, copy, _copy_text(path, text, reading))
    except OSError as error:
        raise SifaError(
            f"Cannot unpack {path} into {copy.parent}: {error.strerror}. "
            "Set TMPDIR to a folder with more space."
        ) from error


def _blocks(path: Path) -> Iterator[bytes]:
    with open_bytes(path) as stream:
        yield from iter(lambda: stream.read(2**20), b"")


def _lines(path: Path, reading: Reading) -> Iterator[tuple[int, str]]:
    with open_text(path, reading.settings.encoding) as stream:
        for number, line in enumerate(stream, 1):
            if line.isspace():
                continue
            if not line.endswith("\n"):
                if _is_cut_short(line):
                    raise SifaError(
                        f"{path}, line {number}: the file ends in mid-line, so it is truncated. "
                        "Copy or download it again."
                    )
                reading.warn(
                    "possibly-truncated", f"{path} has no last line end. Check it is not truncated."
                )
            yield number, line.rstrip()


def _is_cut_short(last_line: str) -> bool:
    """htslib would take a record that lost its last values for one that leaves them out."""
    fields = last_line.split("\t")
    if len(fields) < 10:
        return len(fields) < 8
    return last_line.endswith((",", ":")) or fields[-1].count(":") < fields[8].count(":")


def _copy_text(path: Path, copy: IO[str], reading: Reading) -> Sequence[int]:
    lines = _lines(path, reading)
    copy.write("##fileformat=VCFv4.2\n")
    for number, line in lines:
        if line.upper().startswith("#CHROM"):
            columns = _columns(line, f"{path}, line {number}")
            break
        if line.startswith("##") and not line.startswith("##fileformat"):
            copy.write(line.replace("\0", "") + "\n")
    else:
        raise SifaError(f"{path} has no #CHROM line, so it is truncated or is not a VCF.")
    copy.write("\t".join(columns) + "\n")
    numbers = array("q")
    for number, line in lines:
        if fault := _record_fault(line, len(columns)):
            reading.problems.add(fault[:20], path, number, fault)
        else:
            copy.write(_without_first_phase(line) + "\n")
            numbers.append(number)
    return numbers


def _without_first_phase(line: str) -> str:
    """From VCF 4.4 on, a genotype may start with / or |, which older htslib cannot parse."""
    if "\t/" not in line and "\t|" not in line:
        return line
    fields = line.split("\t")
    return "\t".join(fields[:9] + [sample.lstrip("/|") for sample in fields[9:]])


def _columns(line: str, place: str) -> list[str]:
    columns = [column.strip() for column in line.split("\t")]
    fixed = [column.upper() for column in columns[:9]]
    if len(fixed) < 8 or fixed != _FIXED_COLUMNS[: len(fixed)]:
        raise SifaError(f"{place}: expected the tab-separated columns {' '.join(_FIXED_COLUMNS)}.")
    samples = [cells.checked_name(name, place) for name in columns[9:]]
    if len(set(samples)) < len(samples):
        raise SifaError(f"{place}: two samples have one name. Give each a name of its own.")
    return fixed + samples


def _record_fault(line: str, width: int) -> str | None:
    if line.startswith("#"):
        return "a header line among the records. Give joined VCFs as separate files."
    if (found := line.count("\t") + 1) != width:
        return f"the header has {width} columns, but this record {found}. Is the file truncated?"
    if "\0" in line:
        return "a NUL byte: the file is damaged."
    position = line.split("\t", 2)[1]
    if not _POSITION.fullmatch(position) or int(position) > cells.MAX_POSITION:
        return f"POS {cells.shown(position)} is not a position."
    return None
