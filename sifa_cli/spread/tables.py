"""The routes of spread as result tables. Here clones come to be numbered from 1."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sifa_cli.model.arrays import Array
from sifa_cli.posterior.fit import Fit
from sifa_cli.spread.model import Priors
from sifa_cli.spread.posterior import (
    Reported,
    Sampled,
    infer_histories,
    migrant_probabilities,
    origin_probabilities,
)
from sifa_cli.spread.sites import Sites, sites_of

DECIMALS = 3


class SpreadResults(NamedTuple):
    tables: dict[str, pd.DataFrame]  # by the name of their file; none without two sites
    summary: dict[str, Any] | None  # the key `spread` of summary.json
    notes: list[str]


def spread_results(
    fit: Fit, metadata: pd.DataFrame, seed: int, priors: Priors | None = None
) -> SpreadResults:
    """Infer the routes, if the metadata places tumour in two sites or more."""
    if not (metadata["site"].notna() | metadata["is_primary"].notna()).any():
        return SpreadResults({}, None, [])
    priors = priors or Priors()
    tumour_share = (fit.draws.fractions[..., 1:] > 0).any(axis=-1).mean(axis=(0, 1))
    sites = sites_of(metadata, tumour_share, priors.unsampled_primary)
    if sites.n_sampled < 2:
        reason = "No routes of spread are inferred: they need tumour from two sites or more."
        return SpreadResults({}, None, [*sites.notes, reason])
    every, reported = infer_histories(fit, sites, priors, seed)
    names = np.array(sites.names, object)
    tables = {
        "migrations": _migrations(names, every, reported),
        "routes": _routes(names, every),
        "sites": _sites(sites, every, reported),
        "clone_sites": _clone_sites(sites, every, reported),
    }
    rounded = {name: table.round(DECIMALS) for name, table in tables.items()}
    return SpreadResults(rounded, _summary(sites, every, reported), sites.notes)


def _migrations(names: Array, every: Sampled, reported: Reported) -> pd.DataFrame:
    """A route's n-th row has the probability that the route has n migrations or more."""
    chances = migrant_probabilities(every, reported.migrations)
    source, target, clone = reported.migrations.T
    order = np.lexsort((clone, -chances, target, source, source != reported.primary))
    source, target, clone = reported.migrations[order].T
    table = pd.DataFrame({"from_site": names[source], "to_site": names[target], "clone": clone + 1})
    earlier = table.groupby(["from_site", "to_site"]).cumcount().to_numpy()
    return table.assign(
        probability=(every.counts[:, source, target] > earlier).mean(axis=0),
        clone_probability=chances[order],
    )


def _routes(names: Array, every: Sampled) -> pd.DataFrame:
    source, target = np.nonzero(every.counts.any(axis=0))
    counts = every.counts[:, source, target]
    columns = {
        "from_site": names[source],
        "to_site": names[target],
        "probability": (counts > 0).mean(axis=0),
        "polyclonal_probability": (counts > 1).mean(axis=0),
    }
    return pd.DataFrame(columns).sort_values(
        "probability", ascending=False, kind="stable", ignore_index=True
    )


def _sites(sites: Sites, every: Sampled, reported: Reported) -> pd.DataFrame:
    numbers, is_used = np.arange(len(sites.names)), every.counts > 0
    columns = {
        "site": sites.names,
        "n_samples": sites.in_site.sum(axis=0),
        "is_primary": numbers == reported.primary,
        "primary_probability": (every.primary[:, None] == numbers).mean(axis=0),
        "seeded_probability": is_used.any(axis=1).mean(axis=0),
        "polyclonal_probability": (every.counts.sum(axis=1) > 1).mean(axis=0),
        "several_sources_probability": (is_used.sum(axis=1) > 1).mean(axis=0),
        "seeding_probability": is_used.any(axis=2).mean(axis=0),
    }
    return pd.DataFrame(columns)


def _clone_sites(sites: Sites, every: Sampled, reported: Reported) -> pd.DataFrame:
    n_sites, k = len(sites.names), len(reported.origins)
    present = np.where(sites.in_site.any(axis=0), every.holds.mean(axis=0), np.nan)
    columns = {
        "clone": np.repeat(np.arange(2, k + 1), n_sites),
        "site": sites.names * (k - 1),
        "is_origin": (reported.origins[1:, None] == np.arange(n_sites)).ravel(),
        "origin_probability": origin_probabilities(every)[1:].ravel(),
        "presence_probability": present[1:].ravel(),
    }
    return pd.DataFrame(columns)


def _summary(sites: Sites, every: Sampled, reported: Reported) -> dict[str, Any]:
    is_metastasis = every.primary[:, None] != np.arange(len(sites.names))
    from_metastases = (every.counts * is_metastasis[:, :, None]).any(axis=1)
    happened = {
        "primary_probability": every.primary == reported.primary,
        "seeded_probability": every.counts.any(axis=(1, 2)),
        "polyclonal_probability": ((every.counts.sum(axis=1) > 1) & is_metastasis).any(axis=1),
        "metastasis_to_metastasis_probability": (from_metastases & is_metastasis).any(axis=1),
        "reseeding_probability": (from_metastases & ~is_metastasis).any(axis=1),
    }
    chances = {name: round(float(which.mean()), DECIMALS) for name, which in happened.items()}
    return {"primary": sites.names[reported.primary], **chances, "notes": sites.notes}
