"""`sifa cohort`: finished patients together, as tables and as a page."""

import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path

import pandas as pd

from sifa_cli.aliases import PathLike
from sifa_cli.atomic import replacing
from sifa_cli.cohort.members import read_member, readable
from sifa_cli.cohort.tables import Cohort, cohort_tables
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError, UsageError
from sifa_cli.readers.side_tables import read_drivers
from sifa_cli.text.words import counted, listed
from sifa_cli.workdir.files import require_writable, write_table
from sifa_cli.workdir.paths import Workdir

logger = logging.getLogger(__name__)

MOST_WARNINGS = 20
# How each table starts, by which it is told from a user's file of the same name.
_HEADERS = {
    "patients": b"patient\tstatus\treason\t",
    "drivers": b"patient\tevent\tkind\t",
    "events": b"event\tkind\t",
    "orders": b"first\tsecond\t",
}


def cohort(
    workdirs: Sequence[PathLike] | Mapping[str, PathLike],
    output: PathLike,
    config: Config | None = None,
) -> Cohort:
    """Compare finished patients: their drivers, their arm-level events, and the order of these.

    A patient that is unfinished or unreliable is listed, and is not counted.

    Args:
        workdirs: The patients' working directories, as a list or by patient. In a list, a patient
            is named after its directory.
        output: The folder for the tables and report.html. It is made if need be.
        config: The settings, or None for the defaults. This step reads only `drivers`. Without
            it, the genes are all those that the patients' own runs were given.

    Returns:
        The tables that were written.
    """
    from sifa_cli.cohort.page import page_files  # slow to import

    folder, places = Path(output), _named(workdirs)
    _check_output(folder)
    drivers = _driver_genes(config or Config(), places)
    members = {}
    for name, place in places.items():
        members[name] = member = read_member(place, drivers)
        if "k" in member.row and place.report.exists():
            member.row["report"] = _link(place.report, folder)
    tables = cohort_tables(members)
    files = {folder / path: text for path, text in page_files(tables, bool(drivers)).items()}
    with ExitStack() as stack:  # a failure leaves the earlier files whole
        for field in fields(tables):
            temporary = stack.enter_context(replacing(folder / f"{field.name}.tsv"))
            write_table(temporary, _as_text(getattr(tables, field.name)))
        for path, text in files.items():
            if text is not None:
                stack.enter_context(replacing(path)).write_text(text, encoding="utf-8")
    for path in (path for path, text in files.items() if text is None):
        path.unlink(missing_ok=True)
    _tell(tables, folder)
    return tables


def _named(workdirs: Sequence[PathLike] | Mapping[str, PathLike]) -> dict[str, Workdir]:
    if isinstance(workdirs, str | os.PathLike):
        workdirs = [workdirs]
    if not workdirs:
        raise UsageError("No working directory is given. Name one for each patient.")
    paths = list(map(Path, workdirs.values() if isinstance(workdirs, Mapping) else workdirs))
    seen: dict[Path, Path] = {}
    for path in paths:
        if (real := path.resolve()) in seen:
            raise UsageError(f"{path} is the same directory as {seen[real]}. Name each only once.")
        seen[real] = path
    names = list(workdirs) if isinstance(workdirs, Mapping) else _distinct_names(paths)
    return {str(name): Workdir(path) for name, path in zip(names, paths, strict=True)}


def _distinct_names(paths: list[Path]) -> list[str]:
    """The fewest last parts of the paths that tell them apart, less those that all end in."""
    parts = [Path(os.path.normpath(path.absolute())).parts for path in paths]
    while len(parts) > 1 and len({own[-1] for own in parts}) == 1 and min(map(len, parts)) > 2:
        parts = [own[:-1] for own in parts]
    for length in range(1, max(map(len, parts)) + 1):
        names = [readable(Path(*own[-length:]).as_posix()) for own in parts]
        if len(set(names)) == len(names):
            return names
    raise UsageError(
        "Some directories differ only in characters that cannot be shown. Rename them."
    )


def _check_output(folder: Path) -> None:
    require_writable(folder / "report.html")
    if Workdir(folder).summary.exists():
        raise UsageError(
            f"{folder} is a patient's working directory, whose report.html would be replaced. "
            "Give -o a folder of its own."
        )
    for name, header in _HEADERS.items():
        if (path := folder / f"{name}.tsv").exists():
            with path.open("rb") as stream:
                if stream.read(len(header)) != header:
                    raise SifaError(
                        f"{path} would be replaced, and `sifa cohort` did not write it. Move it, "
                        "or give -o another folder."
                    )


def _driver_genes(config: Config, places: Mapping[str, Workdir]) -> frozenset[str]:
    if config.drivers is not None:
        return read_drivers(Path(config.drivers))
    genes: set[str] = set()
    for place in places.values():
        if os.access(place.repeat_drivers, os.R_OK):
            lines = place.repeat_drivers.read_text("utf-8", "replace").splitlines()
            genes.update(filter(None, map(str.strip, lines)))
    if not genes:
        logger.info("No driver genes are shown. Give --drivers FILE to compare them.")
    return frozenset(genes)


def _link(report: Path, folder: Path) -> str:
    """It starts with a dot, so neither a browser nor a spreadsheet takes it for anything else."""
    path = readable(Path(os.path.relpath(report.resolve(), folder.resolve())).as_posix())
    return path if path.startswith("../") else f"./{path}"


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """With an apostrophe before a directory's name that a spreadsheet would run as a formula."""
    columns = {
        name: table[name].astype("string").str.replace(r"^(?=[=+@-])", "'", regex=True)
        for name in ("patient", "reason")
        if name in table
    }
    return table.assign(**columns)


def _tell(tables: Cohort, folder: Path) -> None:
    patients = tables.patients
    left_out = patients[patients["status"] != "done"]
    for row in left_out.head(MOST_WARNINGS).itertuples():
        logger.warning("%s is not counted. %s", row.patient, row.reason)
    if len(left_out) > MOST_WARNINGS:
        logger.warning("Nor are %s: see patients.tsv.", listed(left_out["patient"][MOST_WARNINGS:]))
    if patients["k"].isna().all():
        raise SifaError(
            f"No directory holds finished results, so {folder / 'report.html'} only lists them. "
            "Name the working directories of `sifa pipeline`."
        )
    n_counted = counted(len(patients) - len(left_out), "patient")
    logger.info(
        "Wrote %s, which counts %s of %d.", folder / "report.html", n_counted, len(patients)
    )
