"""A Fit as the arrays and JSON of K<k>/samples.npz.

The draws and the diagnostics go by the names of their fields. The other groups have a prefix, as in
`loci_vaf` and `events_clone`.
"""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.posterior.fit import (
    Averaged,
    CloneGenomes,
    Detection,
    Diagnostics,
    Draws,
    Events,
    Evidence,
    Fit,
    Loci,
    Segments,
)

# With very many clones and samples the draws are thinned, to keep this many fractions of each kind.
MOST_FRACTIONS = 4_000_000
FEWEST_DRAWS = 20  # of each chain, however large they are
LEAST_CHANCE = 1e-7  # a smaller probability of a locus is stored as 0, which compresses well

_GROUPS: dict[str, tuple[Any, str]] = {
    "draws": (Draws, ""),
    "diagnostics": (Diagnostics, ""),
    "loci": (Loci, "loci_"),
    "segments": (Segments, "segments_"),
    "events": (Events, "events_"),
    "detection": (Detection, "detection_"),
    "averaged": (Averaged, "averaged_"),
    "genomes": (CloneGenomes, "genomes_"),
}
_OPTIONAL = ("averaged", "genomes")
_SINGLE_PRECISION = (
    "fractions",
    "tree_fractions",
    *(f"loci_{name}" for name in Loci._fields),
    *(f"averaged_{name}" for name in Averaged._fields),
)


def encode(fit: Fit) -> tuple[dict[str, Array], dict[str, Any]]:
    arrays = {"tree": fit.parents, "edges": fit.edges}
    for group, (_, prefix) in _GROUPS.items():
        if (fields := getattr(fit, group)) is not None:
            arrays |= {prefix + name: values for name, values in fields._asdict().items()}
    step = min(_thinning(fit.draws.fractions), fit.draws.parents.shape[1] // FEWEST_DRAWS or 1)
    arrays |= {name: arrays[name][:, ::step] for name in Draws._fields}
    arrays["tree_fractions"] = fit.fractions[:: _thinning(fit.fractions)]
    for name in ("loci_clone_chances", "loci_not_clone"):
        arrays[name] = np.where(arrays[name] < LEAST_CHANCE, 0.0, arrays[name])
    types: dict[str, Any] = dict.fromkeys(_SINGLE_PRECISION, np.float32)
    types |= dict.fromkeys(["tree", "parents", "events_clone"], np.int16)
    types |= {"events_segment": np.int32, "quantity": str, "segments_state": str}
    about = {
        "evidence": asdict(fit.evidence),
        "chains_converged": bool(fit.chains_converged),
        "searches_agreed": bool(fit.searches_agreed),
        "findings": fit.findings,
        "checks": fit.checks,
    }
    text = json.dumps(about, default=lambda value: value.tolist())
    return (
        {name: np.asarray(values, types.get(name), order="C") for name, values in arrays.items()},
        json.loads(text, parse_constant=lambda _: None),  # JSON has no NaN
    )


def decode(arrays: dict[str, Array], about: dict[str, Any]) -> Fit:
    wide = {name: _widened(values) for name, values in arrays.items()}
    groups = {
        group: kind(*(wide[prefix + name] for name in kind._fields))
        for group, (kind, prefix) in _GROUPS.items()
        if group not in _OPTIONAL or prefix + kind._fields[0] in wide
    }
    return Fit(
        parents=wide["tree"],
        edges=wide["edges"],
        fractions=wide["tree_fractions"],
        evidence=Evidence(**about["evidence"]),
        chains_converged=about["chains_converged"],
        searches_agreed=about["searches_agreed"],
        findings=about["findings"],
        checks=about["checks"],
        **groups,
    )


def _thinning(fractions: Array) -> int:
    return -(-fractions.size // MOST_FRACTIONS)


def _widened(values: Array) -> Array:
    return values.astype({"f": np.float64, "i": np.int64}.get(values.dtype.kind, values.dtype))
