"""What a VCF's header says about its sample columns."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from sifa_cli.config.inputs import NO_NORMAL, InputSettings
from sifa_cli.readers.file_names import names_from_paths
from sifa_cli.readers.reading import Reading
from sifa_cli.readers.samples import is_named_normal
from sifa_cli.readers.sheets import cells
from sifa_cli.readers.vcf.file import VcfFile
from sifa_cli.readers.vcf.status import info_text

Header = tuple[str, list[str]]  # its text, and the samples

_PLACEHOLDERS = {"tumor", "tumour", "sample", "sample1", "unknown"}
# In the command line that DRAGEN, Octopus and early Mutect2 copy into the header.
_NORMAL_OPTION = re.compile(r'--(?:RGSM|fastq-list-sample-id|normal-samples?)[ =]+([^\s",>]+)')


def certain_normals(file: VcfFile, settings: InputSettings) -> list[int]:
    """The columns that are the matched normal whatever the counts say."""
    samples = file.header()[1]
    if settings.normal in samples:
        return [samples.index(settings.normal)]
    if (settings.normal or "").lower() == NO_NORMAL:
        return []
    named = [name for name in samples if is_named_normal(name)]
    normals = declared_normals(file) or (named if len(named) == 1 < len(samples) else [])
    return [samples.index(name) for name in normals if name not in (settings.samples or ())]


def declared_normals(file: VcfFile) -> tuple[str, ...]:
    """The columns that the header, or the caller's fixed layout, marks as the matched normal."""
    text, samples = file.header()
    derived = re.findall(r"(?m)^##PEDIGREE=<.*?\b(?:Derived|ID)=([^,>\n]+)", text)
    originals = re.findall(r"(?m)^##PEDIGREE=<.*?\bOriginal=([^,>\n]+)", text)
    tumours = re.findall(r"(?m)^##tumou?r_sample=(.+)", text)
    is_vardict = "##FORMAT=<ID=VD," in text and "##INFO=<ID=STATUS," in text
    for names in (
        re.findall(r"(?m)^##normal_sample=(.+)", text),
        re.findall(r"(?mi)^##SAMPLE=<ID=([^,>\n]+),.*\bGenomes=Germline[,>]", text),
        [name for name in originals if name not in derived],
        _NORMAL_OPTION.findall(text) if len(samples) > 1 else [],
        _vardict_normal(file, samples) if is_vardict else [],
        [name for name in samples if name.lower() == "normal"],
        samples[1:] if is_vardict and len(samples) == 2 and not tumours else [],
    ):
        if found := tuple(name for name in samples if name in names):
            return found
    return ()


def _vardict_normal(file: VcfFile, samples: list[str]) -> list[str]:
    """INFO/SAMPLE names the tumour. Its column comes first only until GATK or Picard sorts them."""
    with suppress(UnicodeError):  # reported with its record
        for _, record in islice(file.records(), 1):
            tumour = info_text(record, "SAMPLE")
            others = [name for name in samples if re.sub(r"\s", "_", name) != tumour]
            if len(samples) == 2 and len(others) == 1:
                return others
    return []


def sample_names(
    paths: Sequence[Path], headers: Sequence[Header], reading: Reading
) -> list[list[str]]:
    """Each file's samples. Where several files call theirs TUMOR, each gets a name of its own."""
    names = [
        [cells.checked_name(name, path) for name in samples]
        for path, (_, samples) in zip(paths, headers, strict=True)
    ]
    places = [
        (file, columns[0])
        for file, samples in enumerate(names)
        if len(columns := [n for n, name in enumerate(samples) if name.lower() in _PLACEHOLDERS])
        == 1
        and len(samples) <= 2
    ]
    if len(places) < 2:
        return names
    by_path = names_from_paths([paths[file] for file, _ in places], join_kinds=True)
    better = [
        _name_in_header(paths[file], headers[file][0], names[file][column]) or name
        for (file, column), name in zip(places, by_path, strict=True)
    ]
    if len(set(better)) == 1:
        reading.notes.append(f"The {len(places)} files were read as parts of one sample.")
        return names
    for (file, column), name in zip(places, better, strict=True):
        reading.notes.append(f"{names[file][column]} of {paths[file]} is called {name}.")
        names[file][column] = name
    return names


def _name_in_header(path: Path, text: str, column: str) -> str | None:
    """CaVEMan and the GDC record the real name."""
    found = re.search(rf'(?m)^##SAMPLE=<ID={column},.*\b(?:SampleName|NAME)="?([^,>"\n]+)', text)
    if not found or found[1].lower() in {".", *_PLACEHOLDERS}:
        return None
    return cells.checked_name(found[1], path)
