"""Histories averaged over the draws of a fit, and the one that is reported.

Each draw of the tree and the fractions has a chain of its own, and all count alike. The sites
therefore have no say in the tree, whose probabilities stay those of the reads.
"""

from typing import NamedTuple

import numpy as np

from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import subtrees
from sifa_cli.posterior.fit import Fit
from sifa_cli.spread.model import Priors, problem_of
from sifa_cli.spread.sampler import sample_histories
from sifa_cli.spread.sites import Sites

CHAINS = 40  # on evenly spaced draws of the fit
REPORTED_CHAINS = 16  # on draws given the reported tree, to find the history to report
REPORTED_BETA = 2.0  # their inverse temperature, which rids a history of needless migrations
BURN_IN, KEPT = 80, 10  # sweeps of a chain
TIE_WEIGHT = 0.1  # of agreement on clones, against that on routes, in choosing that history


class Sampled(NamedTuple):
    primary: Array  # (history,)
    origins: Array  # (history, clone)
    holds: Array  # (history, clone, site) the site's samples have the clone or a descendant
    migrations: Array  # (migration, 4) rows of history, from site, to site, clone
    counts: Array  # (history, from site, to site)


class Reported(NamedTuple):
    primary: int
    origins: Array  # (clone,)
    migrations: Array  # (migration, 3) rows of from site, to site, clone


def infer_histories(fit: Fit, sites: Sites, priors: Priors, seed: int) -> tuple[Sampled, Reported]:
    rng = np.random.default_rng(seed)
    n_mutations = fit.loci.clone_chances.T @ (1 - fit.loci.not_clone.sum(axis=1)).clip(0)

    def sampled(parents: Array, fractions: Array, n_chains: int, beta: float) -> Sampled:
        draws = np.arange(n_chains) * len(parents) // n_chains
        lineages, parts = subtrees(parents[draws]), []
        for chain, draw in enumerate(draws):
            problem = problem_of(
                parents[draw],
                fractions[draw].astype(float),
                n_mutations,
                sites.in_site,
                sites.primary_prior,
                priors,
            )
            origins, is_real, migrations = sample_histories(problem, rng, BURN_IN, KEPT, beta)
            holds = lineages[chain].astype(np.float32) @ is_real > 0
            migrations[:, 0] += chain * KEPT
            parts.append((origins[:, problem.trunk], origins, holds, migrations))
        primary, origins, holds, migrations = map(np.concatenate, zip(*parts, strict=True))
        counts = np.zeros((len(primary), len(sites.names), len(sites.names)), np.int16)
        np.add.at(counts, tuple(migrations[:, :3].T), 1)
        return Sampled(primary, origins, holds, migrations, counts)

    fractions = fit.draws.fractions.reshape(-1, *fit.fractions.shape[1:])
    every = sampled(fit.draws.parents.reshape(-1, fit.k), fractions, CHAINS, 1.0)
    reported_tree = np.broadcast_to(fit.parents, (len(fit.fractions), fit.k))
    return every, most_typical(
        sampled(reported_tree, fit.fractions, REPORTED_CHAINS, REPORTED_BETA), every
    )


def most_typical(candidates: Sampled, every: Sampled) -> Reported:
    """The candidate whose migrations agree best with all histories, by their expected F1.

    The likeliest single history would be a poor choice, since each is so unlikely.
    """
    shared = sum(
        ((candidates.counts > n) * (every.counts > n).mean(axis=0)).sum(axis=(1, 2))
        for n in range(max(candidates.counts.max(), 1))
    )
    sizes, totals = candidates.counts.sum(axis=(1, 2)), every.counts.sum(axis=(1, 2))
    agreement = np.where(sizes, 2 * shared / (sizes.clip(1) + totals.mean()), (totals == 0).mean())
    clones = np.arange(every.origins.shape[1])
    same_origin = origin_probabilities(every)[clones, candidates.origins].mean(axis=1)
    history, rows = candidates.migrations[:, 0], candidates.migrations[:, 1:]
    same_clone = np.bincount(history, migrant_probabilities(every, rows), len(sizes))
    best = np.argmax(agreement + TIE_WEIGHT * (same_origin + same_clone / sizes.clip(1)))
    return Reported(int(candidates.primary[best]), candidates.origins[best], rows[history == best])


def origin_probabilities(every: Sampled) -> Array:
    """(clone, site)"""
    is_origin = np.eye(every.counts.shape[1], dtype=bool)[every.origins]
    return is_origin.sum(axis=0) / len(is_origin)


def migrant_probabilities(every: Sampled, rows: Array) -> Array:
    """For rows of (from site, to site, clone), that this clone took this route."""
    shape = (*every.counts.shape[1:], every.origins.shape[1])
    drawn = np.sort(np.ravel_multi_index(every.migrations[:, 1:].T, shape))
    asked = np.ravel_multi_index(rows.T, shape)
    counts = drawn.searchsorted(asked, "right") - drawn.searchsorted(asked)
    return np.asarray(counts / len(every.primary))
