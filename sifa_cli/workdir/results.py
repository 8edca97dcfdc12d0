"""Writing results/ as a whole, and reading it back."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.aliases import PathLike
from sifa_cli.atomic import replacing
from sifa_cli.errors import SifaError
from sifa_cli.model.trees import edge_probabilities
from sifa_cli.results.answer import Results
from sifa_cli.results.tables import edge_table
from sifa_cli.workdir.archives import check_format, read_archive, write_archive
from sifa_cli.workdir.files import checksum, require_writable, write_json, write_table, write_text
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import read_record

_TABLES = ("clones", "mutations", "cnvs", "trees", "edges", "segments", "diagnostics")
_SPREAD_TABLES = ("migrations", "routes", "sites", "clone_sites")
# In these, "NA" is not a missing value.
_NAMES = ("mutation_id", "sample_id", "parents", "quantity", "site", "from_site", "to_site")
_TEXTS = ("chrom", "ref", "alt", "gene", "flag", "state", "kind", "timing")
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
    paths = [workdir.summary, workdir.draws, *tables, *texts]
    require_writable(workdir.summary)
    with ExitStack() as stack:
        temporary = {path: stack.enter_context(replacing(path)) for path in paths}
        write_json(temporary[workdir.summary], results.summary)
        write_archive(temporary[workdir.draws], results.draws, {})
        for path, table in tables.items():
            write_table(temporary[path], table)
        for path, text in texts.items():
            write_text(temporary[path], text)
        yield paths
    for path in every.keys() - tables.keys():
        path.unlink(missing_ok=True)


def load_results(workdir: Workdir | PathLike) -> Results:
    """Read the results of the last report.

    Args:
        workdir: The patient's working directory.

    Returns:
        The content of its results/ folder.
    """
    place = workdir if isinstance(workdir, Workdir) else Workdir(workdir)
    remedy = f"Repeat `sifa report -w {place.root}`."
    path = place.require(place.summary, "report")
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        check_format(path, summary["format_version"])
        selection = summary["selection"] and pd.DataFrame(summary["selection"])
        tables = {}
        names = [name for name in _TABLES if name != "edges" or summary["format_version"] > 1]
        names += _SPREAD_TABLES if summary.get("spread") else ()
        for name in names:
            path = place.require(place.result_table(name), "report")
            tables[name] = _read_table(path, _COUNTS_WITH_GAPS.get(name, ()))
        if "edges" not in tables:
            tables["edges"] = _edges_of_trees(tables["trees"], summary["parents"])
        n_cells = summary["n_loci"] * len(summary["samples"])
        if len(tables["mutations"]) != n_cells or tables["clones"]["clone"].max() != summary["k"]:
            path = place.results
            raise ValueError("the tables are not those of the summary")
    except (ValueError, KeyError, TypeError) as error:
        raise SifaError(f"{path} is damaged. {remedy}") from error
    written = (read_record(place, "report") or {}).get("outputs", {})
    for path in (place.summary, *map(place.result_table, names)):
        if written.get(path.relative_to(place.root).as_posix()) not in (None, checksum(path)):
            raise SifaError(f"{path} has changed since it was written. {remedy}")
    draws, _ = read_archive(place.require(place.draws, "report"), remedy)
    return Results(summary=summary, selection=selection, draws=draws, **tables)


def sources(workdir: Workdir, k: int) -> list[str]:
    """The checksums of all that the results of one K are made from."""
    tables = [workdir.counts, workdir.segments, workdir.qc, workdir.selection]
    paths = [*tables, workdir.samples(k), workdir.record("import")]
    return [checksum(path) for path in paths if path.exists()]


def are_superseded(workdir: Workdir, k: int) -> bool:
    record = read_record(workdir, "report")
    return record is not None and record["given"].get("sources") != sources(workdir, k)


def _read_table(path: Path, counts_with_gaps: tuple[str, ...]) -> pd.DataFrame:
    columns = pd.read_csv(path, sep="\t", nrows=0).columns
    table = pd.read_csv(
        path,
        sep="\t",
        dtype=dict.fromkeys(_NAMES + _TEXTS, str),
        keep_default_na=False,
        na_values={name: ["NA"] for name in columns if name not in _NAMES},
    )
    types = dict.fromkeys(counts_with_gaps, "Int64") | dict.fromkeys(
        ("detected", "in_dbsnp"), "boolean"
    )
    return table.astype({name: kind for name, kind in types.items() if name in table})


def _edges_of_trees(trees: pd.DataFrame, reported: list[int]) -> pd.DataFrame:
    """Format 1 has no edges.tsv, but its trees.tsv lists every tree that was drawn."""
    parents = np.array([text.split(",") for text in trees["parents"]], int) - 1
    edges = edge_probabilities(parents, trees["probability"].to_numpy())
    return edge_table(np.minimum(edges, 1), np.array(reported) - 1)
