"""The tables of --clusters and --tree."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.aliases import PathLike
from sifa_cli.errors import SifaError
from sifa_cli.imposed import DROPPED, NORMAL, NOT_GIVEN, NOT_LISTED, Imposed
from sifa_cli.limits import MAX_K
from sifa_cli.readers.genome import place_in_id
from sifa_cli.readers.problems import Problems
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import column_key, open_sheet
from sifa_cli.text.words import listed

_CLONE = ("clone", "cloneid", "clusterid", "cluster")
_DROP = "drop"
_NORMAL = "normal"
_CLUSTER_ZERO = "cluster 0"  # PyClone-VI numbers from 0, which as a parent means normal cells


def read_imposed(
    clusters: PathLike, tree: PathLike | None, loci: pd.DataFrame, encoding: str | None = None
) -> Imposed:
    """`clusters` may have a row for each sample of a mutation, if they agree."""
    label, names = _read_clusters(clusters, loci, encoding)
    unknown = np.full(len(names), NOT_GIVEN)
    return Imposed(label, names, unknown if tree is None else _read_tree(tree, names, encoding))


def clusters_table(imposed: Imposed, loci: pd.DataFrame) -> pd.DataFrame:
    names = dict(enumerate(imposed.names)) | {DROPPED: _DROP}
    table = loci[["mutation_id"]].assign(clone=pd.Series(imposed.label).map(names))
    return table[imposed.label != NOT_LISTED]


def tree_table(imposed: Imposed) -> pd.DataFrame:
    names = {at: _CLUSTER_ZERO if name == "0" else name for at, name in enumerate(imposed.names)}
    names[NORMAL] = _NORMAL if "0" in imposed.names else "0"
    table = pd.DataFrame({"clone": imposed.names, "parent": pd.Series(imposed.parent).map(names)})
    return table[imposed.parent != NOT_GIVEN]


def _clone_name(text: str) -> str | None:
    if cells.is_missing(text):
        return None
    if text.lower() in (_DROP, _NORMAL, _CLUSTER_ZERO):
        return text.lower()
    if text == "-1":
        raise cells.BadCell("is not a clone. Write drop to leave a mutation out, or NA for none.")
    return cells.name(re.sub(r"^(\d+)[.,]0$", r"\1", text))  # pandas writes 2.0 beside an NA


def _pairs(
    path: PathLike,
    columns: Mapping[str, tuple[Sequence[str], Callable[[str], str | None]]],
    encoding: str | None,
) -> tuple[Path, pd.DataFrame]:
    """The two `columns` as `key` and `value`, indexed by line, with one row for each key."""
    headings = [keys for keys, _ in columns.values()]

    def is_header(row: list[str]) -> bool:
        return all(set(keys) & set(map(column_key, row)) for keys in headings)

    sheet = open_sheet(path, [is_header], encoding)
    first, second = columns
    if not sheet.header:
        raise SifaError(f"{sheet.path} has no header with {first} and {second}. Add one.")
    places = [place for keys in headings if (place := sheet.column(*keys)) is not None]
    problems = Problems()
    rows = Rows(sheet, places, problems)
    key, value = (
        rows.parse(place, parser)
        for place, (_, parser) in zip(places, columns.values(), strict=True)
    )
    rows.refuse(pd.isna(key), f"the {first} is missing.")
    problems.raise_any()
    table = pd.DataFrame({"key": key, "value": value}, rows.lines, dtype=object).drop_duplicates()
    firsts = table.reset_index(names="line").drop_duplicates("key").set_index("key")
    for line, name, other in table[table["key"].duplicated()].itertuples():
        earlier = firsts.loc[name]
        text = (
            f"the {second} of {name} is {other or 'NA'}, but {earlier['value'] or 'NA'} on line "
            f"{earlier['line']}. Give all its rows the same."
        )
        problems.add("conflict", sheet.path, line, text)
    problems.raise_any()
    return sheet.path, table


def _read_clusters(
    path: PathLike, loci: pd.DataFrame, encoding: str | None
) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    columns = {"mutation_id": (["mutationid"], cells.name), "clone": (_CLONE, _clone_name)}
    file, table = _pairs(path, columns, encoding)
    locus = _loci_named(table["key"], loci)
    problems = Problems()
    for line, name in table.loc[locus < 0, "key"].items():
        text = (
            f"the counts have no mutation {name}. Remove the row, or use the ids of counts.tsv, "
            f"such as {loci['mutation_id'].iloc[0]}."
        )
        problems.add("unknown", file, line, text)
    for line, name in table.loc[(locus >= 0) & pd.Index(locus).duplicated(), "key"].items():
        problems.add("twice", file, line, f"{name} is listed above under another id. Keep one.")
    for line, name in table.loc[table["value"].isin([_NORMAL, _CLUSTER_ZERO]), "value"].items():
        problems.add("name", file, line, f"a clone cannot be called {name}. Rename or drop it.")
    problems.raise_any()
    names = tuple(sorted(set(table["value"].dropna()) - {_DROP}, key=_natural_order))
    if len(names) >= MAX_K:
        raise SifaError(f"{file} has {len(names):,} clones. The limit is {MAX_K - 1}: merge some.")
    codes = {name: at for at, name in enumerate(names)} | {_DROP: DROPPED}
    label = np.full(len(loci), NOT_LISTED)
    label[locus] = [codes.get(name, NOT_LISTED) for name in table["value"]]
    if (label == DROPPED).all() or (label == NOT_LISTED).all():
        raise SifaError(f"{file} puts no mutation in a clone. Fill in the column clone.")
    return label, names


def _natural_order(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name), name


def _loci_named(ids: pd.Series, loci: pd.DataFrame) -> NDArray[np.int64]:
    """Each id's row of `loci`, or -1. Another tool's id is known by the position in it."""
    found = pd.Index(loci["mutation_id"]).get_indexer(ids)
    if (found < 0).any():
        rows_at = loci.groupby(["chrom", "pos"]).indices
        alts = loci.reindex(columns=["alt"])["alt"].to_numpy(object, na_value=None)
        for at in np.flatnonzero(found < 0):
            if place := place_in_id(ids.iloc[at]):
                rows = [
                    row
                    for row in rows_at.get((place.chrom, place.pos), [])
                    if None in (place.alt, alts[row]) or place.alt == alts[row]
                ]
                found[at] = rows[0] if len(rows) == 1 else -1
    return found


def _read_tree(path: PathLike, names: Sequence[str], encoding: str | None) -> NDArray[np.int64]:
    columns = {"clone": ((*_CLONE, "child"), _clone_name), "parent": (["parent"], _clone_name)}
    file, table = _pairs(path, columns, encoding)
    table = table.dropna()
    codes = {name: at for at, name in enumerate(names)}
    # In sifa's own results, clone 1 is normal cells and has no mutations.
    normals = {_NORMAL, "0"} | ({"1"} - codes.keys())
    if "0" in codes:
        codes[_CLUSTER_ZERO] = codes["0"]
    says_normal = table["value"].eq(_NORMAL).any()
    parent, lines, problems = np.full(len(names), NOT_GIVEN), {}, Problems()
    for line, child, above in table.itertuples():
        if child not in codes and child in normals and above in normals:
            continue
        is_zero = above == "0" and above in codes and child != "0"
        if unknown := [name for name in (child, above) if name not in codes.keys() | normals]:
            text = f"--clusters has no clone {unknown[0]}, only {listed(names, most=20)}."
            problems.add("unknown", file, line, text)
        elif child not in codes:
            text = f"{child} is no clone of --clusters, and normal cells have no parent."
            problems.add("normal", file, line, text)
        elif is_zero and not says_normal:
            text = (
                "the parent 0 may be normal cells or the cluster called 0. Write "
                f"`{_NORMAL}` or `{_CLUSTER_ZERO}`."
            )
            problems.add("zero", file, line, text)
        else:
            parent[codes[child]] = NORMAL if above in normals and not is_zero else codes[above]
            lines[codes[child]] = line
    problems.raise_any()
    if not lines:
        raise SifaError(f"{file} gives no clone a parent. Fill in the column parent.")
    if cycle := _cycle(parent):
        raise SifaError(
            f"{file}, line {max(lines[label] for label in cycle)}: a clone is its own ancestor "
            f"({' under '.join(names[label] for label in [*cycle, cycle[0]])}). Change one parent."
        )
    return parent


def _cycle(parent: NDArray[np.int64]) -> list[int]:
    for label in range(len(parent)):
        lineage: list[int] = []
        while label >= 0 and label not in lineage:
            lineage.append(label)
            label = int(parent[label])
        if label >= 0:
            return lineage[lineage.index(label) :]
    return []
