"""Taking the wanted members of a list out of a file that R saved."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from sifa_cli.errors import SifaError
from sifa_cli.text.decoding import open_bytes

Node = Any  # rdata's RObject: parsed, but not yet converted
Convert = Callable[[Node], Any]

_WORKSPACE_STARTS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
STARTS = (*_WORKSPACE_STARTS, b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")  # the rest are saveRDS's
_MEMBERS = ("D", "X", "loc", "segments")


def read_members(path: Path, encoding: str | None) -> dict[str, Any]:
    """D, X and, if present, loc and segments.

    Nothing else is converted: a workspace may hold functions and models, on which rdata fails.
    """
    import rdata

    with open_bytes(path) as stream:
        content = stream.read()
    extension = ".rda" if content.startswith(_WORKSPACE_STARTS) else ".rds"
    convert = rdata.conversion.SimpleConverter(default_encoding=encoding or "utf-8").convert
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes such as tibbles, read as their base
            root = rdata.parser.parse_file(io.BytesIO(content), extension=extension).object
            members = _the_list(path, root, convert)
            return {name: _value(members[name], convert) for name in _MEMBERS if name in members}
    except SifaError:
        raise
    except Exception as error:  # the parser has no error type of its own
        raise SifaError(
            f"{path} is truncated, or is not a file that R's save() wrote. Save it again."
        ) from error


def _the_list(path: Path, root: Node, convert: Convert) -> dict[str, Node]:
    top = _named(root, convert)
    lists = {"": top} | {name: _named(node, convert) for name, node in top.items()}
    found = {name: members for name, members in lists.items() if {"D", "X"} <= members.keys()}
    if "obs_data" in found:
        return found["obs_data"]
    if len(found) != 1:
        raise SifaError(
            f"{path} holds {len(found) or 'no'} lists with the matrices D and X. "
            "Save one such list, as obs_data."
        )
    return next(iter(found.values()))


def _named(node: Node, convert: Convert) -> dict[str, Node]:
    """The members of a list, or of a pairlist such as a workspace or an object's attributes."""
    if node is not None and node.info.type.name == "VEC":
        names = _named(node.attributes, convert).get("names")
        return {} if names is None else dict(zip(map(str, convert(names)), node.value, strict=True))
    members = {}
    while node is not None and node.info.type.name == "LIST":
        if node.tag is not None:
            members[str(convert(node.tag))] = node.value[0]
        node = node.value[1]
    return members


def _value(node: Node, convert: Convert) -> Any:
    value = convert(node)
    attributes = _named(node.attributes, convert)
    if node.info.type.name != "STR" or "dim" not in attributes:
        return value
    # rdata flattens a character matrix, which is what cbind() makes of positions and genes.
    labels = attributes["dimnames"].value if "dimnames" in attributes else ()
    index, columns = map(convert, labels) if labels else (None, None)
    return pd.DataFrame(value.reshape(convert(attributes["dim"]), order="F"), index, columns)
