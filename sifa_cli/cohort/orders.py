"""How often one event precedes another, over the patients in whom one lineage has both.

In such a patient the first event comes first with probability `share`. A patient's own
probabilities of the two orders, b and a, were found with neither order preferred, so its likelihood
is 2 b share + 2 a (1 - share) + (1 - a - b). The prior of `share` is uniform.
"""

import numpy as np
import pandas as pd
from scipy.special import betainc

from sifa_cli.model.arrays import Array

FEWEST_PATIENTS = 5  # expected to have the two events in some order, for any estimate
FALSE_DISCOVERY_RATE = 0.05
GRID = (np.arange(500) + 0.5) / 500
COLUMNS = (
    "first", "second", "n_both", "n_first_before", "n_second_before", "share", "share_low",
    "share_high", "q_value", "verdict",
)  # fmt: skip


def order_table(pairs: pd.DataFrame) -> pd.DataFrame:
    """One row for each pair of events that some patient may have in order, the surest first.

    Args:
        pairs: One row for each patient and pair: the events `first` and `second`, always the same
            way round, and the probabilities `both`, `before` and `after`.
    """
    groups = pairs.groupby(["first", "second"], observed=True)
    table = groups[["both", "before", "after"]].sum().reset_index()
    table = table.astype({"first": object, "second": object})
    before, after = pairs["before"].to_numpy(float), pairs["after"].to_numpy(float)
    members = np.argsort(groups.ngroup().to_numpy(), kind="stable")
    edges = np.r_[0, np.cumsum(groups.size().to_numpy())]
    is_reversed = (table["after"] > table["before"]).to_numpy()
    n_ordered = (table["before"] + table["after"]).to_numpy(float)
    estimates = np.full((len(table), 4), np.nan)
    for row in np.flatnonzero(n_ordered >= FEWEST_PATIENTS - 1e-9):
        own = members[edges[row] : edges[row + 1]]
        b, a = (after[own], before[own]) if is_reversed[row] else (before[own], after[own])
        estimates[row] = *_share(b, a), _sign_test(b - a)
    share, low, high, p_values = estimates.T
    q_values = _q_values(p_values)
    is_claimed = (q_values <= FALSE_DISCOVERY_RATE) & (low > 0.5)
    values = (
        table["first"].where(~is_reversed, table["second"]),
        table["second"].where(~is_reversed, table["first"]),
        table["both"],
        np.maximum(table["before"], table["after"]),
        np.minimum(table["before"], table["after"]),
        share,
        low,
        high,
        q_values,
        np.select([is_claimed, np.isnan(share)], ["precedes", "too_few_patients"], "unclear"),
    )
    orders = pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))[n_ordered > 0]
    keys = ["q_value", "n_first_before"]
    return orders.sort_values(keys, ascending=[True, False], kind="stable", ignore_index=True)


def _share(before: Array, after: Array) -> tuple[float, float, float]:
    """The posterior mean, and the ends of a 95% interval."""
    b, a = before[before != after, None], after[before != after, None]
    logs = np.log(1 + (b - a) * (2 * GRID - 1)).sum(axis=0)
    density = np.exp(logs - logs.max())
    density /= density.sum()
    low, high = np.interp(
        [0.025, 0.975], np.r_[0, density.cumsum()], np.linspace(0, 1, len(GRID) + 1)
    )
    return density @ GRID, low, high


def _sign_test(leanings: Array) -> float:
    """Two-sided. Patients weigh by their certainty, and it is exact if all are certain."""
    weight = np.abs(leanings).sum()
    if weight == 0:
        return 1.0
    n = weight**2 / (leanings**2).sum()  # Kish's effective number
    agreeing = n * (1 + abs(leanings.sum()) / weight) / 2
    return min(1.0, 2 * float(betainc(agreeing, n - agreeing + 1, 0.5)))


def _q_values(p_values: Array) -> Array:
    """Benjamini and Hochberg's, over the pairs that have a p-value."""
    n_tested = np.isfinite(p_values).sum()
    order = np.argsort(p_values)[:n_tested]
    scaled = p_values[order] * n_tested / np.arange(1, n_tested + 1)
    q_values = np.full(len(p_values), np.nan)
    q_values[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q_values
