"""What `import` says about the counts that it has read, and about their calls."""

from collections import defaultdict

import numpy as np

from sifa_cli.counts import Counts
from sifa_cli.prepare.called_copies import is_called
from sifa_cli.readers.calls.samples import SampleCalls
from sifa_cli.readers.reading import Reading
from sifa_cli.readers.sheets.cells import is_date
from sifa_cli.text.words import listed

_MANY_MISSING = 0.05  # of all cells
_IN_THE_COUNTS = "the counts table"
_COUNT_THEM = "count every locus in every sample with `sifa count`, and import its output."


def remark_on_counts(counts: Counts, reading: Reading) -> None:
    if not counts.has_positions and not (counts.calls and counts.calls.has_copies):
        reading.notes.append("The input has no positions, so copy-number changes cannot be fitted.")
    genes = counts.loci["gene"].dropna().unique() if "gene" in counts.loci else []
    if dates := [gene for gene in genes if is_date(gene)]:
        reading.notes.append(
            f"A spreadsheet seems to have turned genes into dates: {listed(dates)}."
        )
    uncalled = np.zeros_like(counts.observed) if counts.uncalled is None else counts.uncalled
    if (share := uncalled.mean()) >= _MANY_MISSING:
        reading.warn(
            "uncalled-cells",
            f"{share:.0%} of the cells (a locus in a sample) have no read counts, because each "
            "sample was called on its own. The default model takes such a mutation to be below "
            f"that sample's calling limit. Real counts would say more: {_COUNT_THEM}",
        )
    if (share := (~counts.observed & ~uncalled).mean()) >= _MANY_MISSING:
        reading.warn(
            "missing-cells",
            f"{share:.0%} of the cells have no data, so the mutation may or may not be in that "
            f"sample. Zero mutant reads would say much more: {_COUNT_THEM}",
        )


def remark_on_calls(
    counts: Counts, given: SampleCalls | None, reading: Reading
) -> dict[str, object]:
    """Also returns, for the record, where each sample's copies and purity came from."""
    if reading.settings.ignore_calls:
        reading.notes.append("Any copy number or purity in the input is ignored, as asked.")
    if (calls := counts.calls) is None:
        return {}
    called, samples = is_called(calls), np.array(counts.samples, dtype=object)
    has_calls = called.any(axis=0)
    files = given.sources if given else {}
    copies = {name: files.get(name, _IN_THE_COUNTS) for name in samples[has_calls]}
    files = {name: str(one.path) for name, one in given.estimates.items()} if given else {}
    purity = {name: files.get(name, _IN_THE_COUNTS) for name in samples[np.isfinite(calls.purity)]}
    for source, names in _by_source(copies).items():
        reading.notes.append(f"Copy number from {source}: {listed(names)}.")
    for source, names in _by_source(purity).items():
        values = (f"{name} {calls.purity[counts.samples.index(name)]:.3g}" for name in names)
        reading.notes.append(f"Purity from {source}: {listed(values)}.")
    if lacking := [name for name in copies if name not in purity]:
        reading.notes.append(
            f"The calls give no purity for {listed(lacking)}. It is estimated from the reads, "
            "unless --purity gives it."
        )
    several = calls.total >= 2
    total_only = several.any(axis=0) & ~(several & np.isfinite(calls.minor)).any(axis=0)
    if total_only.any():
        reading.notes.append(
            f"The calls of {listed(samples[total_only])} give total copies only, so the copies of "
            "each allele are unknown."
        )
    if copies and not has_calls.all():
        reading.warn(
            "samples-without-calls",
            f"There are no copy-number calls for {listed(samples[~has_calls])}, though other "
            "samples have them, so the cell fractions there are less certain. Add them with "
            "--calls SAMPLE=FILE.",
        )
    uncovered = np.flatnonzero((~called & counts.observed)[:, has_calls].any(axis=1))
    if len(uncovered):
        reading.warn(
            "loci-without-calls",
            f"No copy-number call covers {len(uncovered):,} of {len(called):,} loci in at "
            f"least one sample, such as {counts.loci['mutation_id'].iloc[uncovered[0]]}. "
            "They are kept, and flagged no_call if no sample covers them. If that is many, check "
            "that the calls span the genome and are on the build of the mutations.",
        )
    return {"calls_from": copies, "purity_from": purity, "loci_without_calls": len(uncovered)}


def _by_source(sources: dict[str, str]) -> dict[str, list[str]]:
    samples = defaultdict(list)
    for sample, source in sources.items():
        samples[source].append(sample)
    return samples
