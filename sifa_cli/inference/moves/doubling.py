"""The branches on which the genome doubled, by the measured copies."""

from dataclasses import replace

import numpy as np

from sifa_cli.inference.moves.draws import accepts
from sifa_cli.inference.moves.histories import change_rates, drawn_branches
from sifa_cli.inference.state import State
from sifa_cli.model import genomes
from sifa_cli.model.genomes import MOST_COPIES


def draw_doubling(state: State) -> None:
    """Two proposals for one branch: with its changes adjusted to keep the copies, and without."""
    now, evidence, rng = state.parameters, state.data.evidence, state.rng
    old = now.genomes
    clone = int(drawn_branches(state, change_rates(state, old.changes), ()))
    if clone == 0 and state.data.settings.stated_doubling is not None:
        return
    new = replace(old, doubled=old.doubled ^ (np.arange(now.k) == clone))
    log_odds = genomes.log_doubling_prior(new.doubled) - genomes.log_doubling_prior(old.doubled)
    copies = now.copies(evidence)
    inherited = (
        copies[:, now.parents[clone]] if clone else genomes.normal_alleles(evidence.normal_copies)
    )
    inherited = inherited * (1 + new.doubled[clone])
    changes = old.changes.copy()
    changes[:, clone] = (copies[:, clone] - inherited).clip(-MOST_COPIES, MOST_COPIES)
    log_odds -= genomes.log_changes_prior(old.changes[:, clone], old.doubled[clone])
    if accepts(log_odds + genomes.log_changes_prior(changes[:, clone], new.doubled[clone]), rng):
        now.genomes = replace(new, changes=changes)
        return
    log_odds += genomes.log_changes_prior(old.changes[:, clone], new.doubled[clone])
    measured = now.measured(evidence)
    tried = genomes.clone_copies(new, now.parents, evidence.normal_copies)
    before, after = (
        genomes.log_evidence(
            genomes.mean_alleles(one, now.parents, now.cellularity), measured, old.departure_rate
        ).sum()
        for one in (copies, tried)
    )
    if accepts(after - before + log_odds, rng):
        now.genomes = new
