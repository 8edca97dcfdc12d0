"""From the metadata to the sites of the model."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sifa_cli.model.arrays import Array
from sifa_cli.text.words import listed

UNSAMPLED = "unsampled primary"
UNNAMED_PRIMARY = "primary"
HAS_TUMOUR = 0.95  # the share of the draws in which a sample must have tumour cells to be used


class Sites(NamedTuple):
    names: list[str]  # in the order of their first samples; one that was not sampled comes last
    in_site: Array  # (sample, site) no site for a sample that is left out
    primary_prior: Array  # (site,)
    notes: list[str]

    @property
    def n_sampled(self) -> int:
        return int(self.in_site.any(axis=0).sum())


def sites_of(metadata: pd.DataFrame, tumour_share: Array, unsampled_primary: float) -> Sites:
    """The sites that have tumour, and which of them may be the primary.

    Args:
        metadata: As `load_metadata` gives it.
        tumour_share: (sample,) the share of the draws in which the sample has tumour cells.
        unsampled_primary: The prior that the primary was not sampled, where that is not known.
    """
    samples, site = metadata["sample_id"], metadata["site"].fillna("")
    is_primary = metadata["is_primary"].fillna(False).to_numpy(bool)
    is_metastasis = ~metadata["is_primary"].fillna(True).to_numpy(bool)
    primary = next(filter(None, site[is_primary]), None)
    if is_primary.any():
        primary = primary or _unused(UNNAMED_PRIMARY, set(site[is_metastasis]))
        site = site.mask(is_primary, primary)
    has_site, has_tumour = (site != "").to_numpy(bool), tumour_share >= HAS_TUMOUR
    left_out = {"no site is given": ~has_site, "no tumour was detected": has_site & ~has_tumour}
    notes = [
        f"The routes of spread leave out {listed(samples[which], last=' and ')}: {reason}."
        for reason, which in left_out.items()
        if which.any()
    ]
    site = site.where(has_tumour, "")
    names = list(dict.fromkeys(filter(None, site)))
    metastases = set(site[is_metastasis])
    may_be_primary = [name == primary if primary else name not in metastases for name in names]
    prior = np.array(may_be_primary) / max(sum(may_be_primary), 1)
    if primary not in names:
        names.append(primary or _unused(UNSAMPLED, set(names)))
        chance = unsampled_primary if prior.any() else 1.0
        prior = np.append(prior * (1 - chance), chance)
    in_site = np.array([[own == name for name in names] for own in site], bool)
    return Sites(names, in_site, prior, notes)


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "*"
    return name
