"""Reading back metadata.tsv."""

import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.workdir.files import read_table
from sifa_cli.workdir.optional import is_stored
from sifa_cli.workdir.paths import Workdir

_FLAGS = {"true": True, "false": False, "NA": None}


def load_metadata(workdir: Workdir) -> pd.DataFrame | None:
    """One row for each tumour sample, in the order of counts.tsv; None without --metadata.

    The columns are `sample_id`, `site` (dtype string), `is_primary` (dtype boolean) and `time`
    (float). What was not given is missing.
    """
    path = workdir.metadata
    if not is_stored(workdir, path):
        return None
    remedy = f"Repeat `sifa import INPUT --metadata FILE -w {workdir.root}`."
    columns = {"sample_id": str, "site": str, "is_primary": str, "time": float}
    table = read_table(path, columns, remedy)[list(columns)]
    if not table["is_primary"].isin(list(_FLAGS)).all() or table["sample_id"].duplicated().any():
        raise SifaError(f"{path} is damaged. {remedy}")
    return table.assign(
        site=table["site"].astype("string").mask(table["site"] == "NA"),
        is_primary=pd.array([_FLAGS[text] for text in table["is_primary"]], dtype="boolean"),
    )
