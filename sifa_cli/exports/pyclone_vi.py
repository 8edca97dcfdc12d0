"""The results table of PyClone-VI."""

from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.exports.clusters import clustered_loci
from sifa_cli.results.patient import Patient
from sifa_cli.workdir.files import write_table


def write_pyclone_vi(patient: Patient, folder: Path) -> list[Path]:
    """As in PyClone-VI, prevalence is the CCF of the cluster, the same for all its mutations.

    It is 0 in a sample with no tumour, since the tools that read this table take no missing value.
    """
    mutations, draws = patient.results.mutations, patient.results.draws
    purity = draws["purity"][:, :, np.newaxis]
    ccf_draws = draws["cellularity"] / np.where(purity > 0, purity, np.inf).astype(np.float32)
    ccf, spread = (
        np.where(patient.has_tumour, values, 0)
        for values in (patient.by_clone("ccf"), ccf_draws.std(axis=(0, 1), dtype=float))
    )
    rows = patient.locus_clones - 1
    table = pd.DataFrame(
        {
            "mutation_id": mutations["mutation_id"],
            "sample_id": mutations["sample_id"],
            "cluster_id": mutations["clone"],
            "cellular_prevalence": ccf[rows].ravel(),
            "cellular_prevalence_std": spread[rows].ravel(),
            "cluster_assignment_prob": mutations["clone_probability"],
        }
    )
    path = folder / "pyclone_vi.tsv"
    write_table(path, table[clustered_loci(patient).repeat(len(patient.samples))].round(4))
    return [path]
