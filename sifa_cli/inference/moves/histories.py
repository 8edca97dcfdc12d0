"""Each segment's changes on the tree, and the samples' departures from them.

A short chain on the measured copies proposes a history, and the segment's SNVs accept or reject it,
with their clones and multiplicities summed out (delayed acceptance). The SNVs count for less than
their number: at full weight they choose whatever history lets them join the largest clones.
"""

from dataclasses import replace

import numpy as np

from sifa_cli.inference.moves.draws import accepts
from sifa_cli.inference.state import State
from sifa_cli.kernels.histories import propose_histories
from sifa_cli.kernels.lineages import new_segment
from sifa_cli.model import genomes, priors
from sifa_cli.model.arrays import Array

STEPS, TRUNK_STEPS = 30, 3  # of the proposal


def change_rates(state: State, changes: Array) -> Array:
    """(clone,) a draw of the share of its alleles that each branch changes."""
    n_changed = np.count_nonzero(changes, axis=(0, 2))
    prior = priors.CHANGE_RATE
    rates = state.rng.beta(prior[0] + n_changed, prior[1] + 2 * len(changes) - n_changed)
    return rates.clip(priors.LEAST_CHANGE_RATE, priors.MOST_CHANGE_RATE)


def drawn_branches(state: State, rates: Array, shape: tuple[int, ...]) -> Array:
    """To propose changes on, mostly those of large clones. A lone founder's are the truncal."""
    now = state.parameters
    odds = ((now.cellularity / now.cellularity[0].clip(1e-9)).max(axis=1) + 1e-3) * np.sqrt(
        rates + 0.05
    )
    is_founder = now.parents == 0
    odds[1:] *= state.has_branch_changes * ~(is_founder & (is_founder.sum() == 1))[1:]
    return odds.cumsum().searchsorted(odds.sum() * state.rng.random(shape))


def draw_histories(state: State) -> None:
    data, now, rng, old = state.data, state.parameters, state.rng, state.parameters.genomes
    lineages, rates = state.lineages(), change_rates(state, old.changes)
    # Until the branches have changes, measured alleles say more of the trunk than departures could.
    measured = now.measured(data.evidence)
    n_steps = (
        STEPS if state.has_branch_changes else TRUNK_STEPS * bool(np.isnan(measured.minor).all())
    )
    visits = drawn_branches(state, rates, (len(old.changes), n_steps))
    new = replace(old, changes=old.changes.copy(), departure=old.departure.copy())
    log_sizes = np.array([genomes.log_size_prior(one) for one in old.doubled.tolist()])
    propose_histories(
        lineages,
        measured,
        data.evidence.normal_copies,
        (np.log(rates / (1 - rates)), log_sizes, old.departure_rate),
        visits,
        (new.changes, new.departure),
        new_segment(lineages),
        state.stream,
    )
    in_b = (rng.random((len(visits), 1)) < 0.5) ^ (
        rng.random(new.departure.shape) < priors.OTHER_ALLELE
    )
    new.departure[(new.departure != genomes.AGREES) & in_b] = genomes.DEPARTS_IN_B
    is_wrong = (new.departure != genomes.AGREES) & (
        rng.random(new.departure.shape) > old.real_share
    )
    new.departure[is_wrong] = genomes.MISMEASURED
    was_real, is_real = (
        one.departure * (one.departure > genomes.MISMEASURED) for one in (old, new)
    )
    differs = (new.changes != old.changes).any(axis=(1, 2)) | (was_real != is_real).any(axis=1)
    segments = np.flatnonzero(differs & (np.diff(data.segment_starts) > 0))
    after, before = (state.weigh(one, segments).log_likelihood for one in (new, old))
    correlation = priors.SEGMENT_CORRELATION[data.evidence.depth is None]
    design_effect = 1 + correlation * (np.diff(data.segment_starts) - 1)
    is_kept = ~accepts(np.bincount(data.segment, after - before, len(differs)) / design_effect, rng)
    new.changes[is_kept], new.departure[is_kept] = old.changes[is_kept], old.departure[is_kept]
    now.genomes = new
