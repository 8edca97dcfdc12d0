"""Bringing the sites of several files into agreement with each other and with the reference."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.readers.genomes.alleles import (
    Edit,
    Spelling,
    as_edit,
    is_spelt_out,
    matches,
    normalised,
)
from sifa_cli.readers.loci import as_objects
from sifa_cli.readers.reading import Reading
from sifa_cli.text.words import counted, listed

SITE = ["chrom", "pos", "ref", "alt"]

_MOST_MISMATCHES = 0.1  # of a file's sites; on another build, three in four differ
_SWAPPED = 0.9  # of the mismatches; by chance, the genome has the mutant allele at one in three
_FEWEST_SWAPPED = 4


def with_one_spelling(rows: pd.DataFrame, paths: Sequence[Path], reading: Reading) -> pd.DataFrame:
    """`rows` with each mutation spelt in one way. Their column `file` indexes `paths`."""
    if "ref" not in rows or "alt" not in rows or rows["pos"].isna().any():
        return rows
    if reading.reference is not None:
        for file, own in rows.groupby("file"):
            _check_reference(paths[int(str(file))], own, reading)
    given = as_objects(rows, SITE)
    bases = ["A", "C", "G", "T", ""]
    others = ~(given["ref"].isin(bases) & given["alt"].isin(bases)).to_numpy()
    if not others.any():
        return rows
    codes, sites = pd.factorize(pd.Series(list(given[others].itertuples(index=False, name=None))))
    spellings = np.array(_spellings(list(sites), reading), dtype=object)[codes]
    given.loc[others, SITE[1:]] = spellings
    alleles = {name: given[name].where(given[name] != "") for name in ("ref", "alt")}
    return rows.assign(pos=given["pos"].astype(rows["pos"].dtype), **alleles)


def _spellings(sites: list[tuple[str, int, str, str]], reading: Reading) -> list[Spelling]:
    spellings = [
        normalised(chrom, int(pos), ref, alt, reading.reference) for chrom, pos, ref, alt in sites
    ]
    keys = [
        (site[0], as_edit(*own) if is_spelt_out(own.ref, own.alt) else Edit(*own))
        for site, own in zip(sites, spellings, strict=True)
    ]
    # A MAF's form lacks the base before an indel, so it gives way to a VCF's form of the same.
    best: dict[tuple[str, Edit], Spelling] = {}
    for key, own in sorted(zip(keys, spellings, strict=True), key=lambda p: ("-" in p[1], p[1])):
        best.setdefault(key, own)
    return [best[key] for key in keys]


def _check_reference(path: Path, rows: pd.DataFrame, reading: Reading) -> None:
    reference = reading.reference
    assert reference is not None
    sites = [
        (chrom, int(pos), ref, alt)
        for chrom, pos, ref, alt in as_objects(rows, SITE).drop_duplicates().to_numpy().tolist()
        if is_spelt_out(ref, alt)
    ]
    wrong = [site for site in sites if not matches(*site[:3], reference)]
    if not wrong:
        return
    examples = listed([f"{ref} at {chrom}:{pos}" for chrom, pos, ref, _ in wrong[:2]])
    found = f"lacks the reference allele of {counted(len(wrong), 'site')}, such as {examples}"
    n_swapped = sum(matches(chrom, pos, alt, reference) for chrom, pos, _, alt in wrong)
    if len(wrong) > _MOST_MISMATCHES * len(sites):
        if n_swapped >= max(_SWAPPED * len(wrong), _FEWEST_SWAPPED):
            raise SifaError(
                f"{path}: the reference and mutant alleles seem to be swapped. {reference.path} "
                f"{found}, and has the mutant allele at {n_swapped:,} of them. Swap the columns."
            )
        raise SifaError(
            f"{reference.path} is not the genome of {path}: it {found}. Give --reference the "
            "genome build that the mutations were called on."
        )
    reading.warn(
        "reference-mismatch",
        f"{reference.path} {found} in {path}. They are kept as they are spelt; check their places.",
    )
