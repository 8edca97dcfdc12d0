"""The finished answer for one K: what results/ holds, and what the report and exports draw on."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True)
class Results:
    """Clones are numbered from 1; clone 1 is normal cells. docs/results.md defines each column."""

    summary: dict[str, Any]
    clones: pd.DataFrame
    mutations: pd.DataFrame
    cnvs: pd.DataFrame
    trees: pd.DataFrame
    segments: pd.DataFrame
    diagnostics: pd.DataFrame
    selection: pd.DataFrame | None
    # log_likelihood, tree_rank: (chain, draw); purity: (chain, draw, sample);
    # fractions, cellularity: (chain, draw, clone, sample), clones matched to the reported ones
    draws: dict[str, NDArray[Any]]
    edges: pd.DataFrame = field(default_factory=pd.DataFrame)
