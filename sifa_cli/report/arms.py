"""The arms of human chromosomes. Results do not name their genome, so it is told from positions."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

MEGABASE = 1_000_000
# In megabases: the centromere and the length in GRCh37, then in GRCh38. The centromere is where
# the bands of p end in UCSC's cytoBand table, and lengths are rounded up.
_CHROMOSOMES = {
    "1": (125.0, 249.3, 123.4, 249.0), "2": (93.3, 243.2, 93.9, 242.2),
    "3": (91.0, 198.1, 90.9, 198.3), "4": (50.4, 191.2, 50.0, 190.3),
    "5": (48.4, 181.0, 48.8, 181.6), "6": (61.0, 171.2, 59.8, 170.9),
    "7": (59.9, 159.2, 60.1, 159.4), "8": (45.6, 146.4, 45.2, 145.2),
    "9": (49.0, 141.3, 43.0, 138.4), "10": (40.2, 135.6, 39.8, 133.8),
    "11": (53.7, 135.1, 53.4, 135.1), "12": (35.8, 133.9, 35.5, 133.3),
    "13": (17.9, 115.2, 17.7, 114.4), "14": (17.6, 107.4, 17.2, 107.1),
    "15": (19.0, 102.6, 19.0, 102.0), "16": (36.6, 90.4, 36.8, 90.4),
    "17": (24.0, 81.2, 25.1, 83.3), "18": (17.2, 78.1, 18.5, 80.4),
    "19": (26.5, 59.2, 26.2, 58.7), "20": (27.5, 63.1, 28.1, 64.5),
    "21": (13.2, 48.2, 12.0, 46.8), "22": (14.7, 51.4, 15.0, 50.9),
    "X": (60.6, 155.3, 61.0, 156.1), "Y": (12.5, 59.4, 10.4, 57.3),
}  # fmt: skip
_ACROCENTRIC = ("13", "14", "15", "21", "22")  # their short arms cannot be sequenced
_LAST_BIN = 0.1  # megabases by which a caller's last segment may overshoot its chromosome
_LONGEST_OF_MOUSE = 196 * MEGABASE


class Arm(NamedTuple):
    name: str
    start: int
    end: int


def human_arms(furthest: Mapping[str, int]) -> dict[str, list[Arm]] | None:
    """The arms of each chromosome, given the last position seen on it; None for another genome.

    Where both builds fit, the arms are midway between theirs.
    """
    if not furthest or not furthest.keys() <= _CHROMOSOMES.keys():
        return None
    # A few loci of a mouse, or positions that only number the loci, would fit a human genome too.
    has_last_autosomes = any(furthest.get(chrom, 0) > MEGABASE for chrom in ("20", "21", "22"))
    if not has_last_autosomes and max(furthest.values()) < _LONGEST_OF_MOUSE:
        return None
    builds = np.array([_CHROMOSOMES[chrom] for chrom in furthest]).reshape(-1, 2, 2)
    reached = np.array(list(furthest.values()))[:, None] / MEGABASE
    fits = (reached <= builds[:, :, 1] + _LAST_BIN).all(axis=0)
    if not fits.any():
        return None
    places = (MEGABASE * builds[:, fits].mean(axis=1)).round().astype(int).tolist()
    return {
        chrom: [Arm(f"{chrom}p", 1, middle), Arm(f"{chrom}q", middle + 1, end)][
            chrom in _ACROCENTRIC :
        ]
        for chrom, (middle, end) in zip(furthest, places, strict=True)
    }
