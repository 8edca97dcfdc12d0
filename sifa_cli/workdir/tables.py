"""Reading back what `import`, `segment` and `qc` wrote."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError
from sifa_cli.prepare import ranges
from sifa_cli.prepare.fit_input import Tables
from sifa_cli.workdir.alleles import load_evidence
from sifa_cli.workdir.counts import load_counts, load_import_findings
from sifa_cli.workdir.files import read_table
from sifa_cli.workdir.freshness import refuse_stale
from sifa_cli.workdir.imposed import load_imposed
from sifa_cli.workdir.paths import Workdir


def load_tables(workdir: Workdir, counts: Counts | None = None) -> Tables:
    """`counts` spares parsing counts.tsv again, for a caller that already holds it."""
    counts = counts or load_counts(workdir)
    segments, segment_of = load_segments(workdir, counts)
    sex = (load_import_findings(workdir) or {}).get("sex")
    kept = load_kept(workdir, counts)
    alleles = load_evidence(workdir, counts.samples, segments)
    evidence = None if alleles is None else alleles[0]
    return Tables(counts, segments, segment_of, kept, sex, evidence, load_imposed(workdir, counts))


def load_segments(workdir: Workdir, counts: Counts) -> tuple[pd.DataFrame, NDArray[np.int64]]:
    """segments.tsv, and the row of it that holds each locus (-1 when there are no positions)."""
    path = workdir.require(workdir.segments, "segment")
    refuse_stale(workdir, "segment", path)
    remedy = f"Repeat `sifa segment -w {workdir.root}`; --from FILE takes a table of your own."
    table = read_table(path, ranges.COLUMNS, remedy)
    if not counts.has_positions and table.empty:
        return table, np.full(len(counts.loci), -1)
    if counts.has_positions and ranges.first_overlap(table) is None:
        rows = ranges.locate(counts.loci, table)
        if (rows >= 0).all() and (np.bincount(rows, minlength=len(table)) == table["n_loci"]).all():
            return table, rows
    raise SifaError(f"{path} does not match the loci in {workdir.counts.name}. {remedy}")


def load_kept(workdir: Workdir, counts: Counts) -> NDArray[np.bool_]:
    """Whether the fit uses each locus. Without a qc.tsv it uses all."""
    path = workdir.qc
    if not path.exists():
        return np.ones(len(counts.loci), dtype=bool)
    refuse_stale(workdir, "qc", path)
    remedy = f"Repeat `sifa qc -w {workdir.root}`, or delete the file to use all loci."
    table = read_table(path, {"mutation_id": str, "kept": bool}, remedy)
    if not np.array_equal(table["mutation_id"], counts.loci["mutation_id"]):
        raise SifaError(f"{path} does not match the loci in {workdir.counts.name}. {remedy}")
    if not table["kept"].any():
        raise SifaError(f"{path} keeps no locus. {remedy}")
    return table["kept"].to_numpy(copy=True)
