"""The tables of a cohort."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sifa_cli.cohort.members import Member
from sifa_cli.cohort.orders import order_table
from sifa_cli.cohort.timing import TIMINGS

PATIENT_COLUMNS = (
    "patient", "status", "reason", "n_samples", "n_mutations", "purity", "mean_purity", "ploidy",
    "mean_ploidy", "genome_doubled", "doubling_probability", "doubled_subclones",
    "copy_number_from", "k", "parents", "subclonal_share", "primary", "seeding_pattern",
    "polyclonal_probability", "metastasis_to_metastasis_probability", "reseeding_probability",
    "assessed", "converged", "warning_codes", "warnings", "report",
)  # fmt: skip
_SHARES = [f"{name}_probability" for name in (*TIMINGS, "parallel")]
DRIVER_COLUMNS = (
    "patient",
    "event",
    "kind",
    "timing",
    "probability",
    *_SHARES,
    "n_hits",
    "clones",
    "mutations",
)
_TYPES = dict.fromkeys(("n_samples", "n_mutations", "k"), "Int64") | dict.fromkeys(
    ("genome_doubled", "converged"), "boolean"
)
DECIMALS = 3


@dataclass(frozen=True)
class Cohort:
    """The tables that `cohort` writes, whose columns the manual's page on cohorts defines.

    Attributes:
        patients: One row for each patient, finished or not.
        drivers: One row for each counted patient and event.
        events: One row for each event.
        orders: One row for each pair of events that some patient may have in order.
    """

    patients: pd.DataFrame
    drivers: pd.DataFrame
    events: pd.DataFrame
    orders: pd.DataFrame


def cohort_tables(members: Mapping[str, Member]) -> Cohort:
    rows = [{"patient": name} | member.row for name, member in members.items()]
    patients = pd.DataFrame(rows, columns=list(PATIENT_COLUMNS)).astype(_TYPES)
    rows = [
        {"patient": name} | row
        for name, member in members.items()
        for row in (member.timing.rows if member.timing else ())
    ]
    drivers = pd.DataFrame(rows, columns=list(DRIVER_COLUMNS))
    drivers = drivers.astype(dict.fromkeys(["probability", *_SHARES], float))
    orders = order_table(_pairs(members))
    # A q-value keeps two digits however small it is.
    q_values = [float(f"{value:.2g}") for value in orders["q_value"]]
    return Cohort(
        patients=patients.round(DECIMALS).assign(
            mean_purity=patients["mean_purity"].astype(float).round(6)
        ),
        drivers=drivers.round(DECIMALS),
        events=_events(drivers, members).round(DECIMALS),
        orders=orders.round(DECIMALS).assign(q_value=np.array(q_values, float)),
    )


def _events(drivers: pd.DataFrame, members: Mapping[str, Member]) -> pd.DataFrame:
    """Each number of patients is a sum of probabilities."""
    assessed = Counter(kind for member in members.values() for kind in member.kinds)
    sums = drivers.groupby(["event", "kind"])[["probability", *_SHARES]].sum(min_count=1)
    sums.columns = ["n_patients", *(f"n_{name}" for name in (*TIMINGS, "parallel"))]
    events = sums.reset_index()
    events.insert(2, "n_assessed", [assessed[kind] for kind in events["kind"]])
    return events.sort_values("n_patients", ascending=False, kind="stable", ignore_index=True)


def _pairs(members: Mapping[str, Member]) -> pd.DataFrame:
    """For `order_table`. Events are numbered in the order of their names, which is quicker."""
    timings = [member.timing for member in members.values() if member.timing]
    names = sorted({row["event"] for timing in timings for row in timing.rows})
    number = {name: at for at, name in enumerate(names)}
    parts = [np.zeros((5, 0))]
    for rows, before, together in timings:
        own = np.array([number[row["event"]] for row in rows], int)
        a, b = np.nonzero((own[:, None] < own) & (together > 0))
        parts.append(np.array([own[a], own[b], together[a, b], before[a, b], before[b, a]]))
    first, second, both, before, after = np.hstack(parts)
    first, second = (
        pd.Categorical.from_codes(codes.astype(int), names) for codes in (first, second)
    )
    return pd.DataFrame(
        {"first": first, "second": second, "both": both, "before": before, "after": after}
    )
