"""Which sample each track of --alleles belongs to."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sifa_cli.errors import SifaError
from sifa_cli.readers.alleles.tracks import Source, Track
from sifa_cli.readers.samples import is_named_normal
from sifa_cli.readers.sheets.sheet import column_key
from sifa_cli.text.words import listed

_UNNAMED = ""
_TUMOUR_WORDS = ("tumor", "tumour")


@dataclass(frozen=True)
class Samples:
    tumours: Sequence[str]
    normals: Collection[str]  # the names that the matched normal goes by
    others: Collection[str]  # in the input, but not fitted

    def is_normal(self, name: str) -> bool:
        return name in self.normals or (name not in self.tumours and is_named_normal(name))

    def knows(self, name: str) -> bool:
        return name in self.tumours or name in self.others or self.is_normal(name)


def samples_in(
    files: Sequence[tuple[str | None, Sequence[Track]]],
    normals: Collection[str],
    chosen: Sequence[str] | None,
) -> Samples:
    """For when no mutations name the tumours. Each file has the SAMPLE of SAMPLE=FILE, if any."""
    names: list[str] = []
    for stated, tracks in files:
        own = [track.name for track in tracks if track.name and not track.is_normal]
        names += own if stated is None else [name.strip() for name in stated.split(",")]
    names = [name for name in names if name not in normals and not is_named_normal(name)]
    # A format's word for any tumour is a sample's name only if there is no other.
    proper = [name for name in names if name.lower() not in _TUMOUR_WORDS]
    names = list(dict.fromkeys(proper or names[:1] or ["tumour"]))
    if unknown := [name for name in chosen or () if name not in names]:
        raise SifaError(
            f"--samples names {listed(unknown)}, but the tumours of --alleles are {listed(names)}."
        )
    tumours = tuple(chosen or names)
    return Samples(tumours, normals, [name for name in names if name not in tumours])


def with_owners(
    tracks: Sequence[Track], stated: str | None, samples: Samples, source: Source
) -> list[Track]:
    """One file's tracks of the tumours, under their names, and of the normal.

    `stated` is the SAMPLE of SAMPLE=FILE. A normal's track keeps a tumour's name if it has one.
    """
    if not tracks:
        return []
    path = tracks[0].path
    given = [] if stated is None else [stated]
    if stated is not None and stated not in (*samples.tumours, *samples.normals, *samples.others):
        given = [name.strip() for name in stated.split(",")]
    if unknown := [name for name in given if not samples.knows(name)]:
        raise SifaError(
            f"--alleles {stated}={path}: there is no sample {unknown[0]}, only "
            f"{listed(samples.tumours)}. If it is the matched normal, add --normal {unknown[0]}."
        )
    names = list(dict.fromkeys(track.name or _UNNAMED for track in tracks))
    # The user's word on which column is the normal overrules the format's.
    if len(given) == len(names) > 1 or (len(names) > 1 and set(names) & set(samples.normals)):
        tracks = [replace(track, is_normal=False) for track in tracks]
    open_names = list(dict.fromkeys(one.name or _UNNAMED for one in tracks if not one.is_normal))
    owners = (
        _owners(path, open_names or names, given, samples, source) if open_names or given else {}
    )
    if unused := [name for name in open_names if not _is_used(owners.get(name), samples)]:
        whose = listed(filter(None, unused)) or "a sample that is left out"
        source.note(f"Not used, the alleles of {whose} in {path}.")
    kept = []
    for track in tracks:
        owner = owners.get(track.name or _UNNAMED)
        if track.is_normal:
            kept.append(replace(track, name=owner or track.name))
        elif owner is not None and _is_used(owner, samples):
            kept.append(replace(track, name=owner, is_normal=owner not in samples.tumours))
    return kept


def _is_used(owner: str | None, samples: Samples) -> bool:
    return owner is not None and (owner in samples.tumours or samples.is_normal(owner))


def _owners(
    path: Path, names: list[str], given: list[str], samples: Samples, source: Source
) -> dict[str, str]:
    known = {name: name for name in names if name and samples.knows(name)}
    if len(given) == len(names):
        return known if set(given) == set(known) else dict(zip(names, given, strict=True))
    normals = {name: name for name in known if samples.is_normal(name)}
    strangers = [name for name in names if name not in known]
    alike = {_loosely(name): name for name in known}
    if misspelt := [name for name in strangers if _loosely(name) in alike]:
        raise SifaError(
            f"{path} has rows of both {misspelt[0]} and {alike[_loosely(misspelt[0])]}. Spell "
            "each sample's name in one way."
        )
    if given and set(given) <= set(names):
        return normals | {name: name for name in given}
    if given:
        is_ordered = all(re.fullmatch(r"File\d+", name) for name in strangers)
        if len(given) == len(strangers) or (is_ordered and len(given) < len(strangers)):
            return normals | dict(zip(strangers, given, strict=False))
    elif len(strangers) == 1 and not known.keys() - normals.keys():
        if owner := _by_file_name(path, strangers[0], samples, may_be_normal=not normals):
            source.note(f"{path} is taken to be of {owner}.")
            return normals | {strangers[0]: owner}
    elif known and (normals or len(strangers) != 1):  # or the stranger may be the normal
        return known
    raise _whose(path, names, strangers, samples)


def _loosely(name: str) -> str:
    return column_key(unicodedata.normalize("NFKC", name))


def _by_file_name(path: Path, name: str, samples: Samples, may_be_normal: bool) -> str | None:
    """For a file whose one sample has no name, or a placeholder."""
    if name and name.lower() not in _TUMOUR_WORDS and not re.fullmatch(r"File\d+", name):
        return None
    normals = list(samples.normals) if may_be_normal else []
    for text in (path.name, path.absolute().parent.name):
        hits = [
            one
            for one in (*samples.tumours, *samples.others, *normals)
            if re.match(rf"{re.escape(one)}($|[._-])", text)
            and (may_be_normal or not samples.is_normal(one))
        ]
        if hits:
            return max(hits, key=len)
    if may_be_normal and is_named_normal(path.name):
        return "normal"
    return samples.tumours[0] if len(samples.tumours) == 1 else None


def _whose(path: Path, names: list[str], strangers: list[str], samples: Samples) -> SifaError:
    theirs = f"the tumours are {listed(samples.tumours)}"
    if names == [_UNNAMED]:
        return SifaError(
            f"{path} does not name its sample. Give it as --alleles SAMPLE={path}, with `normal` "
            f"for the matched normal; {theirs}."
        )
    order = ",".join(["SAMPLE"] * min(len(names), 3))
    return SifaError(
        f"{path} holds {listed(names)}, and it is not known whose {listed(strangers or names)} "
        f"{'is' if len(strangers) == 1 else 'are'}; {theirs}. Name the matched normal with "
        f"--normal, or name the samples in that order, as in --alleles {order}={path}."
    )
