"""Random numbers in compiled code, from a stream that is cheaper to pass than a Generator."""

import math

import numpy as np

from sifa_cli.compiled.jit import inlined, inner
from sifa_cli.model.arrays import Array


def new_stream(rng: np.random.Generator) -> Array:
    return np.full(1, int(rng.random() * 2**53), np.uint64)


@inlined
def uniform(stream: Array) -> float:
    """Between 0 and 1, and neither. SplitMix64 (Steele, Lea and Flood 2014)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@inlined
def below(count: int, stream: Array) -> int:
    return int(uniform(stream) * count)


@inner
def choice(odds: Array, stream: Array) -> int:
    total = 0.0
    for value in odds:
        total += value
    left, last = total * uniform(stream), 0
    for index in range(len(odds)):
        if odds[index] > 0:
            left, last = left - odds[index], index
            if left < 0:
                break
    return last


@inner
def exponentiate(logs: Array) -> float:
    """Turns log odds into odds, in place, and returns the log of their sum."""
    top, total = -1e300, 0.0
    for value in logs:
        top = max(top, value)
    for index in range(len(logs)):
        logs[index] = math.exp(logs[index] - top) if logs[index] > top - 40 else 0.0
        total += logs[index]
    return top + math.log(total)
