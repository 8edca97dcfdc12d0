"""Seeing that calls and mutations were made on different builds of the genome.

Tables do not name their build. But GRCh37 has some chromosomes longer than GRCh38 and others
shorter, so a position near a chromosome's end can rule one of them out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.readers.calls.file import CallsFile
from sifa_cli.readers.genomes.builds import Builds

_CHROMOSOMES = (*map(str, range(1, 23)), "X", "Y")
_LENGTHS = {
    "GRCh37": (
        249250621, 243199373, 198022430, 191154276, 180915260, 171115067, 159138663, 146364022,
        141213431, 135534747, 135006516, 133851895, 115169878, 107349540, 102531392, 90354753,
        81195210, 78077248, 59128983, 63025520, 48129895, 51304566, 155270560, 59373566,
    ),
    "GRCh38": (
        248956422, 242193529, 198295559, 190214555, 181538259, 170805979, 159345973, 145138636,
        138394717, 133797422, 135086622, 133275309, 114364328, 107043718, 101991189, 90338345,
        83257441, 80373285, 58617616, 64444167, 46709983, 50818468, 156040895, 57227415,
    ),
}  # fmt: skip
_LAST_BIN = 100_000  # by which a caller's last bin may overshoot its chromosome
_FIX = "Call copy number on the build of the mutations, or lift one of them over."


class _Clue(NamedTuple):
    build: str
    ruled_out: str
    row: int  # the position in its table of a row that lies beyond that build's chromosome


def check_builds(loci: pd.DataFrame, files: Sequence[CallsFile], stated: Builds) -> None:
    """`stated` is what the headers of the mutations' files say of their genome."""
    known = None
    if clue := _clue(loci["chrom"], loci["pos"]):
        locus = loci.iloc[clue.row]
        known = clue.build, f"the mutations (one is at {locus['chrom']}:{locus['pos']})"
    for file in files:
        stated.add_lengths(file.path, file.lengths)
        _check_header(loci, file)
        if (clue := _clue(file.rows["chrom"], file.rows["end"])) is None:
            continue
        known = known or (clue.build, f"the calls of {file.path}")
        row = file.rows.iloc[clue.row]
        fault = (
            f"{file.path}, {file.unit} {row['line']}: the calls are on another genome build. They "
            f"reach {row['chrom']}:{row['end']}, which {clue.build} has and {clue.ruled_out} "
            "does not"
        )
        if known[0] != clue.build:
            raise SifaError(f"{fault}, but {known[1]} fit only {known[0]}. {_FIX}")
        try:
            stated.add_name(file.path, clue.build)
        except SifaError as conflict:
            raise SifaError(f"{fault}. {conflict}") from None


def _check_header(loci: pd.DataFrame, file: CallsFile) -> None:
    beyond = loci[loci["pos"] > loci["chrom"].map(file.lengths).astype(float)]
    for chrom, pos in zip(beyond["chrom"][:1], beyond["pos"], strict=False):
        raise SifaError(
            f"{file.path}: the calls are on another genome build. The ##contig line of {chrom} "
            f"gives a length of {file.lengths[chrom]}, but a mutation is at {chrom}:{pos}. {_FIX}"
        )


def _clue(chrom: pd.Series, position: pd.Series) -> _Clue | None:
    """None when both builds fit, or neither, as in another species."""
    beyond = {
        build: position - chrom.map(dict(zip(_CHROMOSOMES, lengths, strict=True))).astype(float)
        > _LAST_BIN
        for build, lengths in _LENGTHS.items()
    }
    fitting = [build for build, mask in beyond.items() if not mask.any()]
    if len(fitting) != 1:
        return None
    (other,) = beyond.keys() - set(fitting)
    return _Clue(fitting[0], other, int(beyond[other].argmax()))
