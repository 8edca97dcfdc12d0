"""What a directory with no mutations holds: its segments, and the fit of their copy number."""

from typing import Any, NamedTuple

import pandas as pd

from sifa_cli.alleles.evidence import AlleleEvidence, AllelePoints
from sifa_cli.copy_number.mixture.solutions import Solution, Solutions
from sifa_cli.errors import SifaError
from sifa_cli.prepare import ranges
from sifa_cli.workdir.alleles import load_evidence, stored_samples
from sifa_cli.workdir.archives import read_archive, write_archive
from sifa_cli.workdir.files import checksum, read_table
from sifa_cli.workdir.paths import WITHOUT_MUTATIONS, Workdir
from sifa_cli.workdir.records import read_record

_SOLUTIONS = ("best", "rival")


class Segmented(NamedTuple):
    samples: tuple[str, ...]
    segments: pd.DataFrame
    evidence: AlleleEvidence
    points: AllelePoints
    imported: dict[str, Any]  # the record of `import`
    sources: list[str]  # checksums of the files that these came from


def load_segmented(workdir: Workdir) -> Segmented:
    samples = stored_samples(workdir.require(workdir.alleles, "import --alleles FILE"))
    remedy = f"Repeat `sifa segment -w {workdir.root}`; --from FILE takes a table of your own."
    segments = read_table(workdir.require(workdir.segments, "segment"), ranges.COLUMNS, remedy)
    if overlap := ranges.first_overlap(segments):
        raise SifaError(f"In {workdir.segments}, the segments {overlap} overlap. {remedy}")
    if (found := load_evidence(workdir, samples, segments)) is None:
        raise SifaError(f"{workdir.record('alleles')} is missing. Repeat `sifa import`.")
    sources = [checksum(workdir.alleles), checksum(workdir.segments)]
    imported = read_record(workdir, WITHOUT_MUTATIONS) or {}
    return Segmented(samples, segments, *found, imported, sources)


def write_solutions(workdir: Workdir, solutions: Solutions, given: dict[str, Any]) -> None:
    """`given` has the `sources` of the fit, and its settings."""
    fields = solutions._asdict()
    found = {name: one for name in _SOLUTIONS if (one := fields.pop(name)) is not None}
    arrays = {
        f"{name}.{key}": values for name in found for key, values in found[name]._asdict().items()
    }
    write_archive(workdir.copy_number_fit, arrays, {"given": given, "chances": fields}, arrays)


def load_solutions(workdir: Workdir, segmented: Segmented) -> tuple[Solutions, dict[str, Any]]:
    """Also what the fit was given."""
    path, remedy = workdir.copy_number_fit, f"Repeat `sifa run -w {workdir.root}`."
    arrays, about = read_archive(workdir.require(path, "run"), remedy)
    if about.get("given", {}).get("sources") != segmented.sources:
        raise SifaError(f"{path} was made from other alleles or segments. {remedy}")

    def solution(name: str) -> Solution:
        fields: dict[str, Any] = {key: arrays[f"{name}.{key}"] for key in Solution._fields}
        return Solution(**fields)._replace(doubled=bool(fields["doubled"]))

    rival = solution("rival") if "rival.parents" in arrays else None
    return Solutions(solution("best"), rival, **about["chances"]), about["given"]
