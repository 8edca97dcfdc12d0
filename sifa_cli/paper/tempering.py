"""Parallel tempering (section 2.3.4) of the likelihood only, as equation 2.4 requires."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from sifa_cli.config.fit import SamplerSettings
from sifa_cli.model.arrays import Array
from sifa_cli.paper.chain import Chain


def ladder(settings: SamplerSettings) -> Array:
    """The powers of the likelihood. With tempering, one more chain samples the prior, for
    equation 2.4; it takes no part in swaps."""
    betas = 1 / (1 + settings.temperature_step * np.arange(settings.temperatures))
    return np.append(betas, 0.0) if settings.temperatures > 1 else betas


def swap_states(
    chains: Sequence[Chain], betas: Array, log_likelihood: Array, turn: int, rng: Generator
) -> None:
    """Offer swaps to the even pairs of neighbours on one turn and to the odd pairs on the next."""
    for cold in range(turn % 2, np.count_nonzero(betas) - 1, 2):
        hot = cold + 1
        gain = (betas[cold] - betas[hot]) * (log_likelihood[hot] - log_likelihood[cold])
        if rng.random() < math.exp(min(gain, 0.0)):
            chains[cold].state, chains[hot].state = chains[hot].state, chains[cold].state
