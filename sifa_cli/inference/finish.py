"""From the chains of one K to the fit that is stored, with clones numbered from the top down."""

from typing import Any

import numpy as np

from sifa_cli.copy_number.events import place_events
from sifa_cli.copy_number.karyotype import by_sample
from sifa_cli.inference import checks
from sifa_cli.inference.chains import Draw
from sifa_cli.inference.discovery.discover import Discovery
from sifa_cli.inference.discovery.setting import Setting
from sifa_cli.inference.estimates import locus_estimates
from sifa_cli.inference.sampling import Sample
from sifa_cli.model.arrays import Array
from sifa_cli.model.reads import CallingLimit
from sifa_cli.model.trees import cellularities, edge_probabilities, renumbered, top_down_order
from sifa_cli.posterior.fit import NOT_CLONES, Detection, Draws, Evidence, Fit, Loci


def finished(found: Discovery, sample: Sample, rng: np.random.Generator) -> Fit:
    setting, solution = found.setting, sample.starts.best
    clusters, everything = solution.clusters, [draw for chain in sample.chains for draw in chain]
    given_tree = _fractions(sample.given_tree, setting)
    cellularity = cellularities(sample.parents, given_tree.mean(axis=0))
    cellularity[:, 0] = 1 - given_tree[..., 0].mean(axis=0)
    founders = np.flatnonzero(sample.parents == 0)
    loci = locus_estimates(
        setting, everything, cellularity, founders[0] - 1 if len(founders) == 1 else None
    )

    old = top_down_order(sample.parents, np.append(0, clusters.sizes))
    parents, shape = (
        renumbered(sample.parents, old),
        (len(sample.chains), len(sample.chains[0]), -1),
    )
    trees = renumbered(np.array([draw.parents for draw in everything]), old)
    fractions = _fractions(everything, setting)[..., old].astype(np.float32)
    draws = Draws(
        trees.reshape(shape),
        fractions.reshape(*shape, len(old)),
        np.array([[draw.log_likelihood for draw in chain] for chain in sample.chains]),
    )
    presence = np.mean([draw.mixture.cellularity > 0 for draw in everything], axis=0)
    limits = checks.detection_limits(setting, clusters, clusters.sizes)
    fit_checks = (
        checks.fit_checks(setting, clusters, cellularity[:, 1:], sample.parents[1:] == 0, rng)
        | setting.karyotype.checks
    )
    fit_checks["scatter"] = np.append(0, fit_checks["scatter"])[old].tolist()
    findings = _findings(setting, loci) | {
        "search_heights": [round(-score, 1) for score in found.round_scores],
        "resolution": checks.resolution(setting, clusters),
    }
    return Fit(
        parents,
        edge_probabilities(trees),
        draws,
        given_tree[..., old],
        loci._replace(clone_chances=loci.clone_chances[:, old]),
        *place_events(setting.observations, setting.karyotype, parents, cellularity[:, old]),
        Detection(
            *(
                np.pad(x, ((0, 0), (1, 0)), constant_values=np.nan)[:, old]
                for x in (presence, limits)
            )
        ),
        sample.diagnostics,
        Evidence(solution.free_energy, sample.starts.score_se, clusters.entropy, solution.score),
        sample.converged,
        sample.starts.agreed and found.settled,
        findings,
        fit_checks | {"edge_gap": round(sample.edges.gap, 3)},
    )


def _fractions(draws: list[Draw], setting: Setting) -> Array:
    """(draw, sample, clone). A purity that the user typed holds exactly."""
    observations, parents = setting.observations, np.array([draw.parents for draw in draws])
    own = np.array([np.column_stack([draw.purity, draw.mixture.cellularity]) for draw in draws])
    own -= own[..., 1:] @ (parents[:, 1:, None] == np.arange(parents.shape[1]))
    own[own < 1e-12] = 0
    total, is_exact = own[..., 1:].sum(axis=2), observations.purity_is_exact
    draw, sample = np.nonzero(is_exact & (total == 0))
    own[draw, sample, (parents == 0).argmax(axis=1)[draw]] = 1
    purity = np.where(is_exact, observations.purity, np.minimum(total, 1))
    own *= (purity / np.maximum(own[..., 1:].sum(axis=2), 1e-300))[..., None]
    own[..., 0] = 1 - purity
    return own


def _findings(setting: Setting, loci: Loci) -> dict[str, Any]:
    observations, noise, karyotype = setting.observations, setting.noise, setting.karyotype
    kinds = loci.not_clone[(loci.not_clone.sum(axis=1) > 0.5) & observations.used].argmax(axis=1)
    limits = zip(observations.samples, observations.reads.limits, strict=True)
    is_timed = np.isfinite(loci.before_doubling)
    return karyotype.findings | {
        "copy_number_from": karyotype.source,
        "copy_number_fitted": karyotype.source != "none",
        "share_before_doubling": round(float(loci.before_doubling[is_timed].mean()), 3)
        if is_timed.any()
        else None,
        "error_rate": by_sample(observations, noise.error_rate, 2),
        "overdispersion": {
            name: float(f"{getattr(noise, name):.2g}") for name in noise._fields[1:]
        },
        "calling_limit": {name: _limit(at) for name, at in limits if at} or None,
        "ascertainment": setting.limit and _limit(setting.limit),
        "not_clones": dict(
            zip(NOT_CLONES, np.bincount(kinds, minlength=len(NOT_CLONES)).tolist(), strict=True)
        ),
    }


def _limit(limit: CallingLimit) -> dict[str, float]:
    return {"reads": limit.reads, "vaf": round(limit.vaf, 5)}
