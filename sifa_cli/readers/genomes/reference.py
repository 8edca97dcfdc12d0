"""The genome's FASTA file."""

import pysam

from sifa_cli.aliases import PathLike
from sifa_cli.errors import SifaError
from sifa_cli.readers.genome import standard_name
from sifa_cli.readers.htslib import quiet_htslib
from sifa_cli.text.decoding import local_file


class Reference:
    def __init__(self, path: PathLike) -> None:
        self.path = local_file(path)
        try:
            with quiet_htslib():
                # An absolute path cannot be taken for a URL.
                self._file = pysam.FastaFile(str(self.path.absolute()))
        except (OSError, ValueError) as error:
            raise self._unreadable() from error
        self.lengths = dict(zip(self._file.references, self._file.lengths, strict=True))
        self._contigs = {standard_name(name): name for name in self.lengths}

    def has(self, chrom: str) -> bool:
        return chrom in self._contigs

    def bases(self, chrom: str, start: int, length: int) -> str:
        """From `start`, which counts from 0. Fewer come back at the end of the chromosome."""
        contig = self._contigs[chrom]
        if not 0 <= start < self.lengths[contig]:
            return ""
        try:
            return self._file.fetch(contig, start, start + length).upper()
        except (OSError, ValueError) as error:
            raise self._unreadable() from error

    def _unreadable(self) -> SifaError:
        return SifaError(
            f"Cannot read {self.path}. Give a plain or bgzipped FASTA file, indexed with "
            "`samtools faidx`."
        )
