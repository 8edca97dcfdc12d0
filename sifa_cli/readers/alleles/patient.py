"""From the files of --alleles to one patient's checked SNPs and depth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sifa_cli.alleles import checks, genotypes
from sifa_cli.alleles.data import (
    AlleleData,
    Flags,
    FoldedBins,
    Integers,
    as_key,
    chromosome_of,
    position_of,
    window_of,
    window_width,
)
from sifa_cli.errors import SifaError
from sifa_cli.limits import MAX_ALLELE_CELLS
from sifa_cli.readers.alleles.depths import join_depths
from sifa_cli.readers.alleles.detect import read_file
from sifa_cli.readers.alleles.owners import Samples, samples_in, with_owners
from sifa_cli.readers.alleles.sites import Sites, join_bins, join_sites
from sifa_cli.readers.alleles.tracks import (
    UNPLACED,
    DepthTrack,
    FoldedTrack,
    SnpTrack,
    Source,
    Track,
)
from sifa_cli.readers.calls.entries import split_entry
from sifa_cli.readers.reading import Reading
from sifa_cli.text.decoding import local_file
from sifa_cli.text.words import counted, listed

_FEWEST_HETS = 10


class Imported(NamedTuple):
    data: AlleleData
    sex: str | None  # as given, or else as the SNPs show
    has_normal: bool
    tumours: tuple[str, ...]


def read_alleles(
    entries: Sequence[str], samples: Samples, loci: pd.DataFrame, sex: str | None, reading: Reading
) -> Imported:
    """`entries` are [SAMPLE=]FILE. `loci` are the mutations, which must not pass for SNPs.

    If `samples` has no tumours, they are those that the entries and the files name.
    """
    source = Source(reading)
    tracks, samples = _read_tracks(entries, samples, source)
    tumours = tuple(samples.tumours)
    _check_coverage(tracks, tumours, loci, source)
    width = _width(tracks)
    snp_tracks = [track for track in tracks if isinstance(track, SnpTrack)]
    bin_tracks = [track for track in tracks if isinstance(track, FoldedTrack)]
    snp_tracks, bin_tracks = _finest(snp_tracks, bin_tracks, source)
    sites = join_sites(snp_tracks, tumours, source)
    is_het = np.ones(len(sites.snps.key), dtype=bool)
    has_single_snps = bool(snp_tracks) and not snp_tracks[0].is_called
    if has_single_snps:
        is_het = _heterozygous(sites, loci, snp_tracks, source)
        normal = _normal_in_words(tracks, samples) if sites.has_normal else None
        _check_samples(sites, is_het, tumours, normal, source)
        sex = _checked_sex(sites, is_het, tracks, width, sex, source)

    def has_two_copies(key: Integers) -> Flags:
        return ~_is_on(key, "Y" if sex == "female" else "XY", source)

    snps = sites.snps.subset(is_het & has_two_copies(sites.snps.key))
    bins = join_bins(bin_tracks, tumours, source)
    bins = FoldedBins(*(values[has_two_copies(bins.key)] for values in bins))
    depths = join_depths(tracks, tumours, width, sex, source)
    if not len(snps.key) + len(bins.key) + len(depths.window):
        raise SifaError(
            f"Nothing in {_files(tracks)} can be used: there are no heterozygous SNPs, and no "
            "depth that can be compared with a normal's. Add the normal's file."
        )
    is_phased = sites.is_phased and not (len(bins.key) and len(tumours) > 1)
    is_unmatched = has_single_snps and not sites.has_normal
    data = AlleleData(tuple(source.chromosomes), width, is_phased, is_unmatched, snps, depths, bins)
    _tell(data, tumours, source)
    return Imported(data, sex, any(track.is_normal for track in tracks), tumours)


def _files(tracks: Sequence[Track]) -> str:
    return listed(dict.fromkeys(track.path for track in tracks), most=3)


def _normal_in_words(tracks: Sequence[Track], samples: Samples) -> str:
    names = [*samples.normals, *(track.name for track in tracks if track.is_normal)]
    name = next((one for one in names if one not in (None, "normal", *samples.tumours)), None)
    return "the normal" if name is None else f"the normal {name}"


def _is_on(key: Integers, names: str, source: Source) -> Flags:
    return np.isin(chromosome_of(key), [source.chromosomes.get(name, -1) for name in names])


def _read_tracks(
    entries: Sequence[str], samples: Samples, source: Source
) -> tuple[list[Track], Samples]:
    files: list[tuple[str | None, list[Track]]] = []
    formats = {}
    for entry in dict.fromkeys(entries):
        stated, name = split_entry(entry)
        path = local_file(name)
        formats[path], found = read_file(path, source)
        if samples.tumours:  # then what is not wanted need not be held
            found = with_owners(found, stated, samples, source)
        unplaced = max((int((track.key == UNPLACED).sum()) for track in found), default=0)
        source.reading.leave_out("rows of --alleles that are on no nuclear chromosome", unplaced)
        found = [one.subset(one.key != UNPLACED) if unplaced else one for one in found]
        files.append((stated, found))
        if sum(len(track.key) for _, own in files for track in own) > MAX_ALLELE_CELLS:
            raise SifaError(
                f"With {path}, --alleles has over the limit of {MAX_ALLELE_CELLS:,} rows times "
                "samples. Keep only common SNPs, or choose fewer samples with --samples."
            )
    if not samples.tumours:
        samples = samples_in(files, samples.normals, source.reading.settings.samples)
        files = [(stated, with_owners(own, stated, samples, source)) for stated, own in files]
    kinds = listed(dict.fromkeys(formats.values()))
    source.note(f"Read {counted(len(formats), 'file')} of alleles and depth: {kinds}.")
    return [track for _, own in files for track in own if len(track.key)], samples


def _check_coverage(
    tracks: Sequence[Track], tumours: Sequence[str], loci: pd.DataFrame, source: Source
) -> None:
    have = {track.name for track in tracks if not track.is_normal}
    if not have:
        raise SifaError(
            f"The files of --alleles hold no rows for a tumour. Add those of {listed(tumours)}."
        )
    if lacking := [name for name in tumours if name not in have]:
        source.reading.warn(
            "sample-without-alleles",
            f"--alleles has nothing for {listed(lacking)}, whose copy number then rests on the "
            "other samples: add the files.",
        )
    if loci["chrom"].isna().any():
        raise SifaError(
            "The mutations have no positions, so --alleles cannot be matched to them. Import loci "
            "with chrom and pos."
        )
    if len(loci) and not loci["chrom"].isin(list(source.chromosomes)).any():
        raise SifaError(
            f"The mutations are on the chromosomes {listed(loci['chrom'].unique(), most=4)}, but "
            f"{_files(tracks)} on {listed(source.chromosomes, most=4)}. Give files of one genome."
        )


def _width(tracks: Sequence[Track]) -> int:
    """A window is never narrower than the input's bins."""
    ends = np.zeros(1 + max(int(chromosome_of(track.key.max())) for track in tracks), np.int64)
    for track in tracks:
        np.maximum.at(ends, chromosome_of(track.key), position_of(track.key))
    bins = [one.end - one.key + 1 for one in tracks if isinstance(one, DepthTrack)]
    return max([window_width(ends.sum()), *(int(np.median(lengths)) for lengths in bins)])


def _finest(
    snps: list[SnpTrack], bins: list[FoldedTrack], source: Source
) -> tuple[list[SnpTrack], list[FoldedTrack]]:
    """BAF comes in one form for all samples: single SNPs, else phased bins, else folded bins."""
    single = [track for track in snps if not track.is_called]
    used: Sequence[Track] = single or snps or bins
    others = [track for track in (*snps, *bins) if not any(track is one for one in used)]
    have = {track.name for track in used if not track.is_normal}
    if not have and others:  # the normal's SNPs alone are of no use
        return _finest([track for track in snps if track.is_called], bins, source)
    if lacking := [one for one in others if not one.is_normal and one.name not in have]:
        raise SifaError(
            f"{lacking[0].path} has the BAF of {lacking[0].name} in another form than "
            f"{used[0].path} has for the other samples. Give all of them in one format."
        )
    if others:
        source.note(f"Of {_files(others)}, only the depth is used: {_files(used)} has finer BAFs.")
    return (single or snps, []) if snps and have else ([], bins)


def _heterozygous(
    sites: Sites, loci: pd.DataFrame, tracks: Sequence[Track], source: Source
) -> Flags:
    snps = sites.snps
    if sites.has_normal:
        is_het = genotypes.heterozygous_in_normal(snps)
    else:
        is_het = genotypes.heterozygous_in_tumours(snps.ref, snps.alt)
        source.reading.warn(
            "snps-without-normal",
            "Without the normal's SNP counts, heterozygous SNPs are told from the tumours' own "
            "reads: a lost allele may be missed where every sample is over about 90% tumour, so "
            "add the normal if there is one.",
        )
    index = pd.Index(list(source.chromosomes)).get_indexer(loci["chrom"])
    is_mutation = is_het & np.isin(snps.key, as_key(index, loci["pos"].to_numpy(np.int64)))
    source.reading.leave_out(
        "heterozygous SNPs that are also imported as mutations", is_mutation.sum()
    )
    is_het &= ~is_mutation & ((snps.ref + snps.alt).sum(axis=1) > 0)
    if is_het.sum() < _FEWEST_HETS:
        where = "the normal" if sites.has_normal else "the tumours"
        raise SifaError(
            f"Of the {len(is_het):,} sites in {_files(tracks)}, only {is_het.sum()} are "
            f"heterozygous in {where}. Count germline SNPs, not only somatic calls, and check "
            "that the SNPs and the reads are on one genome build."
        )
    return is_het


def _check_samples(
    sites: Sites, is_het: Flags, tumours: Sequence[str], normal: str | None, source: Source
) -> None:
    snps = sites.snps
    varies = (snps.normal_alt > 0) | (snps.alt > 0).any(axis=1)
    keep = varies & ~_is_on(snps.key, "XY", source)
    snps, is_het = (snps, is_het) if keep.all() else (snps.subset(keep), is_het[keep])
    faults = checks.mismatches(snps, is_het, tumours, normal)
    for text in faults:
        source.mismatch(text)
    if normal is not None and not faults:
        source.reading.warnings += checks.contamination(
            snps, is_het, tumours, normal, sites.knows_reference
        )


def _checked_sex(
    sites: Sites,
    is_het: Flags,
    tracks: Sequence[Track],
    width: int,
    stated: str | None,
    source: Source,
) -> str | None:
    key = sites.snps.key
    if not _is_on(key, "X", source).any():
        return stated
    with_het = np.unique(window_of(key[is_het], width))
    # A tumour that has lost an X looks like a man's, so only the normal can show one.
    covered = _covered_windows(sites, with_het, tracks, width) if sites.has_normal else None
    x, y = (source.chromosomes.get(name, -1) for name in "XY")
    seen = genotypes.sex_from_x(with_het, covered, x, y)
    why = f"X has {'' if seen == 'female' else 'almost no '}heterozygous SNPs along its length"
    if seen and not stated:
        source.note(f"The patient is taken to be {seen}: {why}.")
    elif seen not in (None, stated):
        names = listed(dict.fromkeys(one.name for one in tracks if not one.is_normal))
        source.mismatch(
            f"The sex is given as {stated}, but {names} seem to be of a {seen} patient: {why}. "
            "Correct --sex, or check that the files are this patient's."
        )
    return stated or seen


def _covered_windows(
    sites: Sites, with_het: Integers, tracks: Sequence[Track], width: int
) -> Integers | None:
    """Where the reads are deep enough to have shown a heterozygous SNP, if that can be told."""
    snps = sites.snps
    depth = snps.normal_ref + snps.normal_alt
    bins = [one for one in tracks if isinstance(one, DepthTrack)]
    if normal := [one for one in bins if one.is_normal]:
        key = np.concatenate([one.key for one in normal if one.name == normal[0].name])
        reads = np.concatenate([one.value for one in normal if one.name == normal[0].name])
        window, group = np.unique(window_of(key, width), return_inverse=True)
        totals = np.bincount(group, reads)
        usual = totals[np.isin(window, with_het)]
        return window[totals >= 0.25 * np.median(usual)] if len(usual) else None
    if np.mean(np.minimum(snps.normal_ref, snps.normal_alt) < 0.05 * depth) > 0.2:
        return np.unique(window_of(snps.key[depth >= 10], width))
    return np.unique(window_of(bins[0].key, width)) if bins else None


def _tell(data: AlleleData, tumours: Sequence[str], source: Source) -> None:
    n_snps = int(data.bins.n_snps.max(axis=1).sum()) if len(data.bins.key) else len(data.snps.key)
    source.note(
        f"Using {counted(n_snps, 'heterozygous site')}, and depth in "
        f"{counted(len(data.depths.window), 'window')} of {data.width:,} bases."
    )
    if not data.is_phased and len(data.bins.key):
        source.note(
            "Fixed bins have no phase, so opposite alleles lost in different samples cannot be "
            "told apart. The counts at each SNP would show that."
        )
    has_baf = (data.snps.ref + data.snps.alt).any(axis=0) | data.bins.total.any(axis=0)
    has_depth = data.depths.expected.any(axis=0)
    for what, lacks in (("depth", has_baf & ~has_depth), ("SNPs", has_depth & ~has_baf)):
        if lacks.any():
            source.note(f"--alleles gives no {what} for {listed(np.compress(lacks, tumours))}.")
