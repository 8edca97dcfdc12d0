"""Which of a caller's calls to accept."""

from collections.abc import Iterable

import pandas as pd

from sifa_cli.config.inputs import ANY_FILTER, InputSettings
from sifa_cli.readers.reading import Reading

FAILED_FILTER = "calls that failed the caller's filters"
NOT_SOMATIC = "calls that are not somatic"
IN_NORMAL = "loci that the matched normal carries too"


def passes(filters: Iterable[str], settings: InputSettings) -> bool:
    """Whether each of a call's filters is accepted. A call that was never filtered passes."""
    accepted = {name.lower() for name in settings.filters}
    return ANY_FILTER in accepted or all(name.strip().lower() in accepted for name in filters)


def accepted_somewhere(rows: pd.DataFrame, reading: Reading) -> pd.Series:
    """The rows of each `locus` that is accepted in any sample.

    A call that is too faint to pass in one sample still has real counts there.
    """
    if "rejected" not in rows:
        return pd.Series(True, index=rows.index)
    keep = rows["locus"].isin(rows.loc[rows["rejected"].isna(), "locus"])
    for reason, number in rows[~keep].drop_duplicates("locus")["rejected"].value_counts().items():
        reading.leave_out(str(reason), number)
    return keep
