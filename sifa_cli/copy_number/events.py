"""Placing copy-number changes on the tree.

A change of d copies in a clone moves a segment's total by d times that clone's cellularity, in
every sample. Each segment's measured totals are weighed against a list of histories: a change in
the trunk, up to two more in other clones, or none that fits.
"""

from itertools import combinations, product

import numpy as np

from sifa_cli.copy_number.depth import WAVY, Levels
from sifa_cli.copy_number.karyotype import Karyotype
from sifa_cli.model.arrays import Array
from sifa_cli.model.observations import Observations
from sifa_cli.posterior.fit import Events, Segments

TRUNK_CHANGES = (-3, -2, -1, 1, 2, 3, 4, 5, 6)
BRANCH_CHANGES = (-2, -1, 1, 2)
IN_TRUNK, ON_A_BRANCH, COMPLEX = 0.1, 0.1, 0.02  # prior odds against no change
EACH_FURTHER_COPY = 0.4
MOST_CLONES_FOR_PAIRS = 12
COMPLEX_SD = (0.15, 0.3)  # of log total copies: in each sample, and in all together
UNEXPLAINED_SD = 0.01  # allows for error in the cellularities
PLACED = 0.3  # a change is listed if its clone has this probability
SEGMENTS_AT_ONCE = 256

History = tuple[tuple[int, int], ...]  # of clone and change


def place_events(
    observations: Observations, karyotype: Karyotype, parents: Array, cellularity: Array
) -> tuple[Segments, Events]:
    """`cellularity` is (sample, clone), with the purity in the place of clone 0."""
    n_segments, levels = observations.n_segments, karyotype.levels
    n_loci = np.bincount(observations.segment + 1, minlength=n_segments + 1)[1:, None]

    def mean(values: Array) -> Array:
        return (
            observations.per_segment(values) / np.maximum(n_loci, 1) if n_segments else values[:0]
        )

    state, chance = np.full(n_segments, "not_fitted", "U10"), np.full(n_segments, np.nan)
    rows: list[tuple[int, int, int, float]] = []
    if levels is not None:
        histories, log_prior = _histories(parents)
        changes = np.zeros((len(histories), len(parents)))
        for index, history in enumerate(histories):
            for clone, change in history:
                changes[index, clone] += change
        normal, purity = mean(observations.normal_copies[:, None])[:, 0].round(), cellularity[:, 0]
        lost = (
            mean(np.where(karyotype.alleles_known, 1 - np.minimum(karyotype.minor, 1), 0)) * purity
        )
        for copies in np.unique(normal):
            before = copies * (1 + karyotype.doubled * purity)
            totals = before + changes @ cellularity.T
            possible = (totals > copies * (1 - purity) - 0.05).all(axis=1)
            expected = np.log(np.maximum(totals, 0.02) / 2)
            measured = np.flatnonzero((normal == copies) & (levels.own_variance.min(axis=1) < 1e3))
            for part in np.split(
                measured, range(SEGMENTS_AT_ONCE, len(measured), SEGMENTS_AT_ONCE)
            ):
                posterior = _posterior(
                    levels, part, expected, np.where(possible, log_prior, -np.inf)
                )
                for segment, chances in zip(part, posterior, strict=True):
                    found = _verdict(chances, histories, changes)
                    if (
                        found[0] == "neutral"
                        and copies > 1
                        and (lost[segment] > 0.3 * purity).any()
                    ):
                        found = _loh(lost[segment], cellularity)
                    state[segment], chance[segment] = found[:2]
                    rows += [(segment, *event) for event in found[2]]
    where, by, size, sure = np.array(rows, float).reshape(-1, 4).T
    events = Events(where.astype(int), by.astype(int), size.astype(int), sure)
    return Segments(state, chance, mean(karyotype.total)), events


def _histories(parents: Array) -> tuple[list[History], Array]:
    """The first is that of no change."""
    founders = np.flatnonzero(parents == 0)
    trunk = int(founders[0]) if len(founders) == 1 else None
    branches = [clone for clone in range(1, len(parents)) if clone != trunk]
    early: list[History] = [(), *(((trunk, change),) for change in TRUNK_CHANGES if trunk)]
    late: list[History] = [(), *((event,) for event in product(branches, BRANCH_CHANGES))]
    if len(branches) <= MOST_CLONES_FOR_PAIRS:
        late += [
            pair for pair in combinations(product(branches, (-1, 1)), 2) if pair[0][0] != pair[1][0]
        ]
    histories = [first + second for first, second in product(early, late)]
    odds = {clone: ON_A_BRANCH / len(branches) for clone in branches} | {trunk: IN_TRUNK}
    log_prior = [
        sum(
            np.log(odds[clone] * EACH_FURTHER_COPY ** (abs(change) - 1))
            for clone, change in history
        )
        for history in histories
    ]
    return histories, np.array(log_prior, float)


def _posterior(levels: Levels, part: Array, expected: Array, log_prior: Array) -> Array:
    """(segment, history), with a last column for a copy number that none of them explains."""
    levels = Levels(*(values[part] for values in levels))
    free = log_complex(levels, expected[0]) + np.log(COMPLEX)
    logs = np.column_stack([log_measured(levels, expected) + log_prior, free])
    odds = np.exp(logs - logs.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def log_measured(levels: Levels, expected: Array) -> Array:
    """(segment, history) log-likelihood, from the (history, sample) log ratios that they give."""
    measured, own, *shared = levels
    usual, wavy = (_log_normal(measured, own + UNEXPLAINED_SD**2, one, expected) for one in shared)
    return np.logaddexp(usual, wavy + np.log(WAVY)) - np.log1p(WAVY)


def log_complex(levels: Levels, usual: Array) -> Array:
    """(segment,) likewise, if its copies may be anything around the (sample,) usual ones."""
    measured, own, _, shared = levels
    variances = own + COMPLEX_SD[0] ** 2, shared + COMPLEX_SD[1] ** 2
    return _log_normal(measured, *variances, usual[None])[:, 0]


def _log_normal(values: Array, own: Array, shared: Array, means: Array) -> Array:
    """(segment, mean) with the covariance diag(own) + shared."""
    precision = 1 / own
    pulled = precision * values
    squares = (
        (pulled * values).sum(axis=1, keepdims=True) - 2 * pulled @ means.T + precision @ means.T**2
    )
    sums = pulled.sum(axis=1, keepdims=True) - precision @ means.T
    spread = 1 + (shared * precision.sum(axis=1))[:, None]
    log_volume = np.log(own).sum(axis=1, keepdims=True) + np.log(spread)
    return -(squares - shared[:, None] * sums**2 / spread + log_volume) / 2


Verdict = tuple[str, float, list[tuple[int, int, float]]]


def _verdict(chances: Array, histories: list[History], changes: Array) -> Verdict:
    """The segment's state and its probability, and each change with its clone and probability."""
    if chances[0] >= 0.5:
        return "neutral", chances[0], []
    best = 1 + chances[1:].argmax()
    if best == len(histories):
        return "complex", chances[best], []
    events = [
        (c, change, chances[:-1] @ (changes[:, c] == change)) for c, change in histories[best]
    ]
    _, change, _ = max(events, key=lambda event: event[2])
    chance = float(chances[:-1] @ (changes * change > 0).any(axis=1))
    return "gain" if change > 0 else "loss", chance, [one for one in events if one[2] >= PLACED]


def _loh(lost: Array, cellularity: Array) -> Verdict:
    """From the share of each sample's cells that lack one allele, though the total is unchanged."""
    sd = 0.02 + 0.12 * cellularity[:, :1]
    logs = -(((lost[:, None] - cellularity[:, 1:]) / sd) ** 2).sum(axis=0) / 2
    logs = np.append(logs, np.log(COMPLEX) - len(lost))
    chances = np.exp(logs - logs.max())
    chances /= chances.sum()
    clone = int(chances[:-1].argmax())
    return "loh", 1 - chances[-1], [(clone + 1, 0, chances[clone])] * bool(chances[clone] >= PLACED)
