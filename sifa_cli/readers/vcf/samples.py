"""What a VCF's header says about its sample columns."""

import re
from collections.abc import Sequence
from pathlib import Path

from sifa_cli.readers.file_names import names_from_paths
from sifa_cli.readers.reading import Reading
from sifa_cli.readers.sheets import cells

Header = tuple[str, list[str]]  # its text, and the samples

_PLACEHOLDERS = {"tumor", "tumour", "sample", "sample1", "unknown"}


def declared_normals(header: Header) -> tuple[str, ...]:
    """The columns that the header, or the caller's fixed layout, marks as the matched normal."""
    text, samples = header
    derived = re.findall(r"(?m)^##PEDIGREE=<.*?\b(?:Derived|ID)=([^,>\n]+)", text)
    originals = re.findall(r"(?m)^##PEDIGREE=<.*?\bOriginal=([^,>\n]+)", text)
    tumours = re.findall(r"(?m)^##tumou?r_sample=(.+)", text)
    is_vardict = "##FORMAT=<ID=VD," in text and "##INFO=<ID=STATUS," in text
    for names in (
        re.findall(r"(?m)^##normal_sample=(.+)", text),
        re.findall(r"(?mi)^##SAMPLE=<ID=([^,>\n]+),.*\bGenomes=Germline[,>]", text),
        [name for name in originals if name not in derived],
        [name for name in samples if name.lower() == "normal"],
        samples[1:] if is_vardict and len(samples) == 2 and not tumours else [],
    ):
        if found := tuple(name for name in samples if name in names):
            return found
    return ()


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
