"""Ids from positions, positions from ids, and which loci the model can take."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.errors import SifaError
from sifa_cli.readers.genome import MITOCHONDRION, is_accession, is_placed, place_in_id, rank
from sifa_cli.readers.reading import Reading
from sifa_cli.text.words import listed

# Two changes at one site break the model's assumption that a site mutates once.
TWO_ALLELES = "calls at a site with several alternate alleles"

_SMALL_NUMBER = 1_000
_MANY_LOCI = 10
_MANY_UNPLACED = 0.1  # of all loci


def as_objects(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """The columns, with "" for whatever is missing, even a whole column."""
    values = rows.reindex(columns=columns).to_numpy(object)
    return pd.DataFrame(np.where(pd.isna(values), "", values), rows.index, columns, dtype=object)


def derived_ids(rows: pd.DataFrame) -> NDArray[np.object_]:
    """An id such as 1:123:A>T, or 1:123 without alleles, for each row."""
    keys = as_objects(rows, ["chrom", "pos", "ref", "alt"])
    codes = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    ids = [
        f"{chrom}:{pos:.0f}" + (f":{ref}>{alt}" if ref or alt else "")
        for chrom, pos, ref, alt in keys.drop_duplicates().to_numpy().tolist()
    ]
    return np.array(ids, dtype=object)[codes]


def places_in(names: list[str], kind: str, reading: Reading) -> pd.DataFrame | None:
    """The chrom and pos in each name, with ref and alt if any has them. All must hold one."""
    places = [place_in_id(name) for name in names]
    found = {name: place for name, place in zip(names, places, strict=True) if place}
    # "mut_1_23" is a serial number; "1:23", "chr1_23" and "1_23_A_T" are positions.
    if not any(
        place.pos >= _SMALL_NUMBER or place.ref or ":" in name or "chr" in name.lower()
        for name, place in found.items()
    ):
        return None
    if None in places:
        reading.warn(
            "positions-not-used",
            f"Some {kind} hold a position, but {names[places.index(None)]!r} does not, so none is "
            "used. Give every mutation a position to fit copy-number changes.",
        )
        return None
    chrom, pos, _, _ = found[names[0]]
    reading.notes.append(f"Positions were read from the {kind}: {names[0]} is at {chrom}:{pos}.")
    return pd.DataFrame(places).dropna(axis=1, how="all")


def with_places_from_ids(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """`rows` with the positions that its ids hold, provided that every id holds one."""
    codes, unique = pd.factorize(rows["mutation_id"])
    places = places_in(list(unique), "ids", reading)
    if places is None:
        return rows
    new = [str(name) for name in places if name in ("chrom", "pos") or name not in rows]
    return rows.assign(**{name: places[name].to_numpy()[codes] for name in new})


def genome_order(loci: pd.DataFrame) -> NDArray[np.intp]:
    """Ties go by id, so that the order of the input's rows does not matter."""
    ranks = loci["chrom"].map({name: rank(name) for name in loci["chrom"].unique()})
    keys = list(
        zip(ranks.tolist(), loci["pos"].tolist(), loci["mutation_id"].tolist(), strict=True)
    )
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)


def usable_loci(
    loci: pd.DataFrame, reading: Reading, one_per_site: NDArray[np.bool_] | bool
) -> NDArray[np.bool_]:
    """Which loci the model can take. Those marked `one_per_site` must have their site alone."""
    chrom = loci["chrom"]
    unplaced = _unplaced_contigs(chrom.dropna(), reading)
    indel = _is_indel(loci)
    # An indel is written at the base before it, so it shares no site with an SNV there.
    shared = loci[["chrom", "pos"]].assign(indel=indel).duplicated(keep=False).to_numpy()
    keep = np.ones(len(loci), dtype=bool)
    for reason, unusable in (
        ("loci on mitochondrial DNA", chrom.isin([MITOCHONDRION]).to_numpy()),
        ("loci on unplaced contigs", chrom.isin(unplaced).to_numpy()),
        ("indels", indel & (not reading.settings.indels)),
        (TWO_ALLELES, shared & one_per_site),
    ):
        reading.leave_out(reason, np.count_nonzero(keep & unusable))
        keep &= ~unusable
    return keep


def _unplaced_contigs(chrom: pd.Series, reading: Reading) -> list[str]:
    """The contigs to leave out: none, if they are most of the genome."""
    sizes = chrom[chrom != MITOCHONDRION].value_counts()
    if accessions := [str(name) for name in sizes.index if is_accession(str(name))]:
        reading.warn(
            "unknown-chromosomes",
            f"sifa does not know which chromosomes {listed(accessions, most=3)} are. If one is X, "
            "Y or the mitochondrion, rename it X, Y or MT, or it is fitted with two copies.",
        )
    contigs = [str(name) for name in sizes.index if not is_placed(str(name))]
    n_loci, total = sizes[contigs].sum(), sizes.sum()
    if n_loci < min(_MANY_LOCI, total) or n_loci <= _MANY_UNPLACED * total:
        return contigs
    where = f"{n_loci / total:.0%} of the loci are on contigs such as {listed(contigs[:3])}"
    if 2 * n_loci < total:
        reading.warn(
            "unplaced-contigs",
            f"{where}, which are left out as unplaced. If those are chromosomes, give them "
            "names such as 1, 2 and X.",
        )
        return contigs
    reading.warn(
        "unknown-chromosomes",
        f"{where}, so each contig is fitted as an autosome. Remove any that is part of X, Y or "
        "the mitochondrion.",
    )
    return []


def nothing_left(source: str, reading: Reading) -> SifaError:
    if not reading.left_out:
        return SifaError(f"{source} holds no calls. Check the step that wrote it.")
    reasons = "".join(f"\n  {reason}: {number:,}" for reason, number in reading.left_out.items())
    return SifaError(
        f"No locus of {source} can be used. Left out:{reasons}\n"
        "--help lists the options that keep more, such as --filters."
    )


def _is_indel(loci: pd.DataFrame) -> NDArray[np.bool_]:
    alleles = as_objects(loci, ["ref", "alt"]).to_numpy().tolist()
    return np.array(
        [bool(ref and alt) and len(ref.strip("-")) != len(alt.strip("-")) for ref, alt in alleles],
        dtype=bool,
    )
