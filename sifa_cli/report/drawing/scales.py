"""Ticks, and the scale of fractions and VAFs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sifa_cli.results.patient import Floats, Patient
from sifa_cli.text.words import number

DEEPEST_DECADE = 4  # 0.0001: a tenth of a tumour fraction of 0.1%


@dataclass(frozen=True)
class ShareScale:
    """Shares from 0 to 1: linear, or logarithmic over `decades` and linear from there to 0."""

    decades: int = 0

    @classmethod
    def of(cls, patient: Patient) -> "ShareScale":
        """Logarithmic if a sample has little tumour, reaching below the least that one has."""
        if not patient.is_faint.any():
            return cls()
        least = patient.purity[patient.has_tumour].min(initial=0.01)
        return cls(min(math.ceil(-math.log10(least)) + 1, DEEPEST_DECADE))

    def at(self, shares: ArrayLike) -> Floats:
        """From 0 to 1, along an axis."""
        shares = np.asarray(shares, dtype=float)
        if not self.decades:
            return shares
        stretch = 4 * 10.0**self.decades  # leaves about a decade's room between 0 and the first
        return np.arcsinh(stretch * shares) / np.arcsinh(stretch)

    def ticks(self, labelled: bool = True) -> dict[float, str]:
        values = [0, *10.0 ** np.arange(-self.decades, 1)] if self.decades else [0, 0.5, 1]
        return {float(self.at(value)): f"{value:g}" if labelled else "" for value in values}

    @property
    def notes(self) -> list[str]:
        note = "The scale is logarithmic, but for its start at 0, as a sample has little tumour."
        return [note] if self.decades else []


def round_ticks(low: float, high: float, most: int = 4, whole: bool = False) -> dict[float, str]:
    """Round values from `low` to `high`, with their labels, at most `most` steps apart."""
    least = max((high - low) / most, whole)
    power = math.floor(math.log10(least))
    step = next(n * 10.0**power for n in (1, 2, 5, 10) if n * 10.0**power >= least * (1 - 1e-9))
    decimals = max(0, -math.floor(math.log10(step) + 1e-6))
    steps = range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)
    return {n * step: number(n * step, decimals) for n in steps}


def evenly(rows: Any, most: int) -> Any:
    """At most `most` of the rows, evenly spread over them."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]
