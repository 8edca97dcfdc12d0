"""The moves of one sweep, in order. To add one, write it in moves/ and list it here."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sifa_cli.inference.moves import (
    assign,
    doubling,
    histories,
    measurement,
    noise,
    recurrence,
    timing,
    tree,
    weights,
)
from sifa_cli.inference.state import State

PLACING_ROUNDS = 5


class Move(NamedTuple):
    make: Callable[[State], None]
    every: int = 1  # it is made in one sweep of so many
    applies: Callable[[State], bool] = lambda _: True


def _has_genomes(state: State) -> bool:
    return state.data.evidence.shows_changes


def _has_dispersion(state: State) -> bool:
    return state.data.settings.overdispersion


def _may_recur(state: State) -> bool:
    return bool(state.data.background.fixed_counts.any())


LOCI = [
    Move(assign.assign),
    Move(weights.draw_background_weights),
    Move(weights.draw_miscalled_weights),
    Move(timing.draw_times, 2, _has_genomes),
]
NOISE = [
    Move(assign.draw_bias_sd, 2, _has_dispersion),
    Move(noise.draw_dispersion, 4, _has_dispersion),
    Move(noise.draw_error_rates, 4),
    Move(noise.jump_error_rate, 2),
]
GENOMES = [
    Move(measurement.draw_departure_rates, 4, _has_genomes),
    Move(measurement.draw_measurement, 4, _has_genomes),
    Move(doubling.draw_doubling, 4, lambda state: state.has_branch_changes),
    Move(histories.draw_histories, 4, _has_genomes),
]
CLONE_WEIGHTS = Move(weights.draw_clone_weights)

ANY_K = [
    *LOCI,
    *NOISE,
    Move(recurrence.draw_recurrence, 1, _may_recur),
    Move(tree.draw_clones),
    Move(assign.hold_founding_loci),
    CLONE_WEIGHTS,
    *GENOMES,
]
GIVEN_K = [*LOCI, *NOISE, Move(tree.draw_tree), CLONE_WEIGHTS, *GENOMES]
GIVEN_TREE = [*LOCI, *NOISE, Move(tree.draw_fractions), CLONE_WEIGHTS, *GENOMES]


def sweep(state: State, moves: Sequence[Move]) -> None:
    for move in moves:
        if state.n_sweeps % move.every == 0 and move.applies(state):
            move.make(state)
    state.n_sweeps += 1


def place_changes(state: State) -> None:
    """Turns the samples' departures from the trunk into changes on branches, where those fit."""
    state.has_branch_changes = True
    doubling.place_doubling(state)
    for index in range(PLACING_ROUNDS):
        for _ in range(min(state.parameters.k, 6) * (index % 3 == 0)):
            doubling.draw_doubling(state)
        histories.draw_histories(state)
        measurement.draw_departure_rates(state)
        measurement.draw_measurement(state)
