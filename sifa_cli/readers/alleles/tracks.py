"""What a reader of --alleles hands over: one sample's SNPs, depth or bins from one file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Self, TypeVar

import numpy as np
import pandas as pd

from sifa_cli.alleles.data import Flags, Floats, Integers, Reads, as_key
from sifa_cli.errors import SifaError
from sifa_cli.readers import genome
from sifa_cli.readers.reading import Reading

_READ_LENGTH = 150  # to turn a mean depth into about as many reads as it stands for
UNPLACED = -1  # the key of a row on a scaffold or the mitochondrion


@dataclass(frozen=True, kw_only=True)
class Track:
    """Every array has one row for each of `key`."""

    path: Path
    key: Integers
    name: str | None = None  # the sample's, if the file gives it
    is_normal: bool = False  # by the format's own layout

    def subset(self, keep: Flags | Integers) -> Self:
        arrays = {name: values[keep] for name, values in self.arrays().items()}
        return replace(self, **arrays)  # type: ignore[arg-type]

    def arrays(self) -> dict[str, Floats | Integers]:
        return {name: one for name, one in vars(self).items() if isinstance(one, np.ndarray)}


@dataclass(frozen=True, kw_only=True)
class SnpTrack(Track):
    reads: Reads  # (site, allele): reference and alternative, or else A, C, G and T
    has_depth: bool = True  # whether the sites' depths may stand in for bins
    is_called: bool = False  # whether the rows are bins of SNPs that are known to be heterozygous
    is_flipped: bool = False  # whether the alleles were swapped at random, by a draw for each run


@dataclass(frozen=True, kw_only=True)
class DepthTrack(Track):
    """`key` is a row's first base."""

    end: Integers
    value: Floats
    # What `value` is: reads, or a ratio to the matched normal, to two copies, to a panel of
    # normals, or to the matched normal with a man's X halved.
    scale: Literal["reads", "normal", "diploid", "panel", "ascat"] = "reads"
    weight: Floats | None = None  # of a ratio: about the reads behind it
    gc: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class FoldedTrack(Track):
    """`key` is a bin's middle."""

    minor: Floats
    total: Floats
    n_snps: Floats


Kind = TypeVar("Kind", bound=Track)


@dataclass
class Source:
    """What the readers of one import share."""

    reading: Reading
    chromosomes: dict[str, int] = field(default_factory=dict)  # index in a key, by name

    def keys(self, chrom: pd.Series, position: pd.Series | Floats) -> Integers:
        """`chrom` is categorical, with standard names."""
        names = list(chrom.cat.categories)
        renamed = genome.numbered_sex_chromosomes(names) if "22" in names else {}
        names = [renamed.get(name, name) for name in names]
        for name in sorted(filter(genome.is_placed, names), key=genome.rank):
            self.chromosomes.setdefault(name, len(self.chromosomes))
        index = np.array([self.chromosomes.get(name, -1) for name in names])[chrom.cat.codes]
        return np.where(index >= 0, as_key(index, position), UNPLACED)

    def note(self, text: str) -> None:
        self.reading.notes.append(text)

    def mismatch(self, text: str) -> None:
        """A failed check of the samples."""
        if self.reading.settings.check_samples:
            raise SifaError(f"{text} To go on regardless, pass --no-sample-checks.")
        self.reading.warn("sample-mismatch", text)


def pair(ref: pd.Series | Floats, alt: pd.Series | Floats) -> Reads:
    return np.column_stack([ref, alt]).astype(np.float32)


def as_reads(mean_depth: pd.Series, length: pd.Series | Integers) -> Floats:
    return np.asarray(mean_depth * np.maximum(length / _READ_LENGTH, 1))


def by_sample(table: pd.DataFrame, column: str) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, rows in table.groupby(column, observed=True, sort=False):
        yield str(name), rows


def joined(tracks: Sequence[Kind], source: Source) -> Kind:
    """One sample's tracks as one, sorted by key. The normal may be repeated from file to file."""
    first = tracks[0]
    arrays = first.arrays()
    for track in tracks[1:]:
        if _layout(track) != _layout(first):
            raise SifaError(
                f"{first.path} and {track.path} give the same thing for {_whom(first)} in "
                "different formats. Give one of them."
            )
    if len(tracks) > 1:
        arrays = {name: np.concatenate([one.arrays()[name] for one in tracks]) for name in arrays}
    whole = replace(first, **arrays)  # type: ignore[arg-type]
    if (np.diff(whole.key) > 0).all():
        return whole
    order = np.argsort(whole.key, kind="stable")
    whole = whole.subset(order)
    origin = np.repeat(np.arange(len(tracks)), [len(one.key) for one in tracks])[order]
    is_repeat = np.diff(whole.key, prepend=UNPLACED) == 0
    repeats = np.flatnonzero(is_repeat)
    across = repeats[origin[repeats] != origin[repeats - 1]]
    if len(across) and not first.is_normal:
        one, other = (tracks[origin[at]].path for at in (across[0] - 1, across[0]))
        raise SifaError(
            f"{one} and {other} cover the same places for {first.name}. Give one of them or, if "
            "they are of different samples, name each as in --alleles SAMPLE=FILE."
        )
    # Within a file, a site with several alternatives has a row for each, and each lacks reads.
    within = np.setdiff1d(repeats, across)
    differs = np.zeros(len(within), dtype=bool)
    for values in whole.arrays().values():
        unequal = ~np.isclose(values[within], values[within - 1], rtol=0, equal_nan=True)
        differs |= unequal if unequal.ndim == 1 else unequal.any(axis=1)
    if len(unclear := np.unique(whole.key[within[differs]])):
        source.note(f"Left out, places with differing rows in {first.path}: {len(unclear):,}.")
    return whole.subset(~is_repeat & ~np.isin(whole.key, unclear))


def _layout(track: Track) -> list[object]:
    shapes = [(name, values.shape[1:]) for name, values in track.arrays().items()]
    return [*shapes, getattr(track, "scale", None), getattr(track, "is_called", None)]


def _whom(track: Track) -> str:
    return "the normal" if track.is_normal else str(track.name)


def rows_at(keys: Integers, wanted: Integers) -> tuple[Integers, Flags]:
    """The row of the sorted `keys` for each of `wanted`, and whether there is one."""
    rows = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return rows, keys[rows] == wanted
