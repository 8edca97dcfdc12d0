"""A run of format 1 in the terms of the present format."""

import hashlib
import json
from typing import Any

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.posterior.fit import Diagnostics, Evidence, Fit
from sifa_cli.prepare.fit_input import FitInput


def upgraded(arrays: dict[str, Array], about: dict[str, Any]) -> dict[str, Any]:
    """Its description, with what later formats add to that."""
    evidence, sampler = dict(about["evidence"]), about["config"]["sampler"]
    fewest_mutations = evidence.pop("fewest_mutations")
    rhat, size = arrays["rhat"].max(), arrays["ess_bulk"].min()
    return about | {
        "k": arrays["parents"].shape[-1],
        "evidence": evidence | {"score": evidence["free_energy"] + evidence["entropy"]},
        "fewest_mutations": fewest_mutations,
        "chains_converged": bool(rhat <= sampler["max_rhat"] and size >= sampler["min_ess"]),
        "checks": {},
        "warnings": [],
        "filed_purity": {},
        "format_1_model": about["config"]["model"],
    }


def digest(fit_input: FitInput, model: dict[str, Any]) -> str:
    """Format 1 digested only the fitted loci, in order of segment."""
    tables, counts, used = fit_input.tables, fit_input.tables.counts, fit_input.used
    copies, key = fit_input.segment_keys(model["copy_number"] and counts.has_positions)
    rows = np.flatnonzero(used)[np.argsort(key[used], kind="stable")]
    _, first, segment = np.unique(key[rows], return_index=True, return_inverse=True)
    arrays = [counts.alt_reads[rows], counts.ref_reads[rows], segment, copies[rows][first]]
    if counts.normal_depth is not None:
        arrays.append(counts.normal_depth[rows])
    if model["allow_for_qc"] and tables.clear_vaf is not None:
        arrays.append(clear_reads(counts.depth[rows], tables.clear_vaf))
    names = counts.loci["mutation_id"].to_numpy()[rows].tolist()
    summed = hashlib.sha256(json.dumps([counts.samples, names]).encode())
    for array in arrays:
        summed.update(array.astype("<i8").tobytes())
    return summed.hexdigest()


def clear_reads(depth: Array, low_vaf: float) -> Array:
    """The mutant reads that QC wanted in at least one sample, to keep a locus of low mean VAF."""
    errors = 0.02 * depth
    beyond = np.minimum(low_vaf * depth, errors + 6 * np.sqrt(errors))
    return np.maximum(beyond.round(9).astype(np.int64) + 1, 4)


def as_fit(arrays: dict[str, Array], about: dict[str, Any], fit_input: FitInput) -> Fit:
    from sifa_cli.config.fit import SamplerSettings
    from sifa_cli.paper.patient import PaperInput
    from sifa_cli.paper.posterior.draws import Draws, quantity_names
    from sifa_cli.paper.posterior.summary import summarise
    from sifa_cli.paper.sampler.fit import Sampled

    about = upgraded(arrays, about)
    names = np.array(quantity_names(fit_input.tables.counts.samples))
    draws: dict[str, Any] = {name: arrays[name] for name in Draws.__dataclass_fields__}
    draws["cnv_stride"] = int(arrays["cnv_stride"])
    sampled = Sampled(
        Draws(**draws),
        Diagnostics(names, *(arrays[name] for name in Diagnostics._fields[1:])),
        Evidence(**about["evidence"]),
        False,
    )
    search = {"heights": about["search_heights"], "agreed": about["searches_agreed"]}
    settings = SamplerSettings(**about["config"]["sampler"])
    return summarise(PaperInput(fit_input), sampled, search, settings)
