"""The part of results/summary.json that comes from the fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sifa_cli.cautions import Caution
from sifa_cli.model.arrays import Array
from sifa_cli.posterior.fit import Fit
from sifa_cli.prepare.fit_input import FitInput
from sifa_cli.results.genomes import doubling_times
from sifa_cli.results.tables import DECIMALS, FINE_DECIMALS, purity, rounded

# These keys are always there, and are null unless the model has found a value.
_FINDINGS = (
    "search_heights", "copy_number_fitted", "copy_number_from", "baseline_depth", "depth_bias_sd",
    "vaf_error", "ploidy", "genome_doubled", "doubling_probability", "share_before_doubling",
    "other_solution", "overdispersion", "error_rate", "calling_limit", "not_clones", "resolution",
    "causes", "indel_bias", "one_founder_probability",
    "ascertainment", "k_low", "k_high", "doubled_share",
)  # fmt: skip


def fit_summary(fit: Fit, fit_input: FitInput, warnings: Sequence[Caution]) -> dict[str, Any]:
    """`warnings` are those of every step. The ones that make the result unreliable come first."""
    counts, used = fit_input.tables.counts, fit_input.used
    warnings = sorted(dict.fromkeys(warnings), key=lambda warning: not warning.unreliable)
    reasons = [*dict.fromkeys(warning.unreliable for warning in warnings if warning.unreliable)]
    is_reported_tree = (fit.draws.parents == fit.parents).all(axis=-1)
    branches = fit.edges[np.arange(1, fit.k), fit.parents[1:]]

    def by_sample(values: Array) -> dict[str, float]:
        return dict(zip(counts.samples, rounded(values, FINE_DECIMALS).tolist(), strict=True))

    depth = np.where(counts.observed, counts.depth, np.nan)[used]
    vaf_error = np.nanmean(np.abs(fit.loci.vaf[used] - counts.alt_reads[used] / depth))
    plain = {
        "baseline_depth": by_sample(np.nanmedian(depth, axis=0)),
        "vaf_error": float(rounded(vaf_error, DECIMALS)),
    }
    found = dict.fromkeys(_FINDINGS) | plain | fit.findings
    return {
        "k": fit.k,
        "parents": (1 + fit.parents).tolist(),
        "purity": by_sample(purity(fit.fractions).mean(axis=0)),
        "converged": fit.converged,
        "reliable": not reasons,
        "unreliable_because": reasons,
        "warnings": [warning.text for warning in warnings],
        "warning_codes": [warning.code for warning in warnings],
        "method": fit_input.settings.method,
        "samples": list(counts.samples),
        "n_loci": len(used),
        "n_loci_fitted": int(used.sum()),
        "tree_probability": round(float(is_reported_tree.mean()), FINE_DECIMALS),
        "weakest_branch": round(float(branches.min()), FINE_DECIMALS),
        "searches_agreed": fit.searches_agreed,
        **found,
        "doubling_times": doubling_times(fit.genomes),
        "notes": [*fit_input.notes, *fit.findings.get("notes", [])],
    }
