"""Picking one patient's rows out of a cohort's table."""

import re

import numpy as np
import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.readers.reading import Reading
from sifa_cli.readers.sheets.cells import is_missing
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.text.words import listed

PATIENT_KEYS = ("patientid", "patient", "caseid", "case", "donorid", "individualid")

_PATIENT_IN_BARCODE = re.compile(r"TCGA-\w\w-\w{4}|P-\d{7}(?=-)")  # TCGA and MSK-IMPACT


def keep_one_patient(
    rows: Rows, sample: int, patient: int | None, normal: int | None, reading: Reading
) -> None:
    """Keep the rows of --patient, or make sure that there is only one. Arguments are columns."""
    path, settings = rows.sheet.path, reading.settings
    samples = pd.Series(rows.parse(sample))
    patients = (
        pd.Series(rows.parse(patient))
        if patient is not None
        else samples.map({name: _patient_in(name) for name in samples.unique()})
    )
    if settings.patient is not None:
        keep = patients == settings.patient
        if not keep.any():
            keep = samples.isin([n for n in samples.unique() if _begins(n, settings.patient)])
        if not keep.any():
            known = _distinct(patients) or _distinct(samples)
            raise SifaError(
                f"{path} has no patient {settings.patient}, and no sample whose name begins so. "
                f"It has {listed(known)}."
            )
        reading.leave_out("rows of other patients", np.count_nonzero(~keep))
        rows.keep(keep.to_numpy())
        return
    if settings.samples is not None:
        return
    if len(known := _distinct(patients)) > 1:
        raise SifaError(
            f"{path} holds {len(known):,} patients: {listed(known)}. Choose one with --patient."
        )
    if known:
        first, first_path = reading.patient_seen = reading.patient_seen or (known[0], path)
        if known[0] != first:
            raise SifaError(
                f"{first_path} holds the patient {first} but {path} {known[0]}. Give one "
                "patient's files, or choose the samples with --samples."
            )
    if (
        not known
        and normal is not None
        and len(names := _distinct(pd.Series(rows.parse(normal)))) > 1
    ):
        raise SifaError(
            f"{path} has {len(names):,} matched normals ({listed(names)}), so it seems to hold "
            "several patients. Give --patient the start of one patient's sample names, or list "
            f"them with --samples. The samples are {listed(_distinct(samples))}."
        )


def _patient_in(barcode: str) -> str:
    found = _PATIENT_IN_BARCODE.match(barcode)
    return found[0] if found else ""


def _begins(sample: str, patient: str) -> bool:
    """P1_a and P1b belong to P1; P10_a does not."""
    joint = sample[len(patient) - 1 : len(patient) + 1]
    return sample == patient or (
        sample.startswith(patient) and not (joint.isdigit() or joint.isalpha())
    )


def _distinct(values: pd.Series) -> list[str]:
    return [value for value in values.unique() if not is_missing(value)]
