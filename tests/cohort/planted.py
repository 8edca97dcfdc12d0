"""Finished working directories whose events are stated, without running the sampler."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.results import saving
from tests.made_up import made_up_results, with_findings

CNV_COLUMNS = ["chrom", "start", "end", "clone", "kind", "probability"]


def with_events(results, mutations=(), cnvs=(), trees=None, **summary):
    """`mutations` are (gene, clone, probability), and `cnvs` rows of CNV_COLUMNS.

    `trees` has the probability of each text of parents. By default the reported tree is certain.
    """
    table, n_samples = results.mutations.copy(), len(results.summary["samples"])
    table["pos"] //= 2  # which fits them into a human genome
    rows = table.index[: n_samples * len(mutations)]
    for column, values in zip(
        ("gene", "clone", "clone_probability"), zip(*mutations, strict=True), strict=False
    ):
        table.loc[rows, column] = np.repeat(values, n_samples).tolist()
    trees = trees or {",".join(map(str, results.summary["parents"])): 1.0}
    facts = {"n_loci": len(table) // n_samples, "selection": None, "genome_doubled": False}
    return replace(
        results,
        summary=results.summary | facts | {"doubling_probability": None} | summary,
        mutations=table,
        cnvs=pd.DataFrame(cnvs, columns=CNV_COLUMNS).assign(n_loci=1, change=0),
        trees=pd.DataFrame({"rank": 1, "probability": trees.values(), "parents": trees.keys()}),
    )


def patient_of(parents, **design):
    return with_findings(made_up_results(parents=parents, **{"samples": 2} | design))


def save(folder, results):
    workdir = Workdir(folder)
    with saving(workdir, results, {workdir.report: f"<title>{len(results.mutations)}</title>"}):
        return folder
