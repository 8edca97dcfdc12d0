"""Where each annotator puts its genes."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from sifa_cli.readers.sheets import cells

_IMPACTS = {"HIGH": 0, "MODERATE": 1, "LOW": 2}


class Annotation(NamedTuple):
    """The place of each thing in the |-separated entries of an INFO field."""

    key: str
    symbol: int
    impact: int | None = None
    pick: int | None = None
    effect: int | None = None
    only_first: bool = False  # the later values are not entries


def entry_fields(description: str) -> list[str]:
    """The names of the fields in each entry, as VEP lists them in the header."""
    return [name.strip(" '\">") for name in description.partition("Format:")[2].split("|")]


def find_annotations(header: str) -> list[Annotation]:
    found = []
    for key, text in re.findall(r"(?m)^##INFO=<ID=([^,]+),(.*)", header):
        names = entry_fields(text)
        is_vep = "Ensembl VEP" in text  # its key is the user's choice
        if "SYMBOL" in names and (is_vep or key in ("CSQ", "ANN")):
            impact, pick = (names.index(n) if n in names else None for n in ("IMPACT", "PICK"))
            found.append(Annotation(key, names.index("SYMBOL"), impact, pick))
        elif key == "ANN" and not is_vep:  # SnpEff
            found.append(Annotation(key, symbol=3, impact=2, effect=1))
        elif key == "EFF":  # SnpEff's older form: effect(impact|...)
            found.append(Annotation(key, symbol=6, impact=1, effect=0))
        elif key == "IMPACT" and "[Gene," in text:  # PAVE, in PURPLE's files
            found.append(Annotation(key, symbol=0, only_first=True))
    return found


def gene_of(info: Any, annotations: Sequence[Annotation]) -> str | None:
    """The gene that VEP picked, or else the first of those that the mutation affects most."""
    genes = []
    for key, symbol, impact, pick, effect, only_first in annotations:
        value = info.get(key) or ()
        entries = (value,) if isinstance(value, str) else value
        for entry in map(str, entries[:1] if only_first else entries):
            text = entry.replace("(", "|", 1) if key == "EFF" else entry
            fields: dict[int | None, str] = dict(enumerate(text.split("|")))
            # For a mutation outside any gene, SnpEff names the nearest.
            if fields.get(symbol) and not fields.get(effect, "").lower().startswith("intergenic"):
                rank = fields.get(pick) != "1", _IMPACTS.get(fields.get(impact, ""), len(_IMPACTS))
                genes.append((rank, fields[symbol]))
    if not genes:
        return None
    name = min(genes, key=lambda gene: gene[0])[1]
    try:
        return cells.gene(name)
    except cells.BadCell as fault:
        raise cells.BadCell(f"the gene {cells.shown(name)} {fault}") from None
