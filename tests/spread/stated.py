"""Fits and metadata that are written out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sifa_cli.posterior.fit import Draws
from sifa_cli.spread.tables import spread_results
from tests.made_up import made_up_results, with_findings
from tests.steps.stated import stated_fit


def fit_of(*draws):
    """Each draw is parents numbered from 1, and tumour fractions (sample, clone).

    The first is reported.
    """
    parents = np.array([tree for tree, _ in draws]) - 1
    tumour = np.array([fractions for _, fractions in draws], float)
    fractions = np.concatenate([1 - tumour.sum(axis=2, keepdims=True), tumour], axis=2)
    k = parents.shape[1]
    drawn = Draws(parents[None], fractions[None], np.zeros((1, len(draws))))
    fit = stated_fit(k, 10 * (k - 1), tumour.shape[1], n_draws=1)
    return replace(fit, parents=parents[0], draws=drawn, fractions=fractions[:1])


def metadata_of(sites, is_primary=None, times=None):
    """By default the first site is the primary."""
    is_primary = is_primary or [site == sites[0] for site in sites]
    return pd.DataFrame(
        {
            "sample_id": [f"S{number}" for number in range(1, len(sites) + 1)],
            "site": pd.array(sites, "string"),
            "is_primary": pd.array(is_primary, "boolean"),
            "time": np.array(times or [None] * len(sites), float),
        }
    )


def results_with_routes(parents, fractions, metadata, **design):
    """Made-up results of this tree, with the routes that the model finds in it."""
    fit = fit_of((parents, fractions))
    made_up = made_up_results(
        parents=parents, samples=len(metadata), truth=fit.fractions[0], **design
    )
    results, spread = with_findings(made_up), spread_results(fit, metadata, 1)
    table = metadata.set_index("sample_id").astype(object)
    results.summary.update(
        spread=spread.summary, metadata=table.where(table.notna(), None).to_dict("index")
    )
    return replace(results, **spread.tables)
