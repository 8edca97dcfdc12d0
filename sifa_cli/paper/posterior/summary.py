"""From the sampler's draws to the Fit that the other steps read."""

from typing import Any

import numpy as np

from sifa_cli.config.fit import SamplerSettings
from sifa_cli.model.trees import edge_probabilities
from sifa_cli.paper.model.data import POISSON
from sifa_cli.paper.model.depth import locus_noise
from sifa_cli.paper.patient import PaperInput
from sifa_cli.paper.posterior.estimates import Estimates, estimate
from sifa_cli.paper.sampler.fit import Sampled
from sifa_cli.posterior.diagnostics import passes
from sifa_cli.posterior.fit import NOT_CLONES, Detection, Draws, Events, Fit, Loci, Segments


def summarise(
    patient: PaperInput, sampled: Sampled, search: dict[str, Any], settings: SamplerSettings
) -> Fit:
    model = patient.fitted.model(sampled.draws.k)
    found = estimate(sampled.draws, model, patient.everything, patient.is_fitted)
    draws, counts = found.aligned.draws, patient.fit_input.tables.counts
    used, has_cnvs = patient.fit_input.used, patient.settings.copy_number
    vaf_error = found.loci.vaf_error[patient.place][used].sum() / counts.observed[used].sum()
    unknown = np.full(draws.fractions.shape[2:], np.nan)
    segments, events = _segments(patient, found)
    bias, extra = locus_noise(patient.everything.observations.depth)
    baseline = found.baseline_depth.round(6).tolist()
    return Fit(
        parents=found.aligned.trees[0],
        edges=edge_probabilities(draws.parents),
        draws=Draws(draws.parents, draws.fractions, draws.log_likelihood),
        fractions=draws.fractions[found.aligned.rank == 0],
        loci=_loci(patient, found),
        segments=segments,
        events=events,
        detection=Detection(unknown, unknown),
        diagnostics=sampled.diagnostics,
        evidence=sampled.evidence,
        chains_converged=passes(sampled.diagnostics, settings),
        searches_agreed=bool(search["agreed"]),
        findings={
            "search_heights": np.round(search["heights"], 1).tolist(),
            "copy_number_fitted": has_cnvs,
            "copy_number_from": "depth" if has_cnvs else "none",
            "baseline_depth": dict(zip(counts.samples, baseline, strict=True)),
            "depth_bias_sd": round(patient.everything.depths.locus_bias_sd, 4),
            "vaf_error": round(float(vaf_error), 4),
            "notes": patient.notes,
        },
        checks={
            "rough_evidence": sampled.rough_evidence,
            "clone_weights": found.clone_weights.tolist(),
            "depth_noise": float(np.sqrt(bias + extra.mean())),
        },
    )


def _loci(patient: PaperInput, found: Estimates) -> Loci:
    loci, place = found.loci, patient.place
    not_clone = np.zeros((len(place), len(NOT_CLONES)))
    not_clone[:, 0] = loci.outlier[place]
    unknown = np.full(loci.vaf.shape, np.nan)
    return Loci(
        clone_chances=loci.clone[place],
        not_clone=not_clone,
        mutant_copies=loci.mutant_copies[place],
        vaf=loci.vaf[place],
        copy_number=found.segments.copy_number[patient.everything.observations.segment[place]],
        major=unknown,
        minor=unknown,
        before_doubling=unknown[:, 0],
    )


def _segments(patient: PaperInput, found: Estimates) -> tuple[Segments, Events]:
    tables = patient.fit_input.tables
    # Without copy-number changes, the estimates have one segment for each normal copy number.
    located, which = tables.segment_of >= 0, np.zeros(len(tables.segments), int)
    segment = patient.everything.observations.segment[patient.place]
    which[tables.segment_of[located]] = segment[located]
    cnv, probability, copy_number = (values[which] for values in found.segments)
    fitted = patient.is_fitted[which] & patient.settings.copy_number
    state = np.select(
        [~fitted, cnv["form"] == POISSON, cnv["clone"] == 0, cnv["change"] > 0, cnv["change"] < 0],
        ["not_fitted", "complex", "neutral", "gain", "loss"],
        "loh",
    )
    changed = np.flatnonzero(fitted & (cnv["clone"] > 0))
    return (
        Segments(state, np.where(fitted, probability, np.nan), copy_number),
        Events(changed, cnv["clone"][changed], cnv["change"][changed], probability[changed]),
    )
