"""The search for the clusters: from too many, merge down; then split each, and merge down again."""

import numpy as np

from sifa_cli.inference.clustering.clusters import MANY_CLUSTERS, Change, Clusters, changed, settle
from sifa_cli.inference.clustering.merging import reductions
from sifa_cli.inference.clustering.splitting import shattered

CLEAR_GAIN = 2.0  # merges that gain this many nats are made together
TRIED = 2  # otherwise the best few are each tried
OVERSHOOT = 2  # steps past the best score before merging stops
HOPELESS = 40.0  # a merge that loses this much before the others adjust is not tried
SAME_SCORE = 0.5


def merge_down(clusters: Clusters) -> Clusters:
    """The best state on the way from these clusters to fewer."""
    best, steps_past = clusters, 0
    while clusters.k > 1:
        ranked = reductions(clusters, clusters.k)
        # While a merge promises a gain, go on: near copies of one cluster settle only slowly.
        if ranked[0].gain < 0 and (steps_past >= OVERSHOOT or ranked[0].gain < -HOPELESS):
            break
        clusters = _step_down(clusters, ranked)
        best, steps_past = (clusters, 0) if clusters.score < best.score else (best, steps_past + 1)
    return min(best, settle(best.problem, best.mixture, 20), key=lambda one: one.score)


def _step_down(clusters: Clusters, ranked: list[Change]) -> Clusters:
    together = _apart(ranked, clusters.k // 3)
    choices = (
        [together]
        if len(together) > 1
        else [[one] for one in ranked[: TRIED if clusters.k < MANY_CLUSTERS else 1]]
    )
    tried = (
        settle(
            clusters.problem,
            changed(clusters.mixture, chosen)[0],
            3 if clusters.k < MANY_CLUSTERS else 2,
        )
        for chosen in choices
    )
    return min(tried, key=lambda one: one.score)


def _apart(ranked: list[Change], most: int) -> list[Change]:
    """Clear merges in which each cluster has a partner that is nearly its best."""
    chosen: list[Change] = []
    taken: set[int] = set()
    best: dict[int, float] = {}
    for change in ranked:
        if len(change.old) == 2 and change.gain > CLEAR_GAIN:
            rival = max(best.setdefault(one, change.gain) for one in change.old)
            if taken.isdisjoint(change.old) and change.gain > 0.7 * rival:
                chosen.append(change)
                taken.update(change.old)
    return chosen[:most]


def search(best: Clusters, rounds: int, rng: np.random.Generator) -> tuple[Clusters, list[float]]:
    """The best clusters, and the score that each round reached. It stops when one gains nothing."""
    scores = [best.score]
    for _ in range(rounds - 1):
        found = merge_down(settle(best.problem, shattered(best, rng), 5))
        scores.append(found.score)
        is_done = found.score > best.score - SAME_SCORE - best.problem.n_loci / 2000
        best = min(best, found, key=lambda one: one.score)
        if is_done:
            break
    return best, scores
