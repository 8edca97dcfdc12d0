"""From relabelled draws to a Fit. Estimates come from the commonest tree only (Appendix H).

Runs that were stored in format 1 are summarised by this too, so it loads no compiled code.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sifa_cli.copy_number.depth import locus_noise
from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import cellularities, edge_probabilities
from sifa_cli.paper.observations import Layout
from sifa_cli.paper.posterior.relabel import Aligned
from sifa_cli.posterior.fit import (
    NOT_CLONES,
    Detection,
    Diagnostics,
    Draws,
    Events,
    Evidence,
    Fit,
    Loci,
    Segments,
)

FEWEST_DRAWS, MOST_DRAWS = 20, 200  # over which loci and segments are averaged
MOST_WORK = 2_000_000  # draws times loci

Point = tuple[Array, Array, Array, Array, Array]  # as from `Draws.at`


class Assignment(NamedTuple):
    """Means over draws."""

    clone: Array  # (locus, clone) probability
    multiplicity: Array  # (locus,)
    vaf: Array  # (locus, sample)
    vaf_error: Array  # (locus,) absolute, against the observed VAF, summed over samples
    entropy: Array  # (locus,) of its clone

    @classmethod
    def zeros(cls, n_loci: int, k: int, n_samples: int) -> "Assignment":
        return cls(*(np.zeros((n_loci, *shape)) for shape in [(k,), (), (n_samples,), (), ()]))


class SegmentCalls(NamedTuple):
    cnv: Array  # (segment,) the commonest CNV state, as a record with a clone and a change
    name: Array  # (segment,) one of SEGMENT_STATES
    probability: Array  # (segment,)
    copy_number: Array  # (segment, sample) mean over all cells


class Verdicts(NamedTuple):
    """What was found of a run while it was sampled."""

    diagnostics: Diagnostics
    evidence: Evidence
    rough_evidence: bool
    chains_converged: bool
    searches_agreed: bool
    search_log_posteriors: list[float]


def draws_for_loci(layout: Layout) -> int:
    return int(np.clip(MOST_WORK // len(layout.rows), FEWEST_DRAWS, MOST_DRAWS))


def whole_points(
    layout: Layout, aligned: Aligned, most: int, likeliest_cnvs: Callable[[Point], Array]
) -> list[Point]:
    """Draws of the commonest tree, with a CNV state for every segment.

    A segment that had no locus in the fit takes its likeliest state at the first of them.
    """
    points = [aligned.draws.at(*at) for at in aligned.spaced(most, aligned.draws.cnv_stride)]
    cnv = np.zeros((len(points), len(layout.is_fitted)), np.int64)
    if not layout.is_fitted.all():
        cnv[:] = likeliest_cnvs((*points[0][:4], cnv[0]))
    cnv[:, layout.is_fitted] = [point[4] for point in points]
    return [(*point[:4], whole) for point, whole in zip(points, cnv, strict=True)]


def mean_copies(cnvs: Array, point: Point) -> Array:
    """(CNV state, sample) total copies, averaged over all cells."""
    parents, fractions = point[:2]
    before = cnvs["normal_copies"] + cnvs["doubling"] * (1 - fractions[:, :1])
    return (before + cnvs["change"] * cellularities(parents, fractions)[:, cnvs["clone"]]).T


def call_segments(cnvs: Array, points: list[Point]) -> SegmentCalls:
    votes = np.zeros((len(points[0][4]), len(cnvs)))
    for point in points:
        votes[np.arange(len(votes)), point[4]] += 1 / len(points)
    copy_number = np.sum([mean_copies(cnvs, point)[point[4]] for point in points], 0) / len(points)
    cnv = cnvs[votes.argmax(axis=1)]
    kinds = [cnv["change"] > 0, cnv["change"] < 0, cnv["clone"] > 0]
    name = np.select(kinds, ["gain", "loss", "loh"], "neutral")
    return SegmentCalls(cnv, name, votes.max(axis=1), copy_number)


def summarise(
    layout: Layout,
    aligned: Aligned,
    loci: Assignment,
    calls: SegmentCalls,
    reference_depth: Array,
    verdicts: Verdicts,
) -> Fit:
    draws, in_tree = aligned.draws, aligned.rank == 0
    samples, used = layout.imported.samples, layout.imported.used
    vaf_error = loci.vaf_error[layout.place][used].sum() / np.count_nonzero(layout.fitted.depth)
    baseline = reference_depth * np.exp(draws.log_baseline[in_tree]).mean(axis=0)
    findings: dict[str, Any] = {
        "search_heights": np.round(verdicts.search_log_posteriors, 1).tolist(),
        "copy_number_fitted": layout.has_cnvs,
        "copy_number_from": "depth" if layout.has_cnvs else "none",
        "baseline_depth": dict(zip(samples, baseline.round(6).tolist(), strict=True)),
        "depth_bias_sd": 0.0,
        "vaf_error": round(float(vaf_error), 4),
        "notes": layout.notes,
    }
    shared_noise, own_noise = locus_noise(layout.everything.depth)
    unknown = np.full(draws.fractions.shape[2:], np.nan)
    segments, events = _segments(layout, calls)
    return Fit(
        parents=aligned.trees[0],
        edges=edge_probabilities(draws.parents),
        draws=Draws(draws.parents, draws.fractions, draws.log_likelihood),
        fractions=draws.fractions[in_tree],
        loci=_loci(layout, loci, calls),
        segments=segments,
        events=events,
        detection=Detection(unknown, unknown),
        diagnostics=verdicts.diagnostics,
        evidence=verdicts.evidence,
        chains_converged=verdicts.chains_converged,
        searches_agreed=verdicts.searches_agreed,
        findings=findings,
        checks={
            "rough_evidence": verdicts.rough_evidence,
            "depth_noise": float(np.sqrt(shared_noise + own_noise.mean())),
        },
    )


def _loci(layout: Layout, loci: Assignment, calls: SegmentCalls) -> Loci:
    place, unknown = layout.place, np.full(loci.vaf.shape, np.nan)
    return Loci(
        clone_chances=loci.clone[place],
        not_clone=np.zeros((len(place), len(NOT_CLONES))),
        mutant_copies=loci.multiplicity[place],
        vaf=loci.vaf[place],
        copy_number=calls.copy_number[layout.everything.segment[place]],
        major=unknown,
        minor=unknown,
        before_doubling=unknown[:, 0],
    )


def _segments(layout: Layout, calls: SegmentCalls) -> tuple[Segments, Events]:
    segment_of = layout.imported.segment_of
    # The model's segment for each row of segments.tsv. Without CNVs, many rows share one.
    located, which = segment_of >= 0, np.zeros(layout.imported.n_segments, int)
    which[segment_of[located]] = layout.everything.segment[layout.place][located]
    cnv, name, probability, copy_number = (values[which] for values in calls)
    fitted = layout.is_fitted[which] & layout.has_cnvs
    state = np.where(fitted, name, "not_fitted")
    changed = np.flatnonzero(fitted & (cnv["clone"] > 0))
    return (
        Segments(state, np.where(fitted, probability, np.nan), copy_number),
        Events(changed, cnv["clone"][changed], cnv["change"][changed], probability[changed]),
    )
