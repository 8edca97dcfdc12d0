"""How the measured copies relate to the clones': their error, their scale, and departures."""

import numpy as np

from sifa_cli.inference.moves.draws import accepts
from sifa_cli.inference.state import State
from sifa_cli.model import genomes, priors
from sifa_cli.model.arrays import Array

CALL_SD = np.array(priors.CALL_SD)
SCALE_STEPS = 5


def draw_departure_rates(state: State) -> None:
    old, rng = state.parameters.genomes, state.rng
    is_seen = np.isfinite(state.parameters.measured(state.data.evidence).total)
    departs = (is_seen & (old.departure != genomes.AGREES)).sum(axis=0)
    prior = priors.DEPARTURE_RATE
    old.departure_rate = rng.beta(prior[0] + departs, prior[1] + is_seen.sum(axis=0) - departs)
    wrong, prior = (old.departure == genomes.MISMEASURED).sum(), priors.DEPARTURE_REAL
    old.real_share = rng.beta(prior[0] + departs.sum() - wrong, prior[1] + wrong)


def draw_measurement(state: State) -> None:
    """Metropolis steps on the error of the calls, or on the scale of each sample's depth."""
    now, evidence, rng = state.parameters, state.data.evidence, state.rng
    old = now.genomes

    def log_density(call_sd: float, log_scale: Array) -> float:
        measured = evidence.measured(now.cellularity[0], call_sd, log_scale)
        # The measurement is a log ratio, and its density in copies changes with the scale.
        n_measured = np.isfinite(measured.total).sum(axis=0) + np.isfinite(measured.minor).sum(0)
        return state.weigh_genomes(old, measured)[0] + n_measured @ log_scale

    before = log_density(old.call_sd, old.log_scale)
    for _ in range(1 if evidence.depth is None else SCALE_STEPS):
        call_sd, log_scale = old.call_sd, old.log_scale
        if evidence.depth is None:
            place = CALL_SD.searchsorted(call_sd) + 2 * rng.integers(2) - 1
            call_sd = float(CALL_SD[place.clip(0, len(CALL_SD) - 1)])
        else:
            step = evidence.scale_errors @ rng.standard_normal(len(log_scale))
            log_scale = log_scale + 2.4 * step / np.sqrt(len(step))
        if accepts((after := log_density(call_sd, log_scale)) - before, rng):
            old.call_sd, old.log_scale, before = call_sd, log_scale, after
