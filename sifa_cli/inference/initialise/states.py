"""The allele-specific states that a segment can have in a sample, and their priors."""

from functools import cache
from typing import NamedTuple

import numpy as np

from sifa_cli.model.arrays import Array

MOST_COPIES = 7  # of one allele
MOST_TOTAL = 10
# Copies of one parental allele, from 0 up, if they are no longer what they started as. Most
# doubled genomes go on to lose copies; an allele with none was lost before the doubling.
CHANGED_ALLELE = {
    False: np.array([0.45, 0, 0.42, 0.09, 0.025, 0.01, 0.003, 0.002]),
    True: np.array([0.25, 0.37, 0, 0.22, 0.11, 0.03, 0.015, 0.005]),
}
# The share of alleles that changed, in a quiet, a middling and an unstable genome.
INSTABILITY = {False: (0.03, 0.12, 0.3), True: (0.18, 0.35, 0.55)}
PRIVATE_CHANGE = (0.03, 0.15, 0.4)  # chance that a sample departs from the patient's state
SUBCLONAL = 0.6  # share of such departures that only some of its tumour cells have


class States(NamedTuple):
    """The first `n_whole` have whole copies, and can be the state of the patient's trunk."""

    major: Array
    minor: Array
    n_whole: int
    departures: Array  # (whole state, state) where a sample goes if it departs from the trunk's

    @property
    def total(self) -> Array:
        return self.major + self.minor


@cache
def states(doubled: bool) -> States:
    """Subclonal steps are quarters of a copy, or halves after a doubling.

    Depth then has equally fine steps under both hypotheses, so neither wins by fitting noise.
    """
    whole = [(a, b) for a in range(1, MOST_COPIES + 1) for b in range(a + 1) if a + b <= MOST_TOTAL]
    steps = (0.5,) if doubled else (0.25, 0.5, 0.75)
    places: dict[tuple[float, float], int] = {pair: index for index, pair in enumerate(whole)}
    entries = []
    for index, (a, b) in enumerate(whole):
        changes = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (2, 0), (0, -2), (-1, -1)]
        for rank, (da, db) in enumerate(changes):
            weight = 1.0 if rank < 4 else 0.15
            shares = {1.0: 1 - SUBCLONAL}
            if a + b <= (7 if doubled else 4):
                shares |= dict.fromkeys(steps, SUBCLONAL / len(steps))
            for share, chance in shares.items():
                minor, major = sorted((a + da * share, b + db * share))
                if minor >= 0 and 0 < major <= MOST_COPIES and major + minor <= MOST_TOTAL:
                    place = places.setdefault((major, minor), len(places))
                    entries.append((index, place, weight * chance))
    departures = np.full((len(whole), len(places)), 1e-3 / len(places))
    for index, place, weight in entries:
        departures[index, place] += weight
    majors, minors = np.array(list(places), float).T
    return States(majors, minors, len(whole), departures / departures.sum(axis=1, keepdims=True))


def trunk_priors(doubled: bool) -> Array:
    """(level of instability, whole state)."""
    space = states(doubled)
    major, minor = (copies[: space.n_whole].astype(int) for copies in (space.major, space.minor))
    changed = np.array(INSTABILITY[doubled])[:, None]
    allele = changed * CHANGED_ALLELE[doubled] + (1 - changed) * (np.arange(8) == 1 + doubled)
    prior = allele[:, major] * allele[:, minor] * (1 + (major != minor))
    return prior / prior.sum(axis=1, keepdims=True)


def sample_priors(doubled: bool, private_change: float) -> Array:
    """(whole state, state) of one sample's state, given the trunk's."""
    space = states(doubled)
    same = np.eye(*space.departures.shape)
    return (1 - private_change) * same + private_change * space.departures
