"""Streaming one region of a BAM or CRAM file through the tally.

pysam finds the region. A BAM's blocks are then unpacked here, outside the interpreter's lock, so
that threads count regions side by side without making a Python object of each read.
"""

import tempfile
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

from sifa_cli.config.inputs import InputSettings
from sifa_cli.errors import SifaError
from sifa_cli.readers import genome
from sifa_cli.readers.alignments import bgzf, tally

_INDEX_WINDOW = 2**14
_MOST_BLOCKS = 8  # at a time, of 64 kB each
_READS_AT_A_TIME = 20_000  # of a CRAM
_CONTIG_ENTRY = 18  # bytes in a header, for a name of nine letters
_EVERYWHERE = np.zeros(0, dtype=bool)


class Alignments:
    """An open file of reads, which several threads may use."""

    def __init__(self, path: Path, file: pysam.AlignmentFile, settings: InputSettings) -> None:
        self.path, self.file, self.settings = path, file, settings
        self.lock = threading.Lock()
        self.contigs = {genome.standard_name(name): name for name in file.references}

    def length(self, chrom: str) -> int:
        return self.file.get_reference_length(self.contigs[chrom]) if chrom in self.contigs else 0

    def unreadable(self, chrom: str, position: int) -> SifaError:
        other = ", or --reference is not the genome that it was made with" * self.file.is_cram
        return SifaError(
            f"Cannot read {self.path} at {chrom}:{position}. It is damaged, its index is "
            f"stale{other}."
        )

    def add(
        self,
        chrom: str,
        span: tuple[int, int],
        sites: NDArray[np.int64],
        into: tally.Tally,
        check: Callable[[], None],
        bin_width: int = 1,
        on_target: NDArray[np.bool_] = _EVERYWHERE,
    ) -> None:
        """Add the reads that overlap `span`, which counts from 0. `check` is called often."""
        if span[0] >= self.length(chrom):
            return
        qualities = self.settings.min_base_quality, self.settings.min_mapping_quality
        contig = self.file.get_tid(self.contigs[chrom])
        request = tally.Request(contig, *span, *qualities, sites, bin_width, on_target)
        try:
            if self.file.is_cram:
                with self.lock:
                    status = _add_all(self._decoded(chrom, span), request, into, check)
            else:
                status = _add_all(self._unpacked(chrom, span), request, into, check)
        except (OSError, ValueError, zlib.error) as error:
            raise self.unreadable(chrom, span[0] + 1) from error
        if status == tally.DAMAGED:
            raise self.unreadable(chrom, span[0] + 1)

    def _decoded(self, chrom: str, span: tuple[int, int]) -> Iterator[bytes]:
        reads = self.file.fetch(self.contigs[chrom], *span)
        contig = self.file.get_tid(self.contigs[chrom])
        while records := _as_records(islice(reads, _READS_AT_A_TIME), contig):
            yield records

    def _unpacked(self, chrom: str, span: tuple[int, int]) -> Iterator[bytes]:
        # From the start of the index's window, so that htslib reads one record and not thousands.
        start = span[0] - span[0] % _INDEX_WINDOW
        with self.lock:
            first = next(self.file.fetch(self.contigs[chrom], start, span[1]), None)
            block, within = divmod(self.file.tell(), 2**16)  # of the record after that one
        if first is None:
            return
        with self.path.open("rb") as stream:
            stream.seek(block)
            blocks, n_blocks = bgzf.blocks(stream), 1
            is_long = span[1] - span[0] > _INDEX_WINDOW
            if (first.reference_end or 0) > span[0]:
                yield _as_records([first], first.reference_id)
            yield next(blocks, b"")[within:]
            while more := list(islice(blocks, n_blocks)):
                yield b"".join(more)
                n_blocks = min(2 * n_blocks, _MOST_BLOCKS if is_long else 1)


def _add_all(
    chunks: Iterable[bytes], request: tally.Request, into: tally.Tally, check: Callable[[], None]
) -> int:
    def add(data: NDArray[np.uint8], n_carried: int, is_last: bool) -> tuple[int, int, int]:
        scratch = np.empty(len(data) // 8 + 8, np.int64)
        return tally.add_records(data, n_carried, is_last, request, into, scratch)

    left, n_carried = np.zeros(0, np.uint8), 0
    for chunk in chunks:
        check()
        data = np.concatenate([left, np.frombuffer(chunk, np.uint8)])
        status, n_left, n_carried = add(data, n_carried, False)
        if status != tally.MORE:
            return status
        left = data[:n_left]
    return add(left, n_carried, True)[0] if len(left) else tally.DONE


def _as_records(reads: Iterable[pysam.AlignedSegment], contig: int) -> bytes:
    """As a BAM file holds them. pysam gives those bytes only by writing one."""
    # The real header may list thousands of contigs, and only the number of this one matters.
    header = pysam.AlignmentHeader.from_references(
        [f"{index:09}" for index in range(contig + 1)], [1] * (contig + 1)
    )
    with tempfile.NamedTemporaryFile(prefix="sifa-", suffix=".bam") as scratch:
        with pysam.AlignmentFile(scratch.name, "wb0", header=header) as file:
            for read in reads:
                file.write(read)
        content = b"".join(bgzf.blocks(scratch))
    text_length = int.from_bytes(content[4:8], "little")
    return content[12 + text_length + _CONTIG_ENTRY * (contig + 1) :]
