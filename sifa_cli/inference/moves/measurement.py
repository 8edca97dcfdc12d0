"""How the measured copies relate to the clones': their error, their scale, and departures."""

import numpy as np

from sifa_cli.inference.moves.draws import accepts
from sifa_cli.inference.state import State
from sifa_cli.model import genomes, priors

CALL_SD = np.array(priors.CALL_SD)
SCALE_STEP = 0.01


def draw_measurement(state: State) -> None:
    now, evidence, rng = state.parameters, state.data.evidence, state.rng
    old, alleles, measured = now.genomes, now.alleles(evidence), now.measured(evidence)
    is_seen = np.isfinite(measured.total)
    departs = (is_seen & (old.departure != genomes.AGREES)).sum(axis=0)
    prior = priors.DEPARTURE_RATE
    old.departure_rate = rng.beta(prior[0] + departs, prior[1] + is_seen.sum(axis=0) - departs)
    wrong, prior = (old.departure == genomes.MISMEASURED).sum(), priors.DEPARTURE_REAL
    old.real_share = rng.beta(prior[0] + departs.sum() - wrong, prior[1] + wrong)

    call_sd, log_scale = old.call_sd, old.log_scale
    if evidence.depth is None:
        place = CALL_SD.searchsorted(call_sd) + rng.choice([-1, 1])
        call_sd = float(CALL_SD[place.clip(0, len(CALL_SD) - 1)])
    else:
        is_moved = rng.random(len(log_scale)) < 2 / len(log_scale)
        log_scale = log_scale + is_moved * rng.normal(0, SCALE_STEP, len(log_scale))
    tried = evidence.measured(now.cellularity[0], call_sd, log_scale)
    before, after = (
        genomes.log_evidence(alleles, one, old.departure_rate).sum() for one in (measured, tried)
    )
    # The measurement is a log ratio, and its density in copies changes with the scale.
    if accepts(
        after
        - before
        + np.isfinite([measured.total, measured.minor]).sum(axis=(0, 1))
        @ (log_scale - old.log_scale),
        rng,
    ):
        old.call_sd, old.log_scale = call_sd, log_scale
