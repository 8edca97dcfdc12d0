"""The weight of a history of migrations, given one draw of the tree and the fractions.

A history gives each clone the site where it arose. The clone then reaches each other site where it
lives or has a child, from one site that already holds it. A child in another site either arose
among those cells, or descends from a cell that migrated on the child's own branch. The posterior
of a history is proportional to the product of

    a weight for each migration                               `clone_log_weight`
    the likelihood of each clone's fractions in each site     `clone_log_weight`
    a weight for each route that at least one migration takes `count_migration`

Clones are numbered from 0, which is normal cells, and sites from 0.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import beta

from sifa_cli.compiled.jit import inlined
from sifa_cli.model.arrays import Array
from sifa_cli.model.trees import cellularities

FROM_ORIGIN = -1  # as a source: the site where the clone arose
SMALL_Z = 2.0  # fractions within this many scales of error give the rate of errors


class Priors(NamedTuple):
    """Every prior of the model. A weight is relative to a history without the event."""

    # The weight of a migration by the cells of a clone, which then lives in both sites.
    clone_migration: float = 0.1
    # That of a migration on a branch is 1 - exp(-this * its mutations / their mean over branches).
    branch_migration: float = 0.5
    # A further factor if no sample of the source shows the clone, which is then rare there.
    unseen_source: float = 0.3
    # Each route takes its source from a Polya urn, which starts with these counts for a site.
    primary_source: float = 2.0
    metastasis_source: float = 1.0
    # The weight of a route into the primary.
    reseeding: float = 0.2
    # That of a second founder outside the primary: an independent tumour, and no migration.
    second_tumour: float = 0.01
    # The probability that a site's samples do not show a clone that lived there.
    missed: float = 0.2
    # The probability that the primary was not sampled, if the metadata leaves that open.
    unsampled_primary: float = 0.5
    # Contamination and misfit give small fractions to clones that are absent. Their size follows
    # Student's t, whose scale is a share of the purity plus one of the children's cellularity.
    error_of_purity: float = 0.015
    error_of_children: float = 0.05
    error_degrees: float = 4.0


class Problem(NamedTuple):
    """One draw of the fit, with the priors as logarithms."""

    parents: Array  # (clone,) -1 for normal cells
    first_child: Array  # (clone,) -1 if it has none
    next_sibling: Array  # (clone,) likewise
    trunk: int  # the founder that arose in the primary
    is_seen: Array  # (clone, site) it has a fraction above 0 there
    log_spurious: Array  # (clone, site) see `_log_spurious`
    log_branch: Array  # (clone,) of a migration on the branch above it
    log_primary: Array  # (site,) that it is the primary
    log_counts: Array  # (urn, routes) the count of a metastasis, of the primary, and of all sites
    unsampled: int  # the site that has no sample and can only be the primary, or -1
    log_migration: float
    log_unseen_source: float
    log_reseeding: float
    log_second_tumour: float
    log_missed: float
    log_found: float


class History(NamedTuple):
    origin: Array  # (clone,) the site where it arose; the trunk's is the primary
    on_branch: Array  # (clone,) if that is not its parent's origin: it migrated on its own branch
    source: Array  # (clone, site) from where its cells or children reach the site, or FROM_ORIGIN
    is_real: Array  # (clone, site) its fractions there are not errors


def problem_of(
    parents: Array,
    fractions: Array,
    n_mutations: Array,
    in_site: Array,
    primary_prior: Array,
    priors: Priors,
) -> Problem:
    """Lay out one draw of the fit.

    Args:
        parents: (clone,) the tree.
        fractions: (sample, clone), exactly 0 where a clone is absent.
        n_mutations: (clone,) on the branch above each clone.
        in_site: (sample, site) whether the sample is of that site. Only the last may have none.
        primary_prior: (site,) the probability that each is the primary.
        priors: The model's priors.
    """
    k, n_sites = len(parents), len(primary_prior)
    first_child, next_sibling = np.full((2, k), -1)
    for clone in range(k - 1, 0, -1):
        next_sibling[clone], first_child[parents[clone]] = first_child[parents[clone]], clone
    cellularity = cellularities(parents, fractions)
    founders = np.flatnonzero(parents == 0)
    of_primary = in_site @ primary_prior + 1e-6  # all samples count alike if it was not sampled
    length = (1 + n_mutations) / (1 + n_mutations[1:].mean())
    whole_urn = priors.primary_source + (n_sites - 1) * priors.metastasis_source
    urns = np.array([[priors.metastasis_source], [priors.primary_source], [whole_urn]])
    with np.errstate(divide="ignore"):
        log_primary = np.log(primary_prior)
    return Problem(
        parents=parents.astype(np.int64),
        first_child=first_child,
        next_sibling=next_sibling,
        trunk=int(founders[np.argmax(of_primary @ cellularity[:, founders])]),
        is_seen=(fractions > 0).T @ in_site,
        log_spurious=_log_spurious(fractions, cellularity, in_site, priors),
        log_branch=np.log(-np.expm1(-priors.branch_migration * length)),
        log_primary=log_primary,
        log_counts=np.log(urns + np.arange(n_sites**2)),
        unsampled=-1 if in_site[:, -1].any() else n_sites - 1,
        log_migration=np.log(priors.clone_migration),
        log_unseen_source=np.log(priors.unseen_source),
        log_reseeding=np.log(priors.reseeding),
        log_second_tumour=np.log(priors.second_tumour),
        log_missed=np.log(priors.missed),
        log_found=np.log1p(-priors.missed),
    )


def _log_spurious(fractions: Array, cellularity: Array, in_site: Array, priors: Priors) -> Array:
    """(clone, site) the log-likelihood that a fraction is an error, against that it is real.

    A site is judged by the sample that shows the clone best, and a clone that none shows has 0.
    A real share of the tumour cells is uniform. How often an absent clone has a fraction at all is
    estimated from the draw, as it is rare in a clean fit and usual in a real one.
    """
    purity = fractions[:, 1:].sum(axis=1, keepdims=True).clip(1e-12)
    scale = priors.error_of_purity + priors.error_of_children * (cellularity - fractions) / purity
    z_scores, degrees = fractions / purity / scale, priors.error_degrees
    is_small = (z_scores < SMALL_Z)[in_site.any(axis=1), 1:]
    is_error = is_small & (fractions > 0)[in_site.any(axis=1), 1:]
    rate = (1 + is_error.sum()) / (2 + is_small.sum())
    height = 2 / (np.sqrt(degrees) * beta(0.5, degrees / 2))
    logs = np.log(rate * height / scale) - (degrees + 1) / 2 * np.log1p(z_scores**2 / degrees)
    shows = (fractions > 0)[:, :, None] & in_site[:, None, :]
    return np.where(shows.any(axis=0), np.where(shows, logs[:, :, None], np.inf).min(axis=0), 0.0)


_ABSENT, _LIVES, _CHILD_ONLY = range(3)  # how a clone stands to a site
_LOG_HALF = float(np.log(0.5))


@inlined
def clone_log_weight(
    problem: Problem, history: History, clone: int, standing: Array, listed: Array
) -> tuple[float, int]:
    """The factors that belong to one clone, and its number of migrations.

    The migrations of its cells, and those on its children's branches, are written to `listed` as
    rows of (from site, to site, clone). `standing` is scratch, with a place for each site.

    The weight is minus infinity unless every source is a site where the clone lives. So that a
    history is counted once, a source that is not used must be FROM_ORIGIN.
    """
    origin, primary = history.origin[clone], history.origin[problem.trunk]
    total, count = 0.0, 0
    if origin == problem.unsampled != primary:
        return -np.inf, 0
    if clone == problem.trunk:
        total += problem.log_primary[origin]
    elif problem.parents[clone] == 0 and origin != primary:
        total += problem.log_second_tumour
    for site in range(len(standing)):
        standing[site] = _LIVES if history.is_real[clone, site] or site == origin else _ABSENT
    child = problem.first_child[clone]
    while child >= 0:
        site = history.origin[child]
        if site == origin:
            total += _LOG_HALF  # both values of on_branch mean this history
        elif history.on_branch[child]:
            standing[site] = _LIVES if standing[site] == _LIVES else _CHILD_ONLY
            total += problem.log_branch[child]
            listed[count, 1], listed[count, 2] = site, child
            count += 1
        else:
            standing[site] = _LIVES
        child = problem.next_sibling[child]
    for site in range(len(standing)):
        if history.source[clone, site] != FROM_ORIGIN and not _is_reached(
            history, clone, site, standing
        ):
            return -np.inf, 0
        if history.is_real[clone, site]:
            total += problem.log_found
        else:
            total += problem.log_spurious[clone, site]
            if standing[site] == _LIVES and site != problem.unsampled:
                total += problem.log_missed
        if standing[site] == _LIVES and site != origin:
            total += problem.log_migration
            listed[count, 1], listed[count, 2] = site, clone
            count += 1
    for row in range(count):
        source = history.source[clone, listed[row, 1]]
        listed[row, 0] = source = origin if source == FROM_ORIGIN else source
        if not history.is_real[clone, source]:
            total += problem.log_unseen_source
    return total, count


@inlined
def _is_reached(history: History, clone: int, site: int, standing: Array) -> bool:
    if standing[site] == _ABSENT or site == history.origin[clone]:
        return False
    for _ in range(len(standing)):
        site = history.source[clone, site]
        if site == FROM_ORIGIN:
            return True
        if standing[site] != _LIVES or site == history.origin[clone]:
            return False
    return False  # the sources form a cycle


@inlined
def count_migration(
    problem: Problem, counts: Array, primary: int, source: int, target: int, step: int
) -> float:
    """Add a migration (`step` 1) or remove one (-1), and return the change of log weight.

    `counts` (site, site) has the migrations of each route. A further column has the routes in use
    from each site, and below it from all. Only a route's first migration has a weight here, so
    several clones tend to share a route, and a site that seeded one site to seed another.
    """
    counts[source, target] += step
    if counts[source, target] != (step > 0):
        return 0.0
    counts[source, -1] += step
    counts[-1, -1] += step
    own, every = counts[source, -1] - (step > 0), counts[-1, -1] - (step > 0)
    log_chance = problem.log_counts[int(source == primary), own] - problem.log_counts[2, every]
    return step * (log_chance + (problem.log_reseeding if target == primary else 0.0))
