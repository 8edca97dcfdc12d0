"""The results table of PyClone-VI."""

from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.results.patient import Patient
from sifa_cli.workdir.files import write_table


def write_pyclone_vi(patient: Patient, folder: Path) -> list[Path]:
    """As in PyClone-VI, prevalence is the CCF of the cluster, the same for all its mutations."""
    mutations, draws = patient.results.mutations, patient.results.draws
    reported = draws["tree_rank"] == 1
    ccf_draws = draws["cellularity"][reported] / draws["purity"][reported][:, np.newaxis]
    rows = patient.locus_clones - 1
    table = pd.DataFrame(
        {
            "mutation_id": mutations["mutation_id"],
            "sample_id": mutations["sample_id"],
            "cluster_id": mutations["clone"],
            "cellular_prevalence": patient.by_clone("ccf")[rows].ravel(),
            "cellular_prevalence_std": ccf_draws.astype(float).std(axis=0)[rows].ravel(),
            "cluster_assignment_prob": mutations["clone_probability"],
        }
    )
    path = folder / "pyclone_vi.tsv"
    write_table(path, table.round(4))
    return [path]
