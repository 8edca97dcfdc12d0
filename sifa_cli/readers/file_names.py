"""Sample names from file names, for files that do not name their sample."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from sifa_cli.readers.sheets.cells import checked_name

_ENDINGS = re.compile(
    r"(_allDirichletProcessInfo)?(\.(gz|bgz|bz2|xz|vcf|bcf|tsv|csv|txt|vafs?|dat|xlsx|bam|cram))+$",
    re.IGNORECASE,
)
_CALL_KINDS = re.compile(
    r"(^|[._-])(somatic|snvs?|snps?|indels?|chr(?:\d+|[XYM]))(?=$|[._-])", re.IGNORECASE
)
# Sanger's pipeline writes a sample's substitutions with CaVEMan, and its indels with Pindel.
_SANGER_KINDS = re.compile(
    r"(^|[._-])((cgp)?pindel|caveman|muts|flagged|annot)(?=$|[._-])", re.IGNORECASE
)


def names_from_paths(paths: Sequence[Path], *, join_kinds: bool = False) -> list[str]:
    """The file names without their endings or, where those collide, the folders that differ.

    With `join_kinds`, a.snvs.vcf and a.chr2.indels.vcf get one name, as they hold one sample.
    """
    has_pindel = any("pindel" in part.lower() for path in paths for part in path.parts[-2:])
    parts = []
    for path in paths:
        whole = Path(os.path.normpath(path.absolute()))
        own = [*whole.parent.parts[1:], _ENDINGS.sub("", whole.name)]
        if join_kinds and has_pindel:
            own = [_SANGER_KINDS.sub("", part) for part in own]
        if join_kinds:
            own = [_CALL_KINDS.sub("", part).strip("._-") for part in own]
        parts.append(tuple(part for part in own if part) or (whole.name,))
    distinct = set(parts)
    if len({own[-1] for own in distinct}) == len(distinct):
        names = [own[-1] for own in parts]
    else:
        shortest = min(map(len, distinct))
        head = _n_shared(list(distinct), shortest - 1)
        tail = _n_shared([own[::-1] for own in distinct], shortest - 1 - head)
        names = ["_".join(own[head : len(own) - tail]) for own in parts]
    return [checked_name(name, path) for name, path in zip(names, paths, strict=True)]


def _n_shared(parts: list[tuple[str, ...]], most: int) -> int:
    return next((n for n in range(most) if len({own[n] for own in parts}) > 1), most)
