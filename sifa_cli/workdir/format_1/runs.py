"""A run of format 1 in the terms of the present format."""

import hashlib
import json
from typing import Any

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.paper.observations import Layout
from sifa_cli.prepare.fit_input import FitInput
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import record_of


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


def digest(workdir: Workdir, fit_input: FitInput, model: dict[str, Any]) -> str:
    """Format 1 digested only the fitted loci, in order of segment."""
    layout, counts = (
        Layout(fit_input.imported_loci(), model["copy_number"]),
        fit_input.tables.counts,
    )
    loci, rows = layout.fitted, layout.fitted_rows
    names = counts.loci["mutation_id"].to_numpy()[rows].tolist()
    summed = hashlib.sha256(json.dumps([counts.samples, names]).encode())
    normal_depth = None if counts.normal_depth is None else counts.normal_depth[rows]
    arrays = [loci.alt_reads, loci.ref_reads, loci.segment, loci.normal_copies]
    for array in [*arrays, normal_depth, clear_reads(workdir, layout, model)]:
        summed.update(b"" if array is None else array.astype("<i8").tobytes())
    return summed.hexdigest()


def clear_reads(workdir: Workdir, layout: Layout, model: dict[str, Any]) -> Array | None:
    """(fitted locus, sample) the mutant reads that QC wanted in one sample, to keep a faint locus.

    None if QC had no such rule, or the model did not allow for it.
    """
    record = record_of(workdir, "qc", workdir.qc)
    if record is None or not model["allow_for_qc"]:
        return None
    qc, set_aside = record["given"]["settings"], record["found"]["set_aside"]
    if not (qc.get("spare_private") and qc.get("low_vaf") and "low mean VAF" in set_aside):
        return None
    errors = 0.02 * layout.fitted.depth
    beyond = np.minimum(qc["low_vaf"] * layout.fitted.depth, errors + 6 * np.sqrt(errors))
    return np.maximum(beyond.round(9).astype(np.int64) + 1, 4)
