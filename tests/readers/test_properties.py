"""Every reader gives back what was written, and none crashes on a damaged file."""

import gzip
import random
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sifa_cli.errors import SifaError
from sifa_cli.readers.side_tables import read_drivers, read_segments
from tests.readers.inputs import (
    PATIENT,
    WRITERS,
    Locus,
    Patient,
    imported,
    reads_of,
    save,
    write_phylowgs,
)

GENOME = [*map(str, range(1, 23)), "X", "Y"]
NAMES = ["01", "1", "NA", "nan", "true", "1e3", "liver met", "Prüfung", "肝", "a<b>", "x.y", "P_2"]


@st.composite
def patients(draw):
    samples = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True))
    place = st.tuples(st.sampled_from(GENOME), st.integers(1, 250_000_000))
    reads = st.tuples(st.integers(0, 10**6), st.integers(1, 10**6))
    loci = []
    for chrom, pos in draw(st.lists(place, min_size=1, max_size=6, unique=True)):
        # The first locus and the first sample have data; any other cell may have none.
        cell = reads | st.just((0, 0)) if loci else reads
        cells = (draw(reads), *(draw(cell) for _ in samples[1:]))
        loci.append(Locus(chrom, pos, *draw(st.permutations("ACGT"))[:2], cells))
    return Patient(tuple(samples), tuple(loci))


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=8)
@given(patient=patients())
def test_round_trip(write, patient):
    with tempfile.TemporaryDirectory() as folder:
        result = imported(*write(Path(folder), patient), normal="none")
        again = imported(save(Path(folder, "again.tsv"), result.text))
    assert result.found["format"] == WRITERS[write]
    assert result.reads == reads_of(patient)
    assert list(result.reads) == sorted(result.reads, key=lambda at: (GENOME.index(at[0]), at[1]))
    assert write is write_phylowgs or result.counts.samples == patient.samples
    assert again.text == result.text


PIECES = [
    *(bytes([byte]) for byte in b'\t\n\r,;:"#.-=0 9\0\xff'),
    *(b"NA", b"1e99", b"9" * 40, b"\xef\xbb\xbf", b"\t\t", b"chr", b"<*>", b"pos", b"_alt"),
]


def damaged(content, generator):
    content = bytearray(content)
    for _ in range(generator.randint(1, 3)):
        at = generator.randrange(len(content) + 1)
        length = generator.choice([0, 1, 1, 2, 6, 30, len(content)])
        copied = content[generator.randrange(len(content) + 1) :][:20]
        content[at : at + length] = generator.choice([b"", copied, *generator.sample(PIECES, 4)])
    return bytes(content)


def count_refusals(path, read, rounds=40):
    """Any exception but SifaError fails the test."""
    content = path.read_bytes()
    content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    generator = random.Random(path.name)
    refusals = 0
    for _ in range(rounds):
        try:
            read(save(path, damaged(content, generator)))
        except SifaError as error:
            assert path.name in str(error)
            refusals += 1
    return refusals


@pytest.mark.parametrize("write", WRITERS)
def test_damage_gives_a_result_or_an_error_that_names_the_file(write, tmp_path):
    assert count_refusals(write(tmp_path, PATIENT)[0], imported) > 0


@pytest.mark.parametrize(
    ("read", "name", "text"),
    [
        (read_segments, "s.tsv", "chrom\tstart\tend\n1\t5\t90\nX\t1\t4\n"),
        (read_segments, "s.bed", "chr1\t5\t90\nchrX\t1\t4\n"),
        (read_drivers, "d.txt", "TP53\nKRAS\n# more\nAPC\n"),
        (read_drivers, "d.csv", "role,gene\ntsg,TP53\nonc,KRAS\n"),
    ],
)
def test_damaged_side_tables(read, name, text, tmp_path):
    assert count_refusals(save(tmp_path / name, text), read, rounds=100) > 0
