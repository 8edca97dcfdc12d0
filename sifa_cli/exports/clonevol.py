"""The table of variants that ClonEvol's `infer.clonal.models` takes."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.exports.clusters import cluster_numbers, clustered_loci
from sifa_cli.results.patient import Patient
from sifa_cli.text.words import counted
from sifa_cli.workdir.files import write_table

logger = logging.getLogger(__name__)


HIGHEST_CCF = 2  # ClonEvol halves a CCF and checks it as a VAF
LEAST_FITTED_VAF = 0.02  # below it, sequencing error and rounding distort the ratio


def write_clonevol(patient: Patient, folder: Path) -> list[Path]:
    """ClonEvol bootstraps a cluster's variants, so each has the CCF that its own reads imply."""
    kept = clustered_loci(patient)
    missing = np.isnan(patient.vaf) & kept[:, np.newaxis]
    if missing.any():
        logger.warning(
            "ClonEvol takes no missing values, so the fitted VAF stands in for %s with no reads; "
            "the column n_filled marks them.",
            counted(missing.sum(), "cell"),
        )
    fitted = patient.by_locus("fitted_vaf")
    vaf = np.where(missing, fitted, patient.vaf)
    # The fit's own ratio of CCF to VAF allows for mutant copies that differ between clones.
    by_fit = patient.by_locus("ccf") / np.maximum(fitted, LEAST_FITTED_VAF)
    on_one_copy = patient.by_locus("copy_number") / np.where(patient.has_tumour, patient.purity, 1)
    ccf = vaf * np.where(fitted >= LEAST_FITTED_VAF, by_fit, on_one_copy)
    ccf = np.where(patient.has_tumour & kept[:, np.newaxis], ccf, 0)
    if (ccf > HIGHEST_CCF).any():
        logger.warning(
            "ClonEvol refuses a CCF above 200%%, so %s lowered to that.",
            counted((ccf > HIGHEST_CCF).sum(), "value is", "values are"),
        )
        ccf = np.minimum(ccf, HIGHEST_CCF)
    clones = pd.Series(patient.locus_clones)
    columns = {
        "cluster": clones.map(cluster_numbers(patient)).astype("Int64"),
        "clone": clones,
        "mutation_id": patient.loci["mutation_id"],
        "gene": patient.locus_text("gene").replace("", None),
        "flag": patient.loci["flag"],
        "n_filled": missing.sum(axis=1),
    }
    for suffix, values in (("vaf", vaf), ("ccf", ccf)):
        for column, sample in enumerate(patient.samples):
            columns[f"{sample}.{suffix}"] = np.round(100 * values[:, column], 4)
    path = folder / "clonevol.tsv"
    write_table(path, pd.DataFrame(columns)[kept].sort_values("cluster", kind="stable"))
    return [path]
