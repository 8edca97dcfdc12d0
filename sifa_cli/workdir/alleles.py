"""Storing the SNPs and depth that `import` read, and what `segment` made of them."""

from pathlib import Path
from typing import Any

import pandas as pd

from sifa_cli.alleles.data import AlleleData, Depths, FoldedBins, Snps
from sifa_cli.alleles.evidence import AlleleEvidence, AllelePoints
from sifa_cli.errors import SifaError
from sifa_cli.readers.calls.entries import is_file
from sifa_cli.text.words import listed
from sifa_cli.workdir.archives import read_archive, write_archive
from sifa_cli.workdir.files import checksum
from sifa_cli.workdir.optional import is_stored
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import record_of

_PARTS = {"snps": Snps, "depths": Depths, "bins": FoldedBins}
_REPEAT_IMPORT = "Repeat `sifa import` with the original files of --alleles or --bam."


def write_data(path: Path, data: AlleleData, samples: tuple[str, ...], sex: str | None) -> None:
    arrays = _flat({part: getattr(data, part) for part in _PARTS})
    about = {name: value for name, value in data._asdict().items() if name not in _PARTS}
    write_archive(path, arrays, about | {"samples": samples, "sex": sex}, compressed=arrays)


def is_stored_data(path: Path) -> bool:
    """Whether a file of --alleles is the alleles.npz of a working directory."""
    return path.suffix == ".npz" and is_file(path)


def stored_samples(path: Path) -> tuple[str, ...]:
    return tuple(read_archive(path, _REPEAT_IMPORT, ["format_version"])[1].get("samples", ()))


def read_data(path: Path, samples: tuple[str, ...]) -> tuple[AlleleData, str | None]:
    """Also the sex that it was made for."""
    arrays, about = read_archive(path, _REPEAT_IMPORT)
    if tuple(about.get("samples", ())) != samples or "width" not in about:
        raise SifaError(f"{path} does not hold the alleles of {listed(samples)}. {_REPEAT_IMPORT}")
    parts = (_part(arrays, name, kind) for name, kind in _PARTS.items())
    plain = (about[name] for name in ("width", "is_phased", "is_unmatched"))
    return AlleleData(tuple(about["chromosomes"]), *plain, *parts), about["sex"]


def alleles_checksum(workdir: Workdir) -> str | None:
    """None without --alleles."""
    return checksum(workdir.alleles) if is_stored(workdir, workdir.alleles) else None


def write_evidence(workdir: Workdir, evidence: AlleleEvidence, points: AllelePoints) -> None:
    """For segments.tsv as it now is."""
    arrays = _flat({"evidence": evidence, "points": points})
    write_archive(workdir.segment_alleles, arrays, _sources(workdir))


def load_evidence(
    workdir: Workdir, samples: tuple[str, ...], segments: pd.DataFrame
) -> tuple[AlleleEvidence, AllelePoints] | None:
    """None without --alleles, or if `segment` left them aside, as the paper's preset does.

    `segments` is the content of segments.tsv. If that was edited, the evidence is computed again.
    """
    if not is_stored(workdir, workdir.alleles):
        return None
    remedy = f"Repeat `sifa segment -w {workdir.root}`."
    sources = _sources(workdir)
    record = record_of(workdir, "segment", workdir.segments)
    if record is not None and record["given"].get("alleles") != sources["alleles"]:
        if record["given"].get("leaves_alleles"):
            return None
        raise SifaError(
            f"{workdir.segments} was made before these --alleles were imported. {remedy}"
        )
    if workdir.segment_alleles.exists():
        arrays, about = read_archive(workdir.segment_alleles, remedy)
        if about == sources:
            evidence = _part(arrays, "evidence", AlleleEvidence)
            points = _part(arrays, "points", AllelePoints)
            return evidence._replace(is_phased=bool(evidence.is_phased)), points
    from sifa_cli.alleles.analysis import Analysis  # loads numba

    return Analysis(read_data(workdir.alleles, samples)[0]).evidence(segments)


def has_evidence(workdir: Workdir) -> bool:
    try:
        return read_archive(workdir.segment_alleles, "")[1] == _sources(workdir)
    except SifaError:
        return False


def _sources(workdir: Workdir) -> dict[str, str]:
    return {"alleles": checksum(workdir.alleles), "segments": checksum(workdir.segments)}


def _flat(parts: dict[str, Any]) -> dict[str, Any]:
    return {
        f"{part}.{name}": values
        for part, fields in parts.items()
        for name, values in fields._asdict().items()
    }


def _part(arrays: dict[str, Any], part: str, kind: Any) -> Any:
    return kind(*(arrays[f"{part}.{name}"] for name in kind._fields))
