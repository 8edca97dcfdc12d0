"""Collecting what is wrong with an input, so that one error can report all of it."""

from collections import Counter, defaultdict
from pathlib import Path

from sifa_cli.errors import MOST_PROBLEMS_SHOWN, SifaError, problem_list
from sifa_cli.limits import MAX_CELLS, MAX_LOCI, MAX_SAMPLES


class Problems:
    """Keeps the first few problems of each kind, so that a common one cannot hide a rare one."""

    def __init__(self) -> None:
        self._totals: Counter[str] = Counter()
        self._first: defaultdict[str, list[tuple[str, int, str]]] = defaultdict(list)

    def add(self, kind: str, path: Path, place: int, text: str, unit: str = "line") -> None:
        self._totals[kind] += 1
        if self._totals[kind] <= MOST_PROBLEMS_SHOWN:
            self._first[kind].append((str(path), place, f"{path}, {unit} {place}: {text}"))

    def raise_any(self) -> None:
        total = self._totals.total()
        if not total:
            return
        in_turns = sorted(
            (turn, problem) for first in self._first.values() for turn, problem in enumerate(first)
        )
        shown = sorted(problem for _, problem in in_turns[:MOST_PROBLEMS_SHOWN])
        texts = [text for _, _, text in shown]
        if total == 1:
            raise SifaError(texts[0])
        heading = f"The input has {total:,} problems. Correct them and repeat the command."
        raise problem_list(heading, texts + [""] * (total - len(texts)))


def check_size(source: object, n_loci: int, n_samples: int) -> None:
    """Refuse an input beyond the limits. Call this before allocating loci by samples."""
    for size, limit, what, fix in (
        (n_samples, MAX_SAMPLES, "samples", "Choose one patient's with --patient or --samples."),
        (n_loci, MAX_LOCI, "loci", "Give only the somatic calls of one patient."),
        (n_loci * n_samples, MAX_CELLS, "loci times samples", "Choose fewer with --samples."),
    ):
        if size > limit:
            raise SifaError(f"{source}: {size:,} {what} are over the limit of {limit:,}. {fix}")
