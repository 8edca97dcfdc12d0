"""Warnings about what the paper's model leaves out, and the default model infers."""

from collections.abc import Iterator

import numpy as np

from sifa_cli.cautions import Caution
from sifa_cli.config.fit import DOUBLED_ABOVE
from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import cellularities, subtrees
from sifa_cli.posterior.fit import Fit
from sifa_cli.prepare.fit_input import FitInput
from sifa_cli.results.tables import purity

ONE_CNV_SHARE = 0.8
GENOME_DEPTH = 150  # a median above this is rare in a whole genome
GENOME_NOISE = 0.35  # as is this sd of log depth between neighbouring loci
HALF = (0.42, 0.7)  # one copy against two or, in a triploid, two against three
SAME_RATIO = 0.2  # in its log, from sample to sample
ALTERED_SHARE = 0.1
MOST_COMPLEX = 0.4


def paper_cautions(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    """They also suit a stored run of the default model of sifa 0.1, which grew from the paper's."""
    if fit.findings.get("copy_number_from") == "depth":
        yield from _exome(fit, fit_input)
        if fit_input.settings.ploidy is None:
            yield from _doubling(fit, fit_input)
            yield from _one_large_change(fit, fit_input)


def _exome(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    counts, noise = fit_input.tables.counts, fit.checks["depth_noise"]
    has_normal = counts.normal_depth is not None and fit_input.settings.method != "paper"
    median = np.median(counts.depth[counts.observed])
    if not has_normal and (median > GENOME_DEPTH or noise > GENOME_NOISE):
        yield Caution(
            "exome-depth",
            f"The depth looks like an exome or panel (median {median:.0f}, varying by about "
            f"{noise:.0%} between neighbouring loci), where it does not track copy number: "
            "use --no-copy-number, or run the default model, which recognises such data.",
        )


def _segment_shares(fit: Fit, fit_input: FitInput) -> Array:
    """Of the loci in the segments that were fitted."""
    sizes = fit_input.tables.segments["n_loci"].to_numpy() * (fit.segments.state != "not_fitted")
    return sizes / max(sizes.sum(), 1)


def _doubling(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    if fit_input.settings.is_doubled:
        return
    if sign := next(_doubling_signs(fit, _segment_shares(fit, fit_input)), None):
        yield Caution(
            "possible-doubling",
            f"There are signs of genome doubling ({sign}), which would make the purity and the "
            "clones wrong: get the ploidy from a copy-number caller, and give it with --ploidy.",
        )


def _doubling_signs(fit: Fit, sizes: Array) -> Iterator[str]:
    """Read as diploid, what came after a doubling looks like a subclone in half of the cells."""
    parents, is_complex = fit.parents, fit.segments.state == "complex"
    cellularity, holds = cellularities(parents, fit.fractions.mean(axis=0)), subtrees(parents)
    for clone in np.flatnonzero(parents > 0):
        present = cellularity[:, parents[clone]] > 0.1
        if not present.any() or not cellularity[present, clone].all():
            continue
        ratios = np.log(cellularity[present, clone] / cellularity[present, parents[clone]])
        is_half = HALF[0] < np.exp(ratios.mean()) < HALF[1]
        is_steady = np.abs(ratios - ratios.mean()).max() < SAME_RATIO
        is_altered = is_complex.copy()
        is_altered[fit.events.segment[holds[clone, fit.events.clone]]] = True
        if is_half and is_steady and sizes @ is_altered > ALTERED_SHARE and present.mean() > 0.5:
            yield (
                f"clone {clone + 1} is in about half of its parent's cells in every sample, "
                "and much of the genome is altered at that level"
            )
    excess = (sizes @ np.nan_to_num(fit.segments.copy_number) - 2).sum()
    if excess > (DOUBLED_ABOVE - 2) * (tumour := purity(fit.fractions).mean(axis=0).sum()) > 0:
        yield f"the fitted ploidy is {2 + excess / tumour:.1f}"
    if sizes @ is_complex > MOST_COMPLEX:
        yield f"{sizes @ is_complex:.0%} of the loci have a copy number that no one change explains"


def _one_large_change(fit: Fit, fit_input: FitInput) -> Iterator[Caution]:
    events = fit.events
    if not len(events.segment):
        return
    kind = np.unique(np.column_stack([events.clone, events.change]), axis=0, return_inverse=True)[1]
    in_one = np.bincount(kind.ravel(), _segment_shares(fit, fit_input)[events.segment]).max()
    if in_one > ONE_CNV_SHARE:
        yield Caution(
            "one-large-change",
            f"{in_one:.0%} of the loci have one and the same copy-number change, which can stand "
            "in for a missed clone: compare the report at a larger K, or give --ploidy.",
        )
