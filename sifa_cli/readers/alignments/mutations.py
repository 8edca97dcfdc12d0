"""The fragments that show each mutation, in each file of reads."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.errors import SifaError
from sifa_cli.readers.alignments import tally
from sifa_cli.readers.alignments.counting import fragments_at
from sifa_cli.readers.alignments.regions import Alignments
from sifa_cli.readers.genomes.alleles import as_edit
from sifa_cli.text.words import listed

REF, ALT, OTHER, ALT_F1R2, ALT_F2R1 = range(5)

_NEAR = 10_000  # bases; an index finds no finer, so it is as quick to read on as to seek
_LOCI_AT_A_TIME = 500


class Edit(NamedTuple):
    chrom: str
    start: int  # from 0
    ref: str
    alt: str


def batches(loci: pd.DataFrame) -> list[list[Edit]]:
    edits = [
        Edit(chrom, *as_edit(*site))
        for chrom, *site in loci[["chrom", "pos", "ref", "alt"]].to_numpy().tolist()
    ]
    return [edits[at : at + _LOCI_AT_A_TIME] for at in range(0, len(edits), _LOCI_AT_A_TIME)]


def check_chromosomes(reads: Alignments, loci: pd.DataFrame) -> None:
    if reads.contigs.keys().isdisjoint(loci["chrom"]):
        raise SifaError(
            f"{reads.path} has none of the sites' chromosomes; it has "
            f"{listed(reads.file.references, most=4)}. Give sites and reads on the same genome."
        )


def count_edits(
    reads: Alignments, edits: list[Edit], check: Callable[[], None]
) -> NDArray[np.int64]:
    """(edit, 5): the columns are REF, ALT, OTHER, ALT_F1R2 and ALT_F2R1."""
    found = np.zeros((len(edits), 5), np.int64)
    groups: list[list[int]] = []
    for row, edit in sorted(enumerate(edits), key=lambda pair: pair[1][:2]):
        if not (len(edit.ref) == len(edit.alt) == 1 and {edit.ref, edit.alt} <= set("ACGT")):
            check()
            found[row] = _by_pileup(reads, edit)
            continue
        last = edits[groups[-1][-1]] if groups else None
        if last is None or last.chrom != edit.chrom or edit.start - last.start > _NEAR:
            groups.append([])
        groups[-1].append(row)
    for rows in groups:
        found[rows] = _substitutions(reads, [edits[row] for row in rows], check)
    return found


def _substitutions(
    reads: Alignments, edits: list[Edit], check: Callable[[], None]
) -> NDArray[np.int64]:
    sites, site = np.unique([edit.start for edit in edits], return_inverse=True)
    counted = tally.Tally(np.zeros((len(sites), 3, 5), np.int32), np.zeros((0, 3), np.int64))
    reads.add(edits[0].chrom, (int(sites[0]), int(sites[-1]) + 1), sites, counted, check)
    ref = counted.bases[site, :, [tally.BASES.index(edit.ref) for edit in edits]].sum(axis=1)
    ref += counted.bases[site, :, tally.BASES.index("=")].sum(axis=1)
    alt = counted.bases[site, :, [tally.BASES.index(edit.alt) for edit in edits]]
    other = counted.bases[site].sum(axis=(1, 2)) - ref - alt.sum(axis=1)
    return np.column_stack([ref, alt.sum(axis=1), other, alt[:, tally.F1R2], alt[:, tally.F2R1]])


def _by_pileup(reads: Alignments, edit: Edit) -> list[int]:
    if edit.chrom not in reads.contigs:
        return [0] * 5
    try:
        with reads.lock:
            seen = fragments_at(reads.file, reads.contigs[edit.chrom], *edit[1:], reads.settings)
    except (OSError, ValueError) as error:
        raise reads.unreadable(edit.chrom, edit.start + 1) from error
    n_ref = sum(allele == edit.ref for allele, _ in seen)
    mutant = [is_f1r2 for allele, is_f1r2 in seen if allele == edit.alt]
    other = len(seen) - n_ref - len(mutant)
    return [n_ref, len(mutant), other, mutant.count(True), mutant.count(False)]
