"""Pairtree's .ssm and PhyloWGS's ssm_data.txt: each count cell lists every sample."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sifa_cli.errors import SifaError
from sifa_cli.readers.loci import places_in
from sifa_cli.readers.reading import FileCounts, Reading, long_rows
from sifa_cli.readers.samples import needed_samples, numbered_samples
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import Sheet
from sifa_cli.readers.tables.columns import Columns, find_columns, require
from sifa_cli.text.decoding import read_text


def params_beside(path: Path) -> Path | None:
    """The params.json that goes with a Pairtree file, if there is one."""
    stem = path.name.removesuffix(".gz").rpartition(".")[0]
    names = [f"{stem}.params.json"] + ["params.json"] * (".ssm" in path.name.lower())
    return next((file for name in names if (file := path.with_name(name)).is_file()), None)


def read_pairtree(sheet: Sheet, reading: Reading, params: Path | None) -> FileCounts:
    headings = {"id": "id", "part": "var_reads", "total": "total_reads"}
    columns = _columns(sheet, headings, "name", "Pairtree")
    if not reading.settings.ignore_calls:
        columns |= find_columns(sheet, {"var_read_prob": ("varreadprob",)})
    rows = Rows(sheet, columns.values(), reading.problems)
    names, garbage = _read_params(params) if params else (None, [])
    keep = ~np.isin(rows.parse(columns["id"]), np.array(garbage, dtype=object))
    reading.leave_out("loci that params.json lists as garbage", np.count_nonzero(~keep))
    rows.keep(keep)
    return _read(rows, columns, names, reading, part_is_ref=False)


def read_phylowgs(sheet: Sheet, reading: Reading) -> FileCounts:
    """mu_v is not read: unlike Pairtree's var_read_prob, it takes no account of CNVs."""
    columns = _columns(sheet, {"id": "id", "part": "a", "total": "d"}, "gene", "PhyloWGS")
    rows = Rows(sheet, columns.values(), reading.problems)
    return _read(rows, columns, None, reading, part_is_ref=True)


def _columns(sheet: Sheet, headings: dict[str, str], label: str, program: str) -> Columns:
    keys = {name: (heading.replace("_", ""),) for name, heading in headings.items()}
    columns = find_columns(sheet, {**keys, "label": (label,)})
    absent = [heading for name, heading in headings.items() if name not in columns]
    require(sheet, absent, f"A {program} file has {', '.join(headings.values())} and {label}.")
    return columns


def _read(
    rows: Rows, columns: Columns, names: list[str] | None, reading: Reading, *, part_is_ref: bool
) -> FileCounts:
    loci = {"line": rows.lines, "mutation_id": rows.parse(columns["id"], cells.name)}
    if "label" in columns:
        loci["gene"] = rows.parse(columns["label"], cells.gene)
    lists = [rows.parse(columns[name], _count_list) for name in ("part", "total")]
    lengths = np.array([[len(counts or ()) for counts in column] for column in lists], dtype=int)
    if names is None:
        n_samples = np.bincount(lengths[1][rows.valid], minlength=1).argmax()
        names = numbered_samples(int(n_samples), reading)
        expected = f"the other rows have {n_samples}"
    else:
        expected = f"params.json names {len(names)} samples"
    rows.refuse((lengths != len(names)).any(axis=0), f"a wrong number of counts: {expected}.")

    needed = needed_samples(rows.sheet.path, names, len(rows.lines), reading)
    part, total = (_matrix(column, rows.valid, needed) for column in lists)
    part_heading, total_heading = (rows.sheet.header[columns[name]] for name in ("part", "total"))
    rows.refuse((part > total).any(axis=1), f"{part_heading} is greater than {total_heading}.")
    rows.refuse(
        (np.isnan(part) != np.isnan(total)).any(axis=1),
        f"a sample has only one of {part_heading} and {total_heading}.",
    )
    extra = {}
    if "var_read_prob" in columns:
        shares = rows.parse(columns["var_read_prob"], lambda text: _share_list(text, len(names)))
        extra["var_read_prob"] = _matrix(shares, rows.valid, needed)[rows.valid].ravel()
    loci = _with_places({name: values[rows.valid] for name, values in loci.items()}, reading)
    part, rest = part[rows.valid], (total - part)[rows.valid]
    reads = (part, rest) if part_is_ref else (rest, part)
    table = long_rows(loci, [names[index] for index in needed], *reads)
    return FileCounts(rows.sheet.path, table.assign(**extra))


def _share_list(text: str, n_samples: int) -> list[float | None]:
    shares = [cells.share(share.strip()) for share in text.split(",")]
    if len(shares) not in (1, n_samples):
        raise cells.BadCell(f"has {len(shares)} values. Give one for each of {n_samples} samples.")
    return shares * (n_samples // len(shares))


def _count_list(text: str) -> list[int | None]:
    return [cells.read_count(count.strip()) for count in text.split(",")]


def _matrix(
    lists: NDArray[np.object_], valid: NDArray[np.bool_], needed: list[int]
) -> NDArray[np.float64]:
    matrix = np.full((len(lists), len(needed)), np.nan)
    for row in np.flatnonzero(valid):
        matrix[row] = [lists[row][index] for index in needed]
    return matrix


def _with_places(loci: dict[str, Any], reading: Reading) -> dict[str, Any]:
    """The second column holds a position in some files and a gene in others."""
    places = places_in([label or "" for label in loci.get("gene", ())], "names", reading)
    if places is None:
        return loci
    del loci["gene"]
    return loci | {str(name): values.to_numpy() for name, values in places.items()}


def _read_params(path: Path) -> tuple[list[str], list[str]]:
    """The names of the samples, and the ids of the mutations to leave out."""
    try:
        params = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise SifaError(f"{path} is not valid JSON: {error}.") from error
    fields = params if isinstance(params, dict) else {}
    samples, garbage = fields.get("samples"), fields.get("garbage") or []
    if not samples or not isinstance(samples, list) or not isinstance(garbage, list):
        raise SifaError(f'{path} must list the names of the samples under "samples".')
    names = [cells.checked_name(str(name), path) for name in samples]
    if len(set(names)) < len(names):
        raise SifaError(f"{path} names a sample twice. Give each a name of its own.")
    return names, [str(name) for name in garbage]
