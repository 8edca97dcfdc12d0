"""Which samples are the tumours to fit, and which is the matched normal."""

import re
from collections.abc import Sequence

import pandas as pd

from sifa_cli.config.inputs import NO_NORMAL
from sifa_cli.errors import SifaError
from sifa_cli.readers.patient.signs import check_roles, pooled_reads, without_tumour
from sifa_cli.readers.problems import check_size
from sifa_cli.readers.reading import FileCounts, Reading
from sifa_cli.text.words import listed

_NORMAL_WORDS = {"normal", "germline"}
_TUMOUR_WORDS = {"tumor", "tumour", "vs"}
# N1 may be a lymph node and blood a leukaemia, so the counts must bear these out.
_HINT_WORDS = {
    "n", "nor", "norm", "gl", "bl", "blood", "buffy", "pbmc", "wbc", "control", "ctrl", "ref",
    "reference",
}  # fmt: skip
_HINT_PATTERN = re.compile(r"TCGA-\w\w-\w{4}-1\d.*|.*\dR")  # TCGA's and Hartwig's conventions
_FAINT_WORDS = {"plasma", "cfdna", "ctdna", "cf", "ct", "remission", "mrd"}  # tumours, if barely
_DEEP = 500
_HOW_TO_SAY = f"Name it with --normal NAME or, if all are tumours, pass --normal {NO_NORMAL}."


def words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}


def is_named_normal(name: str) -> bool:
    own = words(name)
    return bool(own & _NORMAL_WORDS) and not own & _TUMOUR_WORDS


def needed_samples(
    source: object, names: Sequence[str], n_loci: int, reading: Reading, normals: Sequence[str] = ()
) -> list[int]:
    """Which of a file's sample columns to read: those chosen, and any that may be the normal."""
    reading.samples_seen.update(dict.fromkeys(names))
    chosen = reading.settings.samples
    needed = [
        index
        for index, name in enumerate(names)
        if chosen is None
        or name in (*chosen, *normals, reading.settings.normal)
        or is_named_normal(name)
        or _hints_at_normal(name)
    ]
    # One may be the normal, which does not count. The exact check comes once that is known.
    check_size(source, n_loci, len(chosen or needed[1:]))
    return needed


def numbered_samples(number: int, reading: Reading) -> list[str]:
    reading.notes.append("The input does not name its samples, so they are numbered in order.")
    return [f"sample{place}" for place in range(1, number + 1)]


def check_chosen(reading: Reading) -> None:
    seen = reading.samples_seen
    if seen and (absent := [name for name in reading.settings.samples or () if name not in seen]):
        raise _no_such_sample("--samples", absent, reading)


def split_samples(
    files: Sequence[FileCounts], rows: pd.DataFrame, reading: Reading, *, expect_normal: bool
) -> tuple[list[str], list[str]]:
    """The tumours, in the order wanted, and the normals. `rows` has all files' rows, with `locus`.

    `expect_normal` is for formats that usually hold one, where overlooking it is likely.
    """
    settings = reading.settings
    pooled = pooled_reads(rows)
    names = list(pooled.index)
    reading.samples_seen.update(dict.fromkeys(names))
    check_chosen(reading)
    unmutated = [name for name in without_tumour(rows, pooled) if not words(name) & _FAINT_WORDS]
    normals = _normals(files, names, unmutated, reading)

    tumours = list(settings.samples or (name for name in names if name not in normals))
    if both := [name for name in tumours if name in normals]:
        raise SifaError(
            f"--samples names {listed(both)}, the matched normal, which is never fitted. "
            f"Take it out or, if it is a tumour, pass --normal {NO_NORMAL}."
        )
    if not tumours:
        raise SifaError(
            f"{files[0].path} holds only the matched normal, {listed(normals)}. Add the tumour "
            f"samples or, if this is one, pass --normal {NO_NORMAL}."
        )
    for file in (file for file in files if normals and len(file.rows)):
        check_roles(file.path, pooled_reads(file.rows), tumours, normals)
    if settings.samples is None and (normals or settings.normal is None):
        suspects = pooled.loc[[name for name in unmutated if name not in normals]]
        if normals:
            advice = "If that is another normal, list only the tumours in --samples."
            _point_out(suspects, advice, reading)
        elif not any("normal_depth" in file.rows for file in files):
            _doubt_absence(files, suspects, pooled["vaf"], reading, expect_normal)
    return tumours, normals


def _normals(
    files: Sequence[FileCounts], names: list[str], unmutated: list[str], reading: Reading
) -> list[str]:
    stated = reading.settings.normal
    declared = list(dict.fromkeys(name for file in files for name in file.normals))
    if stated is not None and stated not in names + declared:
        if stated.lower() == NO_NORMAL:
            return []
        raise _no_such_sample("--normal", [stated], reading)
    if stated is not None:
        # The option overrules a header only in the files that have such a sample.
        others = (file for file in files if not file.rows["sample_id"].eq(stated).any())
        return list(dict.fromkeys([stated, *(name for file in others for name in file.normals)]))
    if any("normal_depth" in file.rows for file in files):
        return declared
    chosen = reading.settings.samples or ()
    several_named = sum(map(is_named_normal, names)) > 1
    found = list(declared)
    for file in (file for file in files if len(file.rows)):
        own = list(file.rows["sample_id"].unique())
        named = [name for name in own if is_named_normal(name)]
        faint = [name for name in own if name in unmutated and name not in chosen]
        if not set(declared).isdisjoint(own):
            # A merged file repeats its normal, as in bcftools' 2:NORMAL.
            found += [name for name in named if name in faint]
            continue
        if several_named:
            named = [name for name in named if name not in chosen]
        likely = named or list(filter(_hints_at_normal, faint))
        if len(likely) > 1:
            raise SifaError(
                f"{file.path}: any of {listed(likely)} may be the matched normal. {_HOW_TO_SAY}"
            )
        found += likely
    return list(dict.fromkeys(found))


def _doubt_absence(
    files: Sequence[FileCounts],
    suspects: pd.DataFrame,
    vaf: pd.Series,
    reading: Reading,
    expect_normal: bool,
) -> None:
    hinted = list(filter(_hints_at_normal, vaf.index[vaf < vaf.max() / 10]))
    if len(suspects) and expect_normal:
        raise SifaError(
            f"{files[0].path} does not say which sample is the matched normal, and "
            f"{listed(suspects.index)} has almost no mutant reads. {_HOW_TO_SAY}"
        )
    _point_out(suspects, "If that is the matched normal, name it with --normal.", reading)
    if hinted:
        reading.warn(
            "possible-normal",
            f"There is a trace of the tumour in {listed(hinted)}, so it is fitted as a tumour. "
            "If it is the matched normal, name it with --normal.",
        )
    elif expect_normal and any(file.rows["sample_id"].nunique() > 1 for file in files):
        reading.warn(
            "no-normal",
            "No sample is marked or named as the matched normal, so all are taken as tumours. "
            "If one is the normal, name it with --normal.",
        )


def _point_out(suspects: pd.DataFrame, advice: str, reading: Reading) -> None:
    """In a deep panel, a time point with next to no tumour is routine, and needs no warning."""
    if suspects.empty:
        return
    text = f"There are almost no mutant reads in {listed(suspects.index)}. {advice}"
    if (suspects["mean_depth"] >= _DEEP).all():
        reading.notes.append(text)
    else:
        reading.warn("possible-normal", text)


def _hints_at_normal(name: str) -> bool:
    own = words(name)
    return bool(own & _HINT_WORDS or _HINT_PATTERN.fullmatch(name)) and not own & _FAINT_WORDS


def _no_such_sample(option: str, absent: list[str], reading: Reading) -> SifaError:
    return SifaError(
        f"{option} names {listed(absent)}, but the input's samples are "
        f"{listed(list(reading.samples_seen), most=30)}."
    )
