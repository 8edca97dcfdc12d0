"""The two ends of the workflow: the sample sheet, and the cohort's tables."""

import hashlib
import json
import logging
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import pandas as pd

from sifa_cli.api import Cohort, cohort
from sifa_cli.config.loading import PRESETS
from sifa_cli.errors import SifaError
from sifa_cli.readers.calls.entries import is_file, split_entry
from sifa_cli.readers.calls.names import files_of
from sifa_cli.readers.problems import Problems
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.sheets.rows import Rows
from sifa_cli.readers.sheets.sheet import column_key, open_sheet
from sifa_cli.text.words import listed
from sifa_cli.workdir.files import write_table
from sifa_cli.workdir.paths import Workdir

logger = logging.getLogger(__name__)

# The sheet's optional columns, and the option that each becomes in the commands that take it.
_READING = ("segment", "pipeline")
_FITTING = ("run", "pipeline")
_OPTIONS = {
    "settings": dict.fromkeys(("segment", "qc", *_FITTING), "--config"),
    "sex": dict.fromkeys(("segment", *_FITTING), "--sex"),
    "normal": dict.fromkeys(_READING, "--normal"),
    "samples": dict.fromkeys(_READING, "--samples"),
    "id_in_file": dict.fromkeys(_READING, "--patient"),
    "reference": dict.fromkeys(_READING, "--reference"),
    "uncalled": dict.fromkeys(_READING, "--uncalled"),
    "calls": dict.fromkeys(_READING, "--calls"),
    "alleles": dict.fromkeys(_READING, "--alleles"),
    "bam": dict.fromkeys(_READING, "--bam"),
    "snps": dict.fromkeys(_READING, "--snps"),
    "targets": dict.fromkeys(_READING, "--targets"),
    "metadata": {"pipeline": "--metadata"},
    "segments": {"segment": "--from", "pipeline": "--segments"},
    "drivers": dict.fromkeys(("qc", "pipeline"), "--drivers"),
    "purity": dict.fromkeys(_FITTING, "--purity"),
    "ploidy": dict.fromkeys(_FITTING, "--ploidy"),
}
_FILE_COLUMNS = ("settings", "segments", "drivers", "reference", "metadata", "snps", "targets")
# Each of a patient's rows may add one of these, as [SAMPLE=]FILE.
_REPEATED = ("calls", "purity", "alleles", "bam")
_TABLE_COLUMNS = (
    "patient", "status", "k", "parents", "tree_probability", "converged", "purity", "warnings",
    "report", "failed_step", "error", "reliable", "warning_codes", "copy_number_from",
)  # fmt: skip

# A job's memory in MB. docs/deployment.md has the measurements.
_BASE_MB = 1500  # Snakemake's own processes, and sifa while it compiles
_MB_PER_BAM = 200  # the counts at a genome's SNPs; the reads are streamed
_KNOWN_SNPS_MB = 1000  # for 30 million, more than a list of common SNPs has
_PER_MB_OF_TABLE = 30
_PER_MB_OF_ALLELES = 5
_PACKING = 5  # how many times smaller a compressed table is
_PACKED = (".gz", ".bgz", ".bz2", ".xz", ".xlsx")
_ANNOTATED = {".vcf", ".maf"}  # mostly text that sifa drops, which offsets their packing


@dataclass
class Patient:
    name: str
    inputs: list[str] = field(default_factory=list)
    values: dict[str, list[str]] = field(default_factory=dict)  # by column

    @property
    def folder(self) -> str:
        """The name where it is safe in any shell, file system and scheduler; else one like it."""
        plain = re.sub(r"[^A-Za-z0-9_.-]", "_", self.name).strip(".")[:60]
        if plain == self.name:
            return plain
        return f"{plain}-{hashlib.sha256(self.name.encode()).hexdigest()[:8]}"

    def options(self, command: str) -> list[str]:
        return [
            f"{_OPTIONS[column][command]}={value}"
            for column, values in self.values.items()
            if command in _OPTIONS[column]
            for value in values
        ]

    def file_states(self, without: Sequence[str] = ()) -> dict[str, tuple[int, int]]:
        """The size and time of each file that the sheet names. sifa reports any that is absent."""
        named = list(self.inputs)
        for column, values in self.values.items():
            if column in without:
                continue
            if column in _FILE_COLUMNS:
                named += values
            elif column in _REPEATED:
                named += [path for value in values for path in files_of(value)]
        states = {}
        for path in named:
            with suppress(OSError):
                state = Path(path).stat()
                states[path] = (state.st_size, state.st_mtime_ns)
        return states

    def memory_mb(self) -> int:
        """For any of the jobs: `report`, too, imports again when it adds the metadata."""
        total: float = _BASE_MB
        if bams := self.values.get("bam"):
            total += _MB_PER_BAM * len(bams) + _KNOWN_SNPS_MB * ("snps" in self.values)
        alleles = {path for value in self.values.get("alleles", ()) for path in files_of(value)}
        for path, (size, _) in self.file_states(without=("reference", "bam", "snps")).items():
            name = Path(path.lower())
            megabytes = size / 1e6
            if name.suffix in _PACKED and _ANNOTATED.isdisjoint(name.suffixes):
                megabytes *= _PACKING
            total += megabytes * (_PER_MB_OF_ALLELES if path in alleles else _PER_MB_OF_TABLE)
        return int(total)


def read_patients(path: Path, shared: dict[str, Any]) -> dict[str, Patient]:
    """By folder. Rows of one patient add inputs; `shared` fills in the cells left empty."""
    sheet = open_sheet(path, [lambda row: {"patient", "input"} <= set(map(column_key, row))])
    names = ("patient", "input", *_OPTIONS)
    columns = {name: i for name in names if (i := sheet.column(column_key(name))) is not None}
    if not {"patient", "input"} <= columns.keys():
        raise SifaError(f"{path} needs a header with the columns patient and input.")
    if unused := [
        name for i, name in enumerate(sheet.header) if name and i not in columns.values()
    ]:
        logger.warning(
            "%s: ignoring %s. Known columns: %s.", path, listed(unused), ", ".join(names)
        )

    problems = Problems()
    rows = Rows(sheet, columns.values(), problems)
    parsed = {
        name: rows.parse(i, cells.name if name == "patient" else _optional)
        for name, i in columns.items()
    }
    with_input = parsed["patient"][parsed["input"] != ""]
    rows.refuse(
        ~pd.Series(parsed["patient"]).isin(with_input).to_numpy(),
        "input '' is empty, and no other row of this patient has one. Name a file of read counts.",
    )
    problems.raise_any()
    patients: dict[str, Patient] = {}
    for line, name, source, *optional in zip(rows.lines, *parsed.values(), strict=True):
        patient = patients.setdefault(name, Patient(name))
        if source and (source := str(path.absolute().parent / source)) not in patient.inputs:
            patient.inputs.append(source)
        for column, text in zip(list(columns)[2:], optional, strict=True):
            if not text:
                continue
            values = patient.values.setdefault(column, [])
            if (value := _resolve(column, text, path.absolute().parent)) in values:
                continue
            values.append(value)
            if len(values) > 1 and column not in _REPEATED:
                problems.add(column, path, line, f"patient {name} has another {column} above.")
    problems.raise_any()
    defaults = {c: [_resolve(c, str(shared[c]), Path.cwd())] for c in _OPTIONS if shared.get(c)}
    for patient in patients.values():
        patient.values = defaults | patient.values
    return {patient.folder: patient for patient in patients.values()}


def _optional(text: str) -> str:
    return "" if text in ("", "NA") else cells.name(text)


def _resolve(column: str, text: str, folder: Path) -> str:
    if column in _REPEATED:
        sample, name = split_entry(text, folder)
        if column == "purity" and not is_file(folder / name):
            return text  # SAMPLE=P
        return f"{sample}={folder / name}" if sample else str(folder / name)
    is_preset = column == "settings" and text in PRESETS
    return str(folder / text) if column in _FILE_COLUMNS and not is_preset else text


def summary_folder(output: Path, sheet: Path, patients: Iterable[Patient]) -> Path:
    """Where `sifa cohort` writes: `output`, unless it would replace one of the user's files."""
    named = [str(sheet), *(path for patient in patients for path in patient.file_states())]
    written = {(output / f"{table.name}.tsv").resolve() for table in fields(Cohort)}
    return output / "summary" if written & {Path(path).resolve() for path in named} else output


def write_summary(folder: Path, output: Path, patients: Iterable[Patient]) -> None:
    """`sifa cohort`, with each patient under its name in the sheet."""
    cohort({patient.name: output / "patients" / patient.folder for patient in patients}, folder)


def write_cohort_table(path: Path, patients: Iterable[Patient], ks: Sequence[int]) -> None:
    """One row for each patient, whether or not it finished. Its folders are beside `path`."""
    rows = [{"patient": patient.name} | _outcome(path.parent, patient, ks) for patient in patients]
    write_table(path, pd.DataFrame(rows, columns=list(_TABLE_COLUMNS), dtype=object))


def _outcome(root: Path, patient: Patient, ks: Sequence[int]) -> dict[str, Any]:
    workdir = Workdir(root / "patients" / patient.folder)
    # Snakemake removes the outputs of a job that fails, so the first one absent names the step.
    outputs = {"prepare": workdir.qc, **{f"K{k}": workdir.samples(k) for k in ks}}
    for step, output in (outputs | {"report": workdir.summary}).items():
        if not output.exists():
            error = _last_error(workdir.root / "logs" / f"{step}.log")
            return {"status": "failed", "failed_step": step, "error": error}
    summary = json.loads(workdir.summary.read_text(encoding="utf-8"))
    return {
        "status": "done",
        "k": summary["k"],
        "parents": ",".join(map(str, summary["parents"])),
        "tree_probability": round(summary["tree_probability"], 3),
        "converged": json.dumps(summary["converged"]),
        "purity": ",".join(f"{sample}={p:.3f}" for sample, p in summary["purity"].items()),
        "warnings": " ".join(summary["warnings"]) or None,
        "reliable": json.dumps(summary["reliable"]) if "reliable" in summary else None,
        "warning_codes": ",".join(summary.get("warning_codes") or ()) or None,
        "copy_number_from": summary.get("copy_number_from"),
        "report": workdir.report.relative_to(root).as_posix(),
    }


def _last_error(log: Path) -> str:
    text = log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
    if found := re.search(r"^Error: .*", text, re.MULTILINE | re.DOTALL):
        return " ".join(found[0].split())
    return "The job left no message: it never started, or was stopped for its memory or time."
