"""Whether the input lacks the mutations below some calling limit."""

from sifa_cli.inference.discovery.state import State
from sifa_cli.model.ascertainment import likely_limits, passes

PRICE = 9.0  # in nats: any loci have a faintest, and the best of the limits near it gains a little


def with_calling_limit(state: State) -> State:
    limits = likely_limits(state.clusters.problem.likelihood.reads)
    if not limits:
        return state
    best = min((state.moved(limit=one) for one in limits), key=lambda one: one.clusters.score)
    return best.searched() if _pays(best, state.moved()) else state


def with_limit_checked(state: State) -> State:
    """Once the noise is known. Under too much noise, any clone seems to lack its low VAFs."""
    if not state.setting.limit:
        return state
    without = state.moved(limit=None)
    return state if _pays(state, without) else without


def _pays(limited: State, without: State) -> bool:
    limit, observations = limited.setting.limit, limited.setting.observations
    assert limit
    is_below = ~passes(limit, observations.reads)[~observations.used]
    is_known = is_below.sum() > len(is_below) / 2  # QC has set aside the loci below it
    return bool(without.clusters.score - limited.clusters.score > PRICE * (not is_known))
