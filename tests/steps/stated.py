"""A fit whose every number is stated, and an engine that gives it: the steps without a model."""

from dataclasses import replace

import numpy as np

from sifa_cli.model.trees import edge_probabilities
from sifa_cli.posterior.fit import (
    Detection,
    Diagnostics,
    Draws,
    Events,
    Evidence,
    Fit,
    Loci,
    Segments,
)


def stated_fit(k, n_loci, n_samples, n_segments=0, n_draws=30, **changes):
    """A chain of clones, with the loci dealt out among them in turn."""
    rng, parents = np.random.default_rng(k), np.arange(k) - 1
    fractions = rng.dirichlet(np.full(k, 20), (4, n_draws, n_samples))
    draws = Draws(np.tile(parents, (4, n_draws, 1)), fractions, rng.normal(size=(4, n_draws)))
    cells, copies = (n_loci, n_samples), np.full((n_segments, n_samples), 2.0)
    loci = Loci(
        clone_chances=np.eye(k)[1 + np.arange(n_loci) % (k - 1)],
        not_clone=np.zeros((n_loci, 4)),
        mutant_copies=np.ones(n_loci),
        vaf=rng.random(cells) / 2,
        copy_number=np.full(cells, 2.0),
        major=np.ones(cells),
        minor=np.ones(cells),
        before_doubling=np.full(n_loci, np.nan),
    )
    fit = Fit(
        parents=parents,
        edges=edge_probabilities(draws.parents),
        draws=draws,
        fractions=fractions.reshape(-1, n_samples, k).copy(),
        loci=loci,
        segments=Segments(np.full(n_segments, "neutral"), np.ones(n_segments), copies),
        events=Events(*np.zeros((3, 0), int), np.zeros(0)),
        detection=Detection(*np.full((2, n_samples, k), np.nan)),
        diagnostics=Diagnostics(np.array(["purity"]), *np.array([[1.0], [500], [500], [0]])),
        evidence=Evidence(100.0, 0.1, 0.0, 100.0),
        chains_converged=True,
        searches_agreed=True,
    )
    return replace(fit, **changes)


class StatedEngine:
    """`edit(fit)` gives the fit to return, and `score(k)` its score."""

    def __init__(self, score=lambda k: 20.0 * abs(k - 3), likely=(), error=0.1, edit=None):
        self._score, self._likely, self._error, self._edit = score, likely, error, edit
        self.asked = []

    def open(self, fit_input, *_):
        self.fit_input = fit_input
        return self

    def likely_ks(self, max_k):
        self.asked.append("likely")
        return [k for k in self._likely if k <= max_k]

    def fit(self, k, watch):
        self.asked.append(k)
        tables, score = self.fit_input.tables, self._score(k)
        evidence = Evidence(score, self._error, 0.0, score)
        fit = stated_fit(k, *tables.counts.depth.shape, len(tables.segments), evidence=evidence)
        return self._edit(fit) if self._edit else fit
