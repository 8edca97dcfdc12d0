"""ASCAT's tables of LogR and BAF: a SNP's name, chromosome, position, and each sample's value."""

import re
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sifa_cli.alleles.data import Floats
from sifa_cli.errors import SifaError
from sifa_cli.readers.alleles.table import CHROMOSOME, POSITION, Table, number
from sifa_cli.readers.alleles.tracks import DepthTrack, SnpTrack, Source, Track, pair
from sifa_cli.readers.sheets.cells import checked_name

_CHROMOSOME = ("chromosome", "chr", "chrs", "chrom")
_POSITION = ("position", "pos")
_MOST_READS = 3000
_SMOOTHING = 3  # reads; neighbouring depths are about equally common
_DIGITS = 1e-8  # R writes 15 of them, and a spreadsheet 9


def first_column(table: Table) -> int | None:
    """That of the chromosome. R may put no heading, or an empty one, above the SNPs' names."""
    keys = table.keys
    if {"sampleid", "altcounts", "ref", "end"} & set(keys):  # mutations or segments
        return None
    for at in (1, 0):
        if len(keys) > at + 2 and keys[at] in _CHROMOSOME and keys[at + 1] in _POSITION:
            first = next(iter(table.top.split("\n")[table.header_line :]), "")
            has_names = at == 1 or first.count(table.delimiter) >= len(keys)
            return at if has_names or re.search("(?i)baf|logr", table.path.name) else None
    return None


def read_table(table: Table, source: Source) -> list[Track]:
    """The normal's columns bear the tumours' names, so only the file's name tells it."""
    at = first_column(table) or 0
    samples = [place for place in range(at + 2, len(table.header)) if table.header[place]]
    kinds = dict.fromkeys(samples, number(-100, 100, is_required=False))
    rows = table.columns_at({at: CHROMOSOME, at + 1: POSITION} | kinds)
    key = source.keys(rows[at], rows[at + 1])
    is_normal = bool(re.search(r"(?i)(normal|germline)[._-]?(raw)?(baf|logr)", table.path.name))
    values = rows[samples].to_numpy()
    is_baf = not ((values < 0) | (values > 1)).any() and (values > 0).any()
    tracks: list[Track] = []
    for place, column in zip(samples, values.T, strict=True):
        has = ~np.isnan(column)
        own: dict[str, Any] = {
            "path": table.path,
            "name": checked_name(table.header[place], table.path),
        }
        own |= {"is_normal": is_normal, "key": key[has]}
        if is_baf:
            baf = column[has]
            depth = _depths(baf, table)
            reads, is_flipped = (
                pair((1 - baf) * depth, baf * depth),
                "rawBAF" not in table.path.name,
            )
            tracks.append(SnpTrack(**own, reads=reads, has_depth=False, is_flipped=is_flipped))
        elif column[has].any() and not is_normal:
            tracks.append(DepthTrack(**own, end=key[has], value=2 ** column[has], scale="ascat"))
        else:
            source.note(f"{table.path} is the normal's LogR, which is not needed.")
    return tracks


def _depths(baf: Floats, table: Table) -> Floats:
    """The file has no depths, but a BAF is a fraction whose denominator divides the depth."""
    distinct, place = np.unique(baf, return_inverse=True)
    denominator, left = np.zeros(len(distinct), np.int64), np.arange(len(distinct))
    for reads in range(1, _MOST_READS + 1):
        fits = np.abs(distinct[left] * reads - np.round(distinct[left] * reads)) < _DIGITS * reads
        denominator[left[fits]], left = reads, left[~fits]
        if not len(left):
            break
    is_rounded = np.abs(distinct * 1e4 - np.round(distinct * 1e4)) < 1e-6
    if len(left) > len(distinct) / 2 or (len(distinct) > 30 and is_rounded.all()):
        raise SifaError(
            f"The BAFs in {table.path} are rounded or are from an array, so the reads behind them "
            "cannot be told. Give alleleCounter's files, or ASCAT's segments with --calls."
        )
    denominator[left] = _MOST_READS
    seen, kind, n_snps = np.unique(denominator[place], return_inverse=True, return_counts=True)
    depth = np.arange(1, seen.max() + 1)
    likelihood = (depth % seen[:, None] == 0) / depth
    # A BAF of 0 or 1 says nothing of the depth, and so takes no part in learning how it varies.
    weights, prior = n_snps * (seen > 1) + 1e-9, np.ones(len(depth))
    for _ in range(30):
        posterior = likelihood * prior
        posterior /= posterior.sum(axis=1, keepdims=True)
        prior = gaussian_filter1d(weights @ posterior, _SMOOTHING) + 1e-12
    posterior[seen == 1] = prior / prior.sum()
    return (1 / (posterior @ (1 / depth)))[kind]
