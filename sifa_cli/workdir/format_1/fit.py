"""The Fit that a run of format 1 stands for, computed from its stored draws."""

from dataclasses import fields, replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.paper.observations import Layout
from sifa_cli.paper.posterior.draws import Draws, quantity_names
from sifa_cli.paper.posterior.relabel import Aligned, align, clone_features, top_down
from sifa_cli.paper.posterior.summary import (
    MOST_DRAWS,
    Point,
    SegmentCalls,
    Verdicts,
    call_segments,
    draws_for_loci,
    mean_copies,
    summarise,
    whole_points,
)
from sifa_cli.posterior.fit import Diagnostics, Evidence, Fit
from sifa_cli.prepare.fit_input import FitInput
from sifa_cli.workdir.format_1.depth import segment_depths
from sifa_cli.workdir.format_1.likelihood import Likelihood
from sifa_cli.workdir.format_1.runs import clear_reads, upgraded
from sifa_cli.workdir.format_1.states import StateTable
from sifa_cli.workdir.paths import Workdir

DOUBLED_ABOVE = 2.7  # ploidy


def as_fit(
    workdir: Workdir, arrays: dict[str, Array], about: dict[str, Any], fit_input: FitInput
) -> Fit:
    """Raises KeyError or ValueError if the arrays are not those of the run's own model."""
    keys = about["config"]["model"]
    layout = Layout(fit_input.imported_loci(), keys["copy_number"])
    is_doubled = keys["genome_doubled"]
    if is_doubled is None:
        is_doubled = (keys["ploidy"] or 0) > DOUBLED_ABOVE
    model = SimpleNamespace(**keys | {"copy_number": layout.has_cnvs, "is_doubled": is_doubled})
    stored: dict[str, Any] = {field.name: arrays[field.name] for field in fields(Draws)}
    stored["cnv_stride"] = int(stored["cnv_stride"])
    draws = Draws(**stored)
    table = StateTable(draws.k, model, layout.fitted.normal_copies.tolist())
    if table.n_rates != draws.log_rates.shape[-1] or draws.cnv.max() >= len(table.cnvs):
        raise ValueError("the draws are of another model")

    normal = fit_input.tables.counts.normal_depth
    of_fitted, of_all = (
        None if normal is None else normal[rows] for rows in (layout.fitted_rows, layout.rows)
    )
    reference = segment_depths(layout.fitted, of_fitted, model).reference
    depths = segment_depths(layout.everything, of_all, model, reference)
    likelihood = Likelihood(layout, model, table, depths, clear_reads(workdir, layout, keys))
    likeliest = partial(likelihood.likeliest_cnvs, ~layout.is_fitted)

    # A clone's share of the loci told it from others, as if it were one more sample.
    shares = np.exp(draws.log_rates[..., None, : draws.k])
    features = clone_features(np.concatenate([draws.cellularity, shares], axis=-2))
    aligned = _with_shares(align(draws, table.cnvs, features), draws)
    points = whole_points(layout, aligned, draws_for_loci(layout), likeliest)
    loci, outlier = likelihood.assign(points)
    sizes = np.bincount(loci.clone.argmax(axis=1), minlength=draws.k)
    aligned, old = top_down(aligned, sizes, table.cnvs)
    aligned, loci = _with_shares(aligned, draws), loci._replace(clone=loci.clone[:, old])

    in_tree = aligned.rank == 0
    free_copies = depths.free_copies / np.exp(draws.log_baseline[in_tree]).mean(axis=0)
    calls = _calls(table, whole_points(layout, aligned, MOST_DRAWS, likeliest), free_copies)
    verdicts = _verdicts(arrays, about, layout)
    fit = summarise(layout, aligned, loci, calls, depths.reference, verdicts)
    fit.loci.not_clone[:, 0] = outlier[layout.place]
    fit.findings["depth_bias_sd"] = round(depths.locus_bias_sd, 4)
    weights = np.exp(aligned.draws.log_rates[in_tree][:, 1 : draws.k]).mean(axis=0)
    fit.checks["clone_weights"] = [0.0, *weights.tolist()]
    if fit_input.settings.method != "paper":
        fit.findings["retired_model"] = keys
        fit.findings["notes"].append(
            f"These runs are of the default model of sifa {about['version']}. Running again, as "
            "the recorded command does, fits the present default model, whose results differ."
        )
    return fit


def _with_shares(aligned: Aligned, stored: Draws) -> Aligned:
    """The first K rates belong to the clones, so they follow the clones' numbers."""
    log_rates = stored.log_rates.copy()
    log_rates[..., : stored.k] = np.take_along_axis(log_rates, aligned.old, -1)
    return replace(aligned, draws=replace(aligned.draws, log_rates=log_rates))


def _calls(table: StateTable, points: list[Point], free_copies: Array) -> SegmentCalls:
    """The copy number of a complex segment is read off its depth."""
    calls, is_complex = call_segments(table.cnvs, points), table.cnvs["is_complex"]
    copies = [
        np.where(is_complex[point[4], None], free_copies, mean_copies(table.cnvs, point)[point[4]])
        for point in points
    ]
    name = np.where(calls.cnv["is_complex"], "complex", calls.name)
    return calls._replace(name=name, copy_number=np.mean(copies, axis=0))


def _verdicts(arrays: dict[str, Array], about: dict[str, Any], layout: Layout) -> Verdicts:
    about, names = upgraded(arrays, about), np.array(quantity_names(layout.fitted.samples))
    return Verdicts(
        diagnostics=Diagnostics(names, *(arrays[name] for name in Diagnostics._fields[1:])),
        evidence=Evidence(**about["evidence"]),
        rough_evidence=False,
        chains_converged=about["chains_converged"],
        searches_agreed=about["searches_agreed"],
        search_log_posteriors=about["search_heights"],
    )
