"""Writing results/ as a whole, and reading it back."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sifa_cli.aliases import PathLike
from sifa_cli.atomic import replacing
from sifa_cli.errors import SifaError
from sifa_cli.model.trees import edge_probabilities
from sifa_cli.results.answer import Outline, Results
from sifa_cli.results.tables import edge_table
from sifa_cli.workdir.archives import check_format, read_archive, write_archive
from sifa_cli.workdir.files import checksum, require_writable, write_json, write_table, write_text
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import read_record

_GENOME_TABLES = ("clone_copy_number", "sample_copy_number")
_TABLES = (
    "clones", "mutations", "cnvs", "trees", "edges", "segments", "diagnostics", *_GENOME_TABLES,
)  # fmt: skip
_OF_MUTATIONS = ("mutations", "trees", "edges", "segments", "diagnostics")  # none without them
_SPREAD_TABLES = ("migrations", "routes", "sites", "clone_sites")
# In these, "NA" is not a missing value.
_NAMES = ("mutation_id", "sample_id", "parents", "quantity", "site", "from_site", "to_site")
_TEXTS = ("chrom", "ref", "alt", "gene", "flag", "state", "kind", "timing")
_OUTLINE_TABLES = ("clones", "mutations", "cnvs", "trees", "clone_sites")
_LOCUS_COLUMNS = ("mutation_id", "chrom", "pos", "gene", "clone", "clone_probability", "flag")
_FLAGS_WITH_GAPS = ("detected", "in_dbsnp")
_COUNTS_WITH_GAPS = {
    "mutations": (
        "pos",
        "ref_counts",
        "alt_counts",
        "normal_depth",
        "segment",
        "normal_alt",
        "alt_f1r2",
        "alt_f2r1",
    ),
    "segments": ("clone", "change"),
}


@contextmanager
def saving(workdir: Workdir, results: Results, texts: Mapping[Path, str]) -> Iterator[list[Path]]:
    """Write every file under a temporary name, and rename them all if the block succeeds.

    A failure therefore leaves the earlier results whole, not mixed with the new.
    """
    every = {
        workdir.result_table(name): getattr(results, name) for name in _TABLES + _SPREAD_TABLES
    }
    tables = {path: table for path, table in every.items() if table is not None}
    if not results.summary["n_loci"]:
        tables = {path: table for path, table in tables.items() if path.stem not in _OF_MUTATIONS}
    paths = [workdir.summary, *[workdir.draws] * bool(results.draws), *tables, *texts]
    require_writable(workdir.summary)
    with ExitStack() as stack:
        temporary = {path: stack.enter_context(replacing(path)) for path in paths}
        write_json(temporary[workdir.summary], results.summary)
        if results.draws:
            write_archive(temporary[workdir.draws], results.draws, {})
        for path, table in tables.items():
            write_table(temporary[path], table)
        for path, text in texts.items():
            write_text(temporary[path], text)
        yield paths
    for path in every.keys() - tables.keys():
        path.unlink(missing_ok=True)


def without_loci(summary: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> Results:
    """The results of a fit to copy number alone. The tables that it lacks are empty."""
    empty = {name: pd.DataFrame() for name in _OF_MUTATIONS}
    empty["mutations"] = pd.DataFrame(columns=list(_LOCUS_COLUMNS))
    return Results(summary=summary, selection=None, draws={}, **empty, **tables)


def load_results(workdir: Workdir | PathLike) -> Results:
    """Read the results of the last report.

    Args:
        workdir: The patient's working directory.

    Returns:
        The content of its results/ folder.
    """
    place = workdir if isinstance(workdir, Workdir) else Workdir(workdir)
    summary, tables = _load(place, _TABLES + _SPREAD_TABLES, outline=False)
    if not summary["n_loci"]:
        return without_loci(summary, tables)
    with _naming_damage(place, place.summary):
        selection = summary["selection"] and pd.DataFrame(summary["selection"])
        if "edges" not in tables:
            tables["edges"] = _edges_of_trees(tables["trees"], summary["parents"])
    draws, _ = read_archive(place.require(place.draws, "report"), _remedy(place))
    return Results(summary=summary, selection=selection, draws=draws, **tables)


def load_outline(workdir: Workdir) -> Outline:
    summary, tables = _load(workdir, _OUTLINE_TABLES, outline=True)
    return Outline(summary, loci=tables.pop("mutations"), **tables)


def _load(
    workdir: Workdir, names: Sequence[str], *, outline: bool
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The summary, and those of the named tables that results of its kind have."""
    written = (read_record(workdir, "report") or {}).get("outputs", {})
    with _naming_damage(workdir, workdir.require(workdir.summary, "report")):
        summary = json.loads(workdir.summary.read_text(encoding="utf-8"))
        check_format(workdir.summary, summary["format_version"])
        n_loci, n_samples, k = summary["n_loci"], len(summary["samples"]), summary["k"]
    if outline and not n_loci:
        raise SifaError(f"{workdir.root} was fitted without somatic mutations.")
    lacking = ["edges"] * (summary["format_version"] == 1)
    lacking += () if n_loci else _OF_MUTATIONS
    lacking += _GENOME_TABLES if summary["format_version"] < 3 else ()
    lacking += () if summary.get("spread") else _SPREAD_TABLES
    tables = {}
    for name in (name for name in names if name not in lacking):
        with _naming_damage(workdir, path := workdir.require(workdir.result_table(name), "report")):
            if outline and name == "mutations":
                tables[name] = _read_loci(path, n_samples)
            else:
                tables[name] = _read_table(path.read_bytes(), _COUNTS_WITH_GAPS.get(name, ()))
    with _naming_damage(workdir, workdir.results):
        n_rows = n_loci * (1 if outline else n_samples)
        if len(tables.get("mutations", ())) != n_rows or tables["clones"]["clone"].max() != k:
            raise ValueError("the tables are not those of the summary")
    for path in (workdir.summary, *map(workdir.result_table, tables)):
        if written.get(path.relative_to(workdir.root).as_posix()) not in (None, checksum(path)):
            raise SifaError(f"{path} has changed since it was written. {_remedy(workdir)}")
    return summary, tables


@contextmanager
def _naming_damage(workdir: Workdir, path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, TypeError) as error:
        raise SifaError(f"{path} is damaged. {_remedy(workdir)}") from error


def _remedy(workdir: Workdir) -> str:
    return f"Repeat `sifa report -w {workdir.root}`."


def sources(workdir: Workdir, k: int) -> list[str]:
    """The checksums of all that the results of one K are made from."""
    tables = [workdir.counts, workdir.segments, workdir.qc, workdir.selection]
    paths = [*tables, workdir.samples(k), workdir.record("import")]
    return [checksum(path) for path in paths if path.exists()]


def are_superseded(workdir: Workdir, k: int) -> bool:
    record = read_record(workdir, "report")
    return record is not None and record["given"].get("sources") != sources(workdir, k)


def are_outdated(workdir: Workdir, k: int) -> bool:
    """As `are_superseded`, but the runs may have been deleted to save space."""
    record = read_record(workdir, "report")
    if record is None or not workdir.counts.exists() or any(workdir.root.glob("K[1-9]*")):
        return are_superseded(workdir, k)
    return not set(sources(workdir, k)) <= set(record["given"].get("sources", ()))


def _read_table(
    content: bytes, counts_with_gaps: Sequence[str], only: Sequence[str] | None = None
) -> pd.DataFrame:
    header = content[: content.find(b"\n")].decode("utf-8-sig").rstrip("\r").split("\t")
    columns = [name for name in header if only is None or name in only]
    table = pd.read_csv(
        BytesIO(content),
        sep="\t",
        usecols=None if only is None else columns,
        dtype={name: str for name in columns if name in _NAMES + _TEXTS},
        keep_default_na=False,
        na_values={name: ["NA"] for name in columns if name not in _NAMES},
    )
    types = dict.fromkeys(counts_with_gaps, "Int64") | dict.fromkeys(_FLAGS_WITH_GAPS, "boolean")
    for name in types.keys() & set(columns):
        table[name] = table[name].astype(types[name])
    return table


def _read_loci(path: Path, n_samples: int) -> pd.DataFrame:
    """The first sample's rows of mutations.tsv. No name holds a line break."""
    header, *rows = path.read_bytes().splitlines(keepends=True)
    return _read_table(header + b"".join(rows[::n_samples]), (), _LOCUS_COLUMNS)


def _edges_of_trees(trees: pd.DataFrame, reported: list[int]) -> pd.DataFrame:
    """Format 1 has no edges.tsv, but its trees.tsv lists every tree that was drawn."""
    parents = np.array([text.split(",") for text in trees["parents"]], int) - 1
    edges = edge_probabilities(parents, trees["probability"].to_numpy())
    return edge_table(np.minimum(edges, 1), np.array(reported) - 1)
