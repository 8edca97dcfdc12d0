"""The user's copy-number calls, looked up at each locus."""

from dataclasses import fields

import numpy as np
from numpy.typing import NDArray

from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError
from sifa_cli.model.calls import Calls
from sifa_cli.prepare import ranges
from sifa_cli.readers.calls.builds import check_builds
from sifa_cli.readers.calls.samples import SampleCalls
from sifa_cli.readers.genomes.builds import Builds
from sifa_cli.text.words import listed


def at_loci(counts: Counts, given: SampleCalls, builds: Builds) -> Calls:
    """A sample's files of calls replace all the copies that the counts had for it."""
    source = listed((file.path for file in given.files), most=3)
    if not counts.has_positions:
        raise SifaError(
            f"The loci have no positions, so the calls of {source} cannot be used. Give chrom "
            "and pos in the counts, or put major_cn and minor_cn in that table."
        )
    check_builds(counts.loci, given.files, builds)
    calls = _own_calls(counts)
    n_covered = 0
    for sample, segments in given.segments.groupby("sample"):
        column, rows = counts.samples.index(str(sample)), ranges.locate(counts.loci, segments)
        for values, name in ((calls.total, "total"), (calls.minor, "minor")):
            values[:, column] = np.where(rows >= 0, segments[name].to_numpy()[rows], np.nan)
        calls.var_read_prob[:, column] = np.nan
        n_covered += int((rows >= 0).sum())
    if given.sources and not n_covered:  # with no source, each caller failed, which was reported
        raise SifaError(
            f"No locus lies in a call of {source}. Check that its samples, chromosomes and genome "
            "build are those of the counts."
        )
    for sample, estimate in given.estimates.items():
        column = counts.samples.index(sample)
        calls.purity[column], calls.ploidy[column] = estimate.purity, estimate.ploidy
    return calls


def is_called(calls: Calls) -> NDArray[np.bool_]:
    """(locus, sample) cells whose copies are known."""
    return np.isfinite(calls.total) | np.isfinite(calls.var_read_prob)


def first_loci_of_runs(counts: Counts) -> NDArray[np.int64]:
    """Where the chromosome or any sample's call changes. Loci at one position stay together."""
    calls, loci = counts.calls, counts.loci
    assert calls is not None
    values = np.nan_to_num(np.hstack([calls.total, calls.minor, calls.var_read_prob]), nan=-1)
    new_chrom = (loci["chrom"] != loci["chrom"].shift()).to_numpy(bool)
    sites = np.flatnonzero(new_chrom | (loci["pos"].diff() != 0).to_numpy(bool))
    changed = np.diff(values[sites], axis=0, prepend=-2).any(axis=1)
    return sites[changed | new_chrom[sites]]


def _own_calls(counts: Counts) -> Calls:
    """A copy that may be written to."""
    if counts.calls is not None:
        return Calls(*(getattr(counts.calls, field.name).copy() for field in fields(Calls)))
    cells = counts.alt_reads.shape
    shapes = (cells, cells, cells[0], cells, cells[1], cells[1])
    return Calls(*(np.full(shape, np.nan) for shape in shapes))
