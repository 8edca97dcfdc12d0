"""The branches on which the genome doubled, by the measured copies."""

from dataclasses import replace

import numpy as np

from sifa_cli.inference.moves.draws import accepts
from sifa_cli.inference.moves.histories import change_rates, drawn_branches
from sifa_cli.inference.state import State
from sifa_cli.model import genomes, priors
from sifa_cli.model.genomes import MOST_COPIES


def place_doubling(state: State) -> None:
    """Doubles the branch below the trunk that best explains the measured copies, if any does.

    The first branch that helps would otherwise keep the doubling, and changes would hide its fault.
    """
    now, evidence = state.parameters, state.data.evidence
    old, measured = now.genomes, now.measured(evidence)

    def log_posterior(one: genomes.Genomes) -> float:
        # The errors were learned without a doubling, so every segment is allowed to depart.
        departing = replace(one, departure_rate=np.ones_like(old.departure_rate))
        return state.weigh_genomes(departing, measured)[0] + genomes.log_doubling_prior(one.doubled)

    clones = np.flatnonzero((now.cellularity < genomes.TRUNCAL * now.cellularity[0]).any(axis=1))
    others = (replace(old, doubled=old.doubled | (np.arange(now.k) == clone)) for clone in clones)
    if (best := max([old, *others], key=log_posterior)) is not old:
        now.genomes = replace(best, call_sd=priors.CALL_SD[-1])


def draw_doubling(state: State) -> None:
    """Two proposals for one branch: with its changes adjusted to keep the copies, and without."""
    now, evidence, rng = state.parameters, state.data.evidence, state.rng
    old = now.genomes
    clone = int(drawn_branches(state, change_rates(state, old.changes), ()))
    if clone == 0 and state.data.settings.stated_doubling is not None:
        return
    new = replace(old, doubled=old.doubled ^ (np.arange(now.k) == clone))
    log_odds = genomes.log_doubling_prior(new.doubled) - genomes.log_doubling_prior(old.doubled)
    measured = now.measured(evidence)
    before, copies = state.weigh_genomes(old, measured)
    inherited = copies[:, now.parents[clone]] * (1 + new.doubled[clone])
    changes = old.changes.copy()
    changes[:, clone] = (copies[:, clone] - inherited).clip(-MOST_COPIES, MOST_COPIES)
    log_odds -= genomes.log_changes_prior(old.changes[:, clone], old.doubled[clone])
    if accepts(log_odds + genomes.log_changes_prior(changes[:, clone], new.doubled[clone]), rng):
        now.genomes = replace(new, changes=changes)
        return
    log_odds += genomes.log_changes_prior(old.changes[:, clone], new.doubled[clone])
    if accepts(state.weigh_genomes(new, measured)[0] - before + log_odds, rng):
        now.genomes = new
