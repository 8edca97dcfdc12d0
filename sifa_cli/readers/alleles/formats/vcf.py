"""A VCF of germline SNPs with each sample's AD.

FILTER and GT are ignored: a somatic caller rejects germline records, and a tumour's genotype is
homozygous where it has lost an allele. The normal's reads decide which sites are heterozygous.
"""

from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.limits import MAX_ALLELE_ROWS, MAX_READS
from sifa_cli.readers.alleles.tracks import SnpTrack, Source, Track
from sifa_cli.readers.genome import standard_name
from sifa_cli.readers.sheets.cells import checked_name
from sifa_cli.readers.vcf.file import VcfFile, open_vcfs
from sifa_cli.readers.vcf.samples import declared_normals

_BASES = frozenset("ACGTacgt")
_ANY_OTHER = (",<NON_REF>", ",<*>")  # in a gVCF, and from bcftools mpileup


def read_vcf(path: Path, source: Source) -> list[Track]:
    with open_vcfs([path], source.reading) as (file,):
        source.reading.problems.raise_any()
        source.reading.builds.add_lengths(path, file.contig_lengths())
        samples, normals = file.header()[1], declared_normals(file)
        contigs: dict[str, int] = {}
        codes, positions, reads, n_other = array("i"), array("q"), array("f"), 0
        for place, fields in split_records(file):
            alt = fields[4].removesuffix(_ANY_OTHER[0]).removesuffix(_ANY_OTHER[1])
            keys = fields[8].split(":") if samples else []
            if fields[3] not in _BASES or alt not in _BASES or "AD" not in keys:
                n_other += 1
                continue
            try:
                reads.extend(_allele_depths(fields[9:], keys))
            except ValueError:
                raise SifaError(
                    f"{path}, {file.unit} {place}: AD is not the reads of the reference and of "
                    "the alternative. Give the file as its caller wrote it."
                ) from None
            codes.append(contigs.setdefault(fields[0], len(contigs)))
            positions.append(int(fields[1]))
            if len(codes) > MAX_ALLELE_ROWS:
                raise SifaError(f"{path} has over {MAX_ALLELE_ROWS:,} SNVs. Keep only common SNPs.")
    if not codes:
        raise SifaError(
            f"{path} has no SNV with FORMAT/AD. Call the germline SNPs in the normal and the "
            "tumours together, as with `bcftools mpileup -a AD`."
        )
    source.reading.leave_out("records of --alleles that are not two-allele SNVs with AD", n_other)
    renamed, names = pd.factorize(np.array(list(map(standard_name, contigs)), dtype=object))
    chrom = pd.Series(pd.Categorical.from_codes(renamed[np.array(codes)], names))
    key = source.keys(chrom, np.maximum(positions, 1))
    counts = np.frombuffer(reads, np.float32).reshape(len(key), len(samples), 2)
    return [
        SnpTrack(
            path=path,
            name=checked_name(name, path),
            is_normal=name in normals,
            key=key,
            reads=counts[:, column],
        )
        for column, name in enumerate(samples)
    ]


def split_records(file: VcfFile) -> Iterator[tuple[int, list[str]]]:
    """Splitting the text is several times as fast as asking pysam for each sample's AD."""
    if file.lines is None:
        yield from ((place, str(one).rstrip("\n").split("\t")) for place, one in file.records())
        return
    with file.copy.open(encoding="utf-8") as text:
        records = (line.rstrip("\n").split("\t") for line in text if line[0] != "#")
        yield from zip(file.lines, records, strict=True)


def _allele_depths(samples: list[str], keys: list[str]) -> Iterator[int]:
    at = keys.index("AD")
    for sample in samples:
        values = sample.split(":")
        counts = values[at].split(",") if at < len(values) else ["."]
        if len(counts) == 1 and "RD" in keys[: len(values)]:  # VarScan's AD is the alternative's
            counts.insert(0, values[keys.index("RD")])
        ref, alt = (0, 0) if "." in counts[:2] else map(int, counts[:2])
        if not (0 <= ref <= MAX_READS and 0 <= alt <= MAX_READS):
            raise ValueError
        yield ref
        yield alt
