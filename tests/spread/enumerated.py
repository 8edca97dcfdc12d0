"""The model of spread, summed over every history in plain Python. It is as the manual states it."""

from collections import Counter
from itertools import product
from math import exp, prod

import numpy as np
from scipy import stats
from scipy.special import poch


def spurious_ratios(parents, fractions, site_of, priors):
    """By (clone, site), for those with a fraction above 0."""

    def below(clone):
        return sum(fractions[:, c] + below(c) for c in np.flatnonzero(parents == clone))

    purity, cells = fractions[:, 1:].sum(axis=1), []
    for clone in range(1, len(parents)):
        scales = priors.error_of_purity + priors.error_of_children * below(clone) / purity
        cells += zip(
            [clone] * len(site_of), site_of, fractions[:, clone] / purity, scales, strict=True
        )
    small = [share > 0 for _, _, share, scale in cells if share < 2 * scale]
    rate, ratios = (1 + sum(small)) / (2 + len(small)), {}
    for clone, site, share, scale in cells:
        if share > 0:
            ratio = rate * 2 * stats.t.pdf(share, priors.error_degrees, scale=scale)
            ratios[clone, site] = min(ratio, ratios.get((clone, site), np.inf))
    return ratios


def arrivals(origin, lives, targets):
    """Every choice of a source for each target by which all are reached from the origin."""
    for sources in product(lives, repeat=len(targets)):
        source_of, reached = dict(zip(targets, sources, strict=True)), {origin}
        for _ in targets:
            reached |= {target for target in targets if source_of[target] in reached}
        if reached >= set(targets):
            yield source_of


def ways_of_clone(clone, origins, parents, branch, ratios, unsampled, priors):
    """The weight of each list of migrations (from, to, clone) that starts from this clone."""
    origin, ways = origins[clone], Counter()
    seen = [site for one, site in ratios if one == clone]
    moved = [child for child in np.flatnonzero(parents == clone) if origins[child] != origin]
    for is_real, on_branch in product(
        product([True, False], repeat=len(seen)), product([True, False], repeat=len(moved))
    ):
        real = {site for site, flag in zip(seen, is_real, strict=True) if flag}
        alone = [child for child, flag in zip(moved, on_branch, strict=True) if flag]
        lives = real | {origin} | {origins[child] for child in moved if child not in alone}
        weight = (1 - priors.missed) ** len(real) * priors.missed ** len(lives - real - {unsampled})
        weight *= prod(ratios[clone, site] for site in seen if site not in real)
        weight *= priors.clone_migration ** (len(lives) - 1) * prod(branch[c] for c in alone)
        moves = [(site, clone) for site in lives - {origin}] + [(origins[c], c) for c in alone]
        for source_of in arrivals(origin, lives, list({site for site, _ in moves})):
            migrations = tuple(sorted((source_of[site], site, int(who)) for site, who in moves))
            n_unseen = sum(source not in real for source, _, _ in migrations)
            ways[migrations] += weight * priors.unseen_source**n_unseen
    return ways


def routes_weight(routes, primary, n_sites, priors):
    urn = [priors.metastasis_source] * n_sites
    urn[primary] = priors.primary_source
    leaving = Counter(source for source, _ in routes)
    weight = prod(poch(urn[site], count) for site, count in leaving.items())
    reseedings = sum(target == primary for _, target in routes)
    return weight / poch(sum(urn), len(routes)) * priors.reseeding**reseedings


def enumerated(parents, fractions, n_mutations, site_of, primary_prior, priors):
    """The posterior of (origins, migrations). Clone 1 must be the trunk."""
    n_sites, clones = len(primary_prior), range(1, len(parents))
    unsampled = None if n_sites - 1 in site_of else n_sites - 1
    ratios = spurious_ratios(parents, fractions, site_of, priors)
    mean = 1 + np.mean(n_mutations[1:])
    branch = [1 - exp(-priors.branch_migration * (1 + n) / mean) for n in n_mutations]
    posterior = Counter()
    for sites in product(range(n_sites), repeat=len(clones)):
        origins, primary = (None, *sites), sites[0]
        if not primary_prior[primary] or (unsampled in sites and unsampled != primary):
            continue
        n_others = sum(parents[clone] == 0 and origins[clone] != primary for clone in clones)
        prior = primary_prior[primary] * priors.second_tumour**n_others
        ways = (
            ways_of_clone(c, origins, parents, branch, ratios, unsampled, priors) for c in clones
        )
        for chosen in product(*(one.items() for one in ways)):
            migrations = tuple(sorted(row for rows, _ in chosen for row in rows))
            routes = routes_weight({row[:2] for row in migrations}, primary, n_sites, priors)
            posterior[sites, migrations] += prior * routes * prod(weight for _, weight in chosen)
    total = posterior.total()
    return {history: weight / total for history, weight in posterior.items()}
