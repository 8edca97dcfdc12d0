"""Separate streams of random numbers, so that no piece of work depends on when another ran."""

from enum import IntEnum

import numpy as np
from numpy.random import Generator


class Purpose(IntEnum):
    SEARCH_LOCI = 0
    SEARCH = 1
    CHAIN = 2
    SWAPS = 3
    BRIDGE = 4


def generator(seed: int, purpose: Purpose, *indices: int) -> Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, *indices)))
