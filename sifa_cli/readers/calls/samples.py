"""From the files of --calls to each sample's checked segments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.readers.calls import names
from sifa_cli.readers.calls.entries import split_entry
from sifa_cli.readers.calls.file import CallsFile, Estimate
from sifa_cli.readers.calls.formats import check_overlaps, read_calls
from sifa_cli.readers.patient.placeholders import is_total_only, warn_of_total_only
from sifa_cli.readers.reading import Reading
from sifa_cli.text.decoding import local_file
from sifa_cli.text.words import listed

_OPTION = "--calls"
_ROUNDING = 0.005


@dataclass(frozen=True)
class SampleCalls:
    """`segments` has sample, chrom, start, end, and total and minor as means over tumour cells."""

    files: list[CallsFile]
    segments: pd.DataFrame
    sources: dict[str, str]  # by sample, in words
    estimates: dict[str, Estimate]  # by sample


def read_sample_calls(samples: Sequence[str], sex: str | None, reading: Reading) -> SampleCalls:
    """Read `reading.settings.calls`, and keep what they say of `samples`."""
    left_out = [name for name in reading.samples_seen if name not in samples]
    files, tables, strangers = [], [], []
    estimates: dict[str, Estimate] = {}
    failed: set[str] = set()
    for index, entry in enumerate(dict.fromkeys(reading.settings.calls)):
        stated, path = split_entry(entry)
        file = read_calls(local_file(path))
        places = file.first_lines()
        owners = names.owners(file.path, places, stated, samples, _OPTION, left_out)
        if stated is None and (unknown := [name for name in places if name not in owners]):
            strangers.append((file, {name: places[name] for name in unknown}))
        owners = {name: sample for name, sample in owners.items() if sample in samples}
        if stated is None and (unused := [name for name in places if name not in owners]):
            whose = listed(filter(None, unused)) or "a sample that is left out"
            reading.notes.append(f"Not used, the calls of {whose} in {file.path}.")
        usable = _usable_solutions(file, owners, reading)
        failed.update(sample for name, sample in owners.items() if name not in usable)
        file.rows = file.rows[file.rows["sample"].isin(usable)]
        if not file.caller:
            _forget_placeholder_minors(file, owners, reading)
        tables.append(file.rows.assign(sample=file.rows["sample"].map(owners), file=index))
        for name in owners.keys() & file.estimates.keys():
            _add_estimate(estimates, owners[name], file.estimates[name])
        if usable:
            reading.notes += file.notes
            for warning in file.warnings:
                reading.warn(*warning[:2])
        files.append(file)
    rows = pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
    if strangers and len(failed.union(rows["sample"])) < len(samples):  # one is probably misspelt
        raise names.no_such_sample(strangers[0][0].path, strangers[0][1], samples, _OPTION)
    check_overlaps(
        rows,
        files,
        "Give each sample one set of calls, 1-based and inclusive. Two states of one segment "
        "need a column fraction.",
    )
    sources = {
        str(sample): listed(files[index].source for index in own.unique())
        for sample, own in rows.groupby("sample")["file"]
    }
    return SampleCalls(files, _mean_copies(rows, sex), sources, estimates)


def _usable_solutions(file: CallsFile, owners: dict[str, str], reading: Reading) -> list[str]:
    """The file's names for those samples whose fit did not fail."""
    usable = []
    for name, sample in owners.items():
        one = file.estimates.get(name)
        # In a table of the user's own, a purity of 0 does not speak of the copies beside it.
        if one and one.failure and (file.caller or one.path != file.path):
            reading.warn(
                "caller-failed",
                f"The calls of {sample} in {file.source} are not used, because the caller found "
                f"no solution ({one.path}, line {one.line}: {one.failure}). The sample is fitted "
                "without them. It may hold little tumour; if not, run the caller again.",
            )
            continue
        usable.append(name)
        if one and one.mismatch:
            reading.warn(
                "purity-of-another-solution",
                f"The purity of {sample} in {one.path} is not used: {one.mismatch}. Give the "
                f"purity that {file.path} was called with, as --purity {sample}=P.",
            )
    return usable


def _forget_placeholder_minors(file: CallsFile, owners: dict[str, str], reading: Reading) -> None:
    rows = file.rows
    total_only = [str(name) for name, own in rows.groupby("sample") if is_total_only(own)]
    warn_of_total_only(file.path, [owners[name] for name in total_only], reading)
    unknown = rows["sample"].isin(total_only) & (rows["total"] > 1)
    file.rows = rows.assign(minor=rows["minor"].mask(unknown))


def _add_estimate(estimates: dict[str, Estimate], sample: str, new: Estimate) -> None:
    if math.isnan(new.purity):
        return
    first = estimates.setdefault(sample, new)
    if abs(first.purity - new.purity) > _ROUNDING:
        raise SifaError(
            f"{new.path}, line {new.line}: the purity of {sample} is {new.purity:.3g}, but "
            f"{first.purity:.3g} in {first.path}. Give each sample the calls of one caller's run."
        )


def _mean_copies(rows: pd.DataFrame, sex: str | None) -> pd.DataFrame:
    """Tumour cells that have none of a segment's states have the copies of a normal cell."""
    segment = ["sample", "chrom", "start", "end"]
    weighted = rows[["total", "minor"]].mul(rows["share"], axis=0).assign(share=rows["share"])
    keys = [rows[name] for name in segment]
    sums = weighted.groupby(keys).sum().mask(weighted.isna().groupby(keys).any()).reset_index()
    single = sums["chrom"].isin(["X", "Y"] if sex == "male" else ["Y"])
    rest = (1 - sums["share"]).clip(lower=0)
    whole = sums["share"] + rest  # above 1 when rounded fractions are
    total = (sums["total"] + rest * (2 - single)) / whole
    minor = (sums["minor"] + rest * (1 - single)) / whole
    return (
        sums[segment].assign(total=total, minor=minor.clip(upper=total / 2)).dropna(subset="total")
    )
