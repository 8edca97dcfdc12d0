"""The finished answer for one K: what results/ holds, and what the report and exports draw on."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True)
class Results:
    """The files of results/, whose columns the manual's page on result files defines.

    Clones are numbered from 1, and clone 1 is normal cells.

    Attributes:
        summary: The content of summary.json.
        clones: One row for each clone and sample.
        mutations: One row for each locus and sample.
        cnvs: The copy-number changes that have a place on the tree.
        trees: The distinct trees among the draws.
        segments: One row for each segment and sample.
        diagnostics: The convergence statistics.
        selection: One row for each K that was compared, or None.
        draws: The arrays of draws.npz, by name.
        edges: Each clone's possible parents.
        migrations: The reported history of migrations. It and the next three are None unless the
            metadata names two sites.
        routes: Each pair of sites that a migration may have joined.
        sites: One row for each site.
        clone_sites: One row for each tumour clone and site.
        clone_copy_number: One row for each tumour clone and fitted segment. It and the next are
            None in results that were written before format 3.
        sample_copy_number: One row for each sample and fitted segment.
    """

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
    migrations: pd.DataFrame | None = None
    routes: pd.DataFrame | None = None
    sites: pd.DataFrame | None = None
    clone_sites: pd.DataFrame | None = None
    clone_copy_number: pd.DataFrame | None = None
    sample_copy_number: pd.DataFrame | None = None


@dataclass(frozen=True)
class Outline:
    """The part of the results that a cohort needs, which is several times as quick to read."""

    summary: dict[str, Any]
    clones: pd.DataFrame
    loci: pd.DataFrame  # one row for each locus, with its place, gene, clone and flag
    cnvs: pd.DataFrame
    trees: pd.DataFrame
    clone_sites: pd.DataFrame | None = None
