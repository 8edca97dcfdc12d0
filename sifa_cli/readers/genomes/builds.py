"""Making sure that all files place their mutations on one build of the genome."""

from collections.abc import Mapping
from pathlib import Path

from sifa_cli.errors import SifaError
from sifa_cli.readers.genome import is_placed, standard_name

_FIX = "Lift one over to the other's build, or call them on the same genome."
_BY_LENGTH = {  # of chromosome 1
    247_249_719: "NCBI36",
    249_250_621: "GRCh37",
    248_956_422: "GRCh38",
    248_387_328: "T2T-CHM13",
    195_471_971: "GRCm38",
    195_154_279: "GRCm39",
}
_OTHER_NAMES = {
    "NCBI36": ("36", "36.1", "hg18"),
    "GRCh37": ("37", "b37", "hg19", "hs37d5", "ncbi37"),
    "GRCh38": ("38", "b38", "hg38", "ncbi38"),
    "T2T-CHM13": ("chm13", "hs1", "t2t-chm13v2.0"),
    "GRCm38": ("mm10",),
    "GRCm39": ("mm39",),
}
_BY_NAME = {
    name: build for build, others in _OTHER_NAMES.items() for name in (build.lower(), *others)
}


def build_named(text: str) -> str | None:
    """The build that a MAF's NCBI_Build means, if it is a known one."""
    return _BY_NAME.get(text.lower().partition(".p")[0].removesuffix("-lite"))


class Builds:
    """What the files have said of their genome so far. A contradiction raises SifaError."""

    def __init__(self) -> None:
        self._named: tuple[str, Path] | None = None
        self._lengths: dict[str, tuple[int, Path]] = {}

    def add_name(self, path: Path, build: str) -> None:
        first, first_path = self._named = self._named or (build, path)
        if build != first:
            other = "in part" if path == first_path else path
            raise SifaError(f"{first_path} is on {first} but {other} on {build}. {_FIX}")

    def add_lengths(self, path: Path, contigs: Mapping[str, int]) -> None:
        """Only chromosomes count: versions of one build differ in their other contigs."""
        lengths = {standard_name(name): length for name, length in contigs.items()}
        if build := _BY_LENGTH.get(lengths.get("1", 0)):
            self.add_name(path, build)
        for chrom in filter(is_placed, lengths):
            first, first_path = self._lengths.setdefault(chrom, (lengths[chrom], path))
            if lengths[chrom] != first:
                raise SifaError(
                    f"{first_path} and {path} are on different genome builds: chromosome {chrom} "
                    f"has {first:,} bases in one and {lengths[chrom]:,} in the other. {_FIX}"
                )
