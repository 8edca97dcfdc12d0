"""Finding a patient's SNPs in the reads, counting them in every sample, and binning the depth."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.alleles.data import window_width
from sifa_cli.errors import SifaError
from sifa_cli.readers import genome
from sifa_cli.readers.alignments.regions import Alignments
from sifa_cli.readers.alignments.site_lists import KnownSnps, Targets
from sifa_cli.readers.alignments.tally import Tally
from sifa_cli.readers.alleles.formats.native import PLACE_COLUMNS, sample_columns
from sifa_cli.readers.genomes.reference import Reference

Integers = NDArray[np.int64]

_REGION = 1_000_000  # bases; a multiple of every bin's width
_BINS_PER_WINDOW = 5
_TARGET_FLANK = 100  # fragments that are captured reach this far beyond a target
_FEWEST_READS = 3  # of the rarer allele. `import` makes the stricter choice of heterozygotes.
_LEAST_SHARE = 0.05
_INDEX_OF_BASE = np.array(["ACGT".find(chr(code)) for code in range(256)])
_NO_BINS = np.zeros((0, 3), np.int64)


class Region(NamedTuple):
    chrom: str
    start: int  # from 0
    end: int


@dataclass(frozen=True)
class Survey:
    """What to count. Without `known` SNPs, every position is looked at."""

    files: Sequence[Alignments]
    normal: int | None
    known: Mapping[str, KnownSnps] | None
    targets: Mapping[str, Targets] | None
    reference: Reference | None

    @property
    def lengths(self) -> dict[str, int]:
        first = self.files[self.normal or 0]
        names = sorted(filter(genome.is_placed, first.contigs), key=genome.rank)
        return {name: first.length(name) for name in names}

    @property
    def bin_width(self) -> int:
        return window_width(sum(self.lengths.values())) // _BINS_PER_WINDOW

    def regions(self) -> list[Region]:
        found = [
            Region(chrom, start, min(start + _REGION, length))
            for chrom, length in self.lengths.items()
            for start in range(0, length, _REGION)
        ]
        return [one for one in found if self.targets is None or len(self._targets_in(one))]

    def count(self, region: Region, width: int, check: Callable[[], None]) -> dict[str, Any]:
        """`sites` (site,) from 0; `reads` (site, file, 2); `bins` (bin, file, 3) as in `Tally`."""
        chrom, start, end = region
        on_target = np.zeros(0 if self.targets is None else end - start, dtype=bool)
        for low, high in self._targets_in(region):
            on_target[max(low - start, 0) : high - start] = True
        candidates, alleles = self._candidates(region, on_target)
        bins = np.zeros((len(self.files), -(-(end - start) // width), 3), np.int64)

        def bases(columns: Sequence[int], sites: Integers, with_bins: bool) -> NDArray[np.int32]:
            total = np.zeros((len(sites), 1, 5), np.int32)
            for column in columns:
                into = Tally(total, bins[column] if with_bins else _NO_BINS)
                self.files[column].add(chrom, (start, end), sites, into, check, width, on_target)
            return total[:, 0, :4]

        everyone = range(len(self.files))
        first = [self.normal] if self.normal is not None else everyone
        seen = bases(first, candidates, with_bins=len(first) == 1)
        rows, alleles = self._variant_sites(seen, candidates, alleles, chrom)
        sites = candidates[rows]
        counted = [
            seen[rows] if [at] == list(first) else bases([at], sites, True) for at in everyone
        ]
        reads = np.stack([np.take_along_axis(one, alleles, axis=1) for one in counted], axis=1)
        return {"sites": sites, "reads": reads, "bins": bins.transpose(1, 0, 2)}

    def table(
        self, names: Sequence[str], regions: Sequence[Region], parts: Sequence[Mapping[str, Any]]
    ) -> pd.DataFrame:
        """The rows of the SNPs, then those of the bins that have reads."""
        sites, reads, bins = (
            np.concatenate([part[name] for part in parts]) for name in ("sites", "reads", "bins")
        )
        width, chroms = self.bin_width, [region.chrom for region in regions]
        n_sites, n_bins = ([len(part[name]) for part in parts] for name in ("sites", "bins"))
        starts = np.concatenate([np.arange(start, end, width) for _, start, end in regions])
        ends = np.minimum(starts + width, np.repeat([region.end for region in regions], n_bins))
        has = bins[:, :, 0].any(axis=1)
        # GC is that of the reads, so in an exome it is the targets' and not the whole bin's.
        _, strong, total = bins[has].sum(axis=1).T
        codes, distinct = pd.factorize(np.array(chroms, dtype=object))
        code = np.concatenate([np.repeat(codes, n_sites), np.repeat(codes, n_bins)[has]])
        places = (
            pd.Categorical.from_codes(code, distinct),
            np.concatenate([sites, starts[has]]) + 1,
            np.concatenate([sites + 1, ends[has]]),
            np.concatenate(
                [np.full(len(sites), np.nan), np.round(strong / np.maximum(total, 1), 3)]
            ),
        )
        columns = dict(zip(PLACE_COLUMNS, places, strict=True))
        is_bin = np.arange(len(code)) >= len(sites)
        for at, name in enumerate(names):
            own = (reads[:, at, 0], reads[:, at, 1], bins[has, at, 0])
            for heading, values, rows in zip(
                sample_columns(name, at == self.normal),
                own,
                (~is_bin, ~is_bin, is_bin),
                strict=True,
            ):
                filled = np.zeros(len(code), np.int32)
                filled[rows] = values
                columns[heading] = pd.arrays.IntegerArray(filled, ~rows)
        return pd.DataFrame(columns, copy=False)

    def _targets_in(self, region: Region) -> Integers:
        if self.targets is None or region.chrom not in self.targets:
            return np.zeros((0, 2), np.int64)
        padded = self.targets[region.chrom] + np.array([-_TARGET_FLANK, _TARGET_FLANK])
        return padded[(padded[:, 0] < region.end) & (padded[:, 1] > region.start)]

    def _candidates(
        self, region: Region, on_target: NDArray[np.bool_]
    ) -> tuple[Integers, Integers | None]:
        """The positions to look at and, for known SNPs, their two alleles."""
        chrom, start, end = region
        if self.known is None:
            sites = np.flatnonzero(on_target) + start if len(on_target) else np.arange(start, end)
            return sites, None
        whole = self.known.get(chrom, np.zeros((0, 3), np.uint32))
        first, last = (bisect_left(whole[:, 0], edge) for edge in (start, end))
        known = whole[first:last].astype(np.int64)
        known = known[on_target[known[:, 0] - start]] if len(on_target) else known
        return known[:, 0].copy(), known[:, 1:]

    def _variant_sites(
        self, seen: NDArray[np.int32], sites: Integers, alleles: Integers | None, chrom: str
    ) -> tuple[Integers, Integers]:
        """The rows with two alleles or with only the alternative one, and those alleles.

        The second kind shows another person's DNA, and needs the reference to be known.
        """
        if alleles is not None:
            ref, alt = np.take_along_axis(seen, alleles, axis=1).T
            rows = np.flatnonzero(alt >= np.maximum(_FEWEST_READS, _LEAST_SHARE * (ref + alt)))
            return rows, alleles[rows]
        a, c, g, t = seen.T
        depth = a + c + g + t
        if self.reference is None or not self.reference.has(chrom) or not len(sites):
            usual, reference = np.maximum(np.maximum(a, c), np.maximum(g, t)), None
        else:
            with self.files[0].lock:  # a FASTA file, too, serves one thread at a time
                text = self.reference.bases(chrom, int(sites[0]), int(sites[-1] - sites[0]) + 1)
            codes = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
            reference = _INDEX_OF_BASE[codes[sites - sites[0]]]
            usual = np.where(reference < 0, depth, seen[np.arange(len(sites)), reference])
        rows = np.flatnonzero(depth - usual >= _FEWEST_READS)
        order = np.argsort(-seen[rows], axis=1, kind="stable")
        if reference is None:
            pairs, rarer = np.sort(order[:, :2], axis=1), order[:, 1]
        else:
            rarer = np.where(order[:, 0] == reference[rows], order[:, 1], order[:, 0])
            pairs = np.column_stack([reference[rows], rarer])
        keep = seen[rows, rarer] >= np.maximum(_FEWEST_READS, _LEAST_SHARE * depth[rows])
        return rows[keep], pairs[keep]


def check_survey(survey: Survey, sources: Mapping[str, object]) -> None:
    """Before hours of counting. `sources` names the files of "snps" and "targets"."""
    lengths, path = survey.lengths, survey.files[survey.normal or 0].path
    if not lengths:
        raise SifaError(f"{path} has no chromosome with a usual name, such as 1, chr1 or X.")
    for name, lists, column in (("snps", survey.known, 0), ("targets", survey.targets, 1)):
        if lists is None:
            continue
        if lengths.keys().isdisjoint(lists):
            raise SifaError(
                f"{sources[name]} has none of the chromosomes of {path}. Give files of one genome."
            )
        for chrom in filter(lists.__contains__, lengths):
            if (last := lists[chrom][:, column].max() + 1 - column) > lengths[chrom]:
                raise SifaError(
                    f"{sources[name]} reaches {chrom}:{last}, but in {path} that chromosome has "
                    f"{lengths[chrom]:,} bases. Give files of one genome build."
                )
